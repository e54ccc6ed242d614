"""The figures of docs/methods/unrest.md: `python benchmarks/validate_unrest.py [SECTION...]`.

All sections together take about ten minutes of one core. Those on real data look in
GROUNDSWELL_TEST_DATA.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from unrest import scenes

from groundswell.core.storage.cube import open_cube
from groundswell.simulate.network import simulate_stations
from groundswell.simulate.scenario import Source
from groundswell.unrest.insar.cells import common_grid, on_cells
from groundswell.unrest.insar.evidence import WARM_UP
from groundswell.unrest.jobs.evaluation import SHIFTS
from groundswell.unrest.jobs.tracks import read_cells
from groundswell.unrest.published import Scores, cusum, increments, joint
from groundswell.unrest.settings import UnrestSettings

RATE = UnrestSettings().false_alerts_per_year
DATA = Path(os.environ.get("GROUNDSWELL_TEST_DATA", "../shared/data")).absolute()
# At Kilauea: when each event began, and when a simpler detector on the same stations flagged it.
EVENTS = {
    "2007-06-17": "2007-06-19",
    "2011-03-05": "2011-02-20",
    "2015-05-13": "2015-05-02",
    "2018-04-30": "2018-04-28",
    "2020-12-20": "2020-12-22",
    "2021-08-23": "2021-08-25",
    "2023-01-05": "2023-01-06",
    "2023-06-07": "2023-06-08",
    "2023-09-10": "2023-09-02",
}
VARIANTS: dict[str, dict] = {
    "one track": {"tracks": ("desc",)},
    "no DEM": {"dem": False},
    "twice the atmosphere": {"turbulence": 10, "layering": 36},
    "four times the pixel noise": {"noise": 6},
    "110 km wide": {"width": 1.0, "pixels": 90},
    "13 km wide": {"width": 0.12},
    "6-day revisit": {"revisit": 6},
    "24-day revisit": {"revisit": 24},
}


def simulate(seed: int, episodes: tuple = (), **changes: object) -> tuple:
    noise = {key: changes.pop(key) for key in ("dem", "noise") if key in changes}
    volcano = scenes.volcano(seed, episodes, **changes)
    return volcano, scenes.series_of(volcano, **noise)


def published_scores(tracks: dict) -> np.ndarray:
    """|joint CUSUM| (dates, rows, cols) against the scene median; zero during the warm-up."""
    scores = []
    for dates, los, *_ in tracks.values():
        scores.append(
            Scores(dates, cusum(increments(los - np.nanmedian(los, (1, 2), keepdims=True))))
        )
    sums = np.nan_to_num(abs(np.array(list(joint(scores)))))
    sums[: (WARM_UP - 1) * len(tracks)] = 0
    return sums


@cache
def published_level() -> float:
    """The level that the published detector passes, in quiet scenes, at the default rate."""
    tops = [published_scores(simulate(1000 + n, dates=60)[1]).max() for n in range(60)]
    years = (60 - WARM_UP) * 12 / 365.25
    return float(np.quantile(tops, 1 - RATE * years))


def trial(
    seed: int, size: float, duration: float, wait: int, gnss: bool = False, **changes: object
) -> tuple:
    """Days from onset to an alert in the right place: ours, and the published detector's."""
    random = np.random.default_rng(seed)
    revisit, spread = changes.get("revisit", 12), 25 * changes.get("width", 0.3)
    place = random.uniform(-spread, spread, 2) * (seed % 4 > 0)  # one in four is under the summit
    onset = random.uniform(16, 40) * revisit
    source = Source(*place, random.uniform(2, 5), episode=size, onset=onset, duration=duration)
    volcano, tracks = simulate(seed, (source,), dates=int((onset + wait) / revisit) + 1, **changes)
    stations = simulate_stations(volcano) if gnss else ()
    run, start = scenes.detect(volcano.grid, tracks, stations, RATE), scenes.day_of(volcano, onset)
    near = np.hypot(volcano.east - source.east, volcano.north - source.north) <= source.depth
    ours = [
        a.first_day - start
        for a in run.alerts
        if scenes.miss_km(a, source) <= source.depth and a.first_day > start
    ]
    if gnss:
        return min(ours, default=np.inf), len(run.alerts) - len(ours[:1])
    delays = run.found.days - start
    flagged = published_scores(tracks)[:, near].max(axis=1) > published_level()
    theirs = delays[flagged & (delays > 0)]
    return tuple(min((d for d in found if d <= wait), default=np.inf) for found in (ours, theirs))


def summary(delays: np.ndarray) -> str:
    found = delays[np.isfinite(delays)]
    median = f", median {np.median(found):.0f} days" if len(found) else ""
    return f"{len(found)} of {len(delays)}{median}"


def false_alerts(count: int, rate: float, gnss: bool = False, **changes: object) -> str:
    runs = []
    for seed in range(2000, 2000 + count):
        volcano, tracks = simulate(seed, **changes)
        stations = simulate_stations(volcano) if gnss else ()
        runs.append(scenes.detect(volcano.grid, tracks, stations, rate))
    alerts, years = sum(len(run.alerts) for run in runs), sum(run.years for run in runs)
    return f"{alerts} in {years:.0f} years ({alerts / years:.2f} a year)"


def show(run: scenes.Run) -> None:
    told = run.told()
    print(f"{len(told.alerts)} alerts in {run.years:.1f} years. {told.status['message']}")
    for alert in (feature["properties"] for feature in told.alerts):
        print(f"  {alert['first_date']} {alert['kind']}: {alert['summary']}")


