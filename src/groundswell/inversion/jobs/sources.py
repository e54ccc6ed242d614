"""The two kinds of track, pairs and series made elsewhere, read in the same way."""

import threading
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, FilePath, FloatArray
from groundswell.core.dates import Pair
from groundswell.core.parallel import Buffers
from groundswell.core.storage.atomic import atomic
from groundswell.core.storage.geotiff import RowReader
from groundswell.inversion.elimination import plan_elimination
from groundswell.inversion.jobs.pair_files import PairFiles
from groundswell.inversion.network.closure import sum_closures
from groundswell.inversion.network.graph import LONGEST_LOOP, find_loops, number_dates
from groundswell.inversion.network.repairs import Repairs
from groundswell.inversion.phase_bias import PhaseBias
from groundswell.inversion.plan import TrackJob
from groundswell.inversion.series import adopt, years_of
from groundswell.inversion.solver import Solution, solve, weigh_pairs
from groundswell.inversion.trend import fit_trend
from groundswell.readers.insar.series import read_gaps, read_trusted
from groundswell.readers.insar.stack import Layer
from groundswell.readers.rasters.layer import read_layer

# Pixels that are worked on together. Their arrays stay in the cache, where rows whose length was
# a power of two would evict each other.
CHUNK = 496


class Solved(NamedTuple):
    """Besides the solution, each is (pixels,)."""

    solution: Solution
    coherence: FloatArray  # the mean where there are data; NaN if unknown
    closure_bias: FloatArray  # mm
    phase_bias: FloatArray  # mm/yr that were removed


class Block(NamedTuple):
    values: FloatArray  # (pairs or dates, pixels), mm, not yet referenced
    coherence: FloatArray  # likewise, or (1, pixels) for a series
    trusted: BoolArray  # (pixels,): false where the producer rejects it, or its cycles are unknown
    biased: BoolArray | None = None  # (pixels,): where a phase bias is to be removed
    gaps: BoolArray | None = None  # (dates, pixels): where a series' producer modelled the change


class PairTrack:
    def __init__(self, job: TrackJob, pairs: Sequence[Pair], files: PairFiles) -> None:
        self.job, self.pairs, self.files = job, pairs, files
        self.dates, self.links = number_dates(pairs)
        self.at_reference = np.zeros(len(pairs), np.float32)
        self.adrift = np.zeros(files.shape, bool)  # ground whose whole cycles are unknown
        self.bytes_per_pixel = 8 * len(pairs)
        self._pattern = plan_elimination(self.links, len(self.dates))
        loops = find_loops(self.links)
        self.loops = loops.select(loops.lengths <= LONGEST_LOOP)
        # A hole in a map of coherence is poor ground; a pair with no map is a usual pair.
        means = files.tag("mean_coherence")
        usual = np.median(means[np.isfinite(means)]) if np.isfinite(means).any() else 0.7
        self._unknown_coherence = np.where(np.isfinite(means), 0.2, usual)
        self._buffers = Buffers()
        self.set_bias(None)

    def set_bias(self, bias: PhaseBias | None) -> None:
        self.bias = bias
        self._bias = np.zeros(len(self.pairs), "f4") if bias is None else bias.pattern.astype("f4")
        self._bias_closure = self.loops.matrix(len(self.pairs)) @ self._bias
        if bias:  # the velocity in mm/yr that unit amplitude gives a pixel of usual coherence
            means = self.files.tag("mean_coherence")[:, None]
            given = self._bias[:, None], means, slice(None), 0 * self._bias, self._unknown_coherence
            values, weights, _ = weigh_pairs(*given)
            found = solve(self._pattern, values, weights**self.job.weighted, self.job.cycle)
            years = years_of(self.dates)
            trend = fit_trend(found.series, found.segment, years, np.zeros(len(years), int))
            self._bias_rate = trend.velocity

    def read(self, rows: slice) -> Block:
        """Its arrays hold until the same thread reads again."""
        down, across = np.arange(self.files.shape[0])[rows], np.arange(self.files.shape[1])
        stack = self._buffers.take("stack", (2, len(self.pairs), down.size * across.size))
        self.files.stack(rows, stack)
        biased = self.bias.at(down[:, None], across).ravel() if self.bias else None
        return Block(stack[0], stack[1], ~self.adrift[rows].ravel(), biased)

    def solve(self, block: Block, pixels: slice) -> Solved:
        cycle, unknown = self.job.cycle, self._unknown_coherence
        values, weights, coherence = weigh_pairs(
            block.values, block.coherence, pixels, self.at_reference, unknown
        )
        if not self.job.weighted:
            weights.fill(1)
        closure, amplitude = sum_closures(values, self.loops, self._bias_closure, cycle)
        rate = np.zeros_like(closure)
        if block.biased is not None and block.biased[pixels].any():
            amplitude = np.where(block.biased[pixels], np.nan_to_num(amplitude), np.float32(0))
            values -= self._bias[:, None] * amplitude
            rate = amplitude * self._bias_rate
        return Solved(solve(self._pattern, values, weights, cycle), coherence, closure, rate)

    def keep_gaps(self, block: Block, pixels: slice, *series: FloatArray) -> None:
        """Gaps in a network of pairs stay bridged."""


