"""What the report rules need to know of the project."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from groundswell.core import names
from groundswell.core.station import Station
from groundswell.core.tracking import planned_once
from groundswell.fusion import plan as fusion
from groundswell.fusion.selection import within_reach
from groundswell.modes import plan as modes
from groundswell.msbas import plan as msbas
from groundswell.sources import plan as sources
from groundswell.unrest import plan as unrest

if TYPE_CHECKING:
    from groundswell.app.project import Project

PAGE = "results/report/index.html"
SUMMARY = "results/report/summary.json"
MAPS = "work/report/maps.json"


def targets(project: Project) -> list[str]:
    return [PAGE]


@planned_once
def figures(project: Project) -> dict[str, list[str]]:
    """By name, what each shows. Most need not wait for the fused cube, or change with GNSS."""
    tracks, alerts = names.los_files(project), _unrest_files(project)
    shown = {"summary": [*map_files(project), *alerts], "unrest": alerts}
    if project.tracks:
        shown["troposphere"] = tracks + _track_tables(project, "troposphere")
    if any(track.pairs for track in project.tracks.values()):
        shown["network"] = tracks + _track_tables(project, "pairs")
    if fusion.has_fusion(project):
        shown["comparison"] = [*map_files(project), fusion.OVERVIEW]
        shown["stations"] = [*tracks, fusion.OVERVIEW, *fusion.station_files(project)]
        shown["validation"] = [fusion.VALIDATION]
    return shown


def figure_files(project: Project, suffix: str) -> list[str]:
    return [f"results/report/figures/{name}.{suffix}" for name in figures(project)]


def map_files(project: Project) -> list[str]:
    """The cubes, and the ground under them."""
    files = [*map(names.geometry_file, project.tracks.values()), *names.los_files(project)]
    files += [names.DISPLACEMENT] if fusion.has_fusion(project) else []
    return files + (msbas.targets(project) if msbas.has_msbas(project) else [])


def _unrest_files(project: Project) -> list[str]:
    alerts = unrest.targets(project)
    files = [*alerts, unrest.STATUS, unrest.ONGOING, unrest.SERIES, unrest.COVERAGE]
    return files + [unrest.ROC] * (unrest.EVALUATION in alerts)


def _track_tables(project: Project, name: str) -> list[str]:
    return [f"results/tracks/{track}/{name}.csv" for track in project.tracks]


def shown_files(project: Project) -> list[str]:
    """The results that the page reads."""
    files = [path for shown in figures(project).values() for path in shown]
    files += [*_track_tables(project, "pairs"), sources.TABLE]
    files += [fusion.AGREEMENT] * fusion.has_agreement(project)
    files += [path for name in project.config.modes.series for path in modes.files(name)]
    return list(dict.fromkeys(files))


@planned_once
def stations(project: Project) -> list[Station]:
    """Those near any track, or all if there is none. Their files do not count, only their days."""
    grids = [track.grid for track in project.tracks.values()]
    near = {station.name for grid in grids for station in within_reach(project.stations, grid)}
    return [replace(s, paths=()) for s in project.stations if s.name in near or not grids]
