"""The step `screen_network`: which data to use, the reference, and a first look at the series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from groundswell.core.arrays import BoolArray, FilePath, FloatArray
from groundswell.core.dates import Pair
from groundswell.core.errors import InputError
from groundswell.core.events import events_before
from groundswell.core.messages import listed, log, progress, tell
from groundswell.core.parallel import in_threads
from groundswell.core.storage.cube import create_cube
from groundswell.core.storage.geotiff import RowReader
from groundswell.core.storage.memo import Memo
from groundswell.inversion.jobs.network import screen_network, write_pairs_table
from groundswell.inversion.jobs.pair_files import Raster
from groundswell.inversion.jobs.referencing import reference_track
from groundswell.inversion.jobs.sources import (
    Block,
    PairTrack,
    SeriesTrack,
    Source,
    chunks,
    save_source,
)
from groundswell.inversion.jobs.variables import GEOMETRY, declare
from groundswell.inversion.network.unwrapping import Recall, afresh
from groundswell.inversion.noise import pair_variance
from groundswell.inversion.phase_bias import find_phase_bias
from groundswell.inversion.plan import ScreenJob, TrackJob
from groundswell.inversion.series import Model, bridge, quality_tests, years_of

_SAMPLE_PIXELS = 20_000
_SAMPLE_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class Preview:
    """The series without corrections, at every `attrs["stride"]`th row and column."""

    arrays: dict[str, np.ndarray]
    attrs: dict[str, Any]


def screen_track(
    job: ScreenJob,
    pair_files: Sequence[FilePath],
    geometry: FilePath,
    *,
    table: FilePath,
    network: FilePath,
    preview: FilePath,
    threads: int = 1,
) -> None:
    readers = dict(zip(job.track.pairs, map(RowReader, pair_files), strict=False))
    memo = Memo(Path(network).with_name("screening.memo"), revision=1)
    source, found, rows = screen(job, readers, RowReader(geometry), threads, recall=memo.recall)
    memo.close()
    grid = job.track.grid.thinned(found.attrs["stride"])
    with create_cube(preview, grid, source.dates, "Uncorrected LOS on a thinned grid", {}) as cube:
        cube.attrs.update(found.attrs)
        for name, values in found.arrays.items():
            declare(cube, name, len(source.dates))[:] = values
    save_source(network, source)
    write_pairs_table(table, rows)


def screen(
    job: ScreenJob,
    readers: Mapping[Pair, Raster],
    geometry: Raster,
    threads: int = 1,
    relative: bool = True,
    recall: Recall = afresh,
) -> tuple[Source, Preview, list[dict[str, Any]]]:
    """Also returns the rows of pairs.csv. No reference is removed unless it is to be `relative`."""
    track, grid = job.track, job.track.grid
    layers = len(track.series.maps if track.series else track.pairs)
    stride = grid.stride_for(min(_SAMPLE_PIXELS, _SAMPLE_VALUES // layers))
    thin, land = slice(None, None, stride), geometry.read("land") != 0

    source: Source
    levels: FloatArray
    rows: list[dict[str, Any]] = []
    if track.series:
        (source, sample), levels = _sample_series(track, thin), np.empty(0)
    else:
        screened = screen_network(job, readers, land, stride, threads, relative, recall)
        source = PairTrack(track, screened.pairs, screened.files)
        source.adrift, rows, levels = screened.adrift, screened.rows, screened.levels
        sample = Block(screened.los, screened.coherence, ~source.adrift[thin, thin].ravel())
    land, place = land[thin, thin], None
    attrs: dict[str, Any] = {"stride": stride}
    if relative:
        row, col = reference_track(source, job.reference, sample, land, stride, levels)
        lon, lat = map(float, grid.to_lonlat(grid.x[col], grid.y[row]))
        attrs.update(reference_lon=lon, reference_lat=lat, reference_row=row, reference_col=col)
        place = row // stride, col // stride
    if isinstance(source, PairTrack):
        sample = sample._replace(biased=_find_bias(job, source, sample, land, place, stride))

    found, attrs["pair_variance"] = _first_look(source, sample, threads)
    arrays = {name: part.reshape(*part.shape[:-1], *land.shape) for name, part in found.items()}
    arrays["reliable"] &= land
    arrays |= {name: geometry.read(name, thin)[:, thin] for name in GEOMETRY}
    return source, Preview(arrays, attrs), rows


def _sample_series(job: TrackJob, thin: slice) -> tuple[SeriesTrack, Block]:
    assert job.series
    whole = SeriesTrack(job, sorted(job.series.maps))
    maps = {}
    for day in progress(whole.dates, f"reading {job.name}"):
        if np.isfinite(values := whole.map(day)).any():
            maps[day] = values[thin, thin].flatten()
    if len(maps) < 2:
        raise InputError(
            f"track {job.name}",
            "has data on fewer than two dates",
            "Check that `region` covers land.",
        )
    if empty := [day for day in whole.dates if day not in maps]:
        log.warning("%s: left out, as they have no data: %s.", job.name, listed(empty))
    source = SeriesTrack(job, list(maps))
    return source, source.block(np.array(list(maps.values())), slice(None), thin)


def _find_bias(
    job: ScreenJob,
    source: PairTrack,
    sample: Block,
    land: BoolArray,
    reference: tuple[int, int] | None,
    stride: int,
) -> BoolArray | None:
    """Give `source` its phase bias, and return the sample's pixels that have one."""
    values = (sample.values - source.at_reference[:, None]).reshape(-1, *land.shape)
    values[:, ~land] = np.nan
    name, years, forced = job.track.name, years_of(source.dates), job.phase_bias is True
    bias = find_phase_bias(
        values, source.links, years, source.loops, job.track.cycle, reference, forced
    )
    if bias is None:
        if forced:
            log.warning("%s: `phase_bias` needs loops of pairs, so none is removed.", name)
        return None
    biased = bias.at(*np.indices(land.shape)).ravel()
    share = biased[np.isfinite(values).any(axis=0).ravel()].mean()
    if not job.phase_bias:
        log.warning(
            "%s: loops show a fading signal on %.0f%% of the ground, which biases velocities "
            "there. Set `inversion.phase_bias` to auto to remove it.",
            *(name, 100 * share),
        )
        return None
    tell(f"{name}: phase bias removed on {share:.0%} of the ground; see `phase_bias` in los.nc.")
    source.set_bias(bias._replace(cell=bias.cell * stride))
    return biased


def _first_look(source: Source, sample: Block, threads: int) -> tuple[dict[str, np.ndarray], float]:
    """The sample's series without corrections, and the variance of a pair of unit weight."""
    job = source.job
    model = Model(years_of(source.dates), events_before(job.events, source.dates)[1])

    def look(pixels: slice) -> dict[str, np.ndarray]:
        solution, coherence, *_ = source.solve(sample, pixels)
        part: dict[str, np.ndarray] = {"redundancy": solution.redundancy, "misfit": solution.misfit}
        passed = quality_tests(solution, coherence, **job.reliable.model_dump())
        part["reliable"] = passed.all(axis=0) & sample.trusted[pixels]
        bridge(solution, model)
        source.keep_gaps(sample, pixels, solution.series)
        bridged = (solution.segment > 0) & ~np.isnan(solution.series)
        return part | {"los": solution.series, "segment": solution.segment, "bridged": bridged}

    parts = in_threads(look, chunks(sample.values.shape[1]), threads)
    found = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    return found, pair_variance(found.pop("misfit"), found.pop("redundancy"), job.cycle)
