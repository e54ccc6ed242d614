"""Accuracy of MSBAS on simulated volcanoes, and its speed.

python benchmarks/msbas.py [SRC FOLDER OF AN EARLIER VERSION]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from groundswell.core.storage.cube import create_cube, open_cube
from groundswell.msbas.jobs import combine_tracks
from groundswell.msbas.settings import MsbasSettings
from groundswell.simulate.scenario import Scenario, Source
from groundswell.simulate.volcano import Volcano

ERUPTION = Source(4.5, -3.5, 2.5, episode=200, onset=200)
SOURCES = (Source(0, 0, 5, rate=25, seasonal=8), Source(-5, 4.5, 2.5, rate=-35), ERUPTION)
TIMED = """
import sys, time
try:
    from groundswell.msbas.jobs import MsbasSettings, combine_tracks
except ImportError:  # the first release
    from groundswell.msbas.scene import MsbasSettings, combine_tracks
for _ in range(2):  # the first loads the kernels
    start = time.process_time()
    combine_tracks(dict(zip("ab", sys.argv[2:])), sys.argv[1], MsbasSettings())
print(time.process_time() - start)
"""


def write_tracks(volcano: Volcano, folder: Path) -> dict[str, Path]:
    """Each track's series with its atmosphere uncorrected, relative to a pixel of its own."""
    files, side = {}, volcano.grid.rows
    for track, (row, col) in {
        "desc": (side // 5, side // 3),
        "asc": (-side // 4, side // 3),
    }.items():
        dates, files[track] = volcano.dates(track), folder / f"{track}.nc"
        los = -np.stack([volcano.range_change(track, day) for day in dates])
        los -= los[:, row, col][:, None, None]
        with create_cube(files[track], volcano.grid, dates, "benchmark", {}) as cube:
            cube.series("los", "")[:] = los - los[0]
            cube.series("los_sigma", "")[:] = np.diff(los, axis=0).std(axis=0)
            cube.series("segment", "", "1", "u1")[:] = 0
            cube.map("reliable", "", "1", "u1")[:] = 1
            for name, look in zip(("east", "north", "up"), volcano.look(track), strict=True):
                cube.map(f"look_{name}", "", "1")[:] = look
            cube.attrs.update(reference_lon=volcano.grid.x[col], reference_lat=volcano.grid.y[row])
    return files


def accuracy(folder: Path) -> None:
    print("Five volcanoes, 32 dates a track, a 200 mm step; east and up")
    figures: dict[int, list[list[float]]] = {0: [], 1: [], 2: []}
    for seed in range(5):
        volcano = Volcano(Scenario(seed=seed, pixels=40, sources=SOURCES, layering=6, turbulence=3))
        files = write_tracks(volcano, folder)
        for order, rows in figures.items():
            combine_tracks(files, folder / "msbas.nc", MsbasSettings(order=order))
            rows.append(_score(volcano, folder / "msbas.nc"))
    for order, rows in figures.items():
        east, up, east_within, up_within, step = np.mean(rows, axis=0)
        print(
            f"  order {order}: RMS {east:.1f} and {up:.1f} mm; within 1 σ {east_within:.0%} and "
            f"{up_within:.0%}; {step:.0%} of the step within a revisit of it"
        )


def _score(volcano: Volcano, path: Path) -> list[float]:
    with open_cube(path) as cube:
        moved = np.stack([cube["east"][:], cube["up"][:]])
        sigma = np.stack([cube["east_sigma"][:], cube["up_sigma"][:]])
        dates, row, col = cube.dates, cube.attrs["reference_row"], cube.attrs["reference_col"]
    truth = np.stack([volcano.displacement(day)[[0, 2]] for day in dates.tolist()], axis=1)
    truth -= truth[:, :, row, col][..., None, None]
    error = (moved - truth)[:, 1:]
    after = np.searchsorted((dates - dates[0]).astype(int), ERUPTION.onset)
    ours, true = (up[after + 1] - up[after - 2] for up in (moved[1], truth[1]))
    near = true > true.max() / 2
    within = np.mean(np.abs(error) < sigma[:, 1:], axis=(1, 2, 3))
    return [
        *np.sqrt(np.mean(error**2, axis=(1, 2, 3))),
        *within,
        ours[near].sum() / true[near].sum(),
    ]


def speed(folder: Path, earlier: Path | None) -> None:
    """The best of three, in turns with the version whose `src` folder is `earlier`."""
    volcano = Volcano(Scenario(pixels=320, dates=250, sources=SOURCES))
    files = write_tracks(volcano, folder)

    def cost(source: Path) -> float:
        command = [sys.executable, "-c", TIMED, folder / "msbas.nc", *files.values()]
        environment = os.environ | {"PYTHONPATH": str(source)}
        return float(subprocess.check_output(command, env=environment)) / volcano.grid.size * 1e6

    sources = [Path(__file__).parents[1] / "src", *([earlier] if earlier else [])]
    ours, *theirs = np.min([list(map(cost, sources)) for _ in range(3)], axis=0)
    print(f"{volcano.grid.size:,} pixels, 500 merged dates: {ours:.0f} µs of CPU a pixel")
    for other in theirs:
        print(f"{earlier}: {other:.0f} µs, {other / ours:.1f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        accuracy(Path(scratch))
        speed(Path(scratch), Path(sys.argv[1]) if sys.argv[1:] else None)
