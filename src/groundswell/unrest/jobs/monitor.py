"""From each track's evidence and the daily positions to alerts and the state of the monitoring."""

import json
import pickle
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundswell.core.arrays import FilePath
from groundswell.core.grid import Grid
from groundswell.core.messages import log
from groundswell.core.station import Station
from groundswell.core.storage.atomic import atomic, write_text
from groundswell.core.storage.cube import create_cube
from groundswell.core.storage.provenance import provenance
from groundswell.unrest.alerts import Described
from groundswell.unrest.coverage import DEPTH_KM, MAPS, Coverage
from groundswell.unrest.detector import detect, watch_network
from groundswell.unrest.insar.cells import common_grid
from groundswell.unrest.jobs.announce import earlier_alerts
from groundswell.unrest.jobs.places import Place
from groundswell.unrest.jobs.tracks import read_cells, read_evidence
from groundswell.unrest.outcome import outcome


class Inputs(NamedTuple):
    evidence: Mapping[str, FilePath]  # of each track
    grids: Sequence[Grid]
    surfaces: Sequence[FilePath] = ()
    network: FilePath | None = None  # from `watch_stations`


class Outputs(NamedTuple):
    alerts: FilePath
    ongoing: FilePath
    series: FilePath
    coverage: FilePath
    status: FilePath


def watch_stations(
    stations: Sequence[Station],
    grids: Sequence[Grid],
    region: tuple[float, ...] | None,
    path: FilePath,
) -> None:
    """Score every day of the network. No acquisition changes that, and it need not wait for one."""
    network = watch_network(common_grid(grids) if grids else None, stations, region)
    with atomic(path) as partial, partial.open("wb") as file:
        pickle.dump(network, file, pickle.HIGHEST_PROTOCOL)


def monitor_scene(
    given: Inputs,
    outputs: Outputs,
    false_alerts_per_year: float,
    points: Mapping[str, Place],
) -> None:
    settings = {"false_alerts_per_year": false_alerts_per_year}
    tracks = {name: read_evidence(path) for name, path in given.evidence.items()}
    days = [
        day for path in given.evidence.values() for day in read_cells(path, "dates").astype(float)
    ]
    grid = common_grid(given.grids) if tracks else None
    network = pickle.loads(Path(given.network).read_bytes()) if given.network else None
    found = detect(grid, tracks, network, false_alerts_per_year, days)
    changes = [
        Described(one["feature"], one["series"], one["feature"])
        for path in given.surfaces
        for one in json.loads(Path(path).read_text(encoding="utf-8"))
    ]
    told = outcome(found, changes, points, earlier_alerts())
    for caution in told.status["cautions"]:
        log.warning("%s", caution)
    about = provenance(settings)
    _write_coverage(outputs.coverage, told.coverage, found.days[-1], settings)
    _write_json(outputs.series, told.series, indent=None)
    _write_json(outputs.ongoing, {"type": "FeatureCollection", **about, "features": told.ongoing})
    _write_json(outputs.alerts, {"type": "FeatureCollection", **about, "features": told.alerts})
    _write_json(outputs.status, about | settings | told.status)


def _write_coverage(path: FilePath, cover: Coverage, day: float, settings: Any) -> None:
    dates = np.array([int(day)], "datetime64[D]")
    with create_cube(path, cover.grid, dates, "What the detector can see", settings) as cube:
        cube.attrs["depth_km"] = DEPTH_KM
        for name, (meaning, units) in MAPS.items():
            cube.map(name, meaning, units, "u1" if name == "out_of_view" else "f4")[:] = getattr(
                cover, name
            )


def _write_json(path: FilePath, content: Mapping[str, Any], indent: int | None = 1) -> None:
    write_text(path, json.dumps(content, indent=indent, allow_nan=False) + "\n")
