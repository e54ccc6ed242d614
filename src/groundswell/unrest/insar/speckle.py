"""Telling noise from motion by its texture: ground moves together with its neighbours."""

from functools import reduce

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray
from groundswell.unrest.insar.bands import fill_gaps

_ASTRAY_MM = 6.0  # a random C-band phase strays this far on more than half of the dates
_OFTEN = 0.4
_MEMORY = 20  # dates
_SORT_FOUR = ((0, 1), (2, 3), (0, 2), (1, 3), (1, 2))  # exchanges


def median_of_three(a: FloatArray, b: FloatArray, c: FloatArray) -> FloatArray:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def median_of_nine(image: FloatArray) -> FloatArray:
    """The 3 x 3 median filter, from each column's least, middle and greatest."""
    padded = np.pad(image, 1, "edge")
    a, b, c = padded[:-2], padded[1:-1], padded[2:]
    least, greatest = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    middle = median_of_three(a, b, c)
    return median_of_three(
        np.maximum(np.maximum(least[:, :-2], least[:, 1:-1]), least[:, 2:]),
        median_of_three(middle[:, :-2], middle[:, 1:-1], middle[:, 2:]),
        np.minimum(np.minimum(greatest[:, :-2], greatest[:, 1:-1]), greatest[:, 2:]),
    )


def speckle(image: FloatArray) -> FloatArray:
    """How far each cell is from its neighbours. Slopes and sharp edges count for little."""
    rows, cols = image.shape
    padded = np.pad(image, 1, "reflect")
    shifts = [(a, b) for a in range(3) for b in range(3) if (a, b) != (1, 1)]
    around = [padded[a : a + rows, b : b + cols] for a, b in shifts]
    for a, b in _SORT_FOUR:
        for i, j in ((a, b), (a + 4, b + 4)):
            around[i], around[j] = (
                np.minimum(around[i], around[j]),
                np.maximum(around[i], around[j]),
            )
    # Against each other in reverse, two sorted fours give the upper four of the eight.
    fifth = reduce(np.minimum, map(np.maximum, around[:4], around[:3:-1]))
    return abs(image - fifth)


class Screen:
    """A quality mask that knows only the past: it blanks cells that often stray on their own."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.blanked: BoolArray = np.zeros(shape, bool)
        self._last = np.full(shape, np.nan, "float32")
        self._strayed, self._judged = np.zeros((2, *shape), "float32")

    def usable(self, los: FloatArray) -> BoolArray:
        change = los - self._last
        self._last = los
        if (known := np.isfinite(change)).any():
            off = speckle(fill_gaps(change, known))
            limit = max(_ASTRAY_MM, 6 * float(np.quantile(np.sort(off[known]), 0.25)))
            kept = 1 - known / np.float32(_MEMORY)
            self._strayed = kept * self._strayed + (known & (off > limit))
            self._judged = kept * self._judged + known
        # Coming back is harder than staying, or noise would flicker in and out.
        allowed = _OFTEN * (self._judged + 1) + 0.5
        self.blanked = self._strayed > np.where(self.blanked, allowed / 2, allowed)
        return np.isfinite(los) & ~self.blanked
