"""The recent past of a map, cell by cell: its values without spikes, and its noise."""

from collections.abc import Sequence

import numpy as np

from groundswell.core.arrays import FloatArray
from groundswell.core.lanes import LANES, Lanes, get, put, where
from groundswell.core.parallel import kernel, subroutine
from groundswell.unrest.insar.bands import blur
from groundswell.unrest.insar.baseline import (
    Baseline,
    Span,
    overlapping,
    step_response,
    walk_variance,
)
from groundswell.unrest.insar.ring import MEMORY, Ring, Tally
from groundswell.unrest.significance import FLOOR_MM, NOTABLE, OUTLIER

SEEN = 0.2  # the share of a cell that must have data
LEAST_DATES = 8  # that make a baseline
RECENT = 4  # dates that are new: they are kept out of the noise level, lest an onset hide itself

_POOL = 3.0  # cells over which noise levels are pooled
_AIR_SEASONS = 0.3  # variance of the atmosphere's seasons, in units of the noise
_GROUND_SEASONS_MM = 1.5  # in a band, which holds about a third of a source's peak


class History:
    """Takes one map after another. Nothing in it ever depends on a later one."""

    def __init__(self, shape: tuple[int, ...], wanders: bool = True) -> None:
        self.days = np.empty(0)
        self.weather: FloatArray = np.empty(0)  # each date's relative noise variance
        self.values = Ring(shape)  # mm, without spikes
        self.seen = Ring(shape)  # 1 or 0
        self.newest: FloatArray = np.zeros(shape, "float32")  # mm, as it came
        self.noise: FloatArray = np.full(shape, FLOOR_MM**2, "float32")  # mm², on a typical date
        self.typical_noise = FLOOR_MM**2
        self.samples: FloatArray = np.zeros(shape, "float32")  # dates behind that figure
        self.baseline: Baseline
        self._before = self.newest
        self._broken, self._scatter, self._drift = Ring(shape), Ring(shape), Ring(shape)
        self._breaks: set[float] = set()
        self._noise_sums = Tally(self._scatter), Tally(self.seen)
        self._drift_sums = Tally(self._drift), Tally(self.seen)
        self._walk = self.newest  # variance a year of a random walk, in units of the noise
        self._wanders = wanders
        self._forecast: dict[float, tuple[FloatArray, FloatArray]] = {}
        self._moments = np.zeros(3)
        self._excused: Sequence[Span] = ()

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
        forecast, rate = self.forecast(day)
        self.days = np.append(self.days, day)[-MEMORY:]
        self.weather = weather[-MEMORY:]
        self.values.append(image)
        self.seen.append(seen >= SEEN)
        self._broken.append(broken**2)
        if broken.any():
            self._breaks.add(day)
        self._scatter.append(self._roughness(image) if len(self.days) > 2 else 0)
        self.excuse(self._excused)
        if len(self.days) > RECENT:
            self._remove_spikes(image, forecast, rate)
        if self._wanders and len(self.days) >= LEAST_DATES:
            self._update_walk()
        else:
            self._drift.append(0)
        self._before, self.newest = self.newest, image

    def excuse(self, spans: Sequence[Span]) -> None:
        """Leave these spans out of what is ordinary."""
        self._excused = spans
        if not len(self.days):
            return
        usable = self._usable(first=2, reach=2, recent=min(max(len(self.days) - 5, 0), RECENT))
        total, self.samples = (tally(usable) for tally in self._noise_sums)
        own, pooled = _means(total, self.samples)
        # A cell's own level counts once it is higher than chance would make it.
        excess = np.maximum(own - pooled, 0)
        chance = 2 * pooled / np.sqrt(self.samples + 1) + FLOOR_MM**2
        noise = pooled + excess * np.minimum(excess / (2.5 * chance), 1)
        self.noise = np.maximum(noise, FLOOR_MM**2)
        shares = self.samples + 1e-6
        self.typical_noise = float(np.vdot(self.noise, shares) / shares.sum())
        self.baseline = self.baseline_with(_GROUND_SEASONS_MM)

    @property
    def kurtosis(self) -> float:
        """Of the noise so far, in excess of a normal distribution's."""
        count, second, fourth = self._moments
        return float(max(fourth * count / max(second, 1e-9) ** 2 - 3, 0))

    def baseline_with(self, seasons_mm: float) -> Baseline:
        annual = _AIR_SEASONS + seasons_mm**2 / self.typical_noise
        return Baseline(self.days, self.weather, annual, self._excused)

    def forecast(self, day: float) -> tuple[FloatArray, FloatArray]:
        """The map expected on a later day, and the steady rate in mm a day."""
        if len(self.days) < LEAST_DATES:
            return self.newest, np.zeros_like(self.newest)
        if day not in self._forecast:
            weights = np.stack([self.baseline.forecast(day), self.baseline.rate()])
            expected, rate = self.values.weighted(weights)
            self._forecast = {day: (expected, rate)}
        return self._forecast[day]

    def error(
        self, weights: FloatArray, variance: FloatArray, *others: tuple[FloatArray, FloatArray]
    ) -> FloatArray:
        """(..., rows, cols) in mm²: the variance of filters that have `variance` in a baseline.

        Each of the `others` adds its factors (...) times its map.
        """
        terms = [
            (variance, self.noise),
            (walk_variance(self.days, weights), self._walk * self.noise),
            *others,
        ]
        # The offset across a break in the network is known to a few times the noise.
        steps = (NOTABLE * step_response(weights)) ** 2
        breaks = [n for n, day in enumerate(self.days.tolist()) if n and day in self._breaks]
        if len(breaks) < LEAST_DATES:
            terms += [
                (steps[..., n], self._broken[n - len(self.days)] * self.noise) for n in breaks
            ]
        factors, maps = (np.array(part, "float32") for part in zip(*terms, strict=True))
        total = factors.reshape(len(terms), -1).T @ maps.reshape(len(terms), -1)
        total = total.reshape(variance.shape + self.noise.shape)
        if len(breaks) >= LEAST_DATES:
            total += self._broken.weighted(steps) * self.noise
        return total

    def _roughness(self, image: FloatArray) -> FloatArray:
        """The noise variance, judged by how far the last date but one is from its neighbours."""
        first, middle, last = self.days[-3:]
        share = float((middle - first) / (last - first))
        off = self.newest - (1 - share) * self._before - share * image
        square = off**2 / float(self.weather[-3:] @ [(1 - share) ** 2, 1, share**2])
        if len(self.days) > RECENT + 1:
            square = np.where(self.samples > 2, np.minimum(square, 12 * self.noise), square)
            ratios = (square / self.noise)[(self.samples >= LEAST_DATES) & (self.seen[-1] > 0)]
            self._moments += [ratios.size, ratios.sum(), ratios @ ratios]
        return square * self.seen[-1]

    def _remove_spikes(self, image: FloatArray, forecast: FloatArray, rate: FloatArray) -> None:
        """Weather does not last. The newest date waits for the next, if it stands alone."""
        ages = (self.days[-3:] - self.days[-1]).astype("float32")
        limits = (NOTABLE**2 * self.weather[-2:]).astype("float32")
        given = self.values[-3], self.newest, image, forecast, rate, self.noise
        mended = (self.values[back].reshape(-1) for back in (-2, -1))
        _mend(*(np.ascontiguousarray(m, "float32").ravel() for m in given), ages, limits, *mended)

    def _update_walk(self) -> None:
        """Errors of poorly coherent ground add up from pair to pair, as a random walk.

        Its size comes from steps of four dates ago beyond chance, in a cell or around it.
        """
        (weights,), (variance,) = self.baseline.departures(self.days[[-5]], self.days[[-4]])
        square = self.values.weighted(weights) ** 2 / (float(variance) * self.noise)
        self._drift.append((np.minimum(square, OUTLIER**2) - 1) * self.seen[-1])
        usable = self._usable(first=LEAST_DATES - 1, reach=5, recent=RECENT + 1)
        total, count = (tally(usable) for tally in self._drift_sums)
        own, pooled = _means(total, count)
        chance = np.sqrt(6 / np.maximum(count, 1))
        excess = np.maximum(np.maximum(own - 2.5 * chance, pooled - 0.5 * chance), 0)
        # Wander rests on few independent samples, so where it is plain it is taken generously.
        excess *= np.clip(excess, 1, 3)
        self._walk = excess * float(variance / max(float(walk_variance(self.days, weights)), 1e-3))

    def _usable(self, first: int, reach: int, recent: int) -> FloatArray:
        """1 for dates that are not recent and whose last `reach` intervals are not excused."""
        excused = np.append(False, overlapping(self.days, self._excused))
        usable = np.convolve(excused, np.ones(reach))[: len(excused)] == 0
        usable[:first] = usable[len(usable) - recent :] = False
        return usable.astype(float)


