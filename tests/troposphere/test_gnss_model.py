import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.spatial import Delaunay, KDTree

from groundswell.core.grid import Grid
from groundswell.core.storage.geotiff import read_band, write_geotiff
from groundswell.readers.delays.sources import BAND, StationDelays
from groundswell.troposphere import gnss_model
from groundswell.troposphere.interpolation import INTERPOLATORS, Network, natural_neighbour
from groundswell.troposphere.jobs.maps import map_delay


def profile(height):
    return 2500 * np.exp(-1.5e-4 * height)


def network(count, seed=0, noise=0.0):
    random = np.random.default_rng(seed)
    height, sigma = random.uniform(0, 2500, count), random.uniform(1, 9, count)
    delay = profile(height) + noise * sigma * random.standard_normal(count)
    return Network(random.uniform(-20, 20, (count, 2)), height, delay, sigma)


def test_leave_one_out_errors_on_real_networks(validation, real_data):
    assert validation.leave_one_out_rms(validation.spain(real_data), "kriging") <= 6.6
    assert validation.leave_one_out_rms(validation.long_valley(real_data), "kriging") <= 4.5


def test_the_fit_is_weighted_least_squares():
    stations = network(20, noise=1)
    expected, _ = curve_fit(
        lambda height, a, b: a * np.exp(-b * height),
        *(stations.height, stations.delay, (2400, 1e-4), np.hypot(stations.sigma, 2)),
    )
    assert gnss_model.fit_exponential(stations) == pytest.approx(expected, rel=1e-3)


def test_stations_at_one_height_still_give_a_plausible_summit():
    stations = network(6)
    stations.height[:] = [10, 11, 12, 10, 13, 11]
    stations.delay[:] = [2500, 2490, 2505, 2495, 2480, 2510]
    summit = gnss_model.model_delay(stations, "kriging").vertical(np.array([2000.0]))
    assert summit == pytest.approx(profile(2000), abs=100)


@pytest.mark.parametrize(("count", "interpolated"), [(8, False), (9, True)])
def test_sparse_networks_get_the_fit_alone(count, interpolated):
    stations = network(count, noise=2)
    assert gnss_model.model_delay(stations, "kriging").lateral(stations.place).any() == interpolated


def test_a_station_left_out_has_no_say_in_its_own_error():
    stations = network(12, noise=1)
    before = gnss_model.leave_one_out(stations, "kriging")
    stations.delay[3] += 25
    assert gnss_model.leave_one_out(stations, "kriging")[3] == pytest.approx(before[3] + 25)


@pytest.mark.parametrize("count", [10, 25])
def test_leaving_out_in_closed_form_equals_fitting_again(count):
    stations = network(count, noise=4)
    refitted = [
        gnss_model.delay_at(gnss_model.model_delay(stations[~out], "kriging"), stations[out])[0]
        for out in np.eye(count, dtype=bool)
    ]
    errors = gnss_model.leave_one_out(stations, "kriging")
    np.testing.assert_allclose(errors, stations.delay - refitted, atol=1e-6)


def test_a_wrong_height_is_a_blunder_and_a_lone_summit_is_not():
    stations = network(12, noise=1)
    stations.height[:] = np.r_[np.linspace(0, 600, 11), 4200]
    stations.delay[:] = 2300 * np.exp(-stations.height / 8400) + 250 * np.exp(
        -stations.height / 2e3
    )
    assert not gnss_model.blunders(stations).any()
    stations.height[10] = 0
    assert gnss_model.blunders(stations).nonzero()[0].tolist() == [10]


def test_natural_neighbour_weights_are_the_areas_taken():
    random = np.random.default_rng(1)
    nodes = np.r_[random.uniform(-1, 1, (15, 2)), [[-3, -3], [3, -3.1], [3.1, 3], [-3, 3.2]]]
    values, places = random.normal(size=len(nodes)), random.uniform(-0.5, 0.5, (4, 2))
    points = np.reshape(np.meshgrid(*[np.linspace(-1.5, 1.5, 500)] * 2), (2, -1)).T
    distance, owner = KDTree(nodes).query(points)
    counted = [values[owner[np.hypot(*(points - p).T) < distance]].mean() for p in places]
    assert natural_neighbour(Delaunay(nodes), values, places) == pytest.approx(counted, abs=0.02)


def test_natural_neighbour_keeps_a_plane_on_the_edges_of_a_regular_network():
    nodes = np.reshape(np.meshgrid(*[np.arange(5.0)] * 2), (2, -1)).T
    places = np.reshape(np.meshgrid(*[np.arange(1, 3.1, 0.5)] * 2), (2, -1)).T
    found = natural_neighbour(Delaunay(nodes), nodes @ [2, -3], places)
    assert found == pytest.approx(places @ [2, -3], abs=1e-3)


@given(st.sampled_from(list(INTERPOLATORS)), st.integers(0, 99), st.sampled_from([0, 1, 2]))
def test_any_layout_gives_a_bounded_residual_everywhere(interpolation, seed, collapsed_axes):
    stations = network(10, seed, noise=1)
    stations.place[:, :collapsed_axes] = 0
    places = np.r_[stations.place, np.random.default_rng(seed).uniform(-150, 150, (50, 2))]
    assert np.abs(gnss_model.model_delay(stations, interpolation).lateral(places)).max() < 60


@pytest.mark.parametrize(
    "grid",
    [
        Grid("EPSG:4326", 179.9, -16, 0.0008, 0.0008, 251, 253),
        Grid("EPSG:32605", 250e3, 2160e3, 4000, 4000, 5, 5),
    ],
)
def test_the_map_is_the_slant_delay_at_each_pixel(tmp_path, grid):
    rows, cols = np.indices(grid.shape) / grid.rows
    height = 2000 * np.exp(-8 * ((rows - 0.4) ** 2 + (cols - 0.6) ** 2))
    zenith = profile(height) + 15 * cols
    holed = np.where((np.indices(grid.shape) == 0).all(axis=0), np.nan, height)
    bands = {"height": holed, "look_up": 0.8 + 0 * rows, "land": 1 + 0 * rows}
    write_geotiff("geometry.tif", grid, bands)
    west, south, *_ = grid.region
    write_geotiff(
        "geoid.tif", Grid("EPSG:4326", west - 1, south + 2, 1, 1, 3, 3), {"n": np.full((3, 3), 40)}
    )
    at = np.ix_(*[np.linspace(0, grid.rows - 1, 5).astype(int)] * 2)
    lon, lat = grid.lonlat()
    columns = (lon + 180) % 360 - 180, lat, height + 40, zenith, 0.5 + 0 * rows
    values = np.column_stack([column[at].ravel() for column in columns])
    job = StationDelays(tuple(map(str, range(25))), values, "kriging", tmp_path / "geoid.tif")
    map_delay(job, "geometry.tif", "delay.tif")
    error = read_band("delay.tif", BAND) - zenith / 0.8
    assert np.isfinite(error[0, 0])
    assert np.abs(error.ravel()[1:]).max() < 1.5
