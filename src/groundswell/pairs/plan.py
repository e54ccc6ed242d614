"""What the pairs rules need to know of the project."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from groundswell.core import names
from groundswell.core.dates import Pair, parse_pair, stamp
from groundswell.core.errors import Faults, InputError, InputErrors
from groundswell.core.grid import Grid
from groundswell.core.messages import counted, listed, log, progress
from groundswell.core.tracking import Tracked, read_ahead, tracked
from groundswell.pairs import plan as probe
from groundswell.pairs.jobs import PairJob, require_placeable, require_whole, warn_of_unusable_pair
from groundswell.readers.insar.cautions import cautions, ground_off_combined
from groundswell.readers.insar.coverage import region_text
from groundswell.readers.insar.frame import NO_PHASE
from groundswell.readers.insar.selection import main_layer
from groundswell.readers.insar.slices import by_own_content
from groundswell.readers.insar.stack import Layer
from groundswell.readers.insar.summary import summarise
from groundswell.readers.insar.track import Track
from groundswell.readers.rasters.glance import values_of
from groundswell.readers.rasters.layer import layer_grid, read_layer
from groundswell.readers.rasters.resample import overlaps

if TYPE_CHECKING:
    from groundswell.app.project import Project

_MOST_SHOWN = 5


def imported(project: Project) -> list[Track]:
    """The tracks that another program processed."""
    return [track for track in project.tracks.values() if not track.settings.slc]


def unwrapped(project: Project) -> list[Track]:
    return [track for track in imported(project) if not track.settings.unwrap]


def targets(project: Project) -> list[str]:
    """Look at what is about to be read for the first time, so that faults show at once."""
    faults = Faults()
    wanted = []
    for track in imported(project):
        files = names.pair_files(track)
        new = [
            pair for pair, file in zip(track.pairs, files, strict=True) if not Path(file).exists()
        ]
        if not track.settings.unwrap:
            read_ahead([pair_job(track, str(pair)) for pair in new if pair in track.sources])
        probe.warn_of_selection(track)
        with faults.collect():
            for text in cautions(track, project.config.region):
                log.warning("%s: %s.", track.name, text)
        with faults.collect():
            probe.require_geometry(track)
        with faults.collect():
            probe.warn_of_unusable(track, new)
            if project.config.reference:
                probe.require_reference(track, project.config.reference)
        wanted += [names.geometry_file(track), *files]
    for text in ground_off_combined(list(project.tracks.values())):
        log.warning("%s.", text)
    faults.raise_any()
    return wanted


def describe(project: Project) -> Iterator[str]:
    """Every track is described before the faults of any are raised."""
    faults = Faults()
    for track in imported(project):
        yield from summarise(track)
        with faults.collect():
            probe.require_all_readable(track)
        with faults.collect():
            if project.config.reference:
                probe.require_reference(track, project.config.reference)
    faults.raise_any()


def pair_job(track: Track, name: str) -> PairJob:
    pair = parse_pair(name)
    source = replace(track.sources[pair], wrapped=None)
    return PairJob(source, track.grid, track.stack.wavelength, track.stack.baselines.get(pair))


def tracked_pair_job(track: Track, name: str) -> Tracked:
    """A pair in a file that holds them all counts by its own values, not by the file's."""
    job = pair_job(track, name)
    return tracked(job, by=replace(job, source=by_own_content(job.source)))


def require_geometry(track: Track) -> None:
    """The DEM and mask must be readable, and a DEM that the track needs must reach it."""
    job = track.geometry
    assert job
    faults = Faults()
    own_layers = (layer for part in job.geometry.parts for layer in (part.height, part.land))
    for layer in filter(None, (*own_layers, job.dem, job.geoid)):
        with faults.collect():
            own = layer_grid(layer)
            if layer is (job.geometry.height or job.dem) and not overlaps(own, track.grid):
                raise InputError(
                    str(layer),
                    f"covers {region_text(own.region)}, none of track {track.name}",
                    f"Use a DEM of {region_text(track.grid.region)}.",
                )
    faults.raise_any()


