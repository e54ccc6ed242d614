"""The detectors of Albino et al. (2020) and their ROC curves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import mannwhitneyu
from unrest.scenes import agung_areas

from groundswell.unrest.published import LEAST_SAMPLES, Scores, cusum, increments, joint
from groundswell.unrest.roc import roc

seeds = st.integers(0, 2**32 - 1)


def plain_cusum(samples, n):
    upper, lower, earlier, scores = 0, 0, [], []
    for sample in samples:
        scores.append(np.nan)
        if np.isnan(sample):
            continue
        if len(earlier) >= LEAST_SAMPLES:
            z = (sample - np.mean(earlier)) / np.std(earlier, ddof=1)
            upper, lower = max(0, upper + z - 0.5 * n), min(0, lower + z + 0.5 * n)
            scores[-1] = upper + lower
        earlier.append(sample)
    return scores


@given(seeds, st.floats(0, 3))
def test_cusum_is_equations_1_and_2(seed, n):
    random = np.random.default_rng(seed)
    samples = np.where(random.random((25, 3)) < 0.2, np.nan, random.normal(5, 10, (25, 3)))
    expected = np.transpose([plain_cusum(pixel, n) for pixel in samples.T])
    np.testing.assert_allclose(cusum(samples, n), expected, atol=1e-9)


def test_cusum_of_a_worked_case():
    # The first five have mean 0 and σ 1, so the sixth has z = -3.
    assert cusum(np.array([1.0, -1, 0, 1, -1, -3]))[-1] == pytest.approx(-2.5)


def test_a_constant_series_has_no_score():
    assert np.isnan(cusum(np.zeros(10))).all()


def test_increments_span_missing_dates():
    change = increments(np.array([0, 2, np.nan, 7.0]))
    np.testing.assert_array_equal(change, [np.nan, 2, np.nan, 5])


def test_consecutive_passes_are_summed_until_a_track_stops():
    start = np.datetime64("2017-01-01")
    desc = Scores(start + 12 * np.arange(5), np.array([np.nan, 1, 2, 3, 4]))
    asc = Scores(start + np.array([9, 21]), np.array([np.nan, 10]))
    np.testing.assert_array_equal(list(joint([desc, asc])), [np.nan, np.nan, 1, 11, 12, 13, 4])


@given(seeds)
def test_the_area_is_mann_and_whitneys(seed):
    scores, unrest = np.random.default_rng(seed).integers(-5, 6, 20) * 1.0, np.arange(20) < 6
    u = mannwhitneyu(abs(scores[unrest]), abs(scores[~unrest])).statistic
    assert roc(scores, unrest).area == pytest.approx(u / (6 * 14))


def test_there_is_no_area_without_both_kinds_of_date():
    assert np.isnan(roc(np.array([np.nan, 1, 2]), np.array([True, False, False])).area)


def test_the_areas_rank_as_in_the_study():
    areas = [agung_areas(seed) for seed in range(10)]

    def mean(*case):
        return np.mean([area[track, *case] for area in areas for track in ("asc", "desc")])

    best = mean("corrected", "cusum", 1)
    assert mean("raw", "threshold", None) < mean("corrected", "threshold", None) < best
    assert best >= 0.95
