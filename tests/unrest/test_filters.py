"""The detector's compiled filters, against plain ones."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, rank_filter

from groundswell.unrest.insar.bands import blur
from groundswell.unrest.insar.history import History
from groundswell.unrest.insar.speckle import speckle


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (16, 16), (21, 37)])
@pytest.mark.parametrize("cells", [0.7, 3.0])
def test_blur_is_scipys(shape, cells):
    image = np.random.default_rng(0).normal(size=shape)
    expected = gaussian_filter(image, cells, mode="nearest", truncate=3)
    np.testing.assert_allclose(blur(image, cells), expected, atol=1e-6)


def test_speckle_is_the_distance_from_the_fifth_of_eight_neighbours():
    image = np.random.default_rng(0).normal(size=(9, 12))
    fifth = rank_filter(image, 4, footprint=np.arange(9).reshape(3, 3) != 4, mode="mirror")
    np.testing.assert_array_equal(speckle(image), abs(image - fifth))


def test_a_spike_is_mended_and_a_step_is_kept():
    maps = np.random.default_rng(0).normal(0, 1, (24, 5, 7)).astype("f4")
    maps[20, 1, 1] += 40
    maps[20:, 3, 5] += 40
    history, seen = History((5, 7)), np.ones((5, 7), "f4")
    for n, image in enumerate(maps):
        history.add(12.0 * n, image, seen, 0 * seen, np.ones(n + 1))
    assert abs(history.values.at((1, 1))).max() < 4
    np.testing.assert_allclose(history.values.at((3, 5))[20:], 40, atol=4)