def warn_of_selection(track: Track) -> None:
    """Of pairs that lack their phase, and of exclusions that miss, as a mistyped one does."""
    if lacking := [pair for pair, why in track.left_out.items() if why == NO_PHASE]:
        log.warning("%s: no unwrapped phase was found for %s.", track.name, listed(lacking))
    pairs = [*track.pairs, *track.left_out]
    days = [day for pair in pairs for day in pair]
    days += [day for f in track.frames if f.stack.series for day in f.stack.series.maps]
    if track.settings.exclude:
        known = {*map(str, pairs), *map(stamp, days)}
        if idle := [entry for entry in track.settings.exclude if entry not in known]:
            log.warning("%s has no %s to exclude.", track.name, listed(idle))


def warn_of_unusable(track: Track, pairs: Iterable[Pair]) -> None:
    """Warn of those of `pairs` that cannot be read. If most cannot, that is a fault."""
    if track.stack.series:
        # Every date is needed, but a cube's maps stand or fall together.
        files = {frame.path: frame for layer in _main_layers(track) for frame in layer.frames}
        _raise_some(_unreadable(files.values(), track.grid))
        return
    layers = (main_layer(track.sources[pair], track.settings.unwrap) for pair in pairs)
    faults = _unreadable(filter(None, layers), track.grid)
    if len(faults) > sum(len(layer.frames) for layer in _main_layers(track)) / 2:
        _raise_some(faults)
    for fault in faults[:_MOST_SHOWN]:
        warn_of_unusable_pair(fault)
    if len(faults) > _MOST_SHOWN:
        more = counted(len(faults) - _MOST_SHOWN, "more pair")
        log.warning("%s: %s cannot be read either.", track.name, more)


def require_all_readable(track: Track) -> None:
    extras = [layer for s in track.sources.values() for layer in (s.coherence, s.components)]
    _raise_some(_unreadable(filter(None, [*_main_layers(track), *extras]), track.grid))


def require_reference(track: Track, reference: tuple[float, float]) -> None:
    """The reference must be on the grid, at a pixel that has data."""
    source = f"`reference` [{reference[0]:g}, {reference[1]:g}]"
    row, col, inside = (int(value) for value in track.grid.locate(*reference))
    if not inside:
        raise InputError(
            source,
            f"is outside track {track.name}, which covers {region_text(track.grid.region)}",
            "Write it as [longitude, latitude], or remove it to have one chosen.",
        )
    pixel = track.grid.window(slice(row, row + 1), slice(col, col + 1))
    read = False
    for layer in reversed(_main_layers(track)):
        try:
            if not np.isnan(read_layer(layer, pixel)).all():
                return
            read = True
        except InputError:
            continue
    if read:
        raise InputError(
            source,
            f"is at a pixel without data in track {track.name}",
            "Move it onto coherent ground, or remove it to have one chosen.",
        )


def _main_layers(track: Track) -> list[Layer]:
    if series := track.stack.series:
        layers = [series.maps[day] for day in track.dates]
    else:
        layers = [main_layer(source, track.settings.unwrap) for source in track.sources.values()]
    return [layer for layer in layers if layer]


def _unreadable(layers: Iterable[Layer], grid: Grid) -> list[InputError]:
    faults = []
    for layer in progress(list(layers), "looking at the files"):
        for frame in layer.frames:
            try:
                require_whole(frame)
                if frame.fraction and not frame.member:
                    values_of(frame)
                if not layer.others:  # a frame may lie beyond `region`
                    require_placeable(frame, grid)
            except InputError as error:
                faults.append(error)
    return faults


def _raise_some(faults: list[InputError]) -> None:
    faults = list({str(fault): fault for fault in faults}.values())
    if len(faults) > _MOST_SHOWN + 1:
        rest = faults[_MOST_SHOWN:]
        more = counted(len(rest) - 1, "more file")
        last = InputError(rest[0].source, f"and {more} cannot be used either", rest[0].remedy)
        faults = [*faults[:_MOST_SHOWN], last]
    if faults:
        raise InputErrors(faults)