def _means(total: FloatArray, count: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean, and that of its neighbourhood."""
    return total / np.maximum(count, 1), blur(total, _POOL) / np.maximum(blur(count, _POOL), 1e-3)


@kernel
def _mend(
    earlier: FloatArray,
    previous: FloatArray,
    newest: FloatArray,
    forecast: FloatArray,
    rates: FloatArray,
    noise: FloatArray,
    ages: FloatArray,
    limits: FloatArray,
    mended_previous: FloatArray,
    mended_newest: FloatArray,
) -> None:
    for at in range(0, len(newest), LANES):
        a, b, c, rate = get(earlier, at), get(previous, at), get(newest, at), get(rates, at)
        moving = _middle(a - rate * ages[0], b - rate * ages[1], c)
        # A large step spoils the rate, so a value may also agree with ground that stands still.
        still = _middle(a, b, c)
        for n in range(2):
            value, trend = c if n else b, rate * ages[n + 1]
            expected, usual = moving + trend, get(forecast, at) + trend
            expected = where(abs(value - still) < abs(value - expected), still, expected)
            off = value - expected
            # A calm date between two storms is no spike: mending it would forge an episode.
            spike = off * off > limits[n] * get(noise, at)
            spike &= abs(expected - usual) < abs(value - usual)
            put(mended_newest if n else mended_previous, at, where(spike, expected, value))


@subroutine
def _middle(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return max(min(a, b), min(max(a, b), c))
