"""What the unrest rules need to know of the project."""

from __future__ import annotations

import shutil
from typing import TYPE_CHECKING

from groundswell.core import names
from groundswell.core.dates import Pair
from groundswell.core.errors import InputError
from groundswell.core.grid import Grid
from groundswell.core.messages import log
from groundswell.core.names import CONFIG_PATH
from groundswell.core.station import Station
from groundswell.core.tracking import planned_once
from groundswell.fusion.selection import within_reach
from groundswell.inversion.plan import invert_inputs

if TYPE_CHECKING:
    from groundswell.app.project import Project

ALERTS = "results/unrest/alerts.geojson"
STATUS = "results/unrest/status.json"
ONGOING = "results/unrest/ongoing.geojson"
SERIES = "results/unrest/series.json"
COVERAGE = "results/unrest/coverage.nc"
NETWORK = "work/gnss/unrest.pickle"
SCORES = "results/unrest/scores.nc"
CUSUM = "results/unrest/cusum.csv"
ROC = "results/unrest/roc.csv"
EVALUATION = "results/unrest/evaluation.csv"


def targets(project: Project) -> list[str]:
    settings, tracks = project.config.unrest, project.tracks.values()
    always = [ALERTS, SCORES, CUSUM] if tracks else [ALERTS]
    if (
        tracks
        and settings.point
        and not any(track.grid.locate(*settings.point)[2] for track in tracks)
    ):
        raise InputError(
            CONFIG_PATH,
            f"`unrest.point` {list(settings.point)} is outside every track",
            "Write [longitude, latitude] of a place in the scene, or leave it out.",
        )
    if not settings.period:
        return always
    first, last = settings.period
    during = [first <= day <= last for track in tracks for day in track.dates[1:]]
    if any(during) and not all(during):
        return [*always, EVALUATION]
    # Not an error: a slip in an optional study must not stop the monitoring.
    log.warning(
        "No ROC curves: they need dates both inside and outside `unrest.period` (%s to %s).",
        first,
        last,
    )
    return always


def describe(project: Project) -> list[str]:
    command = project.config.unrest.command
    if not command:
        return []
    if not shutil.which(command[0]):
        raise InputError(
            CONFIG_PATH,
            f"`unrest.command` starts with {command[0]!r}, which is not a program that can be run",
            "Give its path (./name for one in the project folder) and make it executable.",
        )
    return [f"New alerts go to {command[0]}."]


def watched_files(project: Project, name: str) -> dict[str, str | list[str]]:
    """An alert from pairs need not wait for the inversion of every pixel."""
    track = project.tracks[name]
    return invert_inputs(project, name) if track.pairs else {"los": names.los_file(track)}


def evidence_files(project: Project) -> list[str]:
    return [f"work/tracks/{name}/unrest.npz" for name in project.tracks]


def surface_files(project: Project) -> list[str]:
    return [f"work/tracks/{name}/surface.json" for name, t in project.tracks.items() if t.pairs]


def shortest_pairs(project: Project, track: str) -> list[Pair]:
    """The shortest pair that ends on each date."""
    latest = {pair.second: pair for pair in sorted(project.tracks[track].pairs)}
    return [latest[day] for day in sorted(latest)]


def shortest_files(project: Project, track: str) -> list[str]:
    return [f"results/tracks/{track}/pairs/{pair}.tif" for pair in shortest_pairs(project, track)]


def grids(project: Project) -> list[Grid]:
    return [track.grid for track in project.tracks.values()]


@planned_once
def stations(project: Project) -> list[Station]:
    """Those near a track, or all if there is none; less the withheld, unless no data are left."""
    near = project.stations
    if project.tracks:
        close = {station.name for grid in grids(project) for station in within_reach(near, grid)}
        near = [station for station in near if station.name in close]
    used = [station for station in near if station.name not in project.config.gnss.withhold]
    return used if used or project.tracks else near


def cusum_files(project: Project) -> list[str]:
    return [f"results/tracks/{name}/cusum.nc" for name in project.tracks]


def preview_files(project: Project) -> list[str]:
    return [f"work/tracks/{name}/preview.nc" for name in project.tracks]


def places(project: Project) -> dict[str, tuple[float, float]]:
    """Where the published CUSUM is tabulated, besides the alerts' peaks."""
    point = project.config.unrest.point
    return project.config.points | ({"evaluation": point} if point else {})
