"""The MSBAS least-squares problem of each pixel, solved in time linear in its dates.

The unknowns are east and up on each merged date but the first, and a level for each segment of each
track. They minimise

    Σ weight · (look · displacement + level − los)² + Σ (Δᵏ rate)² / (1/λ² + slack terms)

with Δᵏ the difference of order k. With east and up interleaved by
date, the normal matrix is banded and the levels are its border.
"""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray
from groundswell.core.lanes import (
    AHEAD,
    LANES,
    Lanes,
    add,
    anywhere,
    double,
    expect,
    finite,
    get,
    largest,
    log,
    put,
    scratch,
    single,
    sqrt,
    where,
)
from groundswell.core.parallel import kernel, subroutine
from groundswell.msbas.equations import Observations, Schedule
from groundswell.msbas.weights import Weights

FASTEST = 1e4  # mm/yr: a bound on rates so weak that it only keeps every system solvable
_KEPT = 8  # rows of the inverse: a power of two above the widest band
_FACTORS = 8  # that are multiplied before one logarithm is taken


class Solution(NamedTuple):
    """NaN for a pixel that is not solvable."""

    displacement: FloatArray  # (2, dates, pixels): east and up, mm
    sigma: FloatArray


class _Prior(NamedTuple):
    differences: tuple[float, ...]  # a tuple, so that loops see the band's width as a constant
    stencil: FloatArray  # each equation's coefficients of the displacements that it spans
    per_year: FloatArray  # (dates - 1,): 1/interval²
    smoothing: float


class _System(NamedTuple):
    """Scratch. Spare rows save tests at the end."""

    band: FloatArray  # [k, d] is the entry in row k + d and column k
    border: FloatArray  # [k, level], and then the right-hand side
    corner: FloatArray  # where the border meets itself; the lower triangle
    inverse: FloatArray  # the latest rows of the inverse's band


def solve(
    observations: Observations,
    weights: Weights,
    schedule: Schedule,
    order: int,
    smoothing: float,
    out: FloatArray | None = None,
    start: int = 0,
) -> Solution:
    """`out`, (2, 2, dates, more pixels), is filled from `start` on, in whole sets of lanes."""
    pixels = len(weights.solvable)
    out = np.empty((2, 2, len(schedule.years), pixels), np.float32) if out is None else out
    _run(observations, weights, schedule, order, smoothing, out, start, np.empty(0))
    return Solution(*out[..., start : start + pixels])


def deviance(
    observations: Observations, weights: Weights, schedule: Schedule, order: int, smoothing: float
) -> FloatArray:
    """(pixels,): −2 log marginal likelihood, less terms free of λ; NaN if not solvable."""
    found = np.empty(len(weights.solvable))
    _run(observations, weights, schedule, order, smoothing, np.empty((2, 2, 0, 0), "f4"), 0, found)
    return found


def _run(
    observations: Observations,
    weights: Weights,
    schedule: Schedule,
    order: int,
    smoothing: float,
    *results: FloatArray | int,
) -> None:
    spans = np.diff(schedule.years)
    differences = np.diff(np.eye(order + 1), order, axis=0)[0]
    stencil = np.zeros((max(len(spans) - order, 0), order + 2))
    for tap, difference in enumerate(differences):
        stencil[:, tap : tap + 2] += np.outer(difference / spans[tap:][: len(stencil)], [-1, 1])
    prior = _Prior(tuple(differences), stencil, spans**-2, float(smoothing))
    width, columns = 2 * order + 2, int(weights.level.max()) + 2
    rows = 2 * len(schedule.years) + width
    shapes = (rows, width + 1), (rows, columns), (columns, columns), (_KEPT, width + 1)
    system = _System(*(scratch(*shape) for shape in shapes))
    _solve(observations, weights, schedule, prior, system, *results)


