"""The recent past of a map, cell by cell: its values, its noise, and its departures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundswell.arrays import FloatArray, IntArray
from groundswell.dates import DAYS_PER_YEAR
from groundswell.unrest.bands import blur
from groundswell.unrest.baseline import Baseline, Span, overlapping, step_response

MEMORY = 100  # dates that are kept
SEEN = 0.2  # the share of a cell that must have data

_FLOOR_MM = 0.4  # no series is trusted to be better than this
_SPIKE = 3.0  # σ from both its neighbours in time at which a date is set aside
_RECENT = 4  # dates kept out of the noise level, lest an onset hide itself
_POOL = 4.0  # cells over which noise levels are pooled
_BASELINE = 8  # dates that must precede an onset
_STEPS = np.array([2, 3, 4, 6, 9])  # dates since a step
_RAMPS = np.array([3, 5, 8, 12, 18, 27, 40])  # dates since a change of rate
_BREAK = 9.0  # variance of the offset across a break in the network, in units of the noise


class Departure(NamedTuple):
    """For each cell, the most significant of the motions tried."""

    z: FloatArray  # signed, standard normal for any one motion
    size: FloatArray  # mm
    motion: IntArray  # its row in `weights`
    weights: FloatArray  # (motions, dates)


class Ring:
    """The last `MEMORY` maps. Index -1 is the newest."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._maps = np.zeros((MEMORY, *shape), "float32")
        self._count = 0

    def append(self, image: FloatArray | float) -> None:
        self._maps[self._count % MEMORY] = image
        self._count += 1

    def __getitem__(self, back: int) -> FloatArray:
        return self._maps[(self._count + back) % MEMORY]

    def at(self, cell: tuple[int, int]) -> FloatArray:
        """One cell's values, oldest first."""
        return np.roll(self._maps[: self._count, cell[0], cell[1]], -self._count)

    def weighted(self, weights: FloatArray) -> FloatArray:
        """Sums over the dates, with `weights` (..., dates) oldest first."""
        rolled = np.roll(weights, self._count, axis=-1).astype("float32")
        return np.tensordot(rolled, self._maps[: self._count], 1)


