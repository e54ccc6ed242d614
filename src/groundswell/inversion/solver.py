"""Weighted least squares for each pixel's network, with gaps that differ from pixel to pixel.

With displacements as the unknowns, the normal matrix is the Laplacian of the pixel's weighted
network. Its LDLᵀ factor has the same pattern for all pixels, so every step of the factorisation
runs across a tile of pixels in vector registers.

A Laplacian's pivot is the sum of the weights left in its column (Grassmann et al. 1985). Taken
that way it needs no subtraction, and is exactly zero at the last date of a connected segment.
Gaps are thus found without a tolerance, and no weak equation spoils the conditioning.
"""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import FloatArray, IntArray
from groundswell.core.lanes import (
    AHEAD,
    LANES,
    Lanes,
    add,
    double,
    expect,
    finite,
    get,
    put,
    rint,
    scratch,
    single,
    sqrt,
    where,
)
from groundswell.core.parallel import kernel, subroutine
from groundswell.inversion.elimination import Pattern

_LEAST_COHERENCE, _MOST_COHERENCE = 0.05, 0.99


class Solution(NamedTuple):
    """Dates that a pixel's pairs connect form a segment, whose level the pairs leave open."""

    series: FloatArray  # (dates, pixels), mm, zero on one date of each segment and on the first
    segment: IntArray  # (dates, pixels), numbered from 0, which holds the first date
    cofactor: FloatArray  # (dates, pixels): the series' variance if weights were 1/variance
    misfit: FloatArray  # (pixels,): weighted sum of squared residuals
    pairs: FloatArray  # (pixels,): how many have data
    temporal_coherence: FloatArray  # (pixels,) (Pepe and Lanari 2006); NaN without loops
    breaks: FloatArray  # (pixels,): one fewer than the segments

    @property
    def broken(self) -> IntArray:
        """The pixels that have more than one segment."""
        return np.flatnonzero(self.breaks)

    @property
    def redundancy(self) -> FloatArray:
        """(pixels,): how many more pairs there are than the series needs."""
        return self.pairs - (len(self.series) - 1 - self.breaks)


def solve(pattern: Pattern, values: FloatArray, weights: FloatArray, cycle: float) -> Solution:
    """Solve `series[second] - series[first] = values` at each pixel.

    `values` (mm, NaN for a gap) and `weights` are (pairs, pixels); `cycle` is one fringe in mm.
    """
    dates, pixels = len(pattern.order), values.shape[1]
    series, cofactor = np.empty((2, dates, pixels), np.float32)
    segment, figures = np.empty((dates, pixels), np.int16), np.empty((4, pixels), np.float32)
    values, weights = (np.ascontiguousarray(array, np.float32) for array in (values, weights))
    work = scratch(len(pattern.partner)), scratch(4, dates)
    _solve(pattern, values, weights, float(cycle), *work, series, segment, cofactor, figures)
    return Solution(series, segment, cofactor, *figures)


