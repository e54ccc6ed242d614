"""How much noise a LOS series holds, and where it holds deformation instead.

A series is (dates, pixels) in mm, and may have NaN.
"""

from collections.abc import Mapping

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray
from groundswell.core.parallel import kernel
from groundswell.core.statistics import MAD_SCALE, nan_median

_DEFORMING = 4.5  # standard deviations; white noise reaches about 3
_MOST_DEFORMING = 0.6  # of the pixels


def scatter(maps: FloatArray) -> FloatArray:
    """The standard deviation over the last axis; NaN for under three values."""
    centred, count = _centred(maps)
    return np.sqrt(_ratio((centred**2).sum(axis=-1), np.where(count > 2, count, 0)))


def pair_statistics(
    series: FloatArray, ground: Mapping[tuple[int, int], BoolArray], height: FloatArray
) -> FloatArray:
    """(pairs, 2): standard deviation and absolute slope against height, on each pair's ground."""
    result, series = np.empty((len(ground), 2)), np.ascontiguousarray(series, np.float32)
    above = np.ascontiguousarray(_centred(height)[0] + 0 * height, np.float32)
    for row, ((first, second), still) in zip(result, ground.items(), strict=True):
        row[:] = _spread_and_slope(series[first], series[second], still, above)
    return result


@kernel
def _spread_and_slope(
    first: FloatArray, second: FloatArray, still: BoolArray, height: FloatArray
) -> tuple[float, float]:
    count = total = squares = placed = x = y = xx = xy = 0.0
    for n in range(len(still)):
        change, up = np.float64(second[n] - first[n]), np.float64(height[n])
        if still[n] and change == change:
            count, total, squares = count + 1, total + change, squares + change * change
            if up == up:
                placed, x, y, xx, xy = (
                    placed + 1,
                    x + up,
                    y + change,
                    xx + up * up,
                    xy + up * change,
                )
    spread, relief = squares / count - (total / count) ** 2, xx - x * x / placed
    return (
        np.sqrt(max(spread, 0.0)) if count > 2 else np.nan,
        abs((xy - x * y / placed) / relief) if relief > 1e-9 * xx else np.nan,
    )


def reduction(before: FloatArray, after: FloatArray) -> FloatArray:
    """Q1 or Q2 (Albino et al. 2025, equations 2 and 3): 1 is perfect, and below 0 is harm."""
    return _ratio(before - after, before)


def temporal_noise(series: FloatArray, days: FloatArray) -> float:
    """Millimetres of noise on a date, from how far each map lies off the line between its
    neighbours.

    Steady and slow motion cancel in that, and a step touches only two maps. So a delay model earns
    nothing by happening to resemble the deformation, nor is its gain drowned by it.
    """
    if len(days) < 3:
        levels = scatter(np.diff(series, axis=0)) / np.sqrt(2)
    else:
        share = ((days[1:-1] - days[:-2]) / (days[2:] - days[:-2])).astype(series.dtype)[:, None]
        off_line = series[1:-1] - (1 - share) * series[:-2] - share * series[2:]
        levels = scatter(off_line) / np.sqrt(1 + share**2 + (1 - share) ** 2)[:, 0]
    return float(_ratio(np.nansum(levels), np.isfinite(levels).sum()))


def quiet_ground(series: FloatArray) -> BoolArray:
    """(pixels,): where no lasting change stands out from the noise, relative to the scene.

    The change is the largest, over all dates, between the means before and after that date, so
    that a trend, an old step and one on the newest date all count.
    """
    dates, pixels = series.shape
    if not pixels:
        return np.zeros(0, dtype=bool)
    centred = np.nan_to_num(series - nan_median(series, 1, 0.0)[:, None])
    steps = np.abs(np.diff(centred, axis=0))
    own = MAD_SCALE / np.sqrt(2) * nan_median(steps, 0)
    noise = np.maximum(own * (dates > 5), max(np.median(own), 0.01))
    before = np.arange(1, dates)[:, None]
    sums = np.cumsum(centred - centred.mean(axis=0), axis=0)[:-1]
    weights = np.sqrt(dates / (before * (dates - before))).astype(series.dtype)
    change = (np.abs(sums) * weights).max(axis=0) / noise
    return change <= max(_DEFORMING, np.quantile(change, 1 - _MOST_DEFORMING))


def still_ground(change: FloatArray, quiet: BoolArray) -> BoolArray:
    """(pixels,): the quiet ground, and the rest where it did not move in this one pair."""
    calm = change[quiet & ~np.isnan(change)]
    if not calm.size:
        return quiet
    return quiet | (np.abs(change - calm.mean()) <= _DEFORMING * calm.std())


def _centred(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Less the mean over the last axis, with zero for NaN; and how many values are known."""
    known = ~np.isnan(values)
    count, centred = known.sum(axis=-1), np.where(known, values, 0)
    centred -= (centred.sum(axis=-1, dtype=float) / np.maximum(count, 1))[..., None]
    centred *= known
    return centred, count


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return top / np.where(bottom > 0, bottom, np.nan)
