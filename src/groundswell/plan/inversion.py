"""What the inversion rules need to know of the project."""

import re
from dataclasses import replace

from groundswell.inputs.track import Track
from groundswell.inversion.job import InvertJob, ScreenJob, TrackJob
from groundswell.plan import names
from groundswell.project import Project


def targets(project: Project) -> list[str]:
    return names.los_files(project)


def describe(project: Project) -> list[str]:
    lines = []
    for track in project.tracks.values():
        if why := _why_tides_stay(project, track):
            lines.append(f"{track.name}: tides are not removed, as {why}.")
        elif track.stack.series:
            lines.append(
                f"{track.name}: tides will be removed; if its producer did that, "
                "set `inversion: {tides: false}`."
            )
    return lines


def screen_job(project: Project, name: str) -> ScreenJob:
    track, settings = project.tracks[name], project.config.inversion
    return ScreenJob(
        _track_job(project, track),
        track.left_out,
        project.config.reference,
        settings.repair_unwrapping,
        settings.screening,
    )


def invert_job(project: Project, name: str) -> InvertJob:
    track = project.tracks[name]
    return InvertJob(
        _track_job(project, track),
        track.time,
        not _why_tides_stay(project, track),
        track.stack.slant_range,
        {
            pair: track.stack.baselines[pair]
            for pair in track.pairs
            if pair in track.stack.baselines
        },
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
        events=tuple(sorted(project.config.events)),
        weighted=settings.weights == "coherence",
        reliable=settings.reliable,
    )


def _why_tides_stay(project: Project, track: Track) -> str | None:
    if not project.config.inversion.tides:
        return "`tides` is off"
    if track.time is None:
        return "the time of the pass is unknown"
    # MintPy's only record of the step is in the file's name, as in timeseries_SET_ERA5.h5.
    maps = track.stack.series.maps.values() if track.stack.series else ()
    if any(layer and re.search(r"_SET[_.]", layer.path.name) for layer in maps):
        return "the file's name says that MintPy removed them"
    return None
