import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from groundswell.fusion.estimate import Estimate, fuse


def look(heading, incidence):
    heading, incidence = np.radians([heading, incidence])
    level = np.sin(incidence)
    return np.array([-level * np.cos(heading), level * np.sin(heading), np.cos(incidence)])


def estimate(value, sigma):
    return Estimate(np.array(value, float), np.array(sigma, float) ** 2)


def test_known_values_for_two_tracks():
    sights = [(estimate(8, 3), look(-12, 39)), (estimate(27, 3), look(-168, 39))]
    fused = fuse(estimate([10, -5, 20], [4, 4, 10]), sights)
    np.testing.assert_allclose(fused.value, [13.1184, -5.0419, 21.5537], atol=1e-4)
    np.testing.assert_allclose(fused.sigma, [2.6108, 3.9916, 2.7065], atol=1e-4)


def test_sigma_at_crim_is_that_of_corsa_2022():
    fused = fuse(estimate([0, 0, 0], [0.77, 0.70, 3.06]), [(estimate(0, 1.99), look(-168, 36))])
    np.testing.assert_allclose(fused.sigma, [0.76, 0.70, 1.95], atol=0.005)


@given(seed=st.integers(0, 999), tracks=st.integers(1, 5))
def test_matches_the_normal_equations(seed, tracks):
    random = np.random.default_rng(seed)
    prior = estimate(random.normal(0, 20, 3), random.uniform(0.5, 30, 3))
    looks = np.array([look(*random.uniform([-180, 20], [180, 50])) for _ in range(tracks)])
    los, sigma = random.normal(0, 20, tracks), random.uniform(0.5, 10, tracks)
    fused = fuse(prior, [(estimate(y, s), v) for y, s, v in zip(los, sigma, looks, strict=True)])
    covariance = np.linalg.inv(np.diag(1 / prior.variance) + looks.T / sigma**2 @ looks)
    value = covariance @ (prior.value / prior.variance + looks.T @ (los / sigma**2))
    np.testing.assert_allclose(fused.value, value, atol=1e-7)
    np.testing.assert_allclose(fused.variance, covariance.diagonal(), atol=1e-7)


def test_missing_los_or_a_certain_prior_changes_nothing():
    for sigma, los in (([1, 2, 3], estimate(np.nan, 1)), ([0, 0, 0], estimate(5, 0))):
        prior = estimate([1, 2, 3], sigma)
        np.testing.assert_array_equal(fuse(prior, [(los, look(-12, 39))]), prior)
