"""The detector on xarray objects, without a project."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from groundswell.core.datasets import daily_stations, gridded
from groundswell.core.grid import Grid
from groundswell.unrest import detector
from groundswell.unrest.coverage import MAPS
from groundswell.unrest.identity import Feature
from groundswell.unrest.insar.cells import common_grid, on_cells
from groundswell.unrest.insar.watch import watch
from groundswell.unrest.outcome import outcome
from groundswell.unrest.significance import threshold_for

Track = xr.Dataset | xr.DataArray

_OF_ALERTS = (
    "episode kind first_date onset end last_date active lon lat area_km2 displacement_mm "
    "direction measured_by score evidence tracks stations summary"
)


def detect(
    tracks: Track | Mapping[str, Track] | None = None,
    stations: xr.Dataset | None = None,
    *,
    false_alerts_per_year: float = 0.1,
) -> xr.Dataset:
    """Find unrest in LOS series, daily GNSS positions, or both, as a run of a project does.

    Parameters
    ----------
    tracks : a Dataset like `los.nc`, or a dict of them by name. It needs `los` (time, y, x), mm,
        positive toward the satellite, which may be given alone. `x` and `y` are evenly spaced
        degrees, unless a variable `crs` has `crs_wkt`. `height` (m), `segment`,
        `trusted` and `look_east`, `look_north`, `look_up` are used where present.
    stations : `east`, `north` and `up` (time, station) in mm or NaN, with `lon` and `lat`.
    false_alerts_per_year : how many alerts noise alone may raise.

    Returns
    -------
    The properties of `alerts.geojson` along `alert`, with lists joined by commas; those of
    `ongoing.geojson` along `ongoing`, as `ongoing_lon` and so on; `top_score` along `time`; and the
    maps of `coverage.nc`. `state`, `message` and `threshold` of `status.json` are attributes.

    Examples
    --------
    Six stations stand 4 km around a source that starts to inflate on 19 July.

    >>> import groundswell, numpy as np, xarray as xr
    >>> turn = np.radians(np.arange(0, 360, 60))
    >>> outward = 0.5 * (np.arange(230) - 200).clip(0)[:, None]
    >>> noise = np.random.default_rng(0).normal(0, 1, (3, 230, 6))
    >>> axes = ("time", "station")
    >>> stations = xr.Dataset(
    ...     {
    ...         "east": (axes, outward * np.sin(turn) + noise[0]),
    ...         "north": (axes, outward * np.cos(turn) + noise[1]),
    ...         "up": (axes, outward + 3 * noise[2]),
    ...         "lon": ("station", 0.036 * np.sin(turn)),
    ...         "lat": ("station", 0.036 * np.cos(turn)),
    ...     },
    ...     {"time": np.datetime64("2020-01-01") + np.arange(230), "station": list("ABCDEF")},
    ... )
    >>> found = groundswell.detect(stations=stations)
    >>> found.attrs["message"]
    '1 active alert as of 2020-08-17.'
    >>> found.first_date.dt.strftime("%B %Y").item(), found.evidence.item()
    ('July 2020', 'gnss')
    """
    if not 0 < false_alerts_per_year <= 12:
        raise ValueError("`false_alerts_per_year` must be above 0 and at most 12")
    named = {"track": tracks} if isinstance(tracks, Track) else tracks or {}
    given = {str(name): _track(str(name), track) for name, track in named.items()}
    sites = daily_stations(stations) if stations is not None else []
    if not (given or sites):
        raise ValueError("there are no data: give `tracks`, `stations` or both")
    grid = common_grid([own for _, own in given.values()]) if given else None
    evidence, days = {}, []
    for name, (track, own) in given.items():
        dates = track.time.values.astype("datetime64[D]")
        variables = {str(key): value.variable for key, value in track.data_vars.items()}
        series = on_cells(variables, dates, own, grid or own)
        evidence[name] = watch(series, threshold_for(false_alerts_per_year))
        days += list(dates.astype(float))
    network = detector.watch_network(grid, sites)
    found = detector.detect(grid, evidence, network, false_alerts_per_year, days)
    told = outcome(found)
    cover = told.coverage
    maps = {
        name: (("y", "x"), getattr(cover, name), {"long_name": meaning, "units": units})
        for name, (meaning, units) in MAPS.items()
    }
    ongoing = _columns(told.ongoing, "lon lat area_km2 rate_mm_yr direction evidence summary")
    return xr.Dataset(
        {name: ("alert", values) for name, values in _columns(told.alerts, _OF_ALERTS).items()}
        | {f"ongoing_{name}": ("ongoing", values) for name, values in ongoing.items()}
        | {"top_score": ("time", found.top_scores)}
        | maps,
        {
            "alert": _columns(told.alerts, "id")["id"],
            "time": found.days.astype(int).astype("datetime64[D]").astype("datetime64[ns]"),
            "y": cover.grid.y,
            "x": cover.grid.x,
        },
        {name: told.status[name] for name in ("state", "message", "threshold")},
    )


def _columns(features: Sequence[Feature], names: str) -> dict[str, np.ndarray]:
    columns = {}
    for name in names.split():
        values: list[Any] = [feature["properties"][name] for feature in features]
        dated = name in ("first_date", "onset", "end", "last_date")
        values = [",".join(value) if isinstance(value, list) else value for value in values]
        columns[name] = np.array(
            values, "datetime64[ns]" if dated else bool if name == "active" else None
        )
    return columns


def _track(name: str, track: Track) -> tuple[xr.Dataset, Grid]:
    track = track.to_dataset(name="los") if isinstance(track, xr.DataArray) else track
    track, grid = gridded(name, track)
    for key in ("height", "look_east", "look_north", "look_up"):
        if key in track:
            track[key] = track[key].broadcast_like(track.los.isel(time=0, drop=True))
    return track.transpose(..., "time", "y", "x"), grid
