"""σ against the simulated volcano's truth, with its atmosphere left in."""

import numpy as np
import pytest
from inversion.calibration import shares_within_sigma
from inversion.stacks import Stack, steady


@pytest.mark.parametrize("dates", [2, 6, 20])
def test_about_two_thirds_of_errors_lie_within_sigma(tmp_path, dates):
    shares = np.mean([shares_within_sigma(tmp_path, seed, dates) for seed in range(4)], axis=0)
    assert (shares > 0.55).all()
    assert (shares < 0.85).all()


def test_a_stormy_date_has_a_larger_sigma_and_a_step_does_not(tmp_path):
    air = np.random.default_rng(0).normal(0, 3, (20, 20, 20))
    air[6] *= 5
    air[:, 0, 0] = 0
    series = steady(20) + air
    series[14:, 1:] += 80
    found = Stack.of(series).invert(tmp_path)
    assert found.atmosphere_sigma[6] == pytest.approx(15, rel=0.3)
    assert np.delete(found.atmosphere_sigma, 6) == pytest.approx(3, rel=0.4)
