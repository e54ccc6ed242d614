"""The scores of a pair, against numpy."""

import numpy as np

from groundswell.troposphere.scores import pair_statistics


def test_spread_and_slope_on_ground_with_gaps():
    random = np.random.default_rng(0)
    height, still = random.uniform(2000, 4000, 300), random.random(300) < 0.8
    series = np.stack([random.normal(0, 5, 300), 900 - 0.02 * height])
    series[0, :20], height[10:40] = np.nan, np.nan
    change = series[1] - series[0]
    known = still & np.isfinite(change + height)
    expected = np.nanstd(change[still]), abs(np.polyfit(height[known], change[known], 1)[0])
    np.testing.assert_allclose(pair_statistics(series, {(0, 1): still}, height)[0], expected, 1e-4)
    assert np.isnan(pair_statistics(series, {(0, 1): still}, np.full(300, 7.0))[0, 1])
    assert np.isnan(pair_statistics(series, {(0, 1): np.arange(300) < 21}, height)).all()
