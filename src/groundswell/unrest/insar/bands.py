"""Maps split by spatial scale.

The atmosphere is strongest at long wavelengths and decorrelation at short ones, so a source
stands out best in the band that matches its depth. Each band has half the rows and columns of
the one before.
"""

from functools import cache

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray
from groundswell.core.lanes import LANES, get, put, single
from groundswell.core.parallel import kernel

_SURROUND = 2.5  # cells: the width of the blur that a band is measured against
_SMALLEST = 5  # cells along the longer side of the coarsest band


def blur(image: FloatArray, cells: float) -> FloatArray:
    """A Gaussian filter that repeats the edge, as scipy's `nearest` mode does."""
    taps, (rows, cols) = _taps(cells), image.shape
    blurred, line = np.empty((rows, cols), "f4"), np.empty(cols + len(taps) + 2 * LANES, "f4")
    _blur(np.ascontiguousarray(image, "f4"), taps, line, blurred)
    return blurred


def pyramid(image: FloatArray) -> list[FloatArray]:
    """Ever smoother and smaller copies, each blurred over about one of its own cells."""
    levels = [blur(image, 1.0)]
    while max(levels[-1].shape) >= 2 * _SMALLEST:
        levels.append(blur(_halve(levels[-1]), 0.83))
    return levels


def band_pass(image: FloatArray) -> list[FloatArray]:
    """Differences of Gaussians of a map without gaps, finest first."""
    return [level - blur(level, _SURROUND) for level in pyramid(image)]


def enlarge(band: np.ndarray, level: int, shape: tuple[int, ...]) -> np.ndarray:
    """A band on the grid of `shape` from which it came."""
    return band[np.ix_(np.arange(shape[0]) >> level, np.arange(shape[1]) >> level)]


def fill_gaps(image: FloatArray, known: BoolArray) -> FloatArray:
    """Continue the known cells smoothly into the others; zero if none is known."""
    if known.all() or not known.any():
        return np.where(known, image, 0)
    share = _halve(known.astype(image.dtype))
    coarse = _halve(np.where(known, image, 0)) / np.maximum(share, 0.25)
    guess = enlarge(fill_gaps(coarse, share > 0), 1, image.shape)
    return np.where(known, image, blur(np.where(known, image, guess), 1.0))


@cache
def _taps(cells: float) -> FloatArray:
    reach = int(3 * cells + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / cells) ** 2)
    return (bell / bell.sum()).astype("f4")


@kernel
def _blur(image: FloatArray, taps: FloatArray, line: FloatArray, blurred: FloatArray) -> None:
    rows, cols = image.shape
    reach = len(taps) // 2
    for row in range(rows):
        for at in range(0, cols, LANES):
            total = single(0)
            for n in range(len(taps)):
                total += taps[n] * get(image, (min(max(row + n - reach, 0), rows - 1), at))
            put(line, reach + at, total)
        for n in range(reach):
            line[n], line[reach + cols + n] = line[reach], line[reach + cols - 1]
        for at in range(0, cols, LANES):
            total = single(0)
            for n in range(len(taps)):
                total += taps[n] * get(line, at + n)
            put(blurred, (row, at), total)


def _halve(image: FloatArray) -> FloatArray:
    if image.shape[0] % 2:
        image = np.vstack([image, image[-1:]])
    if image.shape[1] % 2:
        image = np.hstack([image, image[:, -1:]])
    return (image[::2, ::2] + image[1::2, ::2] + image[::2, 1::2] + image[1::2, 1::2]) / 4
