"""What is known of each pixel before its pairs are read: its place, look and corrections."""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray, IntArray
from groundswell.core.grid import EARTH_RADIUS_KM, Grid
from groundswell.inversion.jobs.cells import CellReader
from groundswell.inversion.jobs.pair_files import Raster
from groundswell.inversion.jobs.variables import GEOMETRY
from groundswell.inversion.noise import separation
from groundswell.inversion.tides import Tides
from groundswell.troposphere.jobs.correction import Correction

_USUAL_ALTITUDE = 700e3  # m; radar satellites fly within a quarter of it


class Patch(NamedTuple):
    """The last axis of each array is the patch's pixels, row by row."""

    maps: dict[str, FloatArray]  # the bands of geometry.tif
    separation: FloatArray
    correction: FloatArray | None  # (dates, pixels), mm to add; zero on the first date


class Ground:
    def __init__(
        self,
        geometry: Raster,
        grid: Grid,
        reference: tuple[int, int] | None,
        delays: Correction | None,
        tides: Tides | None,
    ) -> None:
        self._file, self._grid, self._reference = geometry, grid, reference
        self._delays, self._tides, self._spacing = delays, tides, grid.spacing_km
        thin = slice(None, None, grid.stride_for(20_000))
        look = self._look(self._maps(thin, thin))
        known = np.isfinite(look).all(axis=0)
        self._usual_look = look[:, known].mean(axis=1) if known.any() else np.array([0, 0, 1.0])
        row, col = (slice(index, index + 1) for index in reference or (0, 0))
        own, delay = self._maps(row, col), delays.block(row, col) if delays else None
        self._height = own["height"][0]
        self._zero = self._correction(delay, self._places(row, col), own)

    def patch(self, rows: slice, cols: slice = slice(None)) -> Patch:
        """Corrections and separation are relative to the reference."""
        delay = self._delays.block(rows, cols) if self._delays else None
        return self._patch(self._maps(rows, cols), self._places(rows, cols), delay)

    def averaged(self, reader: CellReader) -> Patch:
        """The same for cells."""
        maps = {name: reader.read(self._file, name).ravel() for name in (*GEOMETRY, "land")}
        cells, shape = reader.cells, reader.cells.pixels.shape[1:]
        delay = self._delays.averaged(shape, cells.mean, reader.read) if self._delays else None
        return self._patch(maps, reader.places(), delay)

    def _patch(
        self, maps: dict[str, FloatArray], places: np.ndarray, delay: FloatArray | None
    ) -> Patch:
        down, across = (places.T - self._reference).T if self._reference else 0 * places
        distance = np.hypot(down * self._spacing[0], across * self._spacing[1])
        correction = self._correction(delay, places, maps)
        if correction is not None and self._zero is not None:
            correction -= self._zero
        return Patch(maps, separation(distance, maps["height"] - self._height), correction)

    def _maps(self, rows: slice, cols: slice) -> dict[str, FloatArray]:
        return {name: self._file.read(name, rows)[:, cols].ravel() for name in (*GEOMETRY, "land")}

    def _look(self, maps: dict[str, FloatArray]) -> FloatArray:
        return np.array([maps[f"look_{axis}"] for axis in ("east", "north", "up")])

    def _places(self, rows: slice, cols: slice) -> IntArray:
        axes = (
            np.arange(self._grid.rows)[rows],
            np.arange(self._grid.cols)[cols],
        )
        return np.reshape(np.meshgrid(*axes, indexing="ij"), (2, -1))

    def _correction(
        self, total: FloatArray | None, places: np.ndarray, maps: dict[str, FloatArray]
    ) -> FloatArray | None:
        """`total` comes as the delays, and is changed in place."""
        if total is not None:
            total = total.reshape(len(total), -1)
            total -= total[0].copy()
        if self._tides:
            look = self._look(maps)
            look = np.where(np.isfinite(look).all(axis=0), look, self._usual_look[:, None])
            tide = self._tides.los(places[0], places[1], look)
            total = (
                np.negative(tide, out=tide) if total is None else np.subtract(total, tide, total)
            )
        return total


def dem_error(
    per_baseline: FloatArray, look_up: FloatArray, slant_range: float | None
) -> FloatArray:
    """Metres of height from mm per metre of baseline: los = baseline × height / (range × sin θ).

    Only this map needs the range; what is removed from the series does not.
    """
    if slant_range is None:
        radius = 1000 * EARTH_RADIUS_KM
        below = radius * look_up
        reach = np.sqrt(below**2 + _USUAL_ALTITUDE * (2 * radius + _USUAL_ALTITUDE)) - below
    else:
        reach = np.full_like(look_up, slant_range)
    return per_baseline / 1000 * reach * np.sqrt(np.maximum(1 - look_up**2, 0))
