"""The fast forms against the equations as the paper writes them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundswell.modes import fill_gaps, find_modes
from groundswell.modes.channels import interpolate, spatial_pcs
from groundswell.modes.embedding import eigenmodes
from groundswell.modes.joint import JointFilter
from groundswell.modes.noise import Noise, fit_noise
from groundswell.modes.published import _rebuild
from groundswell.simulate.seasons import red_noise, seasonal_scene, uneven_dates


def detrended(values):
    times = np.arange(len(values))
    slope, level = np.polyfit(times, values, 1)
    return values - np.outer(times, slope) - level


def direct_mssa(channels, lags):
    """Variance fractions, PCs and reconstructed components, from the full trajectory matrix."""
    dates, count = channels.shape
    windows = dates - lags + 1
    trajectory = np.array([channels[t : t + lags].T.ravel() for t in range(windows)])
    pcs, strength, eofs = np.linalg.svd(trajectory, full_matrices=False)
    components = [
        np.transpose([np.convolve(s * pc, part) for part in eof.reshape(count, lags)])
        / np.convolve(np.ones(windows), np.ones(lags))[:, None]
        for pc, s, eof in zip(pcs.T, strength, eofs, strict=True)
    ]
    return strength**2 / np.sum(strength**2), pcs.T, np.array(components)


@pytest.mark.parametrize("pixels", [2, 20, 150])  # either covariance, without and with compression
def test_the_compressed_analysis_equals_the_direct_one(pixels):
    dates = np.datetime64("2020-01-01") + 12 * np.arange(60)
    values = np.random.default_rng(pixels).normal(size=(60, pixels)).cumsum(axis=0)
    scale = detrended(values).std(axis=0)
    fractions, pcs, components = direct_mssa(detrended(values) / scale, 10)

    modes = find_modes(fill_gaps(dates, values), window=120, unmix=False)

    np.testing.assert_allclose(modes.variance_fraction, fractions[:20], atol=1e-10)
    likeness = np.sum(modes.pc * pcs[:20], axis=1) / np.linalg.norm(modes.pc, axis=1)
    np.testing.assert_allclose(np.abs(likeness), 1, atol=1e-8)
    expected = components[:20] * scale
    np.testing.assert_allclose(
        modes.reconstruct(values, [1, 3]), expected[[0, 2]].sum(0), atol=1e-7
    )
    np.testing.assert_allclose(modes.amplitude(values), expected.std(axis=1), rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("side", [1, 14])
def test_all_modes_sum_back_to_the_input(side):
    random = np.random.default_rng(0)
    dates = uneven_dates(random, 3)
    filled = fill_gaps(dates, seasonal_scene(random, dates, 14).values[:, :side, :side])
    modes = find_modes(filled, count=None)

    total = modes.reconstruct(filled.values, np.arange(len(modes.pc)) + 1)

    flat = filled.values.reshape(len(total), -1)
    np.testing.assert_allclose(total.reshape(flat.shape), detrended(flat), atol=1e-8)
    assert modes.variance_fraction.sum() == pytest.approx(1)
    assert (np.diff(modes.variance_fraction) <= 0).all()


def test_a_long_series_gets_the_same_leading_modes_by_iteration():
    channels = np.random.default_rng(0).normal(size=(1000, 12)).cumsum(axis=0)
    few, everything = eigenmodes(channels, 100, 5), eigenmodes(channels, 100, None)
    for ours, dense in zip(few, everything, strict=True):
        np.testing.assert_allclose(ours, dense[:5], atol=1e-8)


@pytest.mark.parametrize("lags", [5, 25])
def test_one_pixel_is_rebuilt_from_its_leading_components(lags):
    series = np.random.default_rng(0).normal(size=(50, 2))
    expected = direct_mssa(series, lags)[2][:3].sum(axis=0)
    np.testing.assert_allclose(_rebuild(series, lags, 3), expected, atol=1e-9)


@given(st.integers(1, 60), st.integers(1, 9))
def test_compression_does_not_depend_on_the_blocks(pixels, blocks):
    values = np.random.default_rng(pixels).normal(size=(15, pixels))
    pcs = spatial_pcs(np.array_split(values, blocks, axis=1), np.arange(15))
    channels = detrended(values) / detrended(values).std(axis=0)
    np.testing.assert_allclose(pcs @ pcs.T, channels @ channels.T / pixels, atol=1e-10)


@given(st.integers(0, 1000))
def test_interpolation_of_many_channels_is_numpys(seed):
    random = np.random.default_rng(seed)
    times, values = random.integers(1, 5, 12).cumsum(), random.normal(size=(12, 5))
    gaps = random.random(values.shape) < 0.5
    gaps[seed % 12] = False
    closed = interpolate(np.where(gaps, np.nan, values), times)
    for ours, given_values, gap in zip(closed.T, values.T, gaps.T, strict=True):
        np.testing.assert_allclose(ours, np.interp(times, times[~gap], given_values[~gap]))


def kriged(covariance, nodes, values):
    """Universal kriging, with a line as the drift, from the finite `values` to every step."""
    at, line = nodes[np.isfinite(values)], np.vander(np.arange(len(covariance)), 2)
    system = np.block([[covariance[np.ix_(at, at)], line[at]], [line[at].T, np.zeros((2, 2))]])
    weights = np.linalg.solve(system, np.r_[values[np.isfinite(values)], 0, 0])
    return np.hstack([covariance[:, at], line]) @ weights


@pytest.mark.parametrize("pixels", [3, 60])  # filtered directly, and through the filter's matrix
def test_the_joint_filter_is_universal_kriging(pixels):
    random = np.random.default_rng(0)
    nodes, times = np.sort(random.choice(40, 28, replace=False)), np.arange(40)
    signal, lags = random.normal(size=(40, 3)), abs(times - times[:, None])
    covariance = signal @ signal.T + 2 * np.exp(-lags / 4) + 0.5 * np.eye(40)
    values = random.normal(size=(28, pixels)) + 100
    values[random.random(values.shape) < 0.2] = np.nan

    filled = JointFilter(nodes, signal, Noise(2, 0.5, 4), 3).fill(values)

    for ours, series in zip(filled.T, values.T, strict=True):
        np.testing.assert_allclose(ours, kriged(covariance, nodes, series), atol=1e-7)


def test_the_noise_model_is_recovered_on_uneven_dates():
    random = np.random.default_rng(0)
    dates = uneven_dates(random, 4)
    values = 2 * red_noise(random, dates, 12, 60, 0) + red_noise(random, dates, 12, 0, 0)
    nodes = (dates - dates[0]).astype(int) // 6
    noise = fit_noise(nodes, values.reshape(len(dates), -1) / 12, np.ones((len(dates), 1)))
    assert (noise.red, noise.white, noise.memory) == pytest.approx((4, 1, 10), rel=0.15)
