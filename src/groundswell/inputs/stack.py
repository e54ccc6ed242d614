"""What a track's folder holds, described without reading its pixels.

A format module only builds these descriptions. They are cheap to make on every run, and each job
is handed just the piece that it reads.
"""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from groundswell.dates import Pair
from groundswell.grid import Grid

SENTINEL1_WAVELENGTH = 0.05546576  # m


@dataclass(frozen=True)
class Layer:
    """One raster in a user's file, and how to bring its values into our units and sign."""

    path: Path
    band: int = 1
    scale: float = 1.0
    zero_is_missing: bool = False
    grid: Grid | None = None  # where the file itself does not say


@dataclass(frozen=True)
class PairSource:
    """Phases are radians, positive where the range grew from the first date to the second."""

    pair: Pair
    phase: Layer | None
    coherence: Layer | None = None
    wrapped: Layer | None = None
    components: Layer | None = None


@dataclass(frozen=True)
class SeriesSource:
    """A LOS series made elsewhere: a layer per date, mm, positive toward the satellite.

    None stands for a date that has no file because it is the series' zero.
    """

    maps: dict[date, Layer | None]
    coherence: Layer | None = None


@dataclass(frozen=True)
class Stack:
    format: str
    pairs: tuple[PairSource, ...] = ()
    series: SeriesSource | None = None
    wavelength: float = SENTINEL1_WAVELENGTH
    time: float | None = None  # of the pass, in seconds of the UTC day
    slant_range: float | None = None  # m
    baselines: dict[Pair, float] = field(default_factory=dict)  # perpendicular, m
    # Ready-made slant delays in mm, by source ("gacos", "era5") and date.
    slant_delays: dict[str, dict[date, Layer]] = field(default_factory=dict)
