"""Small stacks with known truth, taken through both steps without Snakemake."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from groundswell.core.dates import Pair
from groundswell.core.events import list_events
from groundswell.core.grid import LONLAT, Grid
from groundswell.core.storage.cube import open_cube
from groundswell.core.storage.geotiff import write_geotiff
from groundswell.core.storage.memo import Memo
from groundswell.core.storage.table import read_table
from groundswell.inversion.jobs.invert import Inputs, invert_track, open_inversion
from groundswell.inversion.jobs.screen import screen_track
from groundswell.inversion.jobs.variables import DATES, GEOMETRY, MAPS, SERIES
from groundswell.inversion.plan import InvertJob, ScreenJob, TrackJob
from groundswell.inversion.settings import InversionSettings
from groundswell.pairs.jobs import write_pair
from groundswell.simulate.volcano import WAVELENGTH_MM

CYCLE = WAVELENGTH_MM / 2
LOOK = np.array([0.616, -0.131, 0.777])


def chain(dates, reach=3):
    """Each date joined to its next few."""
    return np.array([(a, b) for a in range(dates) for b in range(a + 1, min(a + 1 + reach, dates))])


def day(number):
    return date(2022, 1, 5) + timedelta(12 * int(number))


@dataclass
class Stack:
    grid: Grid
    pairs: list
    los: np.ndarray  # (pairs, rows, cols), mm
    coherence: np.ndarray
    height: np.ndarray | float = np.nan
    tags: dict = field(default_factory=dict)  # by pair
    components: np.ndarray | None = None

    @classmethod
    def of(cls, series, links=None, noise=0.0, seed=0, grid=None):
        """Pairs of a (dates, rows, cols) series, each with a constant of its own."""
        random = np.random.default_rng(seed)
        links = chain(len(series)) if links is None else np.array(links)
        los = series[links[:, 1]] - series[links[:, 0]]
        los = los + random.uniform(-60, 60, (len(links), 1, 1)) + random.normal(0, noise, los.shape)
        grid = grid or Grid(LONLAT, -155.4, 19.5, 0.005, 0.005, *series.shape[1:])
        return cls(grid, [Pair(day(a), day(b)) for a, b in links], los, np.full(los.shape, 0.8))

    @classmethod
    def simulated(cls, volcano):
        pairs = volcano.pairs("desc")
        phase, coherence = np.swapaxes([volcano.interferogram("desc", p) for p in pairs], 0, 1)
        return cls(volcano.grid, pairs, -phase * CYCLE / (2 * np.pi), coherence, volcano.height)

    def number(self, first, second):
        return self.pairs.index(Pair(day(first), day(second)))

    def across(self, number):
        """The pairs that span the interval which ends on this date."""
        return [n for n, pair in enumerate(self.pairs) if pair.first < day(number) <= pair.second]

    def invert(self, folder, **options):
        files = [folder / f"{pair}.tif" for pair in self.pairs]
        for n, (pair, file) in enumerate(zip(self.pairs, files, strict=True)):
            bands = {"component": None if self.components is None else self.components[n]}
            write_pair(file, self.grid, self.los[n], self.coherence[n], bands, self.tags.get(pair))
        return invert(folder, self.grid, self.pairs, files, height=self.height, **options)

    def invert_until(self, last, folder, files, **options):
        """From `files` that are already written, with the pairs known on date number `last`."""
        folder.mkdir(exist_ok=True)
        known = [n for n, pair in enumerate(self.pairs) if pair.second <= day(last)]
        pairs, paths = ([both[n] for n in known] for both in (self.pairs, files))
        return invert(folder, self.grid, pairs, paths, **options)


def invert(
    folder,
    grid,
    pairs=(),
    files=(),
    *,
    series=None,
    height=np.nan,
    land=1,
    look=LOOK,
    cycle=CYCLE,
    at=(0, 0),
    events=(),
    time=None,
    delay=None,
    left_out=None,
    threads=1,
    cells=None,
    **settings,
):
    """`at` is the reference's row and column, or None to have one chosen.

    With a grid of `cells`, the result has `multilooked`, the track as the detector gets it.
    """
    settings = InversionSettings(**settings)
    bands = dict(zip([*GEOMETRY, "land"], [*look, height, land], strict=True))
    geometry, table, los = folder / "geometry.tif", folder / "pairs.csv", folder / "los.nc"
    write_geotiff(geometry, grid, {n: np.broadcast_to(v, grid.shape) for n, v in bands.items()})
    weighted = settings.weights == "coherence"
    track = TrackJob(
        "t", grid, tuple(pairs), series, cycle, list_events(events), weighted, settings.reliable
    )
    place = at and tuple(map(float, grid.to_lonlat(grid.x[at[1]], grid.y[at[0]])))
    job = ScreenJob(
        track,
        left_out or {},
        place,
        settings.repair_unwrapping,
        settings.screening,
        settings.phase_bias,
    )
    work = {"network": folder / "network.npz", "preview": folder / "preview.nc"}
    screen_track(job, files, geometry, table=table, threads=threads, **work)
    with open_cube(work["preview"]) as preview:
        dates = len(preview.dates)
    delays = SimpleNamespace(
        method="none" if delay is None else "test",
        why="for a test",
        missing=np.zeros(dates, bool),
        extra_sigma=np.zeros(dates),
        averaged=lambda shape, mean, read: None,
        block=lambda rows, cols: None if delay is None else delay[:, rows, cols].astype("f4"),
    )
    job = InvertJob(track, time, settings.tides, 880e3, {})
    with patch("groundswell.inversion.jobs.invert.load_correction", lambda _: delays):
        given = Inputs(files, geometry, **work, correction="")
        invert_track(job, settings, given, los, threads)
        result = read_result(folder)
        if cells:
            memo = Memo(folder / "cells.memo", 1)
            inversion = open_inversion(job, settings, given)
            result.multilooked = inversion.multilooked(cells, memo.recall, threads)
            memo.close()
    return result


def read_result(folder):
    with open_cube(folder / "los.nc") as cube:
        names = [name for name in (*SERIES, *MAPS, *GEOMETRY, *DATES) if name in cube]
        return SimpleNamespace(
            **{name: cube[name][:] for name in names},
            dates=cube.dates.tolist(),
            grid=cube.grid,
            attrs=cube.attrs,
            at=(cube.attrs["reference_row"], cube.attrs["reference_col"]),
            table=read_table(folder / "pairs.csv"),
        )


def relative(series, at=(0, 0)):
    """Zero on the first date and at the reference."""
    series = series - series[0]
    return series - series[:, at[0], at[1], None, None]


def bump(size=20):
    """1 in the middle, and 0 near the corners."""
    row, col = np.mgrid[:size, :size] - size // 2
    return np.maximum(np.exp(-(row**2 + col**2) / (size / 3.5) ** 2) - 0.01, 0) / 0.99


def steady(dates, size=20, rate=2.0):
    """Uplift of `rate` mm a date in the middle."""
    return rate * np.arange(dates)[:, None, None] * bump(size)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))
