"""Dates, grids, our own files, and what counts as a change."""

import csv
import io
import os
import sys
from contextvars import copy_context
from datetime import date

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundswell.core.dates import parse_date
from groundswell.core.errors import InputError
from groundswell.core.grid import Grid
from groundswell.core.parallel import YIELDING, in_threads
from groundswell.core.storage.atomic import write_text
from groundswell.core.storage.cube import create_cube, open_cube
from groundswell.core.storage.table import format_table, read_table, write_table
from groundswell.core.tracking import tracked
from groundswell.fusion.settings import FusionSettings

GRID = Grid("EPSG:4326", 179.5, -16.0, 0.1, 0.1, 8, 10)  # across the antimeridian


@given(
    st.dates(date(1990, 1, 1), date(2090, 1, 1)),
    st.sampled_from(["%Y%m%d", "%Y-%m-%d", "%Y/%m/%d 16:16", "%d %b %Y", "%B %d, %Y"]),
)
def test_a_date_survives_any_unambiguous_spelling(day, spelling):
    assert parse_date(day.strftime(spelling)) == day


@pytest.mark.parametrize("grid", [GRID, Grid("EPSG:32719", 3e5, 75e5, 30, 30, 8, 10)])
def test_each_pixel_centre_is_found_in_its_own_pixel(grid):
    lon, lat = grid.lonlat()
    row, col, inside = grid.locate((lon + 180) % 360 - 180, lat)
    assert inside.all()
    np.testing.assert_array_equal([row, col], np.indices(grid.shape))


@given(st.text(st.sampled_from("=+-@' \t\"a1,("), min_size=1))
def test_text_comes_back_from_a_table_and_is_never_a_formula(tmp_path_factory, text):
    rows = [{"name": text, "value": -1.5}]
    cell, number = list(csv.reader(io.StringIO(format_table(["name", "value"], rows))))[1]
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert number == "-1.5"
    path = tmp_path_factory.getbasetemp() / "table.csv"
    write_table(path, ["name", "value"], rows)
    assert read_table(path)[0]["name"] == text


def test_a_cube_that_fails_half_way_leaves_the_old_one(tmp_path):
    path = tmp_path / "cube.nc"
    with create_cube(path, GRID, [date(2020, 1, 1)], "old", {}) as cube:
        cube.series("up", "up")[:] = 1
    with pytest.raises(ZeroDivisionError), create_cube(path, GRID, [], "new", {}):
        raise ZeroDivisionError
    with open_cube(path) as cube:
        assert (cube.attrs["title"], cube.grid, cube["up"][0, 0, 0]) == ("old", GRID, 1)
    assert list(tmp_path.iterdir()) == [path]


def test_a_newer_format_is_refused_with_the_remedy(tmp_path):
    with create_cube(tmp_path / "cube.nc", GRID, [date(2020, 1, 1)], "", {}):
        pass
    with h5py.File(tmp_path / "cube.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="Upgrade"), open_cube(tmp_path / "cube.nc"):
        pass


def test_a_setting_that_a_release_adds_changes_nothing_until_it_is_set():
    class Later(FusionSettings):
        added: int = 1

    before = tracked(FusionSettings(method="published")).digest
    assert tracked(Later(method="published")).digest == before
    assert tracked(Later(method="published", added=2)).digest != before


def test_a_file_counts_by_its_content_alone(tmp_path):
    first, twin, other = (tmp_path / name for name in "abc")
    for path, content in ((first, "1.0"), (twin, "1.0"), (other, "1.1")):
        path.write_text(content)
    os.utime(twin, (0, 0))
    assert tracked([first]).digest == tracked([twin]).digest != tracked([other]).digest


def test_bands_of_rows_from_several_threads_are_read_back_by_netcdf(tmp_path):
    grid = Grid("EPSG:4326", 10, 20, 0.1, 0.1, 7, 5)
    series = np.random.default_rng(0).normal(size=(3, *grid.shape)).astype("f4")
    count = np.arange(grid.size).reshape(grid.shape)
    with create_cube(tmp_path / "a.nc", grid, np.arange(3).astype("datetime64[D]"), "", {}) as cube:
        cube.map("count", "a count", "1", "i2")
        cube.series("up", "uplift")
        bands = [slice(4, 9), slice(0, 3), slice(3, 4)]
        in_threads(lambda r: cube.write_rows(r, {"up": series[:, r], "count": count[r]}), bands, 2)
    with netCDF4.Dataset(tmp_path / "a.nc") as stored:
        np.testing.assert_array_equal(stored["up"][:], series)
        np.testing.assert_array_equal(stored["count"][:], count)


@pytest.mark.skipif(sys.platform != "linux", reason="threads have no priorities of their own")
def test_the_threads_of_a_yielding_job_give_way_and_its_worker_does_not():
    own = os.nice(0)

    def priorities():
        YIELDING.set(True)
        return in_threads(lambda _: os.nice(0), range(2), 2)

    assert copy_context().run(priorities) == [min(own + 10, 19)] * 2
    assert os.nice(0) == own


def test_a_large_file_is_replaced_at_once(tmp_path):
    with (path := tmp_path / "cube").open("wb") as file:
        file.truncate(200_000_000)
    write_text(path, "new")
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("cube", "new")]
