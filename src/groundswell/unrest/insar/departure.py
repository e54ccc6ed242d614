"""How far each cell of a band has lately departed from its baseline."""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray, IntArray
from groundswell.core.dates import DAYS_PER_YEAR
from groundswell.core.lanes import LANES, get, put, single, sqrt, where
from groundswell.core.parallel import kernel
from groundswell.unrest.insar.history import LEAST_DATES, RECENT, History
from groundswell.unrest.significance import FLOOR_MM, normal_squares

# The motions tried: dates since each began, and dates that it took. Those that took one are steps.
MOTIONS = np.array(
    [
        (2, 1),
        (3, 1),
        (3, 3),
        (4, 1),
        (5, 5),
        (6, 1),
        (8, 8),
        (9, 1),
        *((n, n) for n in (12, 18, 27, 40)),
    ]
)
LASTING_MM = 2 * FLOOR_MM  # errors that no averaging removes, such as those of soil moisture

_RECENT_MOTIONS = int(np.count_nonzero(MOTIONS[:, 0] <= RECENT))
_STRONG_SEASONS_MM = 5.0
_WARY = 1.8  # z may be at most this many times what it is if the seasons are strong
_LAYERING_KEPT = 0.8  # how much of a summit source the height term takes, relative to the rest


class Departure(NamedTuple):
    """For each cell, the most significant of the recent motions, and of all: (2, rows, cols)."""

    z: FloatArray  # signed, standard normal for any one motion; NaN where data are too few
    motion: IntArray  # its row in `MOTIONS`
    sigma: FloatArray  # (rows, cols), mm, of a step two dates ago


def spans(days: FloatArray) -> tuple[FloatArray, FloatArray]:
    """First and last day of each motion that leaves a baseline before it."""
    age, length = MOTIONS[MOTIONS[:, 0] <= len(days) - min(LEAST_DATES, len(days) // 2 + 1)].T
    return days[-1 - age], days[length - 1 - age]


def departure(band: History, layering: History, relief: FloatArray) -> Departure:
    """Try steps and changes of rate of several ages.

    `layering` is the height term that was taken out, and `relief` its pattern in this band. It
    takes with it part of any source under the summit, so as much is put back as its noise allows.
    """
    baselines = [band.baseline]
    if band.days[-1] - band.days[0] < 2 * DAYS_PER_YEAR:
        # Until the seasons are known, their turn looks much like an onset.
        baselines.append(band.baseline_with(_STRONG_SEASONS_MM))
    filters = [baseline.departures(*spans(band.days)) for baseline in baselines]
    weights, variance = (np.array(part) for part in zip(*filters, strict=True))

    air = layering.error(weights, variance)[..., 0, 0]
    on_summit = float(air[0, 0] / variance[0, 0] * (relief**2).max())
    kept = relief * min(1, _LAYERING_KEPT * band.typical_noise / max(on_summit, 1e-9))
    lasting = np.full(air.shape, LASTING_MM**2), np.ones_like(kept)
    error = band.error(weights, variance, (air, kept**2), lasting)
    sizes, heights = band.values.weighted(weights), layering.values.weighted(weights)

    # Degrees of freedom are few while the noise level is poorly known, and few for a motion that
    # rests on few dates where the weather has heavy tails: the excess kurtosis is 6 / freedom.
    known = min(max(float(band.seen[-1].sum()) ** 0.5 / 4, 1), 5) * np.maximum(band.samples, 2)
    shares = weights[0] ** 2 * band.weather
    tails = np.minimum(band.kurtosis / 6 * (shares**2).sum(axis=1) / shares.sum(axis=1) ** 2, 0.5)
    # Motions are ranked as their tails would rank them near the level of an alert.
    rank = normal_squares(np.full(len(tails), 50.0), 1 / (1 / known.max() + tails)).astype(
        "float32"
    )
    best, motion = np.empty((2, *kept.shape), "float32"), np.empty((2, *kept.shape), "uint8")
    _choose(
        *(part.reshape(*variance.shape, -1) for part in (sizes, error)),
        heights[..., 0, 0],
        np.ascontiguousarray(kept, "float32").ravel(),
        rank,
        *(part.reshape(2, -1) for part in (best, motion)),
    )
    freedom = 1 / (1 / known + tails.astype("float32").take(motion))
    z = np.copysign(np.sqrt(normal_squares(best * best, freedom)), best)
    watched = (band.seen[-1] > 0) & (band.samples >= min(LEAST_DATES - 2, len(band.days) // 2 - 1))
    sigma = np.where(watched, np.sqrt(error[0, 0]), np.nan)
    return Departure(np.where(watched, z, np.nan), motion, sigma)


@kernel
def _choose(
    sizes: FloatArray,
    error: FloatArray,
    heights: FloatArray,
    kept: FloatArray,
    rank: FloatArray,
    best: FloatArray,
    motion: IntArray,
) -> None:
    """`sizes` and `error` are (baselines, motions, cells). Gives the best motions and their t."""
    for at in range(0, len(kept), LANES):
        relief, top, chosen, number = get(kept, at), single(-1), single(0), single(0)
        for n in range(len(rank)):
            t = (get(sizes, (0, n, at)) + heights[0, n] * relief) / sqrt(get(error, (0, n, at)))
            for other in range(1, len(sizes)):
                size = get(sizes, (other, n, at)) + heights[other, n] * relief
                t = min(max(_WARY * size / sqrt(get(error, (other, n, at))), min(t, 0)), max(t, 0))
            better = t * t * rank[n] >= top
            top = where(better, t * t * rank[n], top)
            chosen, number = where(better, t, chosen), where(better, n, number)
            # The recent motions also count apart, lest an old one hide them.
            for kind in range(0 if n < _RECENT_MOTIONS else 1, 2):
                put(best, (kind, at), chosen)
                put(motion, (kind, at), number)
