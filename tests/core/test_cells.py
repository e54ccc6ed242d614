"""Means over the cells of a coarser grid."""

import numpy as np
import pytest

from groundswell.core.cells import Cells
from groundswell.core.grid import LONLAT, Grid

FINE = Grid(LONLAT, 10, 1, 0.001, 0.001, 40, 48)
COARSE = Grid(LONLAT, 10, 1, 0.004, 0.004, 10, 12)


def blocks(image):
    return image.reshape(10, 4, 12, 4).transpose(0, 2, 1, 3).reshape(10, 12, 16)


def test_without_gaps_it_is_the_mean_of_each_block():
    image = np.random.default_rng(0).normal(0, 10, FINE.shape)
    mean, share = Cells.over(FINE, COARSE).mean_and_share(image)
    np.testing.assert_allclose(mean, blocks(image).mean(axis=2), atol=1e-5)
    assert (share == 1).all()


def test_ground_that_is_left_out_has_no_say():
    land = np.ones(FINE.shape, bool)
    land[:, :6] = False
    image = np.where(land, np.arange(48.0), 1e6)
    mean, share = Cells.over(FINE, COARSE).on(land).mean_and_share(image)
    assert np.isnan(mean[:, 0]).all()
    np.testing.assert_allclose(mean[:, 1:3], [[6.5, 9.5]] * 10)
    np.testing.assert_array_equal(share[0, :3], [0, 1, 1])


@pytest.mark.parametrize("seed", range(3))
def test_gaps_on_a_slope_hardly_move_the_mean(seed):
    row, col = np.indices(FINE.shape)
    slope = 7.0 * row - 11.0 * col
    gappy = np.where(np.random.default_rng(seed).random(FINE.shape) < 0.3, np.nan, slope)
    mean, share = Cells.over(FINE, COARSE).mean_and_share(gappy)
    error, plain = (
        (found - blocks(slope).mean(axis=2))[1:-1, 1:-1]
        for found in (mean, np.nanmean(blocks(gappy), axis=2))
    )
    assert error.std() < 0.25 * plain.std()
    np.testing.assert_allclose(share, np.isfinite(blocks(gappy)).mean(axis=2))


def test_cells_in_another_projection_lie_where_they_should():
    x, y = map(float, Grid("EPSG:32632", 0, 0, 1, 1, 1, 1).from_lonlat(10.005, 0.995))
    utm = Grid("EPSG:32632", x, y, 450, 450, 7, 20)
    mean, (lon, _) = Cells.over(FINE, utm).mean(1000 * (FINE.lonlat()[0] - 10)), utm.lonlat()
    np.testing.assert_allclose(mean[:, :10], 1000 * (lon[:, :10] - 10), atol=0.5)
    assert np.isnan(mean[:, 11:]).all()
