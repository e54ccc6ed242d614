"""Series with known truth for the detector, simulated or added to real noise."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import h5py
import numpy as np
from scipy.ndimage import gaussian_filter

from groundswell.core.grid import LONLAT, Grid
from groundswell.readers.gnss.positions import read_stations
from groundswell.readers.gnss.settings import GnssSettings
from groundswell.simulate.scenario import Scenario, Source
from groundswell.simulate.volcano import Volcano
from groundswell.unrest import detector
from groundswell.unrest.insar.cells import Averager
from groundswell.unrest.insar.evidence import Series
from groundswell.unrest.insar.watch import watch
from groundswell.unrest.jobs.evaluation import curves
from groundswell.unrest.outcome import outcome
from groundswell.unrest.significance import threshold_for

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
        look = tuple(volcano.look(track).mean(axis=(1, 2)))
        height = volcano.height if dem else None
        tracks[track] = Series(np.array(dates, "M8[D]"), los, height, look=look)
    return tracks


@dataclass
class Run:
    found: detector.Detection

    @property
    def episodes(self):
        return self.found.episodes

    @property
    def alerts(self):
        every = [alert for episode in self.episodes for alert in episode.alerts]
        return sorted(every, key=lambda alert: alert.first_day)

    @property
    def top(self):
        return self.found.top_scores

    @property
    def years(self):
        """Of monitoring."""
        return np.ptp(self.found.days[np.isfinite(self.top)]) / 365.25

    def told(self, **options):
        return outcome(self.found, **options)


def detect(grid=None, tracks=None, stations=(), rate=0.1):
    evidence = {name: watch(own, threshold_for(rate)) for name, own in (tracks or {}).items()}
    days = [day for own in (tracks or {}).values() for day in own.dates.astype(float)]
    return Run(detector.detect(grid, evidence, detector.watch_network(grid, stations), rate, days))


def cut(tracks, last_day, first_day=0):
    """The same series between two days since 1970."""
    kept = {}
    for name, series in tracks.items():
        days = series.dates.astype(int)
        within = (days >= first_day) & (days <= last_day)
        kept[name] = series._replace(dates=series.dates[within], los=series.los[within])
    return kept


def day_of(volcano, days):
    """Days since 1970, from days since the scenario's start."""
    return np.datetime64(volcano.scenario.start).astype(int) + days


def cut_stations(stations, last_day, first_day=0):
    kept = []
    for station in stations:
        days = station.days.astype(int)
        if (within := (days >= first_day) & (days <= last_day)).any():
            parts = {name: getattr(station, name)[within] for name in ("days", "position", "sigma")}
            kept.append(replace(station, **parts))
    return kept


@cache
def real_stations(real_data, name):
    return read_stations(GnssSettings(positions=real_data / "gnss" / name))


def day(text):
    return int(np.datetime64(text, "D").astype(int))


def miss_km(alert, source):
    return np.hypot(*(alert.best.place - [source.east, source.north]))


def add_source(stations, lon, lat, depth, uplift):
    """Add a point source. `uplift` gives the mm above it for days since 1970."""
    moved = []
    for station in stations:
        x = (station.lon - lon) * 111.2 * np.cos(np.radians(lat))
        y = (station.lat - lat) * 111.2
        shape = np.array([x, y, depth]) * depth**2 / (x**2 + y**2 + depth**2) ** 1.5
        motion = np.outer(uplift(station.days.astype(float)), shape)
        moved.append(replace(station, position=station.position + motion))
    return moved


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
    run = detect(grid, cut({"asc": series._replace(los=los)}, days[step + 3], first))
    found = [
        np.searchsorted(days, alert.first_day) - step + 1
        for alert in run.alerts
        if alert.first_day >= days[step]
        and np.hypot(*(alert.best.place - [east[cell], north[cell]])) <= 1 + depth
    ]
    return min(found, default=np.inf)


