"""Series with known truth for the detector, simulated or added to real noise."""

from dataclasses import dataclass

import h5py
import numpy as np

from groundswell.grid import LONLAT, Grid
from groundswell.simulate.scenario import Scenario, Source
from groundswell.simulate.volcano import Volcano
from groundswell.unrest.cells import Averager
from groundswell.unrest.detector import Detector
from groundswell.unrest.watch import Series

STEADY = (Source(0, 0, 5, rate=40), Source(-5, 4.5, 2.5, rate=-60, seasonal=6))


def volcano(seed=0, episodes=(), **changes):
    """An island that deforms steadily, with any `episodes` on top."""
    usual = {"pixels": 48, "dates": 32, "sources": (*STEADY, *episodes)}
    return Volcano(Scenario(seed=seed, **usual | changes))


def series_of(volcano, dem=True, noise=1.5):
    """Each track as an inversion leaves it, with no tropospheric correction."""
    tracks = {}
    for track in volcano.scenario.tracks:
        dates, random = volcano.dates(track), volcano.random("series", track)
        los = -np.stack([volcano.range_change(track, day) for day in dates])
        los += noise * random.standard_normal(los.shape)
        los += 0.3 * noise * random.standard_normal(los.shape).cumsum(axis=0)
        los = np.where(volcano.land, los - los[0], np.nan).astype("float32")
        tracks[track] = Series(np.array(dates, "M8[D]"), los, volcano.height if dem else None)
    return tracks


@dataclass
class Run:
    episodes: list
    top: np.ndarray  # the scene's highest score on each date
    dates: np.ndarray

    @property
    def years(self):
        """Of monitoring."""
        watched = self.dates[np.isfinite(self.top)]
        return (watched[-1] - watched[0]).astype(int) / 365.25


def detect(tracks, false_alerts_per_year=0.1):
    detector = Detector(tracks, false_alerts_per_year)
    top = [np.fmax.reduce(detector.advance(date), axis=None) for date in detector.dates]
    return Run(detector.episodes, np.array(top), detector.dates)


def cut(tracks, last_day, first_day=0):
    """The same series between two days since 1970."""
    kept = {}
    for name, series in tracks.items():
        days = series.dates.astype(int)
        within = (days >= first_day) & (days <= last_day)
        kept[name] = Series(series.dates[within], series.los[within], series.height)
    return kept


def day_of(volcano, days):
    """Days since 1970, from days since the scenario's start."""
    return np.datetime64(volcano.scenario.start).astype(int) + days


def miss_km(volcano, episode, source):
    peak = episode.peak
    return np.hypot(volcano.east[peak] - source.east, volcano.north[peak] - source.north)


def lengai(real_data):
    """The real series in cells of 2 x 2 pixels, as the workflow has it, and their grid."""
    with h5py.File(real_data / "lengai-2014-2023" / "cum.h5") as file:
        los, height = file["cum"][:, :180], file["hgt"][:180]
        dates = np.array(
            [f"{d // 10000}-{d // 100 % 100:02}-{d % 100:02}" for d in file["imdates"]]
        )
    samples = los.reshape(-1, 90, 2, 90, 2).transpose(0, 2, 4, 1, 3).reshape(-1, 4, 90, 90)
    averager, segment = Averager((4, 90, 90)), np.zeros((4, 90, 90), int)
    cells = np.stack([averager.add(date, segment)[0] for date in samples])
    series = Series(dates.astype("M8[D]"), cells, height.reshape(90, 2, 90, 2).mean(axis=(1, 3)))
    return series, Grid(LONLAT, 35.824, -2.673, 0.002, 0.002, 90, 90)


def lengai_trial(series, grid, seed, size=60.0, history=None):
    """Add a step from a shallow source at a random place and date.

    Returns on which date from the step, counting from 1, it was flagged; infinity if not by the
    fourth. `history` limits the dates before the step, to save time.
    """
    random = np.random.default_rng(seed)
    east, north = grid.local_km(*grid.lonlat())
    cell = tuple(random.choice(np.argwhere(np.isfinite(series.los[0]))))
    step, depth = random.integers(20, len(series.dates) - 4), random.uniform(1, 3)
    x, y = east - east[cell], north - north[cell]
    look = (-0.623 * x - 0.134 * y + 0.771 * depth) * depth**2 / (x**2 + y**2 + depth**2) ** 1.5
    los = series.los.copy()
    los[step:] += random.choice([-1, 1]) * size * look
    days = series.dates.astype(int)
    first = days[max(step - history, 0)] if history else 0
    run = detect(cut({"asc": series._replace(los=los)}, days[step + 3], first))
    found = [
        np.searchsorted(days, episode.first_day) - step + 1
        for episode in run.episodes
        if episode.first_day >= days[step] and np.hypot(x, y)[episode.peak] <= 1 + depth
    ]
    return min(found, default=np.inf)
