"""What changes from date to date without lasting: the atmosphere, and the DEM's error.

Both are estimated from how far each date lies off the line through its two neighbours. Smooth
motion of any shape hardly enters that, and a step spoils two values, which are trimmed away. So
an eruption leaks into neither estimate, whether or not it is listed in `events`.
"""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray, IntArray
from groundswell.core.lanes import LANES, Lanes, add, finite, get, put, single, where
from groundswell.core.parallel import kernel, subroutine

_TRIM = 2.7  # σ
_SIGMA_PER_MEAN = 1.284  # σ over the mean size of normal values that are trimmed there
_ROUNDS = 5
_SCENE_COUNTS_AS = 6  # values of a pixel's own
_FEWEST_FOR_DEM = 5
# Neighbouring values share dates, which raises the variance of a fit to them by this much.
_OVERLAP = 35 / 18


class Roughness(NamedTuple):
    """Each is (pixels,)."""

    sigma: FloatArray  # mm, of a date of unit strength; NaN if `samples` is 0
    samples: FloatArray  # values behind it
    per_baseline: FloatArray  # mm per metre of perpendicular baseline


def fit_roughness(
    series: FloatArray,
    segment: IntArray,
    years: FloatArray,
    epoch: IntArray,
    strength: FloatArray,
    baselines: FloatArray | None = None,
    expected: FloatArray | float = 0.0,
) -> Roughness:
    """Fit `series = smooth motion + per_baseline * baselines + sigma * strength * noise`.

    `series` (mm) and `segment` are (dates, pixels), the rest (dates,). The baseline term is shrunk
    to zero as it nears its own error, so a stack that cannot tell it is left as it is. That error
    allows for the variance `expected` (mm²) at each pixel, since a few dates can fit by chance.
    """
    late = (years[1:-1] - years[:-2]) / (years[2:] - years[:-2])
    taps = np.array([late - 1, np.ones_like(late), -late])
    # Scaled to unit variance for dates whose σ is `strength`.
    taps /= np.linalg.norm(taps * _threes(strength), axis=0)
    regressor = (taps * _threes(np.zeros_like(years) if baselines is None else baselines)).sum(0)
    taps[:, epoch[:-2] != epoch[2:]] = np.nan
    figures = np.empty((3, series.shape[1]), np.float32)
    _fit(
        np.ascontiguousarray(series, np.float32),
        np.ascontiguousarray(segment, np.int16),
        *(np.ascontiguousarray(terms, np.float32) for terms in (taps, regressor)),
        baselines is not None,
        np.full(series.shape[1], expected, np.float32),
        np.empty((len(late), LANES), np.float32),
        figures,
    )
    return Roughness(*figures)


def pooled(sigma: FloatArray, count: FloatArray, expected: FloatArray | float) -> FloatArray:
    """A variance between a pixel's own and the one `expected` from the scene."""
    total = np.fmax(sigma, 0) ** 2 * count + _SCENE_COUNTS_AS * expected
    return total / (count + _SCENE_COUNTS_AS)


def can_tell_dem_error(epoch: IntArray, baselines: FloatArray) -> bool:
    return bool(np.sum(epoch[:-2] == epoch[2:]) >= _FEWEST_FOR_DEM and np.ptp(baselines) > 1)


def _threes(values: FloatArray) -> FloatArray:
    return np.array([values[:-2], values[1:-1], values[2:]])


@kernel
def _fit(
    series: FloatArray,
    segment: IntArray,
    taps: FloatArray,
    regressor: FloatArray,
    sloping: bool,
    expected: FloatArray,
    rough: FloatArray,
    figures: FloatArray,
) -> None:
    for at in range(0, series.shape[1], LANES):
        for day in range(len(rough)):
            value, own = single(0), get(segment, (day + 1, at))
            for tap in range(3):
                value += taps[tap, day] * get(series, (day + tap, at))
            joined = (get(segment, (day, at)) == own) & (get(segment, (day + 2, at)) == own)
            put(rough, day, where(joined, value, np.nan))
        slope = single(0)
        if sloping:
            sigma, count, slope, power = _trimmed_fit(rough, regressor, sloping)
            own = where(finite(sigma), sigma * sigma, 0)
            both = (own * count + _SCENE_COUNTS_AS * get(expected, at)) / (count + _SCENE_COUNTS_AS)
            # 2σ in a long series; more in a short one, whose σ is itself uncertain.
            noise_floor = (4 + 40 / max(count, 1)) * _OVERLAP * max(own, both)
            signal = slope * slope * power
            slope = where(signal > noise_floor, slope * (signal - noise_floor) / signal, 0)
            for day in range(len(rough)):
                add(rough, day, -regressor[day] * slope)
        sigma, count, _, _ = _trimmed_fit(rough, regressor, np.bool_(False))
        put(figures, (0, at), sigma)
        put(figures, (1, at), count)
        put(figures, (2, at), slope)


@subroutine
def _trimmed_fit(
    rough: FloatArray, regressor: FloatArray, sloping: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """σ of the residuals, values kept, slope, and the regressor's sum of squares."""
    sigma = count = slope = power = single(0)
    limit = single(np.inf)
    for done in range(_ROUNDS):
        count = power = size = product = single(0)
        for day in range(len(rough)):
            x = regressor[day] if sloping else np.float32(0)
            residual = get(rough, day) - slope * x
            kept = where(abs(residual) <= limit, 1, 0)
            residual = where(abs(residual) <= limit, residual, 0)
            count += kept
            size += abs(residual)
            if sloping:
                power += kept * (x * x)
                product += residual * x
        sloped = (count >= _FEWEST_FOR_DEM) & (power > 0)
        sigma = _SIGMA_PER_MEAN * size / (count - where(sloped, 0.5, 0))
        limit = _TRIM * sigma + 1e-3
        # The first round only sets the limit, so that no step pulls on the slope.
        if done:
            slope += where(sloped, product / power, 0)
    return sigma, count, slope, power