def dyke(volcano, east=0.0, north=0.0, length=6.0, depth=5.0):
    """(3, rows, cols): motion over a buried north-west dyke, scaled to 1 at its greatest.

    A row of tensile point sources (Okada 1985, vertical, Poisson's ratio 1/4): two lobes that
    rise and part, with a trough between them.
    """
    along_unit, across_unit = np.array([[-1, 1], [1, 1]]) / np.sqrt(2)
    place = np.stack([volcano.east - east, volcano.north - north], axis=-1)
    total = 0
    for shift in np.linspace(-length / 2, length / 2, 7):
        x, y, d = place @ along_unit - shift, -(place @ across_unit), depth
        r = np.sqrt(x**2 + y**2 + d**2)
        i1 = y * (1 / (r * (r + d) ** 2) - x**2 * (3 * r + d) / (r**3 * (r + d) ** 3)) / 2
        i2 = x * (1 / (r * (r + d) ** 2) - y**2 * (3 * r + d) / (r**3 * (r + d) ** 3)) / 2
        i5 = (1 / (r * (r + d)) - x**2 * (2 * r + d) / (r**3 * (r + d) ** 2)) / 2
        along, across, up = 3 * y**2 / r**5 * np.stack([x, y, np.full_like(x, d)])
        along, across, up = along - (x / r**3 / 2 - i2), across - i1, up - i5
        level = along[..., None] * along_unit - across[..., None] * across_unit
        total = total + np.stack([level[..., 0], level[..., 1], up])
    return total / np.linalg.norm(total, axis=0).max()


def add_motion(tracks, volcano, motion, onset, duration):
    """Add (3, rows, cols) of mm, evenly over `duration` days from `onset`."""
    for name, series in tracks.items():
        done = np.clip((series.dates.astype(int) - day_of(volcano, onset)) / duration, 0, 1)
        series.los[:] += done[:, None, None] * (volcano.look(name) * motion).sum(axis=0)


AGUNG_PERIOD = (date(2017, 10, 1), date(2017, 11, 15))


def agung_areas(seed, duration=24):
    """Areas under the ROC curve, by (track, series, detector, n), for a year like Agung's.

    As in the study, a dyke lifts the flank during the seismic swarm of late September, and a
    weather model (here 30% off) is followed by a fit to height. The series is read where both
    tracks see the most, against far ground.
    """
    air = {"layering": 60, "turbulence": 8, "relief": 3000}
    agung = volcano(seed, sources=(), start=date(2017, 5, 5), dates=31, pixels=32, **air)
    tracks, motion = series_of(agung), dyke(agung, -3, 3, depth=8)
    both = np.minimum(*((agung.look(name) * motion).sum(axis=0) for name in tracks))
    peak = np.unravel_index(both.argmax(), agung.grid.shape)
    onset = (date(2017, 9, 21) - agung.scenario.start).days
    add_motion(tracks, agung, 100 * motion / both.max(), onset, duration)
    far = np.unravel_index(np.hypot(agung.east - 9, agung.north + 9).argmin(), agung.grid.shape)
    series = {"raw": {}, "corrected": {}}
    for name, (dates, los, *_) in tracks.items():
        series["raw"][name] = dates, los[:, *peak] - los[:, *far]
        delay = np.stack([agung.zenith_delay(name, day) for day in agung.dates(name)])
        smooth = gaussian_filter(delay - delay[0], (0, 2, 2)) / agung.look(name)[2]
        los = los + smooth * agung.random("model", name).normal(1, 0.3, (len(los), 1, 1))
        slope = np.polyfit(agung.height[agung.land], los[:, agung.land].T, 1)[0]
        los -= slope[:, None, None] * agung.height
        series["corrected"][name] = dates, los[:, *peak] - los[:, *far]
    return {
        (track, kind, detector, n): curve.area
        for kind, both in series.items()
        for track, detector, n, curve in curves(both, AGUNG_PERIOD)
    }
