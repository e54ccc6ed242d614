"""The correction chosen for a track, as the inversion takes it."""

from dataclasses import dataclass

import numpy as np

from groundswell.arrays import BoolArray, DateArray, FilePath, FloatArray
from groundswell.storage.cube import open_cube


@dataclass(frozen=True, eq=False)
class Correction:
    method: str
    why: str
    dates: DateArray
    missing: BoolArray  # (dates,): the source has no delay for the date
    extra_sigma: FloatArray  # (dates,), mm, to add in quadrature to the σ of a corrected date

    def block(self, rows: slice, cols: slice = slice(None)) -> FloatArray | None:
        """(dates, rows, cols): slant delay in mm, never NaN; None if nothing is corrected.

        More delay looks like motion away from the satellite, so it is added to LOS.
        """
        return None


def load_correction(path: FilePath) -> Correction:
    with open_cube(path) as cube:
        return Correction(
            cube.attrs["method"],
            cube.attrs["why"],
            cube.dates,
            cube["missing"][:].astype(np.bool_),
            cube["extra_sigma"][:],
        )
