"""From the solver's segments to a whole series with its σ. Arrays are (dates, pixels)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.dates import DAYS_PER_YEAR, Pair
from groundswell.core.lanes import LANES, finite, get, put, single, where
from groundswell.core.parallel import kernel
from groundswell.inversion import bridging
from groundswell.inversion.noise import Atmosphere
from groundswell.inversion.roughness import fit_roughness, pooled
from groundswell.inversion.solver import Solution
from groundswell.inversion.trend import Trend, fit_trend

_SCENE_COUNTS_AS = 5  # redundant pairs of a pixel's own


@dataclass(frozen=True, eq=False)
class Model:
    """What all pixels share. Arrays are (dates,)."""

    years: FloatArray
    epoch: IntArray  # how many events have passed
    least_rates: bool = False  # bridge gaps as SBAS does
    baselines: FloatArray | None = None  # m; None leaves the DEM's error in
    gap_sigma: float = 0.0  # mm
    pair_variance: float = 0.0  # mm², of a pair of unit weight


class Series(NamedTuple):
    los: FloatArray  # mm
    sigma: FloatArray
    velocity: FloatArray  # (pixels,), mm/yr
    velocity_sigma: FloatArray
    per_baseline: FloatArray  # (pixels,): mm removed per metre of perpendicular baseline


def years_of(dates: Sequence[date]) -> FloatArray:
    """Since the first."""
    return np.array([(day - dates[0]).days for day in dates]) / DAYS_PER_YEAR


def date_baselines(dates: Sequence[date], known: Mapping[Pair, float]) -> FloatArray | None:
    """Each date's perpendicular baseline in m, from those of pairs; None if many are unknown.

    A date without one is taken to lie at the mean, so nothing is removed from it.
    """
    number = {day: index for index, day in enumerate(dates)}
    laplacian, side = np.zeros((len(dates), len(dates))), np.zeros(len(dates))
    for pair, baseline in known.items():
        if pair.first in number and pair.second in number and np.isfinite(baseline):
            ends = [number[day] for day in pair]
            laplacian[np.ix_(ends, ends)] += [[1, -1], [-1, 1]]
            side[ends] += [-baseline, baseline]
    if np.mean(laplacian.diagonal() > 0) < 0.8:
        return None
    baselines = np.linalg.solve(laplacian + 1e-9 * np.eye(len(dates)), side)
    return baselines - baselines[0]


def adopt(values: FloatArray, gaps: BoolArray | None = None) -> Solution:
    """A series made elsewhere, as if solved here. Each missing date is a segment of its own, and
    a new one begins at each of the `gaps`, where the producer modelled the change."""
    values = np.ascontiguousarray(values, np.float32)
    series, segment = np.empty_like(values), np.empty(values.shape, np.int16)
    links = np.empty(values.shape[1], np.float32)
    gaps = np.zeros(values.shape, bool) if gaps is None else np.ascontiguousarray(gaps)
    _adopt(values, gaps, series, segment, links)
    unknown = np.full_like(links, np.nan)
    figures = np.zeros_like(links), links, unknown, segment.max(axis=0).astype(np.float32)
    return Solution(series, segment, np.zeros_like(series), *figures)


@kernel
def _adopt(
    values: FloatArray, gaps: BoolArray, series: FloatArray, segment: IntArray, links: FloatArray
) -> None:
    for at in range(0, values.shape[1], LANES):
        numbers = running = count = single(0)
        first = single(np.nan)  # of the running segment
        for day in range(len(values)):
            value = get(values, (day, at))
            first = where(get(gaps, (day, at)) > 0, np.nan, first)
            known, linked = finite(value), finite(value + first)
            first = where(known & ~linked, value, first)
            running = where(known & ~linked, numbers, running)
            put(series, (day, at), where(linked, value - first, 0))
            put(segment, (day, at), where(linked, running, numbers))
            numbers += where(linked, 0, 1)
            count += where(linked, 1, 0)
        put(links, at, count)


def bridge(solution: Solution, model: Model) -> Trend:
    """Set the level of each segment of `solution.series`, in place; NaN for an empty pixel."""
    series, segment = solution.series, solution.segment
    empty = np.flatnonzero(solution.pairs == 0)
    series[:, empty], segment[:, empty], solution.breaks[empty] = np.nan, 0, 0
    trend = fit_trend(series, segment, model.years, model.epoch)
    broken, years = solution.broken, model.years
    if len(broken) and model.least_rates:
        bridging.bridge_by_least_rates(series, segment, broken, years)
    elif len(broken):
        work = np.empty((3, len(years)))
        bridging.bridge_by_trend(series, segment, broken, years, model.epoch, trend.velocity, work)
    return trend


def complete(
    solution: Solution, model: Model, atmosphere: Atmosphere, separation: FloatArray
) -> Series:
    """Remove the DEM's error from a corrected solution, in place; bridge it; and give its σ."""
    series, segment, strength = solution.series, solution.segment, atmosphere.strength
    years, expected = model.years, atmosphere.expected(separation)
    rough = fit_roughness(series, segment, years, model.epoch, strength, model.baselines, expected)
    if model.baselines is not None:
        series -= model.baselines.astype(np.float32)[:, None] * rough.per_baseline
    unit = solution.misfit + _SCENE_COUNTS_AS * model.pair_variance
    unit /= solution.redundancy + _SCENE_COUNTS_AS
    trend = bridge(solution, model)

    air = pooled(rough.sigma, rough.samples, expected).astype(np.float32)
    variance = solution.cofactor * unit
    rate = (
        np.maximum(trend.scatter**2, air) * trend.leverage + variance.max(axis=0) / years[-1] ** 2
    )
    # The first date's air is in every value, since that date is the zero.
    variance += (strength**2 + strength[0] ** 2).astype(np.float32)[:, None] * air
    if len(broken := solution.broken):
        errors = trend.scatter, rate.astype(float), float(model.gap_sigma)
        last = np.empty(len(years), np.int64)
        bridging.add_bridging_variance(variance, series, segment, broken, years, *errors, last)
    variance[0] = 0
    empty = solution.pairs == 0
    variance[:, np.flatnonzero(empty)] = np.nan
    per_baseline = np.where(empty, np.nan, rough.per_baseline)
    return Series(
        series, np.sqrt(variance, out=variance), trend.velocity, np.sqrt(rate), per_baseline
    )


def dates_with_data(solution: Solution) -> FloatArray:
    """(pixels,): the share of the dates that some pair reaches."""
    share = (solution.pairs > 0).astype(np.float32)
    broken = solution.broken
    dates = len(solution.segment)
    keys = solution.segment[:, broken] + np.arange(len(broken)) * dates
    sizes = np.bincount(keys.ravel(), minlength=keys.size).reshape(-1, dates)
    share[broken] = 1 - (sizes == 1).sum(axis=1) / dates
    return share


def quality_tests(
    solution: Solution,
    coherence: FloatArray,
    *,
    min_temporal_coherence: float,
    min_coherence: float,
    min_dates: float,
) -> BoolArray:
    """(3, pixels): whether each limit is met, in the order of the arguments.

    All three tests are of means or shares, so none tightens as a stack grows. A figure that the
    input does not give is NaN, and passes.
    """
    poor = [solution.temporal_coherence < min_temporal_coherence, coherence < min_coherence]
    return ~np.array([*poor, (solution.pairs == 0) | (dates_with_data(solution) < min_dates)])
