"""The detector's own grid, and each track's series on it.

The grid has a bounded number of cells, and each is the mean of a bounded number of pixels, so
time and memory hardly grow with the scene.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from groundswell.core.arrays import BoolArray, DateArray, FloatArray, IntArray
from groundswell.core.cells import Cells
from groundswell.core.grid import Grid
from groundswell.core.parallel import in_threads
from groundswell.unrest.insar.evidence import Series

_MOST_CELLS = 30_000
_CELL_KM = 0.2  # finer cells add only noise, unless the scene would be left with too few
_LEAST_CELLS = 2_500


def common_grid(grids: Sequence[Grid]) -> Grid:
    """Nearly square cells of whole pixels of the first grid, which cover all the grids."""
    first = grids[0]
    x, y = np.hstack([first.from_lonlat(*_outline(grid)) for grid in grids])
    left, right = _whole_pixels((x - first.west) / first.dx)
    top, bottom = _whole_pixels((first.north - y) / first.dy)
    down, across = first.spacing_km
    area = (bottom - top) * down * (right - left) * across
    least = math.sqrt(area / _MOST_CELLS)
    wanted = min(_CELL_KM, math.sqrt(area / _LEAST_CELLS))
    tall, wide = (max(math.ceil(least / km), round(wanted / km)) for km in (down, across))
    return Grid(
        first.crs,
        first.west + left * first.dx,
        first.north - top * first.dy,
        first.dx * wide,
        first.dy * tall,
        math.ceil((bottom - top) / tall),
        math.ceil((right - left) / wide),
    )


def on_cells(
    variables: Mapping[str, Any], dates: DateArray, source: Grid, grid: Grid, threads: int = 1
) -> Series:
    """A track on the detector's grid, from variables as in `los.nc`. Only `los` is required.

    `reliable` is not used. It is judged from the whole series, so ground that loses coherence in
    an eruption would take with it the alert that came before.
    """
    cells = Cells.over(source, grid)
    if "trusted" in variables:
        cells = cells.on(np.asarray(variables["trusted"]) > 0)
    pixels, inside = cells.pixels, cells.inside
    los = np.empty((len(dates), *grid.shape), "float32")
    broken = np.empty(los.shape, bool)

    def sample(image: Any, rows: slice = slice(None)) -> np.ndarray:
        return np.asarray(image).ravel().take(pixels[:, rows])

    def average(rows: slice) -> None:
        averager, outside = Averager(pixels[:, rows].shape), ~inside[:, rows]
        for index in range(len(dates)):
            values = sample(variables["los"][index], rows).astype("float32", copy=False)
            values[outside] = np.nan
            segment = (
                sample(variables["segment"][index], rows) if "segment" in variables else outside
            )
            los[index, rows], broken[index, rows] = averager.add(values, segment)

    edges = np.linspace(0, grid.rows, min(threads, grid.rows) + 1).astype(int)
    in_threads(average, list(map(slice, edges[:-1], edges[1:])), threads)
    maps = {
        name: np.where(inside, sample(variables[name]), np.float32(np.nan))
        for name in ("height", "look_east", "look_north", "look_up")
        if name in variables
    }
    series = Series(dates, los, _mean(maps.pop("height")) if "height" in maps else None, broken)
    if len(maps) == 3 and all(np.isfinite(part).any() for part in maps.values()):
        east, north, up = (float(np.nanmean(part)) for part in maps.values())
        series = series._replace(look=(east, north, up))
    return series


class Averager:
    """Means over each cell's pixels, date by date, which do not jump when pixels come and go."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._offset = np.full(shape, np.nan, "float32")  # of each pixel from its cell
        self._segment: IntArray | None = None
        self._previous: IntArray | None = None

    def add(self, los: FloatArray, segment: np.ndarray) -> tuple[FloatArray, BoolArray]:
        """From (samples, rows, cols) to each cell's value, and whether it starts afresh.

        A pixel's date that no pair ties to its earlier ones rests on a model, and is passed over.
        If the next date is tied to that one, the pixel starts afresh.
        """
        if self._segment is None:
            self._segment = segment.copy()
        elif (apart := segment != self._segment).any():
            afresh = apart & (segment == self._previous) & np.isfinite(los)
            self._segment[afresh], self._offset[afresh] = segment[afresh], np.nan
            los = np.where(apart & ~afresh, np.float32(np.nan), los)
        self._previous = segment
        cells = _mean(los - self._offset)
        untied = np.isnan(cells)
        cells[untied] = _mean(los[:, untied])
        np.subtract(los, cells, out=self._offset, where=np.isfinite(los))
        return cells, untied & np.isfinite(cells)


def _mean(samples: FloatArray) -> FloatArray:
    known = np.isfinite(samples)
    count = known.sum(axis=0, dtype="float32")
    return np.where(known, samples, 0).sum(axis=0) / np.where(count > 0, count, np.nan)


def _outline(grid: Grid) -> tuple[FloatArray, FloatArray]:
    x, y = np.linspace(grid.west, grid.east, 9), np.linspace(grid.south, grid.north, 9)
    return grid.to_lonlat(*(axis.ravel() for axis in np.meshgrid(x, y)))


def _whole_pixels(positions: FloatArray) -> tuple[int, int]:
    return round(positions.min()), round(positions.max())