def agung() -> None:
    for duration in (24, 36, 55):
        areas = [scenes.agung_areas(seed, duration) for seed in range(100, 140)]
        means = {case: np.mean([area[case] for area in areas]) for case in areas[0]}
        print(f"intrusion over {duration} days")
        for (*case, n), mean in means.items():
            if n in (None, 1):
                print(f"  {' '.join(case)}: {mean:.3f}")
        effect = (f"{n:g}: {means['joint', 'corrected', 'cusum', n]:.2f}" for n in SHIFTS)
        print("  joint corrected cusum by n:", ", ".join(effect))


def quiet() -> None:
    print(f"asked {RATE} a year:", false_alerts(30, RATE, dates=60))
    print("asked 1 a year:", false_alerts(10, 1, dates=60))


def delays() -> None:
    print(f"level of the published detector: {published_level():.1f}")
    ours, theirs = np.transpose([trial(seed, 80, 36, 48) for seed in range(100, 140)])
    print(f"80 mm over 36 days, within 48: {summary(ours)}; published {summary(theirs)}")
    for size, duration in (40, 0), (80, 0), (40, 36), (160, 36), (80, 120), (80, 365):
        wait = duration + 72
        ours, theirs = np.transpose([trial(n, size, duration, wait) for n in range(100, 110)])
        print(f"{size} mm over {duration} days: {summary(ours)}; published {summary(theirs)}")


def variants() -> None:
    for name, changes in VARIANTS.items():
        ours = np.array([trial(seed, 80, 36, 48, **changes)[0] for seed in range(100, 110)])
        print(f"{name}: {summary(ours)}; false {false_alerts(4, RATE, dates=45, **changes)}")


def lengai() -> None:
    series, grid = scenes.lengai(DATA)
    show(scenes.detect(grid, {"asc": series}, rate=RATE))
    for size, count in (60, 24), (30, 12):
        dates = np.array([scenes.lengai_trial(series, grid, n, size, 40) for n in range(count)])
        print(
            f"{size} mm: {(dates <= 4).sum()} of {count} within 4 dates, {(dates <= 2).sum()} in 2"
        )


def joint_delays() -> None:
    delays, others = np.transpose([trial(n, 80, 36, 48, gnss=True) for n in range(100, 140)])
    print(f"80 mm over 36 days, 30 stations: {summary(delays)}; other alerts: {others.sum():.0f}")
    print("quiet, 30 stations:", false_alerts(12, RATE, gnss=True, dates=60))


def kilauea() -> None:
    stations = scenes.real_stations(DATA, "hawaii-igs14")
    show(
        scenes.detect(
            stations=scenes.cut_stations(
                stations, scenes.day("2018-04-30"), scenes.day("2015-11-01")
            )
        )
    )
    show(run := scenes.detect(stations=stations))
    for began, simpler in EVENTS.items():
        days = [a.first_day for a in run.alerts if a.first_day > scenes.day(simpler) - 30]
        print(f"event of {began}: {days[0] - scenes.day(simpler):+.0f} days from {simpler}")


def quiet_networks() -> None:
    for name in ("nevada-quiet", "sierra-quiet"):
        show(scenes.detect(stations=scenes.real_stations(DATA, name)))


def added_sources() -> None:
    """Within 5 km of a random station, 3 to 8 km deep, after three to five years of history."""
    for name in ("nevada-quiet", "sierra-quiet"):
        stations = scenes.real_stations(DATA, name)
        last = max(station.days[-1] for station in stations).astype(int)
        for size, duration in (80, 36), (30, 1), (100, 365), (50, 365), (30, 730):
            delays = []
            for seed in range(10):
                random = np.random.default_rng(seed)
                onset, near = last - random.integers(730, 1460), random.choice(stations)
                place = np.array([near.lon, near.lat]) + random.uniform(-0.04, 0.04, 2)
                part = scenes.cut_stations(stations, onset + min(duration + 60, 730), onset - 1460)
                uplift = partial(np.interp, xp=[onset, onset + duration], fp=[0, size])
                moved = scenes.add_source(part, *place, random.uniform(3, 8), uplift)
                run = scenes.detect(stations=moved)
                there = run.found.plane.km(*place)
                found = [
                    a.first_day - onset
                    for a in run.alerts
                    if np.hypot(*(a.best.place - there)) < 20
                ]
                delays.append(min((delay for delay in found if delay > 0), default=np.inf))
            print(
                f"{name}, {size} mm over {duration} days: {summary(np.array(delays))}", flush=True
            )


def fernandina() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (config := Path(folder, "config/config.yaml")).parent.mkdir()
        config.write_text(
            json.dumps({"tracks": {"asc": {"interferograms": str(DATA / "fernandina-2024")}}})
        )
        targets = "results/unrest/alerts.geojson", "results/tracks/asc/los.nc"
        subprocess.run([sys.executable, "-m", "groundswell", "run", folder, *targets], check=True)
        with open_cube(Path(folder, targets[1])) as cube:
            variables = {name: cube[name] for name in cube.rasters()}
            means = on_cells(variables, cube.dates, cube.grid, common_grid([cube.grid])).los
        cells = read_cells(Path(folder, "work/tracks/asc/unrest.npz"), "los")
    print(
        f"95% of the cells' changes are within "
        f"{np.nanquantile(abs(np.diff(cells - means, axis=0)), 0.95):.3f} mm of los.nc's, "
        f"which scatter by {np.nanstd(np.diff(means, axis=0)):.0f} mm"
    )


SECTIONS = {
    section.__name__: section
    for section in (
        agung,
        quiet,
        delays,
        variants,
        lengai,
        joint_delays,
        kilauea,
        quiet_networks,
        added_sources,
        fernandina,
    )
}

if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    for name in sys.argv[1:] or SECTIONS:
        print(f"== {name}", flush=True)
        SECTIONS[name]()
