"""The correction chosen for a track, as the inversion takes it."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from groundswell.core.arrays import BoolArray, DateArray, FilePath, FloatArray
from groundswell.core.grid import Grid
from groundswell.core.storage.cube import create_cube, open_cube
from groundswell.core.storage.geotiff import RowReader
from groundswell.readers.delays.sources import BAND
from groundswell.troposphere.choice import mean_map
from groundswell.troposphere.empirical import terms
from groundswell.troposphere.jobs.terrain import read_height

_PER_DATE = {
    "missing": ("the source has no delay, so its mean stands in", "1"),
    "extra_sigma": ("error added by a missing delay", "mm"),
    "level": ("departure from the mean delay that is common to the scene", "mm"),
}


@dataclass(frozen=True, eq=False)
class Correction:
    method: str
    why: str
    dates: DateArray
    missing: BoolArray  # (dates,): the source has no delay for the date
    extra_sigma: FloatArray  # (dates,), mm, to add in quadrature to the σ of a corrected date
    level: FloatArray  # (dates,), mm: as in `choice.Delays`
    fitted: FloatArray  # (dates, 3): mm of delay per column, per row and per metre of height
    maps: Sequence[str]  # a file for each date that is not missing; none without a source
    geometry: str

    def block(self, rows: slice, cols: slice = slice(None)) -> FloatArray | None:
        """(dates, rows, cols): slant delay in mm, never NaN; None if nothing is corrected.

        It holds up to a static map and a constant per date, which both cancel in a referenced
        series. More delay looks like motion away from the satellite, so it is added to LOS.
        """
        if self.method == "none":
            return None
        return self._total(
            self._height[rows, cols].shape,
            lambda file: file.read(BAND, rows)[:, cols],
            lambda: fit_maps(self._height, rows, cols),
        )

    def averaged(
        self,
        shape: tuple[int, ...],
        mean: Callable[[FloatArray], FloatArray],
        read: Callable[[RowReader, str], FloatArray],
    ) -> FloatArray | None:
        """The same on cells. `mean` takes a map to them, and `read` a band of a file."""
        if self.method == "none":
            return None
        every = slice(None)
        return self._total(
            shape,
            lambda file: read(file, BAND),
            lambda: np.nan_to_num([*map(mean, fit_maps(self._height, every, every))]),
        )

    def _total(
        self,
        shape: tuple[int, ...],
        read: Callable[[RowReader], FloatArray],
        fitted_maps: Callable[[], FloatArray],
    ) -> FloatArray:
        delay = np.full((len(self.dates), *shape), np.nan if self.maps else 0, "float32")
        if self.maps:
            for index, file in zip(np.flatnonzero(~self.missing), self._files, strict=True):
                np.subtract(read(file), np.float32(self.level[index]), out=delay[index])
            if (unknown := np.isnan(delay)).any():
                np.copyto(delay, mean_map(delay), where=unknown)
        if self.fitted.any():
            maps = fitted_maps()
            for one_date, coefficients in zip(delay, self.fitted, strict=True):
                one_date += np.tensordot(coefficients, maps, 1)
        return delay

    @cached_property
    def _files(self) -> list[RowReader]:
        return [RowReader(path) for path in self.maps]

    @cached_property
    def _height(self) -> FloatArray:
        return read_height(self.geometry)


def fit_maps(height: FloatArray, rows: slice, cols: slice) -> FloatArray:
    """(3, rows, cols): the column, row and height of part of a track's grid."""
    down, across = np.arange(height.shape[0])[rows], np.arange(height.shape[1])[cols]
    return terms(across, down[:, None], height[rows, cols])


def save_correction(
    path: FilePath, correction: Correction, grid: Grid, settings: Any, checksums: Sequence[str]
) -> None:
    """The maps' `checksums` are there so that this file changes whenever one of them does."""
    with create_cube(path, grid, correction.dates, "Tropospheric correction", settings) as cube:
        cube.attrs.update(method=correction.method, why=correction.why)
        cube.attrs["files"] = json.dumps([correction.geometry, correction.maps, checksums])
        for name, (meaning, units) in _PER_DATE.items():
            cube.variable(name, ["time"], meaning, units)[:] = getattr(correction, name).astype(
                "f4"
            )
        cube.axis("term", np.arange(3), long_name="column, row, height in metres")
        meaning = "fitted delay per unit of each term"
        cube.variable("fitted", ["time", "term"], meaning, "mm", "f8")[:] = correction.fitted


def load_correction(path: FilePath) -> Correction:
    with open_cube(path) as cube:
        geometry, maps, _ = json.loads(cube.attrs["files"])
        return Correction(
            cube.attrs["method"],
            cube.attrs["why"],
            cube.dates,
            cube["missing"][:] != 0,
            cube["extra_sigma"][:],
            cube["level"][:],
            cube["fitted"][:],
            maps,
            geometry,
        )
