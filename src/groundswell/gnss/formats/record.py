"""What one file says about one station."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from groundswell.arrays import DateArray, FloatArray


class Site(NamedTuple):
    lon: float
    lat: float
    height: float  # m above the ellipsoid; NaN if unknown


@dataclass(frozen=True, eq=False)
class Record:
    """Rows are as in the file: they may be unsorted, repeated or incomplete."""

    path: Path
    format: str
    name: str
    days: DateArray  # (n,)
    position: FloatArray  # (n, 3): east, north and up in mm, from any origin
    sigma: FloatArray  # (n, 3); NaN if unknown
    site: Site | None = None
    frame: str | None = None
