"""One pair, from its producer's file to ours."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundswell.core.arrays import FilePath, FloatArray
from groundswell.core.errors import InputError
from groundswell.core.filling import fill_holes
from groundswell.core.grid import Grid
from groundswell.core.messages import log
from groundswell.core.storage.geotiff import write_geotiff
from groundswell.readers.insar.joining import joined_layer
from groundswell.readers.insar.stack import Layer, PairSource, mm_per_radian
from groundswell.readers.rasters.glance import extent_of
from groundswell.readers.rasters.layer import read_layer, require_readable_size
from groundswell.readers.rasters.resample import Resampling, overlaps


@dataclass(frozen=True)
class PairJob:
    source: PairSource
    grid: Grid
    wavelength: float  # m
    baseline: float | None = None  # perpendicular, m


def prepare_pair(path: FilePath, job: PairJob) -> None:
    """Write the pair on the track's grid. One that cannot be read is written as unusable."""
    source, grid = job.source, job.grid
    assert source.phase
    try:
        source = replace(source, phase=_readable_frames(source.phase))
        assert source.phase
        require_placeable(source.phase, grid)
        phase = read_layer(source.phase, grid)
    except InputError as error:
        write_unusable_pair(path, grid, error)
        return
    phase = without_ionosphere(phase, source, grid)
    coherence = read_optional(source.coherence, grid)
    component = read_optional(source.components, grid)
    # The unwrapper does not vouch for component 0, but the summit of an erupting volcano is often
    # in it, so it gets the least weight and is not blanked. A layer with no other says nothing.
    if coherence is not None and component is not None and np.any(component > 0):
        coherence[~(component > 0)] = 0
    rejected = read_optional(source.rejected, grid)
    if coherence is not None and rejected is not None:
        coherence[rejected > 0] = 0
    los = phase * np.float32(-mm_per_radian(job.wavelength))
    write_pair(path, grid, los, coherence, {"component": component}, {"baseline": _baseline(job)})


def _readable_frames(layer: Layer) -> Layer:
    """A damaged frame costs only its own ground."""
    sound, faults = [], []
    for frame in layer.frames if layer.others else ():
        try:
            require_whole(frame)
            sound.append(frame)
        except InputError as error:
            faults.append(error)
    for fault in faults if sound else ():
        log.warning("%s Until then its frame of the pair is left out.", fault)
    return joined_layer(sound, layer.tie) or layer


def without_ionosphere(phase: FloatArray, source: PairSource, grid: Grid) -> FloatArray:
    screen = read_optional(source.ionosphere, grid, "bilinear")
    if screen is None:
        return phase
    if np.isnan(screen).all():
        log.warning("%s has an empty ionospheric screen, so none is removed.", source.ionosphere)
        return phase
    return phase - fill_holes(screen, ~np.isnan(phase))


def write_pair(
    path: FilePath,
    grid: Grid,
    los: FloatArray,
    coherence: FloatArray | None = None,
    bands: Mapping[str, FloatArray | None] | None = None,
    tags: Mapping[str, Any] | None = None,
) -> None:
    """Write `los` in mm toward the satellite, with further `bands` and `tags` that are not None."""
    valid = ~np.isnan(los)
    if coherence is None:
        coherence = np.full(grid.shape, np.nan, dtype=np.float32)
    known = valid & ~np.isnan(coherence)
    count, total = np.count_nonzero(known), np.where(known, coherence, 0).sum(1).sum(dtype=float)
    further = {name: values for name, values in (bands or {}).items() if values is not None}
    quality = {
        "coverage": f"{np.count_nonzero(valid) / valid.size:.6f}",
        "mean_coherence": f"{total / count:.6f}" if count else "nan",
    }
    given = {key: value for key, value in (tags or {}).items() if value is not None}
    write_geotiff(path, grid, {"los": los, "coherence": coherence} | further, quality | given)


def write_unusable_pair(path: FilePath, grid: Grid, error: InputError) -> None:
    """One bad file must not stop the others, so its product is empty and says why."""
    warn_of_unusable_pair(error)
    why = f"{error.source} {error.cause}".encode(errors="replace").decode()
    write_pair(path, grid, np.full(grid.shape, np.nan, dtype=np.float32), tags={"error": why})


def warn_of_unusable_pair(error: InputError) -> None:
    log.warning("%s Until then its pair is left out.", error)


def require_placeable(layer: Layer, grid: Grid) -> Grid:
    """The layer's own grid, which must be of a readable size and share ground with `grid`."""
    own = extent_of(layer)
    require_readable_size(layer, own)
    if own != grid and not overlaps(own, grid):
        raise InputError(
            str(layer),
            "lies outside the track's grid",
            "Check its coordinates and its track, or `exclude` it.",
        )
    return own


def require_whole(layer: Layer) -> None:
    """A download that was cut short has lost its end.

    In a zip that is slow to reach, but there the archive itself would not have opened.
    """
    own = extent_of(layer)
    require_readable_size(layer, own)
    if not layer.member:
        read_layer(layer, own.window(slice(-1, None), slice(-1, None)))


def _baseline(job: PairJob) -> float | None:
    values = read_optional(job.source.baseline, job.grid.thinned(job.grid.stride_for(400)))
    if values is None or np.isnan(values).all():
        return job.baseline
    return round(float(np.nanmean(values)), 1)


def read_optional(
    layer: Layer | None, grid: Grid, resampling: Resampling = "nearest"
) -> FloatArray | None:
    """A layer that the pair can do without."""
    if layer is None:
        return None
    try:
        require_placeable(layer, grid)
        return read_layer(layer, grid, resampling)
    except InputError as error:
        log.warning("%s Its pair is used without it.", error)
        return None
