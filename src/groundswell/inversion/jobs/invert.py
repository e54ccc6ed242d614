"""The step `invert_network`: a track's corrected series, block by block."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from groundswell.core.arrays import BoolArray, FilePath, FloatArray, IntArray
from groundswell.core.cells import Cells
from groundswell.core.events import events_before
from groundswell.core.grid import Grid
from groundswell.core.messages import log, tell
from groundswell.core.parallel import Buffers, in_threads
from groundswell.core.storage.cube import create_cube, open_cube
from groundswell.core.storage.geotiff import RowReader
from groundswell.inversion.event_order import settle_events
from groundswell.inversion.jobs.cells import CellReader
from groundswell.inversion.jobs.ground import Ground, Patch, dem_error
from groundswell.inversion.jobs.pair_files import Raster
from groundswell.inversion.jobs.screen import Preview
from groundswell.inversion.jobs.sources import Block, PairTrack, Source, chunks, load_source
from groundswell.inversion.jobs.variables import GEOMETRY, MAPS, SERIES, declare, layout
from groundswell.inversion.network.unwrapping import Recall
from groundswell.inversion.noise import Atmosphere, fit_atmosphere
from groundswell.inversion.plan import InvertJob
from groundswell.inversion.roughness import can_tell_dem_error
from groundswell.inversion.series import Model, complete, date_baselines, quality_tests, years_of
from groundswell.inversion.settings import InversionSettings
from groundswell.inversion.tides import Tides
from groundswell.troposphere.jobs.correction import Correction, load_correction

_BLOCK_BYTES, _ALL_BLOCKS_BYTES = 400e6, 800e6  # of one thread, and of all
_BYTES_PER_DATE = 20  # of a pixel's results and corrections
_NOISE_PIXELS = 5_000
_LITTLE = 0.25  # of the ground
_CAUSES = (
    "its pairs disagree (`inversion.reliable.min_temporal_coherence`)",
    "its coherence is low (`inversion.reliable.min_coherence`)",
    "it has data on few dates (`inversion.reliable.min_dates`)",
    "the producer's mask rejects it, or its whole cycles are unknown",
)


class Inputs(NamedTuple):
    pairs: Sequence[FilePath]
    geometry: FilePath
    network: FilePath
    preview: FilePath
    correction: FilePath


def open_inversion(job: InvertJob, settings: InversionSettings, given: Inputs) -> "Inversion":
    source = load_source(given.network, job.track, given.pairs)
    with open_cube(given.preview) as sample:
        found = Preview({n: sample[n][:] for n in ("los", "segment", "reliable")}, sample.attrs)
    delays = load_correction(given.correction)
    return Inversion(job, settings, source, found, RowReader(given.geometry), delays)


def invert_track(
    job: InvertJob, settings: InversionSettings, given: Inputs, los: FilePath, threads: int = 1
) -> None:
    track, inversion = job.track, open_inversion(job, settings, given)
    dates = inversion.dates
    recorded = {"inversion": settings, "events": list(map(str, track.events))}
    with create_cube(los, track.grid, dates, f"LOS series of {track.name}", recorded) as cube:
        cube.attrs.update(inversion.attrs)
        for name, values in inversion.per_date.items():
            declare(cube, name, len(dates))[:] = values
        for name in inversion.names:
            declare(cube, name, len(dates))
        inversion.run(cube.write_rows, threads)


class Inversion:
    """What the preview says of the whole track, and then the track itself."""

    def __init__(
        self,
        job: InvertJob,
        settings: InversionSettings,
        source: Source,
        preview: Preview,
        geometry: Raster,
        delays: Correction | None = None,
    ) -> None:
        self._job, self._source, self._geometry = job, source, geometry
        self.dates = dates = source.dates
        self._notes: list[str] = []  # told with the whole track only
        place = {name: value for name, value in preview.attrs.items() if "reference_" in name}
        reference = (place["reference_row"], place["reference_col"]) if place else None
        times = np.array([(job.times or {}).get(day, job.time) for day in dates], float)
        tides = _tides(job, source, times, self._notes)
        with threadpool_limits(1):
            self._ground = Ground(geometry, job.track.grid, reference, delays, tides)
            series, segment, separation = self._corrected(preview)
            years, passed = years_of(dates), _order_events(source, series, times, self._notes)
            baselines = _baselines(job, source, passed) if settings.dem_error else None
            air = fit_atmosphere(series, segment, years, passed, separation, baselines)
        # The sample already shows some of what a missing delay costs, so the two are not added.
        expected = np.hypot(1, delays.extra_sigma / air.usual) if delays else 1
        self._air: Atmosphere = replace(air, strength=np.maximum(air.strength, expected))
        least_rates, variance = settings.method == "sbas", preview.attrs["pair_variance"]
        self._model = Model(years, passed, least_rates, baselines, settings.gap_sigma, variance)

        biased = isinstance(source, PairTrack) and source.bias is not None
        absent = {"dem_error": baselines is None, "phase_bias": not biased}
        self.names = [name for name in (*SERIES, *MAPS, *GEOMETRY) if not absent.get(name)]
        self.attrs: dict[str, Any] = place | {
            "tides_removed": int(tides is not None),
            "phase_bias_removed": int(biased),
            "wavelength": job.track.cycle / 500,  # m
            "pass_time": np.nan if job.time is None else job.time,
        }
        if delays:
            self.attrs.update(troposphere_method=delays.method, troposphere_why=delays.why)
        self.per_date = {
            "delay_missing": (delays.missing if delays else np.zeros(len(dates))).astype("u1"),
            "atmosphere_sigma": self._air.strength * air.usual,
            "events_before": passed,
            "pass_time": times,
        }

    def run(self, write: Callable[[slice, dict[str, np.ndarray]], None], threads: int) -> None:
        """Each thread reads, solves and writes bands of rows, as (..., rows, cols) by name."""
        for note in self._notes:
            tell(note)
        track, dates = self._job.track, len(self.dates)
        size = self._source.bytes_per_pixel + _BYTES_PER_DATE * dates + 200
        budget = min(_BLOCK_BYTES, _ALL_BLOCKS_BYTES / threads, size * track.grid.size / threads)
        layouts = {n: ([dates] if n in SERIES else [], layout(n, dates)[2]) for n in self.names}
        buffers = Buffers()

        def work(rows: slice) -> Counter[str]:
            patch, block = self._ground.patch(rows), self._source.read(rows)
            pixels, counts = len(block.trusted), Counter[str]()
            results = {
                name: buffers.take(name, (*shape, pixels), kind)
                for name, (shape, kind) in layouts.items()
            }
            for part in chunks(pixels):
                found = self._solve(block, patch, part, counts)
                for name, values in results.items():
                    values[..., part] = found[name]
            cols = track.grid.cols
            write(rows, {name: v.reshape(*v.shape[:-1], -1, cols) for name, v in results.items()})
            return counts

        with threadpool_limits(1):
            blocks = track.grid.blocks(size, budget)
            counts = in_threads(work, blocks, threads, f"inverting {track.name}")
        _warn_of_little_ground(track.name, sum(counts, Counter()))

    def multilooked(self, grid: Grid, recall: Recall, threads: int) -> dict[str, np.ndarray]:
        """`los`, `segment` and the geometry on a coarser grid, from means of the pairs."""
        source, fine = self._source, self._job.track.grid
        assert isinstance(source, PairTrack)
        cells = Cells.over(fine, grid).on((self._geometry.read("land") != 0) & ~source.adrift)
        reader = CellReader(cells, fine.shape, recall)
        with threadpool_limits(1):
            block, patch = reader.block(source, threads), self._ground.averaged(reader)
            kinds = {n: layout(n, len(self.dates))[2] for n in ("los", "segment")}
            found = {n: np.empty((len(self.dates), grid.size), kind) for n, kind in kinds.items()}

            def work(part: slice) -> None:
                solved = self._solve(block, patch, part, Counter())
                for name, values in found.items():
                    values[:, part] = solved[name]

            in_threads(work, chunks(grid.size), threads)
        found |= {name: patch.maps[name] for name in GEOMETRY}
        return {name: v.reshape(*v.shape[:-1], *grid.shape) for name, v in found.items()}

    def _corrected(self, preview: Preview) -> tuple[FloatArray, IntArray, FloatArray]:
        """Series, segments and separation of some reliable pixels, corrected as all will be."""
        stride = preview.attrs["stride"]
        step = self._job.track.grid.thinned(stride).stride_for(_NOISE_PIXELS)
        patch = self._ground.patch(*[slice(None, None, step * stride)] * 2)
        series, segment, reliable = (
            preview.arrays[name][..., ::step, ::step].reshape(-1, patch.separation.shape[1])
            for name in ("los", "segment", "reliable")
        )
        if patch.correction is not None:
            series = series + patch.correction
        chosen = reliable[0] > 0 if reliable.sum() >= 20 else np.isfinite(series[0])
        return series[:, chosen], segment[:, chosen].astype(np.int16), patch.separation[:, chosen]

    def _solve(
        self, block: Block, patch: Patch, pixels: slice, counts: Counter[str]
    ) -> dict[str, np.ndarray]:
        job, source = self._job, self._source
        solution, coherence, closure_bias, phase_bias = source.solve(block, pixels)
        maps = {name: values[pixels] for name, values in patch.maps.items()}
        land, trusted, segment = maps["land"] != 0, block.trusted[pixels], solution.segment
        passed = quality_tests(solution, coherence, **job.track.reliable.model_dump())
        passed, seen = np.vstack([passed, trusted]), solution.pairs > 0
        counts.update(_count_ground(passed, seen, land, coherence))
        if patch.correction is not None:
            np.add(solution.series, patch.correction[:, pixels], out=solution.series)
        series = complete(solution, self._model, self._air, patch.separation[:, pixels])
        source.keep_gaps(block, pixels, series.los, series.sigma)
        if isinstance(source, PairTrack) and (adrift := seen & ~trusted).any():
            segment[:, adrift] = np.arange(len(segment))[:, None]
            series.sigma[1:, adrift] = np.hypot(series.sigma[1:, adrift], job.track.cycle)
        return maps | {
            "los": series.los,
            "los_sigma": series.sigma,
            "bridged": (segment > 0) & ~np.isnan(series.los),
            "segment": segment,
            "reliable": passed.all(axis=0) & land,
            "trusted": trusted & land,
            "velocity": series.velocity,
            "velocity_sigma": series.velocity_sigma,
            "temporal_coherence": solution.temporal_coherence,
            "coherence": coherence,
            "closure_bias": closure_bias,
            "phase_bias": np.where(seen, phase_bias, np.nan),
            "dem_error": dem_error(series.per_baseline, maps["look_up"], job.slant_range),
        }


def _tides(job: InvertJob, source: Source, times: FloatArray, notes: list[str]) -> Tides | None:
    if not job.tides:
        return None
    if np.isnan(times).any():
        notes.append(f"{job.track.name}: tides are left in; give the track the `time` of its pass.")
        return None
    if job.track.series:
        notes.append(f"{job.track.name}: removing tides; if its producer did, set `tides: false`.")
    return Tides(job.track.grid, np.array(source.dates, "datetime64[D]"), times)


def _order_events(
    source: Source, series: FloatArray, times: FloatArray, notes: list[str]
) -> IntArray:
    fewest, most = events_before(source.job.events, source.dates, times)
    passed = settle_events(series, years_of(source.dates), fewest, most)
    for day in np.flatnonzero(fewest != most).tolist():
        side = "before" if passed[day] == most[day] else "after"
        notes.append(
            f"{source.job.name}: the data put the event of {source.dates[day]} {side} that day's "
            "pass. To settle it, give the event and the track their UTC times."
        )
    return passed


def _baselines(job: InvertJob, source: Source, epoch: IntArray) -> FloatArray | None:
    if not isinstance(source, PairTrack):
        return None
    tagged = zip(source.pairs, source.files.tag("baseline").tolist(), strict=True)
    known = job.baselines | {pair: value for pair, value in tagged if np.isfinite(value)}
    baselines = date_baselines(source.dates, known)
    if baselines is None or not can_tell_dem_error(epoch, baselines):
        log.info("The DEM's error is left in: baselines are unknown, or dates too few.")
        return None
    return baselines


def _count_ground(
    passed: BoolArray, seen: BoolArray, land: BoolArray, coherence: FloatArray
) -> dict[str, int]:
    """`passed` has a row for each of `_CAUSES`."""
    sound = passed.all(axis=0)
    pixels = dict(zip(_CAUSES, seen & land & ~passed, strict=True))
    pixels |= {"land": land, "seen": seen & land, "reliable": sound & land}
    pixels["sound water"] = sound & ~land & ~(coherence < 0.5)
    return {name: int(np.count_nonzero(mask)) for name, mask in pixels.items()}


def _warn_of_little_ground(track: str, counts: Counter[str]) -> None:
    if counts["reliable"] < _LITTLE * counts["sound water"]:
        log.warning(
            "%s: the water mask leaves only %d reliable pixels, and takes %d with sound data for "
            "water. Check that the mask is 1 on land and 0 on water.",
            *(track, counts["reliable"], counts["sound water"]),
        )
    elif counts["reliable"] < _LITTLE * counts["seen"]:
        log.warning(
            "%s: only %.0f%% of the ground with data is reliable, mostly because %s.",
            *(
                track,
                100 * counts["reliable"] / counts["seen"],
                max(_CAUSES, key=counts.__getitem__),
            ),
        )
    elif counts["reliable"] < _LITTLE**2 * counts["land"]:
        log.warning(
            "%s: only %.1f%% of the scene is reliable: the rest is masked or has no data. If that "
            "is sea, narrow `region`.",
            *(track, 100 * counts["reliable"] / counts["land"]),
        )
