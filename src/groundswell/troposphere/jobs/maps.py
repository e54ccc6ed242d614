"""One date's slant delay from one source, on a track's grid."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundswell.core.arrays import FilePath, FloatArray
from groundswell.core.errors import InputError
from groundswell.core.filling import fill_holes
from groundswell.core.grid import Grid, wrap_longitude
from groundswell.core.messages import log
from groundswell.core.storage.geotiff import read_band, read_header, write_geotiff
from groundswell.readers.delays.cubes import read_pair_delay
from groundswell.readers.delays.rasters import read_delay
from groundswell.readers.delays.sources import (
    BAND,
    ChainedDelay,
    DelayJob,
    DelayRaster,
    StationDelays,
    WeatherHours,
)
from groundswell.readers.rasters.geoid import geoid_height
from groundswell.readers.weather.fields import atmosphere_over
from groundswell.readers.weather.folder import open_era5
from groundswell.readers.weather.refraction import zenith_delays
from groundswell.troposphere import gnss_model
from groundswell.troposphere.interpolation import Network, Surface
from groundswell.troposphere.jobs.terrain import read_height

_NODES = 40_000  # at which the residual between stations is computed
_PROFILE_STEP = 8.0  # m, between the heights at which the profile is computed
_DEEPEST = 1000.0  # m below its lowest level to which a weather model is extended


def map_delay(
    job: DelayJob, geometry: FilePath, path: FilePath, base: Sequence[FilePath] = ()
) -> None:
    """Write the map in mm. A faulty file gives an empty map, so that monitoring goes on.

    `base` is the map that a chained delay adds to.
    """
    grid = read_header(geometry).grid
    tags: dict[str, Any] = {"units": "mm"}
    settings = {}
    if isinstance(job, StationDelays):
        delay, stations = _from_stations(job, grid, read_height(geometry))
        tags["stations"] = json.dumps(stations)
        settings = {"interpolation": job.interpolation, "geoid": job.geoid is not None}
    elif isinstance(job, ChainedDelay):
        delay = _step(job, grid, geometry) + sum(read_band(file, BAND) for file in base)
        tags["relative_to"] = "the first date"
    else:
        try:
            if isinstance(job, WeatherHours):
                delay = _from_weather(job, grid, read_height(geometry))
            else:
                delay = read_delay(job, grid)
                tags["file"] = str(job.layer).encode(errors="replace").decode()
        except InputError as error:
            log.warning("%s Its date goes without this delay.", error)
            delay, tags["error"] = np.full(grid.shape, np.nan, "float32"), json.dumps(error.args)
    if not (isinstance(job, ChainedDelay) or (isinstance(job, DelayRaster) and job.slant)):
        delay /= read_band(geometry, "look_up")
    tags["checksum"] = zlib.crc32(delay.tobytes())
    write_geotiff(path, grid, {BAND: delay}, tags, settings)


def _step(job: ChainedDelay, grid: Grid, geometry: FilePath) -> FloatArray:
    """Zero where there is none, so that one bad file costs only its own pair the correction."""
    nothing = np.zeros(grid.shape, np.float32)
    if job.step is None:
        return nothing
    height = read_height(geometry)
    if job.geoid:
        height += geoid_height(job.geoid, *grid.centre).item()
    try:
        blocks = grid.blocks(bytes_per_pixel=60, budget=100e6)
        step = np.vstack([read_pair_delay(job.step, grid.window(r), height[r]) for r in blocks])
    except InputError as error:
        log.warning("%s Its pair goes without the producer's delay.", error)
        return nothing
    if np.isnan(step).all():
        log.warning("%s has no tropospheric delay within the track.", job.step.parts[0])
        return nothing
    return job.sign * fill_holes(step, read_band(geometry, "land") > 0)


def _from_stations(
    job: StationDelays, grid: Grid, height: FloatArray
) -> tuple[FloatArray, list[dict[str, Any]]]:
    """The zenith delay, and how well the model foretells each station that it has not seen."""
    lon, lat, ellipsoidal, delay, sigma = job.values.T
    above_sea = ellipsoidal - (geoid_height(job.geoid, lon, lat) if job.geoid else 0)
    everyone = Network(np.column_stack(grid.local_km(lon, lat)), above_sea, delay, sigma)
    used = ~gnss_model.blunders(everyone)
    model = gnss_model.model_delay(everyone[used], job.interpolation)
    errors = delay - gnss_model.delay_at(model, everyone)
    errors[used] = gnss_model.leave_one_out(everyone[used], job.interpolation)
    columns = {"station": np.array(job.names), "lon": wrap_longitude(lon), "lat": lat}
    columns |= {"height": above_sea, "ztd": delay, "sigma": sigma, "used": used}
    columns["leave_one_out"] = errors
    stations = [{name: v[i].item() for name, v in columns.items()} for i in range(len(everyone))]

    zenith = _lateral_map(model, grid)
    if np.isnan(low := np.fmin.reduce(height, axis=None)):
        return height, stations
    nodes = low + _PROFILE_STEP * np.arange((np.nanmax(height) - low) // _PROFILE_STEP + 3)
    profile = model.vertical(nodes)
    level, slope = profile.astype("float32"), np.diff(profile).astype("float32")
    for rows in grid.blocks(bytes_per_pixel=24, budget=1e6):
        steps = (height[rows] - low) * (1 / _PROFILE_STEP)
        node = np.fmax(steps, 0).astype(np.intp)
        zenith[rows] += level.take(node) + slope.take(node) * (steps - np.floor(steps))
    return zenith, stations


def _lateral_map(model: Surface, grid: Grid) -> FloatArray:
    """The residual is smooth, so on a large grid it is interpolated between thinned nodes."""
    stride = grid.stride_for(_NODES)
    coarse = replace(grid, rows=grid.rows + stride - 1, cols=grid.cols + stride - 1).thinned(stride)
    places = np.column_stack([km.ravel() for km in grid.local_km(*coarse.lonlat())])
    parts = np.array_split(places.astype("float32"), 1 + len(places) // 2000)
    values = np.concatenate([*map(model.lateral, parts)]).reshape(coarse.shape).astype("float32")
    for size in (grid.cols, grid.rows):
        node, step = np.divmod(np.arange(size), stride)
        left, right = values[:, node], values[:, np.minimum(node + 1, values.shape[1] - 1)]
        values = (left + (right - left) * (step / stride).astype("float32")).T
    return np.ascontiguousarray(values)


def _from_weather(job: WeatherHours, grid: Grid, height: FloatArray) -> FloatArray:
    known = ~np.isnan(height)
    zenith = np.where(known, np.float32(0), np.float32(np.nan))
    if not known.any():
        return zenith
    lowest, highest = float(height[known].min()), float(height[known].max())
    cubes = []
    for hour in job.hours:
        with open_era5(Path(hour.file)) as fields:
            air = atmosphere_over(fields, hour.time, job.region)
        bottom, top = air.height[0].max(), air.height[-1].min()
        if highest > top or lowest < bottom - _DEEPEST:
            raise InputError(
                hour.file,
                f"has levels from {bottom:.0f} to {top:.0f} m, but the ground runs from "
                f"{lowest:.0f} to {highest:.0f} m",
                "Request all 37 levels.",
            )
        cubes.append(zenith_delays(air, lowest, highest))
    for rows in grid.blocks(bytes_per_pixel=200, budget=40e6):
        here = known[rows]
        lon, lat = (degrees[here] for degrees in grid.lonlat(rows))
        lon = wrap_longitude(lon, job.region[0])
        for cube, weight in zip(cubes, job.weights, strict=True):
            zenith[rows][here] += weight * cube.at(lon, lat, height[rows][here])
    return zenith