class SeriesTrack:
    def __init__(self, job: TrackJob, dates: Sequence[date]) -> None:
        assert job.series
        self.job, self.dates, self._series = job, list(dates), job.series
        self.at_reference = np.zeros(len(dates), np.float32)
        self.bytes_per_pixel = 5 * len(dates)
        self._reading = threading.Lock()  # the libraries behind the readers may not be thread-safe

    def read(self, rows: slice) -> Block:
        values = np.empty((len(self.dates), self.job.grid.window(rows).size), np.float32)
        with self._reading:
            for day, out in zip(self.dates, values, strict=True):
                out[:] = self.map(day, rows).ravel()
            return self.block(values, rows)

    def block(self, values: FloatArray, rows: slice, thin: slice = slice(None)) -> Block:
        """Add what the producer says of `values`, which are of some rows, thinned both ways."""
        grid, gaps = self.job.grid, None
        coherence = self._read(self._series.coherence, rows, np.nan)[thin, thin].reshape(1, -1)
        if self._series.gaps:
            # Date by date, so that a whole scene is held only once it is thinned.
            steps = (self.dates[max(n - 1, 0) : n + 1] for n in range(len(self.dates)))
            maps = (read_gaps(self._series, two, grid, rows)[-1, thin, thin] for two in steps)
            gaps = np.array([part.flatten() for part in maps])
        trusted = read_trusted(self._series, grid, rows)[thin, thin].ravel()
        return Block(values, coherence, trusted, gaps=gaps)

    def map(self, day: date, rows: slice = slice(None)) -> FloatArray:
        return self._read(self._series.maps[day], rows, 0.0)

    def solve(self, block: Block, pixels: slice) -> Solved:
        gaps = None if block.gaps is None else block.gaps[:, pixels]
        solution = adopt(block.values[:, pixels] - self.at_reference[:, None], gaps)
        unknown = np.full_like(solution.pairs, np.nan)
        return Solved(solution, block.coherence[0, pixels], unknown, unknown)

    def keep_gaps(self, block: Block, pixels: slice, *series: FloatArray) -> None:
        """What the producer left missing stays missing, save the first date, which is the zero."""
        missing = np.isnan(block.values[1:, pixels])
        for values in series:
            values[1:][missing] = np.nan

    def _read(self, layer: Layer | None, rows: slice, default: float) -> FloatArray:
        if layer is None:
            return np.full(self.job.grid.window(rows).shape, default, np.float32)
        return read_layer(layer, self.job.grid, rows=rows)


Source = PairTrack | SeriesTrack


def chunks(pixels: int) -> list[slice]:
    return [slice(start, min(start + CHUNK, pixels)) for start in range(0, pixels, CHUNK)]


def save_source(path: FilePath, source: Source) -> None:
    """Keep what screening found out: the pairs or dates to use, repairs and reference values."""
    arrays: dict[str, np.ndarray] = {"at_reference": source.at_reference}
    if isinstance(source, PairTrack):
        arrays |= {"used": np.array(source.pairs, "datetime64[D]")}
        arrays |= {"adrift": np.packbits(source.adrift, axis=1)}
        arrays |= {f"repairs_{pair}": runs for pair, runs in source.files.repairs.runs.items()}
        if source.bias:
            arrays |= {f"bias_{name}": part for name, part in source.bias._asdict().items()}
    else:
        arrays["used"] = np.array(source.dates, "datetime64[D]")
    with atomic(path) as partial:
        np.savez(partial, allow_pickle=False, **arrays)


def load_source(path: FilePath, job: TrackJob, pair_files: Sequence[FilePath]) -> Source:
    source: Source
    with np.load(path) as saved:
        if job.series:
            source = SeriesTrack(job, saved["used"].tolist())
        else:
            pairs = [Pair(*dates) for dates in saved["used"].tolist()]
            paths = dict(zip(job.pairs, pair_files, strict=True))
            files = PairFiles([RowReader(paths[pair]) for pair in pairs], job.cycle)
            names = (name for name in saved.files if name.startswith("repairs_"))
            runs = {int(name.removeprefix("repairs_")): saved[name] for name in names}
            files.repairs = Repairs(job.grid.cols, runs)
            source = PairTrack(job, pairs, files)
            source.adrift = np.unpackbits(saved["adrift"], axis=1, count=job.grid.cols).view(bool)
            if "bias_pattern" in saved:
                source.set_bias(PhaseBias(*(saved[f"bias_{name}"] for name in PhaseBias._fields)))
        source.at_reference = saved["at_reference"]
    return source
