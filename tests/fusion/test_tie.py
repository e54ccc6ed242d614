import numpy as np
import pytest

from groundswell.fusion.patch import Sight
from groundswell.fusion.tie import Terrain, common_mode, fit_covariance, fit_tie

RANDOM = np.random.default_rng(0)
XY, HEIGHT = RANDOM.uniform(-15, 15, (300, 2)), RANDOM.uniform(0, 3000, 300)
TERRAIN = Terrain.of(XY, HEIGHT)
AIR = RANDOM.normal(0, [50, 0.01, 0.5], (20, 3)) @ [np.ones(300), HEIGHT, XY[:, 0]]


def tie_error(at_stations):
    """What a tie to the first few places leaves of the atmosphere at all, but for a constant."""
    count = at_stations.shape[1]
    xy, height = XY[:count], HEIGHT[:count]
    offset, residual = common_mode(at_stations, np.zeros(at_stations.shape, bool))
    variances = fit_covariance(TERRAIN.terms(xy, height), xy, residual)
    tie = fit_tie(TERRAIN, xy, height, offset, residual, variances)
    return (AIR - tie.at(XY, HEIGHT)).std(axis=0)


def test_offset_height_and_plane_are_removed():
    noise = np.random.default_rng(1).normal(0, 1, (20, 15))
    assert tie_error(AIR[:, :15] + noise).max() < 1.5


def test_one_station_gives_the_offset_alone():
    np.testing.assert_allclose(tie_error(AIR[:, :1]), (AIR - AIR[:, :1]).std(axis=0), atol=1e-3)


def test_an_unwrapping_error_at_a_station_does_not_spread():
    values = AIR[:, :15] + np.random.default_rng(1).normal(0, 1, (20, 15))
    values[7, 3] += 55
    assert np.median(tie_error(values)) < 1.5


def test_common_mode_survives_gaps_late_starts_and_restarts():
    shared = AIR[:, 0]
    values, restart = shared[:, None] + [10.0, -300, 55], np.zeros((20, 3), bool)
    values[:8, 0] = values[12:, 1] = values[15] = np.nan
    values[5:, 2] += 100
    restart[5, 2] = True
    found, left = common_mode(values, restart)
    assert np.flatnonzero(np.isnan(found)).tolist() == [15]
    assert np.nanstd(found - shared) < 1e-9
    assert np.nanmax(np.abs(left)) < 1e-9


@pytest.mark.parametrize(
    ("segment", "used", "restarts"),
    [
        ("000000", "111111", []),
        ("000111", "111111", [3]),
        ("001000", "110111", []),
        ("011111", "011111", []),
        ("010100", "101011", []),
        ("001222", "110111", [3]),
    ],
)
def test_only_values_that_data_connect_count_as_measured(segment, used, restarts):
    labels = np.array([[int(label)] for label in segment])
    sight = Sight(np.arange(6), np.ones((6, 1)), None, labels, np.ones((3, 1)), *np.ones((2, 1)))
    los, restart = sight.measured
    assert "".join(str(int(np.isfinite(value))) for value in los[:, 0]) == used
    assert np.flatnonzero(restart).tolist() == restarts