class History:
    """Takes one map after another. Nothing in it ever depends on a later one."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.days = np.empty(0)
        self.weather = np.empty(0)  # each date's noise variance, relative to the others'
        self.values = Ring(shape)  # mm, without spikes
        self.newest = np.zeros(shape, "float32")  # mm, as it came
        self.noise = np.full(shape, _FLOOR_MM**2, "float32")  # mm², on a typical date
        self._before = self.newest
        self._seen, self._broken = Ring(shape), Ring(shape)
        self._scatter, self._drift = Ring(shape), Ring(shape)
        self._samples = np.zeros(shape, "float32")
        self._excused: Sequence[Span] = ()
        self.baseline: Baseline

    def add(
        self,
        day: float,
        image: FloatArray,
        seen: FloatArray,
        broken: FloatArray,
        weather: FloatArray,
    ) -> None:
        """`seen` and `broken` are the shares of each cell with data, and with a new offset.

        `weather` has the variance of every date so far, since a date is judged anew by the next.
        """
        rate = self.values.weighted(self.baseline.rate()) if len(self.days) > 2 else 0.0
        self.days = np.append(self.days, day)[-MEMORY:]
        self.weather = weather[-MEMORY:]
        self.values.append(image)
        self._seen.append(seen >= SEEN)
        self._broken.append(broken**2)
        self._scatter.append(self._roughness(image) if len(self.days) > 2 else 0)
        self.excuse(self._excused)
        if len(self.days) > _RECENT:
            self._remove_spikes(image, rate)
        self._drift.append(self._recent_step() if len(self.days) >= _BASELINE else 0)
        self._before, self.newest = self.newest, image

    def excuse(self, spans: Sequence[Span]) -> None:
        """Leave these spans out of what is ordinary."""
        self._excused = spans
        if not len(self.days):
            return
        self.baseline = Baseline(self.days, self.weather, spans)
        usable = self._usable(first=2, reach=2, recent=np.clip(len(self.days) - 7, 0, _RECENT))
        self._samples = self._seen.weighted(usable)
        own, pooled = _means(self._scatter.weighted(usable), self._samples)
        self.noise = np.maximum(np.maximum(own, pooled), _FLOOR_MM**2)

    def forecast(self, day: float) -> tuple[FloatArray, FloatArray]:
        """The map expected on a later day, and the steady rate in mm a day."""
        if len(self.days) < _BASELINE:
            return self.newest, np.zeros_like(self.newest)
        weights = np.stack([self.baseline.forecast(day), self.baseline.rate()])
        expected, rate = self.values.weighted(weights)
        return expected, rate

    def departure(self) -> Departure:
        """Try steps and changes of rate of several ages. NaN where data are too few."""
        days, room = self.days, len(self.days) - _BASELINE
        steps, ramps = _STEPS[room >= _STEPS], _RAMPS[room >= _RAMPS]
        starts = days[-1 - np.concatenate([steps, ramps])]
        ends = np.concatenate([days[-steps], np.full(len(ramps), days[-1])])
        weights, variance = self.baseline.departures(starts, ends)
        sizes = self.values.weighted(weights)

        spread = self._broken.weighted(_BREAK * step_response(weights) ** 2)
        spread += variance.astype("float32")[:, None, None]
        spread += self._walk_variance(weights).astype("float32")[:, None, None] * self._walk()
        squares = sizes**2 / spread
        motion = squares.argmax(axis=0)
        size = np.take_along_axis(sizes, motion[None], 0)[0]
        # The noise is itself an estimate: Wallace's (1959) normal equivalent of Student's t.
        freedom = np.maximum(self._samples, 2) * 0.55 * np.clip(self._seen[-1].sum() / 25, 1, 4)
        z = np.sqrt((freedom - 0.5) * np.log1p(squares.max(axis=0) / self.noise / freedom))
        watched = (self._seen[-1] > 0) & (self._samples >= _BASELINE - 2)
        return Departure(np.where(watched, np.copysign(z, size), np.nan), size, motion, weights)

    def _roughness(self, image: FloatArray) -> FloatArray:
        """The noise variance, judged by how far the last date but one is from its neighbours."""
        first, middle, last = self.days[-3:]
        share = float((middle - first) / (last - first))
        off = self.newest - (1 - share) * self._before - share * image
        square = off**2 / float(self.weather[-3:] @ [(1 - share) ** 2, 1, share**2])
        if len(self.days) > _RECENT + 1:
            square = np.where(self._samples > 2, np.minimum(square, 12 * self.noise), square)
        return square * self._seen[-1]

    def _remove_spikes(self, image: FloatArray, rate: FloatArray | float) -> None:
        """Weather does not last. The newest date waits for the next, if it stands alone."""
        trend = [rate * float(day - self.days[-1]) for day in self.days[-3:]]
        usual = _median(self.values[-3] - trend[0], self.newest - trend[1], image)
        for back, value in ((-2, self.newest), (-1, image)):
            limit = _SPIKE**2 * float(self.weather[back]) * self.noise
            expected = usual + trend[back]
            self.values[back][:] = np.where((value - expected) ** 2 > limit, expected, value)

    def _recent_step(self) -> FloatArray:
        """The variance per year of a random walk that would explain the last few dates."""
        weights, variance = self.baseline.departures(self.days[[-5]], self.days[[-4]])
        square = self.values.weighted(weights[0]) ** 2 / self.noise / float(variance[0])
        scale = float(variance[0] / max(self._walk_variance(weights)[0], 1e-9))
        return (np.minimum(square, 16) - 1) * min(scale, 1e3) * self._seen[-1]

    def _walk(self) -> FloatArray:
        """Errors of poorly coherent ground add up from pair to pair, as a random walk."""
        usable = self._usable(first=_BASELINE - 1, reach=5, recent=_RECENT)
        own, pooled = _means(self._drift.weighted(usable), self._seen.weighted(usable))
        return np.maximum(np.maximum(own / 2, pooled), 0)

    def _walk_variance(self, weights: FloatArray) -> FloatArray:
        return step_response(weights)[:, 1:] ** 2 @ np.diff(self.days) / DAYS_PER_YEAR

    def _usable(self, first: int, reach: int, recent: int) -> FloatArray:
        """1 for dates that are not recent and whose last `reach` intervals are not excused."""
        excused = np.append(False, overlapping(self.days, self._excused))
        usable = np.convolve(excused, np.ones(reach))[: len(excused)] == 0
        usable[:first] = usable[len(usable) - recent :] = False
        return usable.astype(float)


def _means(total: FloatArray, count: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean, and that of its neighbourhood."""
    return total / np.maximum(count, 1), blur(total, _POOL) / np.maximum(blur(count, _POOL), 1e-3)


def _median(a: FloatArray, b: FloatArray, c: FloatArray) -> FloatArray:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
