"""The workflow on real stacks."""

import numpy as np
import pytest
from inversion.stacks import read_result, rms
from support import groundswell, write_config


def run(folder, stack):
    write_config(folder, {"tracks": {"t": {"interferograms": stack}}})
    groundswell("run", folder, "results/tracks/t/los.nc")
    return read_result(folder / "results" / "tracks" / "t")


def station_minus_pixel(found, path):
    """(dates,), mm. The file is read here, so that no reader of ours is trusted."""
    table = np.loadtxt(path, skiprows=1, usecols=(3, 7, 8, 9, 10, 11, 12, 20, 21))
    mjd = np.array(found.dates, "datetime64[D]").astype(int) + 40587
    position = 1000 * (table[:, 1:7:2] + table[:, 2:7:2])
    row, col, _ = found.grid.locate(table[0, 8], table[0, 7])
    look = [found.look_east[row, col], found.look_north[row, col], found.look_up[row, col]]
    los = np.interp(mjd, table[:, 0], (position - position[0]) @ look)
    return los - found.los[:, row, col]


def test_mexico_city_agrees_with_gnss(tmp_path, real_data):
    found = run(tmp_path, real_data / "mexico-city-2018")
    sinking, stable = (
        station_minus_pixel(found, real_data / "gnss" / "mexico-city" / f"{name}.tenv3")
        for name in ("MMX1", "ICMX")
    )
    print(f"MMX1 minus ICMX: {rms(sinking - stable):.1f} mm RMS")
    assert rms(sinking - stable) < 14
    assert {row["used"] for row in found.table} == {"True"}


def test_fernandina_is_bridged_where_the_eruption_decorrelated_it(tmp_path, real_data):
    found = run(tmp_path, real_data / "fernandina-2024")
    assert {(row["used"], row["repaired_pixels"]) for row in found.table} == {("True", "0")}
    summit = np.s_[115:150, 130:165]
    assert found.bridged[-1][summit].mean() > 0.5
    assert found.bridged[3][summit].mean() < 0.1
    assert np.median(found.los_sigma[-1][found.bridged[-1] == 1]) == pytest.approx(100, rel=0.2)
    assert found.reliable[np.isfinite(found.los[-1])].mean() > 0.9
