import numpy as np
import pytest

from groundswell.fusion.adaptive import smooth_adaptively
from groundswell.fusion.kalman import Motion, Observations, smooth


def dense_smooth(observations, motion, p):
    """The same model for one series, as one Gaussian over all slots."""
    value, noise, restart, loading, track, interval, drift = observations
    years, seen = interval.cumsum(), np.isfinite(value[:, p])
    walked = motion.step[:, p].cumsum()
    over_time = motion.rate[p] * np.outer(years, years) + np.minimum.outer(walked, walked)
    view = loading[track, :, p]
    same_track = track[:, None] == track
    slipped = np.tril(same_track) @ (1e8 * restart[:, p] + drift[:, p])
    offsets = same_track * (1e8 + np.minimum.outer(slipped, slipped))
    covariance = over_time * ((view * motion.shares) @ view.T) + offsets + np.diag(noise[:, p])
    inverse = np.linalg.inv(covariance[np.ix_(seen, seen)])
    dual = inverse @ value[seen, p]
    cross = np.array(
        [share * over_time[:, seen] * view[seen, c] for c, share in enumerate(motion.shares)]
    )
    variance = np.outer(motion.shares, over_time.diagonal()) - ((cross @ inverse) * cross).sum(-1)
    rate = (view * years[:, None] * np.sqrt(motion.shares))[seen]
    evidence = ((rate.T @ dual) ** 2).sum(), np.trace(rate.T @ inverse @ rate)
    return cross @ dual, variance, evidence, (dual**2, inverse.diagonal())


@pytest.mark.parametrize(("components", "tracks"), [(1, 1), (1, 2), (2, 2), (2, 3)])
def test_matches_a_dense_solution(components, tracks):
    random, shape = np.random.default_rng(tracks), (18, 150)
    value = np.where(random.random(shape) < 0.15, np.nan, random.normal(0, 10, shape))
    observations = Observations(
        value,
        random.uniform(1, 20, shape),
        restart := random.random(shape) < 0.1,
        random.uniform(-1, 1, (tracks, components, shape[1])),
        random.integers(0, tracks, shape[0]),
        np.r_[0, random.uniform(0, 0.1, shape[0] - 1)],
        random.uniform(0, 5, shape) * ~restart,
    )
    step = random.uniform(0, 30, shape) * (observations.interval[:, None] > 0)
    motion = Motion(random.uniform(1, 900, shape[1]), step, np.array([0.5, 1.0])[-components:])
    fit = smooth(observations, motion)
    for p in (0, 1, 127, 128, 149):
        mean, variance, rate, noise = dense_smooth(observations, motion, p)
        np.testing.assert_allclose(fit.value[..., p], mean, atol=1e-3)
        np.testing.assert_allclose(fit.variance[..., p], variance, atol=1e-2)
        np.testing.assert_allclose(np.array(fit.rate)[:, p], rate, atol=1e-6)
        seen = np.isfinite(value[:, p])
        np.testing.assert_allclose(np.array(fit.noise)[:, seen, p], noise, atol=1e-4)


YEARS = np.arange(40) * 12 / 365


def adaptive_error(truth, scatter=5.0):
    """Over 200 draws, from a narrow prior that expects 5 mm of noise."""
    value = truth[:, None] + np.random.default_rng(0).normal(0, scatter, (40, 200))
    interval = np.diff(YEARS, prepend=0)
    fit = smooth_adaptively(
        Observations(
            value,
            np.full(value.shape, 25.0),
            np.zeros(value.shape, bool),
            np.ones((1, 1, 200)),
            np.zeros(40, int),
            interval,
        ),
        Motion(np.ones(200), np.outer(interval, np.ones(200)), np.ones(1)),
    )
    return fit.value[0] - truth[:, None]


@pytest.mark.parametrize(
    ("truth", "scatter", "most"),
    [
        (0 * YEARS, 5, 1.0),
        (0 * YEARS, 15, 4.0),
        (80 * YEARS, 5, 3.0),
        (2000.0 * (YEARS > 0.6), 5, 3.0),
        (np.clip(1000 * (YEARS - 0.6), 0, 120), 5, 4.0),
        (40 * np.sin(2 * np.pi * YEARS), 5, 7.0),
    ],
    ids=["still", "still and noisy", "steady", "step", "episode", "seasonal"],
)
def test_each_kind_of_motion_widens_the_prior_that_it_needs(truth, scatter, most):
    # Unsmoothed, the error would be 1.41 times the scatter.
    assert np.sqrt((adaptive_error(truth, scatter) ** 2).mean()) < most


@pytest.mark.parametrize("date", [1, 20, 39])
def test_a_step_comes_through_at_once(date):
    error = adaptive_error(100.0 * (np.arange(40) >= date))
    assert abs(np.mean(error[date] - error[date - 1])) < 3
