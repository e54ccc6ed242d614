"""The pixel to which a series is relative: its choice, and its value in each pair."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.statistics import median
from groundswell.inversion.network.graph import Groups

_TOLERATED = 1.3  # times the median pixel's cost
_GAP_COST, _RECENT_GAP_COST, _MEMORY = 20.0, 10.0, 0.85
_NEIGHBOURS = 9


def choose_reference(
    links: IntArray, values: FloatArray, coherence: FloatArray, allowed: BoolArray
) -> tuple[int, int]:
    """Row and column of coherent, quiet ground without gaps.

    `values` (mm) and `coherence` are (pairs, rows, cols), and `allowed` is (rows, cols).

    The dates are replayed in order, each with only the pairs that end on or before it. The best
    pixel takes the post and holds it until it is clearly worse than the median pixel. So a new
    date seldom moves the reference, and a fresh run finds the same one.
    """
    shape = allowed.shape
    moved: dict[int, FloatArray] = {}
    latest, low, high, strain, gaps, recent, loss = np.zeros((7, *shape), np.float32)
    seen, chosen = np.zeros(shape, bool), None
    needed_until = np.zeros(links.max() + 1, int)
    np.maximum.at(needed_until, links[:, 0], links[:, 1])
    for count, day in enumerate(np.unique(links[:, 1]).tolist(), 1):
        ending = np.flatnonzero(links[:, 1] == day)
        ending = ending[np.argsort(-links[ending, 0])]
        known = np.isfinite(values[ending])
        seen |= known.any(axis=0) & allowed
        now = np.full(shape, np.nan, np.float32)
        for pair, there in zip(ending, known, strict=True):
            if there.any():
                reached = moved.get(links[pair, 0], latest) + values[pair]
                now = np.where(np.isnan(now), reached - median(reached[there]), now)
        latest = moved[day] = np.where(np.isnan(now), latest, now)
        moved = {past: field for past, field in moved.items() if needed_until[past] > day}

        low, high = np.minimum(low, latest), np.maximum(high, latest)
        strain = np.maximum(strain, _slope(latest))
        missing = 1 - known.mean(axis=0)
        gaps += missing
        recent = _MEMORY * recent + (1 - _MEMORY) * missing
        loss += 1 - np.nan_to_num(coherence[ending]).mean(axis=0)
        if not seen.any():
            continue
        cost = _GAP_COST * gaps / count + _RECENT_GAP_COST * recent
        # The floors keep differences that do not matter from deciding.
        for term, floor in ((high - low, 1.0), (strain, 0.1), (loss / count, 0.1)):
            cost += (term + floor) / (median(term[seen]) + floor)
        if chosen is None or cost[chosen] > _TOLERATED * median(cost[seen]):
            # A sound pixel among poor ones may only have been lucky.
            around = uniform_filter(cost, 3, mode="constant", cval=median(cost[seen]))
            chosen = np.unravel_index(np.argmin(np.where(seen, cost + around, np.inf)), shape)
    assert chosen is not None, "some allowed pixel must have data"
    return int(chosen[0]), int(chosen[1])


def fill_reference(
    own: FloatArray, links: IntArray, levels: FloatArray, borrow: Callable[[int], float]
) -> FloatArray:
    """(pairs,): the reference pixel's `own` values, with its gaps filled.

    A gap is filled by closing a loop through the pixel's other pairs, with `levels` the constants
    that make loops close. Only where there is no such loop is `borrow(pair)` asked for a value.
    """
    filled = own - levels
    known = np.isfinite(filled)
    if known.all():
        return own
    groups = Groups(links[known])
    for pair in np.argsort(links[:, 1] - links[:, 0], kind="stable").tolist():
        if not known[pair] and groups.join(*links[pair].tolist()):
            filled[pair], known[pair] = borrow(pair) - levels[pair], True
    ends = links[known]
    design = csr_array(
        (np.tile([-1.0, 1.0], len(ends)), ends.ravel(), np.arange(0, ends.size + 1, 2)),
        (len(ends), links.max() + 1),
    )
    series = lsqr(design, filled[known], atol=1e-12, btol=1e-12, iter_lim=20 * links.max() + 20)[0]
    return np.where(known, filled, series[links[:, 1]] - series[links[:, 0]]) + levels


def nearest_value(
    values: FloatArray, row: int, col: int, spacing: tuple[float, float]
) -> tuple[float, float]:
    """The median of the pixels with data nearest a place, and the km to the nearest of them."""
    rows, cols = np.nonzero(np.isfinite(values))
    if not len(rows):
        return np.nan, np.inf
    distance = np.hypot((rows - row) * spacing[0], (cols - col) * spacing[1])
    near = np.argpartition(distance, min(_NEIGHBOURS, len(rows)) - 1)[:_NEIGHBOURS]
    return float(np.median(values[rows[near], cols[near]])), float(distance.min())


def _slope(field: FloatArray) -> FloatArray:
    """The RMS difference between each pixel and its neighbours."""
    field = field.astype(float)
    mean, square = (uniform_filter(term, 3, mode="nearest") for term in (field, field**2))
    return np.sqrt(np.maximum(square - 2 * field * mean + field**2, 0))
