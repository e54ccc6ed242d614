"""Each date's map, without its offset, tilt and height term, and with its gaps filled.

Fits and gap filling work on what is new in a map. On the whole of it, years of steady motion
would show each time that the gaps change.
"""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.statistics import median
from groundswell.unrest.insar.bands import fill_gaps

_LEAST_RELIEF = 30.0  # m, RMS
_GAIN = 0.25  # of the running mean that fits are made against; one with a trend would run away
_LONG_ABSENCE = 3  # dates


class Flat(NamedTuple):
    image: FloatArray  # mm
    layering: float  # mm per unit of `Flattener.relief`
    doubtful: BoolArray  # cells whose change since their last value is partly a guess


class Flattener:
    def __init__(self, shape: tuple[int, ...], height: FloatArray | None) -> None:
        self.relief = _relief(shape, height).astype("float32")
        tilts = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
        self._terms = np.stack([np.ones(shape), *tilts, self.relief]).astype("float32")
        self._slopes = np.stack([_slopes(term) for term in self._terms])
        self._offset = np.full(shape, np.nan, "float32")
        self._usual, self._expected, self._rate = np.zeros((3, *shape), "float32")
        self._absent = np.zeros(shape, int)
        self._layering = 0.0

    def expect(
        self, forecast: FloatArray, rate: FloatArray, days: float, blanked: BoolArray
    ) -> None:
        """Set what the next map, `days` after the last, should look like.

        Cells in a gap keep to their last rate: a forecast fed on itself would run away. The
        `blanked` ones have no rate worth keeping, and follow their neighbours.
        """
        present = self._absent == 0
        self._expected = np.where(present, forecast, self._expected + self._rate * days)
        self._expected = fill_gaps(self._expected, ~blanked)
        self._rate = np.where(present, rate, self._rate)

    def flatten(self, los: FloatArray, broken: BoolArray) -> Flat:
        """`broken` marks values that no data tie to the earlier ones."""
        seen, known = np.isfinite(los), np.isfinite(self._offset)
        tied = seen & known & ~broken
        los_tied = los - self._offset
        fit = np.array([0, 0, 0, self._layering])
        if tied.any():
            fit = self._fit(np.where(tied, los_tied - self._usual, np.nan))
        nuisance = np.tensordot(fit.astype("float32"), self._terms, 1)
        image = self._expected + fill_gaps(los_tied - nuisance - self._expected, tied)
        image = fill_gaps(image, known)
        self._offset = np.where(seen & ~tied, los - nuisance - image, self._offset)
        self._usual += _GAIN * (image - self._usual)
        doubtful = seen & (~tied | (self._absent >= _LONG_ABSENCE))
        self._absent = np.where(seen, 0, self._absent + 1)
        self._layering = float(fit[-1])
        return Flat(image, self._layering, doubtful)

    def _fit(self, news: FloatArray) -> FloatArray:
        """The height term comes from slopes, where turbulence and deep sources count least."""
        slopes = _slopes(news)
        known = _some(slopes)
        layering = 0.0
        if known.size and self.relief.any():
            layering = _robust_fit(self._slopes[1:].take(known, axis=1), slopes[known])[-1]
        known = _some(news)
        terms = self._terms.reshape(4, -1).take(known, axis=1)
        plane = _robust_fit(terms[:3], news.ravel()[known] - layering * terms[3])
        return np.append(plane, layering)


def _some(values: FloatArray) -> IntArray:
    """Flat indices of a few thousand of the known values, which is enough for a fit."""
    known = np.flatnonzero(np.isfinite(values))
    return known[:: 1 + len(known) // 3000]


def _slopes(image: FloatArray) -> FloatArray:
    """Differences between cells two apart, down and then across, in one row."""
    return np.append(image[2:] - image[:-2], image[:, 2:] - image[:, :-2])


def _relief(shape: tuple[int, ...], height: FloatArray | None) -> FloatArray:
    """Height in units of its own spread; zero for a plain."""
    if height is not None and (known := np.isfinite(height)).any():
        spread = height[known].std()
        if spread > _LEAST_RELIEF:
            return (fill_gaps(height, known) - np.median(height[known])) / spread
    return np.zeros(shape)


def _robust_fit(terms: FloatArray, values: FloatArray) -> FloatArray:
    """Least squares with Cauchy weights, so that a source hardly sways it."""
    terms, values = terms.astype(float), values.astype(float)
    products = (terms[:, None] * np.vstack([terms, values])).reshape(-1, len(values))
    weights = np.ones(len(values))
    for _ in range(5):
        sums = (products @ weights).reshape(len(terms), -1)
        fit = np.linalg.lstsq(sums[:, :-1], sums[:, -1], rcond=1e-9)[0]
        squares = (values - fit @ terms) ** 2
        weights = 1 / (1 + squares / (12 * median(squares) + 1e-6))
    return fit