def weigh_pairs(
    values: FloatArray, coherence: FloatArray, pixels: slice, zero: FloatArray, unknown: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Some `pixels` of (pairs, pixels): their values less `zero`, weights, and mean coherence.

    The weight γ²/(1 − γ²) goes as 1/variance of the phase (Rodriguez and Martin 1992). Where the
    coherence γ is NaN, the pair's value of `unknown` stands in; the mean leaves it out.
    """
    start, stop, _ = pixels.indices(values.shape[1])
    taken, weights = np.empty((2, len(values), stop - start), np.float32)
    sums = np.zeros((2, stop - start), np.float32)
    given = (np.ascontiguousarray(part, np.float32) for part in (values, coherence, zero, unknown))
    _weigh(*given, start, taken, weights, sums)
    return taken, weights, sums[0] / np.where(sums[1] > 0, sums[1], np.nan)


@kernel
def _weigh(
    values: FloatArray,
    coherence: FloatArray,
    zero: FloatArray,
    unknown: FloatArray,
    start: int,
    taken: FloatArray,
    weights: FloatArray,
    sums: FloatArray,
) -> None:
    for pair in range(len(values)):
        own_zero, stand_in = zero[pair], unknown[pair]
        for at in range(0, taken.shape[1], LANES):
            expect(values, (pair + 1, start + at))
            expect(coherence, (pair + 1, start + at))
            value, gamma = get(values, (pair, start + at)), get(coherence, (pair, start + at))
            put(taken, (pair, at), value - own_zero)
            add(sums, (0, at), where(finite(value + gamma), gamma, 0))
            add(sums, (1, at), where(finite(value + gamma), 1, 0))
            gamma = where(finite(gamma), gamma, stand_in)
            gamma = min(max(gamma, _LEAST_COHERENCE), _MOST_COHERENCE)
            put(weights, (pair, at), gamma * gamma / (1 - gamma * gamma))


@kernel
def _solve(
    pattern: Pattern,
    values: FloatArray,
    weights: FloatArray,
    cycle: float,
    factor: FloatArray,
    work: FloatArray,
    series: FloatArray,
    segment: IntArray,
    cofactor: FloatArray,
    figures: FloatArray,
) -> None:
    side, diagonal, label, shares = work[0], work[1], work[2], work[3]
    links, link_slot = pattern.links, pattern.link_slot
    for at in range(0, series.shape[1], LANES):
        for slot in pattern.fill:
            put(factor, slot, 0)
        for day in range(len(side)):
            put(side, day, 0)
        for pair in range(len(values)):
            expect(values, (pair + AHEAD, at))
            expect(weights, (pair + AHEAD, at))
            value = get(values, (pair, at))
            weight = double(where(finite(value), get(weights, (pair, at)), 0))
            pull = weight * where(finite(value), value, 0)
            put(factor, link_slot[pair], weight)
            add(side, links[pair, 0], -pull)
            add(side, links[pair, 1], pull)
        _eliminate(pattern, factor, side, diagonal)
        segments = _substitute(pattern, factor, side, diagonal, label)
        _invert(pattern, factor, diagonal, shares)
        for day in range(len(side)):
            expect(series, (day + AHEAD, at))
            expect(cofactor, (day + AHEAD, at))
            expect(segment, (day + AHEAD, at))
            put(series, (day, at), get(side, day))
            put(cofactor, (day, at), get(diagonal, day))
            put(segment, (day, at), get(label, day))
        misfit, count, agreement = _judge(pattern, values, weights, cycle, series, at)
        put(figures, (0, at), misfit)
        put(figures, (1, at), count)
        put(figures, (3, at), segments - 1)
        # Without a loop the series fits any pairs exactly, which says nothing of them.
        put(figures, (2, at), where(count > len(side) - segments, agreement, np.nan))


@subroutine
def _eliminate(
    pattern: Pattern, factor: FloatArray, side: FloatArray, diagonal: FloatArray
) -> None:
    """Leaves −L in `factor`, 1/D in `diagonal` (0 where a segment ends) and L⁻¹b in `side`."""
    order, start, partner, crossing = pattern.order, pattern.start, pattern.partner, pattern.cross
    cross = 0
    for step in range(len(order)):
        day, begin, end = order[step], start[step], start[step + 1]
        pivot, own = double(0), get(side, day)
        for a in range(begin, end):
            pivot += get(factor, a)
        inverse = where(pivot > 1e-200, 1 / pivot, 0)
        put(diagonal, day, inverse)
        for a in range(begin, end):
            share = get(factor, a) * inverse
            put(factor, a, share)
            add(side, partner[a], share * own)
            for b in range(a + 1, end):
                add(factor, crossing[cross], share * get(factor, b))
                cross += 1


@subroutine
def _substitute(
    pattern: Pattern, factor: FloatArray, side: FloatArray, diagonal: FloatArray, label: FloatArray
) -> Lanes:
    """Leaves the series in `side` and each date's segment in `label`; counts the segments."""
    order, start, partner = pattern.order, pattern.start, pattern.partner
    segments = double(0)
    for step in range(len(order) - 1, -1, -1):
        day = order[step]
        inverse, number = get(diagonal, day), segments
        own = get(side, day) * inverse
        segments += where(inverse == 0, double(1), 0)
        for a in range(start[step], start[step + 1]):
            share = get(factor, a)
            own += share * get(side, partner[a])
            number = where(share > 0, get(label, partner[a]), number)
        put(side, day, own)
        put(label, day, number)
    return single(segments)


@subroutine
def _invert(pattern: Pattern, factor: FloatArray, diagonal: FloatArray, shares: FloatArray) -> None:
    """Replaces the factor by the inverse's terms on the same pattern (Takahashi et al. 1973)."""
    order, start, partner, crossing = pattern.order, pattern.start, pattern.partner, pattern.cross
    cross_start = pattern.cross_start
    for step in range(len(order) - 1, -1, -1):
        begin, end, cross = start[step], start[step + 1], cross_start[step]
        own = get(diagonal, order[step])
        for a in range(begin, end):
            share = get(factor, a)
            put(shares, a - begin, share)
            put(factor, a, share * get(diagonal, partner[a]))
        for a in range(begin, end):
            term, share = get(factor, a), get(shares, a - begin)
            for b in range(a + 1, end):
                joined = get(factor, crossing[cross])
                cross += 1
                term += get(shares, b - begin) * joined
                add(factor, b, share * joined)
            put(factor, a, term)
            own += share * term
        put(diagonal, order[step], own)


@subroutine
def _judge(
    pattern: Pattern,
    values: FloatArray,
    weights: FloatArray,
    cycle: float,
    series: FloatArray,
    at: int,
) -> tuple[Lanes, Lanes, Lanes]:
    """The weighted misfit, the pairs with data, and the temporal coherence of those in loops."""
    links, looped = pattern.links, pattern.looped
    misfit = count = judged = real = imaginary = single(0)
    for pair in range(len(values)):
        expect(values, (pair + AHEAD, at))
        expect(weights, (pair + AHEAD, at))
        change = get(series, (links[pair, 1], at)) - get(series, (links[pair, 0], at))
        residual = get(values, (pair, at)) - change
        known = where(finite(residual), 1, 0)
        residual = where(finite(residual), residual, 0)
        misfit += get(weights, (pair, at)) * residual * residual
        count += known
        if looped[pair]:
            # Library sines do not vectorise. On the half angle these series are good to 2e-4.
            turns = residual * (1 / cycle)
            half = np.pi * (turns - rint(turns))
            x = half * half
            sine = half * (1 + x * (-1 / 6 + x * (1 / 120 - x * (1 / 5210))))
            cosine = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 41430))))
            judged += known
            real += sine * sine
            imaginary += sine * cosine
    real, imaginary = judged - 2 * real, 2 * imaginary
    return misfit, count, min(sqrt(real * real + imaginary * imaginary) / judged, 1)
