"""What the inversion rules need to know of the project."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

from groundswell.core import names
from groundswell.core.dates import Pair
from groundswell.core.events import Event, list_events
from groundswell.core.grid import Grid
from groundswell.inversion.settings import ReliableSettings, ScreeningSettings
from groundswell.readers.insar.stack import SeriesSource
from groundswell.readers.insar.track import Track

if TYPE_CHECKING:
    from groundswell.app.project import Project


@dataclass(frozen=True)
class TrackJob:
    name: str
    grid: Grid
    pairs: tuple[Pair, ...]  # in the order of the rule's input files
    series: SeriesSource | None  # made elsewhere, on the selected dates only
    cycle: float  # mm in one fringe
    events: tuple[Event, ...]
    weighted: bool
    reliable: ReliableSettings


@dataclass(frozen=True)
class ScreenJob:
    track: TrackJob
    left_out: dict[Pair, str]
    reference: tuple[float, float] | None
    repair: bool
    limits: ScreeningSettings
    phase_bias: bool | str = "auto"


@dataclass(frozen=True)
class InvertJob:
    track: TrackJob
    time: float | None  # of the usual pass, in seconds of the UTC day
    tides: bool
    slant_range: float | None  # m
    baselines: dict[Pair, float]  # m, where the pair files do not say
    times: dict[date, float] | None = None  # of each pass, where known


def targets(project: Project) -> list[str]:
    return names.los_files(project)


def screen_job(project: Project, name: str) -> ScreenJob:
    track, settings = project.tracks[name], project.config.inversion
    return ScreenJob(
        _track_job(project, track),
        track.left_out,
        project.config.reference,
        settings.repair_unwrapping,
        settings.screening,
        settings.phase_bias,
    )


def invert_inputs(project: Project, name: str) -> dict[str, str | list[str]]:
    track, work = project.tracks[name], f"work/tracks/{name}"
    return {
        "pairs": names.pair_files(track),
        "geometry": names.geometry_file(track),
        "network": f"{work}/network.npz",
        "preview": f"{work}/preview.nc",
        "correction": f"{work}/correction.nc",
    }


def invert_job(project: Project, name: str) -> InvertJob:
    track = project.tracks[name]
    return InvertJob(
        _track_job(project, track),
        track.time,
        project.config.inversion.tides and "tides" not in track.stack.corrected,
        track.stack.slant_range,
        {
            pair: track.stack.baselines[pair]
            for pair in track.pairs
            if pair in track.stack.baselines
        },
        {day: time for day in track.dates if (time := track.time_on(day)) is not None},
    )


def _track_job(project: Project, track: Track) -> TrackJob:
    settings, series = project.config.inversion, track.stack.series
    if series:
        series = replace(series, maps={day: series.maps[day] for day in track.dates})
    return TrackJob(
        track.name,
        track.grid,
        track.pairs,
        series,
        cycle=500 * track.stack.wavelength,
        events=list_events(project.config.events),
        weighted=settings.weights == "coherence",
        reliable=settings.reliable,
    )
