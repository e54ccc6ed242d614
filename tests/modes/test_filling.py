import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundswell.modes import fill_gaps, find_modes
from groundswell.modes.channels import interpolate
from groundswell.modes.published import LAGS
from groundswell.modes.sampling import even_sampling
from groundswell.simulate.seasons import seasonal_scene, uneven_dates, withheld_errors

START = np.datetime64("2020-01-01")


@pytest.fixture(scope="module")
def scene():
    random = np.random.default_rng(0)
    dates = uneven_dates(random, 3)
    return dates, seasonal_scene(random, dates, 10, noise=1).values


@pytest.mark.parametrize(
    ("intervals", "step", "shift"),
    [
        ([12, 24, 12, 36], 12, 0),
        ([12, 12, 12, 6], 6, 0),
        ([2, 10, 6, 6], 2, 0),  # as at Pacaya
        ([5, 7], 6, 1),  # ascending and descending
        ([12, 12, 13, 11], 12, 1),  # a pass near midnight
        ([1, 1, 1, 5], 1, 0),
    ],
)
def test_the_step_is_the_largest_useful_one(intervals, step, shift):
    dates = START + np.tile(intervals, 10).cumsum()
    sampling = even_sampling(dates)
    assert sampling.step == step
    assert np.abs(sampling.dates[sampling.nodes] - dates).max().astype(int) == shift


@given(st.lists(st.integers(1, 70), min_size=3, max_size=50))
def test_every_date_gets_a_node_of_its_own_close_by(intervals):
    dates = START + np.cumsum(intervals)
    sampling = even_sampling(dates)
    assert (np.diff(sampling.nodes) > 0).all()
    assert (sampling.nodes[0], sampling.nodes[-1]) == (0, len(sampling.dates) - 1)
    assert np.abs(sampling.dates[sampling.nodes] - dates).max().astype(int) <= 3


@pytest.mark.parametrize("method", ["joint", "published"])
def test_observed_values_are_never_changed(scene, method):
    dates, values = scene[0], scene[1][:, :2, :4].copy()
    values[np.random.default_rng(0).random(values.shape) < 0.1] = np.nan
    values[7] = np.nan
    values[:, :, 0] = 0  # the reference
    values[:, :, 1] = np.nan  # sea
    values[20:, 0, 2] = np.nan  # too little to fill

    filled = fill_gaps(dates, values, method)

    np.testing.assert_array_equal(filled.values[filled.observed], values[np.isfinite(values)])
    np.testing.assert_array_equal(filled.values[:, :, 0], 0)
    assert np.isnan(filled.values[:, :, 1]).all()
    assert (np.isfinite(filled.values) == filled.observed)[:, 0, 2].all()
    assert np.isfinite(filled.values[:, 1, 2:]).all()
    assert find_modes(filled).amplitude(filled.values)[0, 1, 3] > 0


def test_joint_filling_beats_the_published_and_the_linear(scene):
    dates, values = scene[0], scene[1][:, 2:7:4, ::2]
    joint, linear = withheld_errors(dates, values, fill_gaps)
    published, _ = withheld_errors(dates, values, lambda d, v: fill_gaps(d, v, "published"))
    assert joint < min(published, linear)


def test_the_published_filling_restores_a_cycle_and_maps_its_choice():
    days = 6 * np.arange(200)
    truth = np.sin(2 * np.pi * days[:, None, None] / 365 + np.array([[0, 1, 2], [3, 4, 5]]))
    values = np.where(np.random.default_rng(0).random((200, 1, 1)) < 0.2, np.nan, truth)
    filled = fill_gaps(START + days, values, "published")
    assert np.sqrt(np.mean((filled.values - truth)[~filled.observed] ** 2)) < 0.1
    assert filled.lags.shape == filled.modes.shape == (3,)
    assert set(filled.lags) <= set(LAGS)
    assert set(filled.modes) <= set(range(1, 11))


def test_gaps_of_single_pixels_are_filled_better_than_by_lines(scene):
    dates, truth = scene
    gaps = np.random.default_rng(0).random(truth.shape) < 0.2
    values = np.where(gaps, np.nan, truth)
    filled = fill_gaps(dates, values)
    ours = filled.values[filled.dates.searchsorted(dates)]
    linear = interpolate(values.reshape(len(dates), -1), dates.astype(int)).reshape(truth.shape)
    assert np.linalg.norm(ours - truth) < np.linalg.norm(linear - truth)


@pytest.mark.parametrize(
    ("days", "message"),
    [(np.arange(5), "at least 10"), (np.r_[1, np.arange(20)], "rising order")],
)
def test_unusable_dates_are_refused(days, message):
    with pytest.raises(ValueError, match=message):
        fill_gaps(START + days, np.ones(len(days)))


def test_a_short_series_is_told_the_longest_window_that_would_do():
    filled = fill_gaps(START + 12 * np.arange(30), np.random.default_rng(0).normal(size=(30, 4)))
    with pytest.raises(ValueError, match="longest window that would do is 174 days"):
        find_modes(filled, window=175)
    assert find_modes(filled, window=174).pc.shape[1] >= 15
