"""The files through which stages hand over to each other."""

import re
from collections.abc import Iterable

from groundswell.inputs.track import Track
from groundswell.project import Project

DISPLACEMENT = "results/displacement.nc"
MSBAS = "results/msbas.nc"


def one_of(names: Iterable[str]) -> str:
    """A wildcard constraint that matches exactly these names; with none, nothing."""
    return "|".join(map(re.escape, names)) or "(?!)"


def geometry_file(track: Track) -> str:
    return f"results/tracks/{track.name}/geometry.tif"


def pair_files(track: Track) -> list[str]:
    return [f"results/tracks/{track.name}/pairs/{pair}.tif" for pair in track.pairs]


def los_file(track: Track) -> str:
    return f"results/tracks/{track.name}/los.nc"


def los_files(project: Project) -> list[str]:
    return [los_file(track) for track in project.tracks.values()]


def has_fusion(project: Project) -> bool:
    return any(station.name not in project.config.gnss.withhold for station in project.stations)


def has_msbas(project: Project) -> bool:
    return len({track.ascending for track in project.tracks.values()}) == 2
