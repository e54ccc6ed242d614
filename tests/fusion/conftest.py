"""The fusion's step run on files that stand for the inversion's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from groundswell.core.storage.cube import create_cube
from groundswell.core.storage.table import read_table
from groundswell.fusion.jobs.fuse import Outputs, fit_fusion, fuse_tracks, krige_gnss
from groundswell.fusion.jobs.overview import write_overview
from groundswell.fusion.jobs.samples import read_samples, write_samples
from groundswell.fusion.samples import windows_around
from groundswell.fusion.selection import select_sites
from groundswell.fusion.settings import FusionSettings
from groundswell.simulate.network import simulate_stations


def write_los(path, volcano, track, grid=None, edit=None):
    """True LOS on `grid` with 2 mm of noise. `edit(los, segment)` may change both in place."""
    grid, dates = grid or volcano.grid, volcano.dates(track)
    lon, lat = grid.lonlat()
    east, north = volcano.grid.local_km(lon, lat)
    row, col, _ = volcano.grid.locate(lon, lat)
    look = volcano.look(track)[:, row, col]
    days = [(day - volcano.scenario.start).days for day in dates]
    los = np.stack([(look * volcano.motion(day, east, north)).sum(axis=0) for day in days])
    los += volcano.random("los", track).normal(0, 2, los.shape)
    los -= los[0].copy()
    los -= los[:, :1, :1].copy()
    segment = np.zeros(los.shape, "u1")
    if edit:
        edit(los, segment)
    with create_cube(path, grid, dates, "LOS", {}) as cube:
        cube.series("los", "LOS")[:] = los
        cube.series("los_sigma", "its sigma")[:] = np.where(np.isnan(los), np.nan, 3.0)
        cube.series("segment", "segment", "1", "u1")[:] = segment
        cube.map("coherence", "mean coherence", "1")[:] = 0.9
        cube.map("height", "height", "m")[:] = volcano.height[row, col]
        for name, values in zip(("east", "north", "up"), look, strict=True):
            cube.map(f"look_{name}", name, "1")[:] = values


@dataclass
class Fused:
    folder: Path
    cube: xr.Dataset
    truth: np.ndarray  # (3, dates, rows, cols)
    krige: object  # call it for the kriged cube

    def table(self, name):
        return read_table(self.folder / f"{name}.csv")

    def error(self, cube=None):
        cube = self.cube if cube is None else cube
        return np.stack([cube.east, cube.north, cube.up]) - self.truth


@pytest.fixture(scope="session")
def fuse_files(tmp_path_factory):
    def run(volcano, stations=None, grids=None, edit=None, withhold=(), threads=1, **settings):
        folder, settings = tmp_path_factory.mktemp("fusion"), FusionSettings(**settings)
        stations = [s for s in stations or simulate_stations(volcano) if len(s.days)]
        tracks = {track: folder / f"{track}.nc" for track in volcano.scenario.tracks}
        for track, path in tracks.items():
            write_los(path, volcano, track, (grids or {}).get(track), edit)
        dates = sorted({day for track in tracks for day in volcano.dates(track)})
        samples = {day: folder / "samples" / f"{day}.csv" for day in dates}
        for day, path in samples.items():
            write_samples(path, windows_around(day, stations))
        sites = select_sites(stations, volcano.grid, dates, withhold)
        outputs = Outputs(
            *(
                folder / name
                for name in ("model.pickle", "validation.csv", "agreement.csv", "notes.csv")
            ),
            [folder / f"{site.name}.csv" for site in sites if not site.dropped],
        )
        fit_fusion(tracks, samples, outputs, volcano.grid, sites, settings, threads)
        fused = folder / "displacement.nc"
        fuse_tracks(list(tracks.values()), outputs.model, fused, volcano.grid, threads)
        write_overview(folder / "stations.csv", outputs.notes, sites, volcano.grid)

        def krige():
            krige_gnss(
                {day: read_samples(path) for day, path in samples.items()},
                folder / "gnss.nc",
                volcano.grid,
                sites,
                settings,
            )
            return xr.load_dataset(folder / "gnss.nc", engine="h5netcdf")

        truth = np.stack([volcano.displacement(day) for day in dates], axis=1)
        cube = xr.load_dataset(fused, engine="h5netcdf")
        return Fused(folder, cube, truth - truth[:, :1], krige)

    return run
