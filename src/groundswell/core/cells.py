"""Means of a map over the cells of a coarser grid, from a bounded number of pixels in each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.grid import Grid
from groundswell.core.parallel import kernel

_MOST_SAMPLES = 4  # pixels of a cell, each way


@dataclass(frozen=True, eq=False)
class Cells:
    pixels: IntArray  # (samples, rows, cols): flat indices into the finer grid
    inside: BoolArray  # likewise: which of them count
    places: FloatArray  # (samples, 2): south and east of a cell's centre, in cells

    @classmethod
    def over(cls, source: Grid, grid: Grid) -> "Cells":
        """Pixels of `source` that are spread evenly over each cell of `grid`, in any CRS."""
        counts = np.divide(grid.spacing_km, source.spacing_km).round().clip(1, _MOST_SAMPLES)
        down, across = ((np.arange(n) + 0.5) / n - 0.5 for n in counts)
        places = np.array([(south, east) for south in down for east in across])
        pixels, inside = [], []
        for south, east in places:
            x, y = np.meshgrid(grid.x + east * grid.dx, grid.y - south * grid.dy)
            row, col, within = source.locate(*grid.to_lonlat(x, y))
            pixels.append(row * source.cols + col)
            inside.append(within)
        return cls(np.stack(pixels), np.stack(inside), places)

    def on(self, ground: BoolArray) -> "Cells":
        """With only the pixels at which a map is true."""
        return replace(self, inside=self.inside & ground.ravel()[self.pixels])

    def mean(self, image: FloatArray) -> FloatArray:
        """(rows, cols); NaN where no pixel has a value."""
        return self.mean_and_share(image)[0]

    def mean_and_share(self, image: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Also gives the share of each cell's pixels that have a value.

        Where some have none, the rest lie to one side of the cell. The slope between the cells
        takes their mean back to its middle, so that maps with different gaps agree.
        """
        found = np.empty((4, *self.pixels.shape[1:]), np.float32)
        _average(np.ascontiguousarray(image, np.float32).ravel(), self.listed, self.places, found)
        return found[0], found[1]

    @cached_property
    def listed(self) -> IntArray:
        """(rows, cols, samples): `pixels`, with -1 for those that do not count."""
        return np.ascontiguousarray(np.where(self.inside, self.pixels, -1).transpose(1, 2, 0))


@kernel
def _average(image: FloatArray, pixels: IntArray, places: FloatArray, found: FloatArray) -> None:
    mean, share, south, east = found[0], found[1], found[2], found[3]
    rows, cols, samples = pixels.shape
    for row in range(rows):
        for col in range(cols):
            total = count = every = down = across = all_down = all_across = 0.0
            for n in range(samples):
                if pixels[row, col, n] >= 0:
                    value = image[pixels[row, col, n]]
                    known = 1.0 if value == value else 0.0
                    total += value if value == value else 0.0
                    count, every = count + known, every + 1
                    down, all_down = down + known * places[n, 0], all_down + places[n, 0]
                    across, all_across = across + known * places[n, 1], all_across + places[n, 1]
            mean[row, col], share[row, col] = total / count, count / max(every, 1.0)
            south[row, col] = down / count - all_down / every
            east[row, col] = across / count - all_across / every
    for row in range(rows):
        for col in range(cols):
            own = mean[row, col]
            above, below = own - mean[max(row - 1, 0), col], mean[min(row + 1, rows - 1), col] - own
            left, right = own - mean[row, max(col - 1, 0)], mean[row, min(col + 1, cols - 1)] - own
            # The gentler slope of the two sides, and none at an edge, a peak or a gap.
            slope = (above if abs(above) < abs(below) else below) if above * below > 0 else 0
            south[row, col] *= slope
            slope = (left if abs(left) < abs(right) else right) if left * right > 0 else 0
            south[row, col] += slope * east[row, col]
    for row in range(rows):
        for col in range(cols):
            mean[row, col] -= south[row, col]
