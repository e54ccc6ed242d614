"""Turning the misfit that InSAR sees into east, north and up, with honest variances.

Both kernels work in place on `value` and `missed`, (3, dates, all places): the kriged estimate, and
the variance of what it misses. They change the given `places` only, to which the last axis of their
other arguments refers.
"""

import numba
import numpy as np

# Over a buried pressure source, each horizontal component has half the mean square of up.
HORIZONTAL_SHARE = 0.5
# One look direction cannot tell up from east. The peak of a source, which is what gets read, moves
# vertically, so the split leans that way: almost wholly for what the stations did not foretell.
_LEAN = 0.25
_LEAN_BEYOND = 0.02
# Kriging's variance is the same near a source as far from it. InSAR shows which a place is.
_LOCAL = 0.75
_compile = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"arcp", "contract"})


@_compile
def add_from_one_side(
    value: np.ndarray,
    missed: np.ndarray,
    places: np.ndarray,
    look: np.ndarray,
    up: np.ndarray,
    up_variance: np.ndarray,
) -> None:
    """`up` (dates, places) is the uplift that would explain the misfit along `look` (3, places).

    The error is judged without the lean, so σ covers what the lean may have got wrong.
    """
    for t in range(len(up)):
        for n in range(len(places)):
            p, east, north, vertical = places[n], look[0, n], look[1, n], look[2, n]
            e2, n2, u2 = east * east, north * north, vertical * vertical
            pe, pn, pu = missed[0, t, p], missed[1, t, p], missed[2, t, p]
            los, doubt = up[t, n] * vertical, up_variance[t, n] * u2
            beyond = max(los * los - e2 * pe - n2 * pn - u2 * pu, 0.0) / u2 + 1e-6
            leaning = (
                _LEAN * pe + _LEAN_BEYOND * beyond,
                _LEAN * pn + _LEAN_BEYOND * beyond,
                pu + beyond,
            )
            power = (los * los + doubt) / (u2 + HORIZONTAL_SHARE * (e2 + n2))
            local = (
                _local(pe, HORIZONTAL_SHARE * power),
                _local(pn, HORIZONTAL_SHARE * power),
                _local(pu, power),
            )
            by_leaning = 1 / (e2 * leaning[0] + n2 * leaning[1] + u2 * leaning[2])
            by_local = 1 / (e2 * local[0] + n2 * local[1] + u2 * local[2] + 1e-9)
            for c in range(3):
                gain, best = leaning[c] * look[c, n] * by_leaning, local[c] * look[c, n] * by_local
                value[c, t, p] += gain * los
                missed[c, t, p] = (
                    local[c] * (1 - best * look[c, n])
                    + best**2 * doubt
                    + ((gain - best) * los) ** 2
                )


@_compile
def add_from_both_sides(
    value: np.ndarray,
    missed: np.ndarray,
    places: np.ndarray,
    look: np.ndarray,
    misfit: np.ndarray,
    variance: np.ndarray,
) -> None:
    """`misfit` is east and up, (2, dates, places). North stays with GNSS, and leaks into up."""
    for t in range(misfit.shape[1]):
        for n in range(len(places)):
            p, east, up = places[n], misfit[0, t, n], misfit[1, t, n]
            power = east * east + up * up + variance[0, t, n] + variance[1, t, n]
            north = _local(missed[1, t, p], power * HORIZONTAL_SHARE / (1 + HORIZONTAL_SHARE))
            value[0, t, p] += east
            value[2, t, p] += up
            missed[0, t, p], missed[1, t, p] = variance[0, t, n], north
            missed[2, t, p] = variance[1, t, n] + north * (look[1, n] / look[2, n]) ** 2


@_compile
def _local(kriging: float, insar: float) -> float:
    return (1 - _LOCAL) * kriging + _LOCAL * insar
