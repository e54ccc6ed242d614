"""The bias of short multilooked pairs (Ansari et al. 2021), from the closure of their loops.

The bias of pair p at pixel x is taken as amplitude(x) × pattern(p). Loops show the pattern only
up to what a series of dates could explain, which is settled by assuming that the bias has all but
faded in the longest pairs (Zheng et al. 2022).
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import lsqr, spsolve
from scipy.special import stdtrit

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.inversion.network.graph import Loops

_CELL = 5  # sampled pixels each way that are pooled
_CHANCE = 1e-4  # that a cell of sound data shows a bias
_LEAST_SHARE = 0.01  # of the cells
_LEAST_AMPLITUDE = 0.002  # cycles
_FEWEST_LOOPS = 5
_STEEPNESS = 8  # a pair's bias is held small with the weight span ** this
_TAIL = 0.15  # of a pair's bias is expected in the next longer pair


class PhaseBias(NamedTuple):
    pattern: FloatArray  # (pairs,)
    shown: BoolArray  # (rows, cols) of cells: where the loops show a bias
    cell: int  # pixels each way in one

    def at(self, rows: IntArray, cols: IntArray) -> BoolArray:
        return self.shown[rows // self.cell, cols // self.cell]


def find_phase_bias(
    values: FloatArray,
    links: IntArray,
    years: FloatArray,
    loops: Loops,
    cycle: float,
    reference: tuple[int, int] | None,
    everywhere: bool = False,
) -> PhaseBias | None:
    """From a sample of the pairs, (pairs, rows, cols) in mm, in which loops close.

    None if the loops show no bias, or with `everywhere` if they are too few to show any.
    """
    freedom = min(len(loops), len(links) - len(years) + 1) - 1
    if not len(loops) or (freedom < _FEWEST_LOOPS - 1 and not everywhere):
        return None
    cell = int(np.clip(min(values.shape[1:]) // 6, 1, _CELL))
    closures = _pooled_closures(values, loops, cycle, cell)
    shape = closures.shape[1:]
    sums, spans = loops.matrix(len(links)), np.diff(years[links])[:, 0]
    usual = sums @ np.exp(1 - spans / np.median(np.diff(years)))

    def test(closures: FloatArray) -> tuple[FloatArray, BoolArray, BoolArray]:
        """Of (loops, cells): the amplitude, if there are loops enough, and if it is significant."""
        known, closures = np.isfinite(closures), np.nan_to_num(closures)
        power, count = np.maximum(usual**2 @ known, 1e-12), known.sum(axis=0)
        amplitude = usual @ closures / power
        rest = (closures - usual[:, None] * amplitude) * known
        noise = np.sum(rest**2 / loops.lengths[:, None], axis=0) / np.maximum(count - 1, 1)
        # Loops share pairs, so their errors are not independent.
        sigma = np.sqrt(noise) * np.linalg.norm(sums.T @ (usual[:, None] * known), axis=0) / power
        own_freedom = freedom * count / len(loops)
        limit = stdtrit(np.maximum(own_freedom, 1), 1 - _CHANCE / 2) * sigma
        judged = own_freedom >= _FEWEST_LOOPS - 1
        return amplitude, judged, judged & (abs(amplitude) > limit.clip(_LEAST_AMPLITUDE * cycle))

    if reference:
        # The noise of the reference's own loops is in every pixel, and is no bias. But a reference
        # may also differ from the ground around it, as a rock does from fields.
        own = np.nan_to_num(closures[:, reference[0] // cell, reference[1] // cell])
        difference, _, differs = test(own[:, None])
        closures -= (own - usual * difference * differs)[:, None, None]
    closures = closures.reshape(len(loops), -1)
    amplitude, judged, shown = test(closures)
    known, closures = np.isfinite(closures), np.nan_to_num(closures)
    if not everywhere and shown.sum() <= _LEAST_SHARE * judged.sum():
        return None

    if shown.any():
        strength = amplitude * shown
        seen = known @ strength**2
        usual = np.divide(closures @ strength, seen, out=usual, where=seen > 0)
    pattern = _fading(lsqr(sums, usual, atol=1e-10, btol=1e-10)[0], links, spans)
    return PhaseBias(pattern, maximum_filter(shown.reshape(shape), 3) | everywhere, cell)


def _pooled_closures(values: FloatArray, loops: Loops, cycle: float, cell: int) -> FloatArray:
    """(loops, rows, cols) of cells: the mean non-integer closure in mm."""
    rows, cols = (-(-size // cell) for size in values.shape[1:])
    pooled = np.empty((2, len(loops), rows, cols))
    padded = np.zeros((2, rows * cell, cols * cell), np.float32)
    fraction, known = padded[:, : values.shape[1], : values.shape[2]]
    down, across = (np.repeat(np.eye(size, dtype="f4"), cell, axis=1) for size in (rows, cols))
    for number, closure in enumerate(loops.closures(values)):
        known[:] = there = np.isfinite(closure)
        fraction[:] = np.where(there, closure - cycle * np.rint(closure / cycle), 0)
        pooled[:, number] = down @ padded @ across.T
    return pooled[0] / np.where(pooled[1] > 0, pooled[1], np.nan)


def _fading(pattern: FloatArray, links: IntArray, spans: FloatArray) -> FloatArray:
    """Add to `pattern` the series of dates that leaves the least of it in long pairs."""
    pairs, dates = len(links), links.max() + 1
    inside = []  # each pair, and the next shorter one that shares its first or its second date
    for end in range(2):
        order = np.lexsort((spans, links[:, end]))
        shared = np.diff(links[order, end]) == 0
        inside.append([order[1:][shared], order[:-1][shared]])
    longer, shorter = np.hstack(inside)
    tails = csr_array((_TAIL / np.bincount(longer)[longer], (longer, shorter)), (pairs, pairs))
    # Beyond some months nothing is left to fade, and larger weights would only spoil the solution.
    weight = np.minimum(spans / spans.min(), 10) ** (_STEEPNESS / 2)
    excess = diags_array(weight) @ (eye_array(pairs) - tails)
    design = csr_array(
        (np.tile([-1.0, 1.0], pairs), links.ravel(), np.arange(0, 2 * pairs + 1, 2)), (pairs, dates)
    )
    system = excess @ design
    normal = system.T @ system + 1e-6 * eye_array(dates)
    return pattern - design @ spsolve(normal.tocsc(), system.T @ (excess @ pattern))
