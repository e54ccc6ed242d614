"""What ordinary ground does in time, and the linear filters that measure a departure from it.

Ordinary is a steady rate, seasons and a little wander, seen through noise that is independent
from date to date. That is a Gaussian process, so every filter is a generalised least-squares
estimate: one weight per date, shared by all cells. Variances are in units of the noise of a
typical date.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from groundswell.core.arrays import BoolArray, FloatArray
from groundswell.core.dates import DAYS_PER_YEAR

_FREE = 1e7  # the variance of a term that the data alone decide
_SEMIANNUAL = 0.03  # of the annual term's variance
_WANDER = 0.3  # per year


class Span(NamedTuple):
    """In days since 1970."""

    start: float
    end: float


class Baseline:
    """`noise` is each date's variance, and `annual` that of the seasons.

    Within the `excused` spans the ground may do anything.
    """

    def __init__(
        self, days: FloatArray, noise: FloatArray, annual: float, excused: Sequence[Span] = ()
    ) -> None:
        self.days, self._noise, self._annual, self._excused = days, noise, annual, excused
        self._jumps = days[1:][overlapping(days, excused)]
        self.covariance = self._ground(days, days) + np.diag(noise)
        self._factor = lapack.dpotrf(self.covariance.T, lower=1, clean=0)[0]

    def excusing(self, span: Span) -> "Baseline":
        """The same, with one more excused span."""
        return Baseline(self.days, self._noise, self._annual, [*self._excused, span])

    def forecast(self, day: float) -> FloatArray:
        """(dates,) weights that predict a later day."""
        return self._solve(self._ground(self.days, np.array([day]))[:, 0])

    def rate(self) -> FloatArray:
        """(dates,) weights that give the steady rate, per day."""
        return self._solve(self.days - self.days[-1]) * _FREE / DAYS_PER_YEAR**2

    def departures(self, starts: ArrayLike, ends: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Filters for motions that go evenly from each start to its end, and then stay.

        Returns weights (motions, dates) that give the size of each, and that size's variance.
        """
        starts, ends = np.asarray(starts)[:, None], np.asarray(ends)[:, None]
        shapes = ((self.days - starts) / (ends - starts)).clip(0, 1)
        weights = self._solve(shapes.T).T
        variance = 1 / np.maximum((weights * shapes).sum(axis=1), 1 / _FREE)
        return weights * variance[:, None], variance

    def _solve(self, sides: FloatArray) -> FloatArray:
        return lapack.dpotrs(self._factor, sides, lower=1)[0]

    def _ground(self, first: FloatArray, second: FloatArray) -> FloatArray:
        steady, seasons = _ordinary(
            *(d.astype(float).tobytes() for d in (first, second, self._jumps))
        )
        return steady + self._annual * seasons


@lru_cache(4)
def _ordinary(*days: bytes) -> tuple[FloatArray, FloatArray]:
    """Covariances of two sets of days, given those of jumps. Every band asks for the same."""
    first, second, jumps = map(np.frombuffer, days)
    a = (first[:, None] - first[-1]) / DAYS_PER_YEAR
    b = (second[None, :] - first[-1]) / DAYS_PER_YEAR
    turn = (np.exp(2j * np.pi * a) * np.exp(-2j * np.pi * b)).real
    passed = np.minimum.outer(*(jumps.searchsorted(d, "right") for d in (first, second)))
    wander = _WANDER * (np.minimum(a, b) - a.min())
    return _FREE * (1 + a * b + passed) + wander, turn + _SEMIANNUAL * (2 * turn**2 - 1)


def overlapping(days: FloatArray, spans: Sequence[Span]) -> BoolArray:
    """(dates - 1,): which intervals between consecutive days overlap one of the spans."""
    found = np.zeros(len(days) - 1, bool)
    for span in spans:
        found |= (days[1:] > span.start) & (days[:-1] < span.end)
    return found


def step_response(weights: FloatArray) -> FloatArray:
    """What each filter makes of a unit step that first shows on each date."""
    return np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]


def walk_variance(days: FloatArray, weights: FloatArray) -> FloatArray:
    """The variance of each filter on a random walk of unit variance per year."""
    return step_response(weights)[..., 1:] ** 2 @ np.diff(days) / DAYS_PER_YEAR
