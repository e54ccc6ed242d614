"""One simulated uplift with eastward motion, through the whole workflow from every input format.

    python benchmarks/validate_formats.py

Prints each format's largest error in `los.nc`. The writers are those of the tests.
"""

import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from inputs.producers import PAIR_WRITERS, SERIES_WRITERS
from inputs.reading import track_of
from inputs.scene import Scene
from support import groundswell, write_config


def main(folder: Path) -> None:
    scene = Scene(count=3)
    writers = {write.__name__: write for write in PAIR_WRITERS + SERIES_WRITERS}
    tracks = {name: write(scene, folder / "data" / name) for name, write in writers.items()}
    # The scene has neither air nor tides.
    plain = {"troposphere": {"method": "none"}, "inversion": {"tides": False}}
    write_config(folder, {"tracks": tracks} | plain)
    results = {name: f"results/tracks/{name}/los.nc" for name in tracks}
    groundswell("run", folder, *results.values())
    for name, path in results.items():
        at = track_of(tracks[name]).grid.lonlat()
        truth = np.array([scene.toward(day, at) for day in scene.dates])
        with h5py.File(folder / path) as file:
            los = file["los"][()]
            row, col = (int(file.attrs[f"reference_{axis}"].item()) for axis in ("row", "col"))
        # The reference may be a patch, so each date is compared up to a constant.
        error = los - truth
        error -= error[:, row, col][:, None, None]
        peak, worst = np.nanmax(los), np.nanmax(np.abs(error))
        print(f"{name:<16} peak {peak:5.1f} mm, largest error {worst:.5f} mm")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
