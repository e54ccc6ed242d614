"""The pixels on which corrections are tried, and each source's delays there."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from groundswell.core.arrays import BoolArray, DateArray, FilePath, FloatArray
from groundswell.core.errors import InputError
from groundswell.core.grid import Grid
from groundswell.core.messages import listed, log, progress
from groundswell.core.storage.cube import open_cube
from groundswell.core.storage.geotiff import RowReader
from groundswell.readers.delays.sources import BAND
from groundswell.troposphere.choice import Delays
from groundswell.troposphere.jobs.correction import fit_maps
from groundswell.troposphere.jobs.terrain import read_height

_FEWEST_PIXELS = 10
_MOST_VALUES = 3_000_000
_LEAST_COVER, _FULL_COVER = 0.5, 0.95  # of the sampled pixels


@dataclass(frozen=True, eq=False)
class Sample:
    """The preview's reliable pixels, along the last axis."""

    grid: Grid  # the preview's
    dates: DateArray
    los: FloatArray  # (dates, pixels), mm, uncorrected
    fit_maps: FloatArray  # (3, pixels)
    height: FloatArray  # NaN where unknown
    look_up: FloatArray
    thin: slice  # from the track's grid to the preview's
    pixels: BoolArray  # on the preview's grid


@dataclass(eq=False)
class SourceSample:
    delays: Delays = field(init=False)
    files: dict[date, RowReader] = field(default_factory=dict)  # of the dates that have a delay
    zenith: dict[date, float] = field(default_factory=dict)  # mm, mean over the sample
    faults: list[InputError] = field(default_factory=list)

    def stations(self) -> Iterator[dict[str, Any]]:
        for day, file in self.files.items():
            yield from ({"date": day, **row} for row in json.loads(file.tags["stations"]))


def read_sample(preview: FilePath, geometry: FilePath) -> Sample:
    with open_cube(preview) as cube:
        los, reliable, look_up = cube["los"][:], cube["reliable"][:] != 0, cube["look_up"][:]
        grid, dates, thin = cube.grid, cube.dates, slice(None, None, int(cube.attrs["stride"]))
    pixels = np.isfinite(los).sum(axis=0) >= 2
    if np.count_nonzero(pixels & reliable) >= _FEWEST_PIXELS:
        pixels &= reliable
    if (surplus := np.count_nonzero(pixels) - _MOST_VALUES // len(dates)) > 0:
        kept = np.flatnonzero(pixels)
        pixels.flat[kept[np.linspace(0, len(kept) - 1, surplus).astype(int)]] = False
    height, los = read_height(geometry), np.ascontiguousarray(los[:, pixels])
    maps, known = fit_maps(height, thin, thin)[:, pixels], height[thin, thin][pixels]
    return Sample(grid, dates, los, maps, known, look_up[pixels], thin, pixels)


def read_source(name: str, paths: Mapping[date, FilePath], sample: Sample) -> SourceSample:
    """A map that leaves out most of the ground counts as none."""
    source, patchy = SourceSample(), []
    maps = np.full(sample.los.shape, np.nan, np.float32)
    for index, day in enumerate(progress(sample.dates.tolist(), f"reading {name} delays")):
        if day not in paths:
            continue
        file = RowReader(paths[day])
        if "error" in file.tags:
            source.faults.append(InputError(*json.loads(file.tags["error"])))
            continue
        values = file.read(BAND, sample.thin)[:, sample.thin][sample.pixels]
        known = ~np.isnan(values * sample.look_up)
        cover = known.sum() / max(np.count_nonzero(~np.isnan(sample.look_up)), 1)
        origin = file.tags.get("file")
        if not known.any() or (origin and cover < _LEAST_COVER):
            cause = f"misses the area: it covers {cover:.0%} of the ground that has data"
            remedy = (
                "Get a map that covers the track." if origin else "Give a `dem` that covers it."
            )
            source.faults.append(InputError(origin or paths[day], cause, remedy))
            continue
        if cover < _FULL_COVER:
            patchy.append(origin or day)
        maps[index], source.files[day] = values, file
        if "relative_to" not in file.tags:
            source.zenith[day] = float(np.mean((values * sample.look_up)[known]))
    if patchy:
        log.warning(
            "The %s delays of %s miss part of the ground, which keeps its weather there.",
            name,
            listed(patchy, 2),
        )
    source.delays = Delays.from_maps(maps)
    return source
