"""Motion finer than the model: what a pixel shows and the ground around it does not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray, IntArray
from groundswell.core.lanes import AHEAD, LANES, double, expect, finite, get, put, where
from groundswell.core.parallel import kernel
from groundswell.core.statistics import MEDIAN_SQUARE, fit_biweight, nan_median
from groundswell.fusion.adaptive import smooth_adaptively
from groundswell.fusion.atmosphere import LEAST_VARIANCE
from groundswell.fusion.estimate import Estimate
from groundswell.fusion.kalman import Motion, Observations
from groundswell.fusion.mesh import Mesh
from groundswell.fusion.patch import Sight
from groundswell.fusion.series import Series

# The prior variances of east, north and up, where only the LOS is known.
_SHARES = np.array([0.1, 0.1, 1.0], np.float32)
_PLACES_PER_BLOCK = 40
_MOST_BLOCKS = 200
_CHANCE = 14.0  # 1 series of white noise in 100 has a larger CUSUM statistic; half exceed 3.5


class Background(NamedTuple):
    """What a track's residual shares over wide ground on each date: air, orbit and reference."""

    mesh: Mesh
    coefficients: FloatArray  # (acquisitions, terms of `_terms`)
    local: FloatArray  # (acquisitions, nodes), mm
    height: float  # m, of typical ground
    noise: FloatArray  # (acquisitions,), mm², of a typical pixel without the background
    limit: float = _CHANCE  # the CUSUM statistic beyond which a pixel moves on its own

    def at(self, xy: FloatArray, height: FloatArray) -> FloatArray:
        """(acquisitions, places), mm."""
        weights = self.mesh.weights(xy)
        near = np.flatnonzero(np.bincount(weights.indices))
        factors = np.hstack([self.coefficients, self.local[:, near]], dtype=np.float32)
        terms = _terms(xy, height, self.height)
        return factors @ np.vstack([terms, weights[:, near].toarray().T], dtype=np.float32)

    def scores(self, sight: Sight, residual: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each pixel's CUSUM statistic, and its noise as a multiple of `noise`."""
        weight = (1 / self.noise).astype(np.float32)
        residual = np.ascontiguousarray(residual, np.float32)
        return _cusum(
            residual, sight.measured[1].view(np.uint8), weight, sight.drift * weight.mean()
        )


def fit_background(xy: FloatArray, sight: Sight, residual: FloatArray) -> Background:
    """From `residual` (acquisitions, places). Medians over blocks leave small features alone."""
    usable = np.flatnonzero(np.isfinite(residual).sum(axis=0) > 1)
    usable = usable[:: len(usable) // (_MOST_BLOCKS * _PLACES_PER_BLOCK) + 1]
    xy, sight, residual = xy[usable], sight.take(usable), residual.take(usable, axis=1)
    known = np.isfinite(residual)
    series = Series(sight.dates, np.nan_to_num(residual), 1.0 * known, sight.measured[1].cumsum(0))
    shared = nan_median(np.where(known[1:], np.diff(residual, axis=0), np.nan), 1, 0.0)
    shared = np.r_[0, shared.cumsum()]
    centred = np.where(known, series.centred(series.value - shared[:, None]), np.nan)
    height = float(nan_median(sight.height, 0, 0.0))
    terms = _terms(xy, sight.height, height)
    coefficients = fit_biweight(centred[:, ::3], terms[:, ::3])
    centred -= coefficients @ terms
    coefficients[:, 0] += shared
    area = np.ptp(xy, axis=0).clip(0.1).prod()
    mesh = Mesh.over(xy, np.sqrt(area * _PLACES_PER_BLOCK / len(xy)), 0)
    block = np.ravel_multi_index(mesh.steps(xy).round().astype(int).T, mesh.shape)
    local = np.zeros((len(residual), len(mesh.xy)))
    for node in np.flatnonzero(np.bincount(block) >= _PLACES_PER_BLOCK / 5):
        local[:, node] = nan_median(centred[:, block == node], 1, 0.0)
    background = Background(mesh, coefficients, local, height, np.ones(len(residual)))
    left = residual - background.at(xy, sight.height)
    change = np.diff(left, axis=0)
    change -= nan_median(change, 0) * (len(change) > 2)
    power = nan_median(change**2, 1) / (2 * MEDIAN_SQUARE)
    usual = max(float(nan_median(power, 0, 0.0)), LEAST_VARIANCE)
    noise = np.fmax(2 * np.fmin(np.r_[power, np.nan], np.r_[np.nan, power]) - usual, usual)
    background = background._replace(noise=noise)
    # Errors that last raise the typical statistic. Detail must then stand 3σ above them.
    typical = float(np.median(background.scores(sight, left)[0]))
    return background._replace(limit=max(_CHANCE, 9 / MEDIAN_SQUARE * (typical - 3.5)))


def add_detail(
    estimate: Estimate,
    years: FloatArray,
    sights: Sequence[Sight],
    residuals: Sequence[FloatArray],
    backgrounds: Sequence[Background],
) -> None:
    """Add to `estimate` (3, dates, places) what lasts in the residuals less their backgrounds."""
    scores = [b.scores(s, r) for b, s, r in zip(backgrounds, sights, residuals, strict=True)]
    excess = np.max([s[0] / b.limit for s, b in zip(scores, backgrounds, strict=True)], axis=0)
    places = np.flatnonzero(excess > 1)
    if not len(places):
        return
    dates = np.concatenate([sight.dates for sight in sights])
    order = np.argsort(dates, kind="stable")

    def merged(by_track: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate(by_track)[order]

    track = merged([np.full(len(sight.dates), n) for n, sight in enumerate(sights)])
    look = np.nan_to_num([sight.look[:, places] for sight in sights])
    look *= np.array([np.isfinite(r[:, places]).sum(axis=0) > 1 for r in residuals])[:, None]
    noise = merged(
        [np.outer(b.noise, s[1][places]) for b, s in zip(backgrounds, scores, strict=True)]
    )
    interval = np.diff(years[dates[order]], prepend=0)
    usual = np.median(noise, axis=0)
    # One track tells one direction, so a single component will do: that of the prior's gain.
    both = (look[:, 0].max(axis=0) > 0) & (look[:, 0].min(axis=0) < 0)
    mean = look.sum(axis=0) / np.linalg.norm(look.sum(axis=0), axis=0).clip(1e-6)
    gain = _SHARES[:, None] * mean / (_SHARES @ mean**2).clip(1e-6)
    axes = np.where(both, np.eye(3)[[2, 0], :, None], [gain, 0 * gain])[: 1 + both.any()]
    fit = smooth_adaptively(
        Observations(
            merged([r[:, places] for r in residuals]),
            noise,
            merged([sight.measured[1][:, places] for sight in sights]),
            np.einsum("kcp,acp->kap", look, axes),
            track,
            interval,
            np.stack([sight.drift[places] for sight in sights])[track],
        ),
        Motion(usual / years[-1] ** 2, np.outer(interval / years[-1], usual), np.ones(len(axes))),
    )
    slots: IntArray = np.searchsorted(dates[order], np.arange(len(years))).clip(max=len(dates) - 1)
    taper = (2 * (excess[places] - 1)).clip(max=1)
    value, variance = fit.value[:, slots] * taper, fit.variance[:, slots] * taper
    estimate.value[..., places] += np.einsum("atp,acp->ctp", value, axes)
    # What no track sees may be half as large as what one does.
    unseen = np.where(both, [[0.0], [0.25], [0.01]], [[0.25], [0.25], [0.1]])[:, None]
    variance = np.einsum("atp,acp->ctp", variance, axes**2) + unseen * (value**2).sum(axis=0)
    estimate.variance[:, 1:, places] += variance[:, 1:]


def _terms(xy: FloatArray, height: FloatArray, usual: float) -> FloatArray:
    above = np.nan_to_num(height - usual) / 1000
    return np.stack([np.ones(len(xy)), *xy.T / 10, above, above**2])


@kernel
def _cusum(
    value: np.ndarray, restart: np.ndarray, weight: np.ndarray, drift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The largest squared score of a step anywhere in each series, which a rate raises too."""
    dates, places = value.shape
    statistic, scale = np.empty(places, np.float32), np.empty(places, np.float32)
    later = np.empty((dates, 2, LANES))  # the weight and the sum of the rest of the segment
    for p in range(0, places, LANES):
        zero = double(0.0)
        mass = total = spread = squares = links = best = last = zero
        for t in range(dates - 1, -1, -1):
            expect(value, (t - AHEAD, p))
            expect(restart, (t - AHEAD, p))
            put(later, (t, 0), mass)
            put(later, (t, 1), total)
            now = double(get(value, (t, p)))
            known, goes_on = finite(now), get(restart, (t, p)) == 0
            linked = known & (mass > 0)
            # The limit keeps a step from passing for noise.
            square = min((now - last) * (now - last) * min(spread, weight[t]) / 2, 25.0)
            squares, links = squares + where(linked, square, zero), links + double(linked)
            last, spread = where(known, now, last), where(known, weight[t], spread)
            mass = where(goes_on, where(known, mass + weight[t], mass), zero)
            total = where(goes_on, where(known, total + now * weight[t], total), zero)
        mass = total = zero
        for t in range(dates):
            now = double(get(value, (t, p)))
            known, goes_on = finite(now), get(restart, (t, p)) == 0
            mass = where(goes_on, mass, zero) + where(known, weight[t], zero)
            total = where(goes_on, total, zero) + where(known, now * weight[t], zero)
            rest = get(later, (t, 0))
            step = total * rest - get(later, (t, 1)) * mass
            room = mass * rest * (mass + rest)
            best = where(room > 0, max(best, step * step / room), best)
        noise = max((squares + 6) / (links + 6), 1.0)
        put(scale, p, noise)
        put(statistic, p, best / (noise + get(drift, p) * links * links / 25))
    return statistic, scale