@kernel
def _solve(
    observations: Observations,
    weights: Weights,
    schedule: Schedule,
    prior: _Prior,
    system: _System,
    solution: FloatArray,
    start: int,
    deviance: FloatArray,
) -> None:
    """Fills either `solution` or `deviance`, whichever has room."""
    for at in range(0, len(weights.solvable), LANES):
        blank, most = where(get(weights.solvable, at) > 0, 0, np.nan), single(-1)
        for n in range(len(weights.level)):
            expect(weights.level, (n + AHEAD, at))
            most = max(most, get(weights.level, (n, at)))
        levels, judging = largest(most) + 1, len(deviance) > 0
        if anywhere(blank == 0):
            cost = -2 * _set_smoothing(system.band, prior, weights.slack, at, judging)
            _add_data(system, levels, observations, weights, schedule, at)
            cost += _factor(system, prior, levels, judging)
            cost += _factor_corner(system.corner, levels)
            if judging:
                put(deviance, at, cost + blank)
            else:
                _substitute(system, prior, levels, blank, start + at, solution)
        elif judging:
            put(deviance, at, np.nan)
        else:
            for day in range(solution.shape[2]):
                for part in range(4):
                    put(solution, (part // 2, part % 2, day, start + at), np.nan)


@subroutine
def _set_smoothing(
    band: FloatArray, prior: _Prior, slack: FloatArray, at: int, judging: bool
) -> Lanes:
    """Returns the sum of the logarithms of the weights of one component's equations."""
    differences, stencil, per_year, smoothing = prior
    taps, usual = len(differences) + 1, smoothing**2
    logs, product = double(len(stencil) * np.log(usual)), double(1)
    for k in range(0, 2 * taps - 2, 2):
        for tap in range(taps):
            put(band, (k, 2 * tap), 0)
    for day in range(len(slack) + 1):
        k = 2 * day
        expect(slack, (day + AHEAD, at))
        for tap in range(taps):
            put(band, (k + 2 * taps - 2, 2 * tap), 0)
        if day < len(stencil):
            room = double(0)
            for tap in range(taps - 1):
                room += differences[tap] ** 2 * per_year[day + tap] * get(slack, (day + tap, at))
            share = 1 / (1 + usual * room)
            for a in range(taps):
                for b in range(a, taps):
                    coefficient = usual * stencil[day, a] * stencil[day, b]
                    add(band, (k + 2 * a, 2 * (b - a)), coefficient * share)
            if judging:
                product *= share
                if day % _FACTORS == 0:
                    logs, product = logs + log(product), double(1)
        if day < len(slack):
            strength = double(1 / (FASTEST**2 / per_year[day] + get(slack, (day, at))))
            add(band, (k, 0), strength)
            add(band, (k, 2), -strength)
            add(band, (k + 2, 0), strength)
        for tap in range(taps):  # up is held as east is, and apart from it
            put(band, (k + 1, 2 * tap), get(band, (k, 2 * tap)))
            if tap:
                put(band, (k, 2 * tap - 1), 0)
                put(band, (k + 1, 2 * tap - 1), 0)
    return logs + log(product)


@subroutine
def _add_data(
    system: _System,
    levels: int,
    observations: Observations,
    weights: Weights,
    schedule: Schedule,
    at: int,
) -> None:
    band, border, corner, _ = system
    for k in range(len(border)):
        for column in range(levels + 1):
            put(border, (k, column), 0)
    for a in range(levels + 1):
        for b in range(a + 1):
            put(corner, (a, b), 0)
    for track in range(len(observations.look)):
        east, up = get(observations.look, (track, 0, at)), get(observations.look, (track, 1, at))
        seen = finite(east + up)
        east_part, up_part = double(where(seen, east, 0)), double(where(seen, up, 0))
        for n in range(schedule.starts[track], schedule.starts[track + 1]):
            expect(weights.weight, (n + AHEAD, at))
            expect(observations.los, (n + AHEAD, at))
            k, level = 2 * schedule.when[n], get(weights.level, (n, at))
            trust = double(get(weights.weight, (n, at)))
            value = double(where(level >= 0, get(observations.los, (n, at)), 0))
            add(band, (k, 0), trust * east_part * east_part)
            add(band, (k, 1), trust * east_part * up_part)
            add(band, (k + 1, 0), trust * up_part * up_part)
            add(border, (k, levels), trust * east_part * value)
            add(border, (k + 1, levels), trust * up_part * value)
            add(corner, (levels, levels), trust * value * value)
            for own in range(-largest(-where(level >= 0, level, levels)), largest(level) + 1):
                share = where(level == own, trust, 0)
                add(border, (k, own), share * east_part)
                add(border, (k + 1, own), share * up_part)
                add(corner, (own, own), share)
                add(corner, (levels, own), share * value)
    for k in range(2):  # the first date is zero
        for d in range(band.shape[1]):
            put(band, (k, d), d == 0)
        for column in range(levels + 1):
            put(border, (k, column), 0)


@subroutine
def _factor(system: _System, prior: _Prior, levels: int, judging: bool) -> Lanes:
    """L D Lᵀ in place, with 1/D on the diagonal; the border becomes L⁻¹ times itself, and the
    corner its Schur complement. Returns the band's log determinant."""
    band, border, corner, _ = system
    width = 2 * len(prior.differences)
    logs, product = double(0), double(1)
    for k in range(len(band) - width):
        if judging:
            product *= get(band, (k, 0))
            if k % _FACTORS == 0:
                logs, product = logs + log(product), double(1)
        pivot = 1 / get(band, (k, 0))
        put(band, (k, 0), pivot)
        for a in range(1, width + 1):
            ratio = get(band, (k, a)) * pivot
            for b in range(a, width + 1):
                add(band, (k + a, b - a), -ratio * get(band, (k, b)))
            put(band, (k, a), ratio)
        for column in range(levels + 1):
            value = get(border, (k, column))
            for a in range(width, 0, -1):
                if a <= k:
                    value -= get(band, (k - a, a)) * get(border, (k - a, column))
            put(border, (k, column), value)
            value *= -pivot
            for other in range(column + 1):
                add(corner, (column, other), value * get(border, (k, other)))
    return logs + log(product)


@subroutine
def _factor_corner(corner: FloatArray, levels: int) -> Lanes:
    """Cholesky, with inverses on the diagonal. Returns log determinant plus least misfit."""
    logs = double(0)
    for a in range(levels):
        pivot = get(corner, (a, a))
        pivot = where(pivot == 0, 1, pivot)  # a level that other lanes have, and not this one
        logs += log(pivot)
        put(corner, (a, a), 1 / sqrt(pivot))
        for b in range(a + 1, levels + 1):
            ratio = get(corner, (b, a)) * get(corner, (a, a))
            put(corner, (b, a), ratio)
            for c in range(a + 1, b + 1):
                add(corner, (b, c), -ratio * get(corner, (c, a)))
    return logs + get(corner, (levels, levels))


@subroutine
def _substitute(
    system: _System, prior: _Prior, levels: int, blank: Lanes, at: int, solution: FloatArray
) -> None:
    """Back substitution, and the inverse's band by Takahashi's recursion.

    The border's last column becomes the solution, and the squares of the others are what the
    levels add to its variance.
    """
    band, border, corner, inverse = system
    width = 2 * len(prior.differences)
    for k in range(_KEPT):
        for a in range(width + 1):
            put(inverse, (k, a), 0)
    for k in range(len(band) - width - 1, -1, -1):
        for part in range(2):
            expect(solution, (part, k & 1, (k >> 1) - AHEAD // 2, at))
        variance = pivot = get(band, (k, 0))
        for a in range(1, width + 1):
            entry = double(0)
            for b in range(1, width + 1):
                known = get(inverse, ((k + min(a, b)) & (_KEPT - 1), abs(a - b)))
                entry -= get(band, (k, b)) * known
            put(inverse, (k & (_KEPT - 1), a), entry)
            variance -= get(band, (k, a)) * entry
        put(inverse, (k & (_KEPT - 1), 0), variance)
        for column in range(levels + 1):
            value = get(border, (k, column))
            for other in range(column):
                value -= get(corner, (column, other)) * get(border, (k, other))
            put(
                border,
                (k, column),
                value * get(corner, (column, column)) if column < levels else value,
            )
        for column in range(levels + 1):
            value = get(border, (k, column)) * pivot
            for a in range(width, 0, -1):
                value -= get(band, (k, a)) * get(border, (k + a, column))
            put(border, (k, column), value)
            if column < levels:
                variance += value * value
        put(solution, (0, k & 1, k >> 1, at), single(get(border, (k, levels))) + blank)
        put(solution, (1, k & 1, k >> 1, at), sqrt(single(variance)) * (k > 1) + blank)
