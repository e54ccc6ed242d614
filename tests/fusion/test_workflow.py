"""The fusion's rules, run as a user would."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from support import groundswell, simulated_project, write_config

from groundswell.core.storage.table import read_table
from groundswell.simulate.files import settings_for, write_tenv3
from groundswell.simulate.network import simulate_stations
from groundswell.simulate.scenario import Scenario

TINY = Scenario(pixels=12, dates=3, stations=5, tracks=("desc",), zenith_delays=False)
TARGETS = ("results/displacement.nc", "results/gnss.nc", "results/stations.csv")


def load(folder, name):
    return xr.load_dataset(folder / "results" / name, engine="h5netcdf")


def test_new_gnss_days_rerun_only_the_samples_that_they_touch(tmp_path):
    volcano = simulated_project(tmp_path, TINY)
    stations = [station for station in simulate_stations(volcano) if len(station.days)]

    def deliver(days_after_last_pass):
        for s in stations:
            kept = s.days <= np.datetime64(volcano.dates("desc")[-1]) + days_after_last_pass
            part = replace(s, days=s.days[kept], position=s.position[kept], sigma=s.sigma[kept])
            write_tenv3(part, tmp_path / "data" / "gnss" / f"{s.name}.tenv3")
        return groundswell("run", tmp_path, *TARGETS)

    assert "GNSS has no position on 1 date" in deliver(-6).output
    assert np.isfinite(load(tmp_path, "displacement.nc").up).all()
    assert deliver(4).jobs == {
        "sample_gnss": 1,
        "fit_fusion": 1,
        "fuse_tracks": 1,
        "krige_gnss": 1,
        "list_stations": 1,
    }
    assert deliver(8).jobs == {"list_stations": 1}
    fused, kriged = (load(tmp_path, name) for name in ("displacement.nc", "gnss.nc"))
    assert fused.stations.values.tolist() == [4, 4, 4]
    np.testing.assert_allclose(fused.kriged_up, kriged.up[-1], atol=0.01)


def test_check_names_a_mistyped_station_and_says_why_there_is_no_fusion(tmp_path):
    config = settings_for(simulated_project(tmp_path, replace(TINY, stations=2)), "data")
    config["gnss"]["withhold"] = ["S0O1"]
    write_config(tmp_path, config)
    assert "Did you mean S001?" in groundswell("check", tmp_path, expect=2).output
    config["gnss"]["withhold"] = ["s001", "s002"]
    write_config(tmp_path, config)
    assert "no GNSS station is usable" in groundswell("check", tmp_path).output


def test_stations_alone_give_a_cube(tmp_path):
    volcano = simulated_project(tmp_path, replace(TINY, stations=12, dates=8))
    write_config(tmp_path, {"gnss": {"positions": "data/gnss"}})
    groundswell("run", tmp_path, "results/gnss.nc")
    cube = load(tmp_path, "gnss.nc")
    years = (cube.time[-1] - cube.time[0]).item() / 1e9 / 86400 / 365.25
    assert cube.east[-1].median() == pytest.approx(volcano.scenario.plate[0] * years, abs=2)
    assert (cube.up_sigma[1:] > 0).all()


def up_errors(folder):
    """At stations left out: of kriging alone, and of the fusion."""
    rows = [r for r in read_table(folder / "results/validation.csv") if r["component"] == "up"]
    errors = np.array([[row["rmse_gnss_only"], row["rmse_fused"]] for row in rows], float)
    return len(rows), *np.sqrt((errors**2).mean(axis=0))


def test_kilauea_insar_is_mostly_atmosphere_and_does_no_harm(tmp_path, real_data):
    maps = real_data / "kilauea-2016"
    track = {"timeseries": maps, "look": maps / "hawaii_los_enu.tif"}
    gnss = {"positions": real_data / "gnss/hawaii-igs14"}
    write_config(tmp_path, {"tracks": {"asc": track}, "gnss": gnss})
    groundswell("run", tmp_path, TARGETS[0])
    stations, kriged, fused = up_errors(tmp_path)
    assert stations == 7
    assert fused <= 1.1 * kriged


def test_mexico_city_each_of_two_stations_predicts_the_other(tmp_path, real_data):
    track = {"interferograms": real_data / "mexico-city-2018"}
    gnss = {"positions": real_data / "gnss/mexico-city"}
    write_config(tmp_path, {"tracks": {"asc": track}, "gnss": gnss})
    groundswell("run", tmp_path, TARGETS[0])
    stations, kriged, fused = up_errors(tmp_path)
    assert stations == 2
    assert kriged > 70
    assert fused < 18  # InSAR and GNSS differ there by 13 mm in LOS, or 17 mm in up
    airport = read_table(tmp_path / "results/stations/MMX1.csv")[-1]
    assert float(airport["fused_up"]) == pytest.approx(-161, abs=10)
