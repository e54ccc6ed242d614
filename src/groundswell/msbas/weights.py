"""How far each pixel's observations are trusted, and where its motion may be abrupt."""

from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.lanes import (
    AHEAD,
    LANES,
    Lanes,
    add,
    anywhere,
    expect,
    finite,
    gather,
    get,
    largest,
    put,
    scatter,
    scratch,
    single,
    where,
)
from groundswell.core.parallel import kernel, subroutine
from groundswell.msbas.equations import Observations, Schedule

_LEAST_VARIANCE = 0.05**2  # mm²
_STATED_COUNTS_AS = 4  # dates of the pixel's own scatter
_CLIP = 9.0  # on a squared, scaled residual, so that a step does not pass for noise
_JUMP = 2.0  # σ: a change between two dates beyond this is freed from the smoothing
_JUMP_ROOM = 4.0  # east or up may move twice as far as LOS shows
_EVENT_SLACK = 100.0**2  # mm²
_UNCONFIRMED = 0.01  # the share of a jump left to intervals in which no other track saw one


class Weights(NamedTuple):
    weight: FloatArray  # (observations, pixels), 1/mm²; 0 where unused
    level: IntArray  # likewise: which of the pixel's unknown levels it has, or -1
    slack: FloatArray  # (dates - 1, pixels), mm²: motion in an interval that is not smoothed
    bridged: BoolArray  # (dates, pixels)
    solvable: BoolArray  # (pixels,): whether both look directions measured some change


class _Links(NamedTuple):
    """Scratch, a row per observation. A link joins it to the previous one of its segment."""

    earlier: FloatArray  # that one's index; any valid index where there is none
    span: FloatArray  # years; 0 where there is no link
    change: FloatArray  # mm
    level: FloatArray
    variance: FloatArray  # mm²
    los: FloatArray
    sigma: FloatArray
    when: FloatArray  # the schedule's, in every lane
    years: FloatArray


def weigh(observations: Observations, schedule: Schedule) -> Weights:
    (count, pixels), dates = observations.los.shape, len(schedule.years)
    weights = Weights(
        np.empty((count, pixels), np.float32),
        np.empty((count, pixels), np.int16),
        np.empty((dates - 1, pixels), np.float32),
        np.empty((dates, pixels), bool),
        np.empty(pixels, bool),
    )
    links = _Links(*scratch(len(_Links._fields), count, dtype="f4"))
    links.when[:], links.years[:] = schedule.when[:, None], schedule.years[schedule.when, None]
    latest = scratch(int(observations.segment.max()) + 1, dtype="f4")
    work = (
        latest,
        *(scratch(rows, dates - 1, dtype="f4") for rows in (len(schedule.starts) - 1, 2, 3)),
    )
    _weigh(observations, schedule, weights, links, *work)
    return weights


@kernel
def _weigh(
    observations: Observations,
    schedule: Schedule,
    weights: Weights,
    links: _Links,
    latest: FloatArray,
    jumps: FloatArray,
    covered: FloatArray,
    sums: FloatArray,
) -> None:
    """`jumps` is per track and `covered` per look direction, each with a row per interval."""
    for at in range(0, len(weights.solvable), LANES):
        for interval in range(jumps.shape[1]):
            for track in range(len(jumps)):
                put(jumps, (track, interval), 0)
            for side in range(2):
                put(covered, (side, interval), 0)
        levels = single(0)
        for track in range(len(jumps)):
            own = schedule.starts[track], schedule.starts[track + 1]
            east = get(observations.look, (track, 0, at))
            seen = finite(east + get(observations.look, (track, 1, at)))
            levels = _link(observations, schedule.usable, at, own, seen, levels, latest, links)
            _trust(links, own, at, weights)
            _find_jumps(links, schedule.when, own, east > 0, jumps[track], covered)
        _share_jumps(jumps, schedule.event, sums, at, weights.slack)
        _flag_bridged(covered, schedule, at, weights)


@subroutine
def _link(
    observations: Observations,
    usable: BoolArray,
    at: int,
    own: tuple[int, int],
    seen: Lanes,
    levels: Lanes,
    latest: FloatArray,
    links: _Links,
) -> Lanes:
    """Find each date's predecessor in its segment, and give a level to each segment that has one.

    Returns the new count of `levels`.
    """
    # What other tiles and tracks left in `latest` is then too small to be taken for a link.
    offset = 1 + at // LANES * len(usable)
    for n in range(own[0], own[1]):
        expect(observations.los, (n + AHEAD, at))
        expect(observations.sigma, (n + AHEAD, at))
        expect(observations.segment, (n + AHEAD, at))
        los, segment = get(observations.los, (n, at)), get(observations.segment, (n, at))
        known, last = seen & finite(los) & usable[n], gather(latest, segment)
        scatter(latest, segment, where(known, single(offset + n), last))
        linked = known & (last >= offset + own[0])
        earlier = where(linked, last - offset, max(n - 1, own[0]))
        level = gather(links.level, earlier)
        new = linked & (level < 0)
        if anywhere(new):
            level = where(new, levels, level)
            levels += where(new, 1, 0)
            scatter(links.level, earlier, level)
        put(links.los, n, los)
        put(links.sigma, n, get(observations.sigma, (n, at)))
        put(links.earlier, n, earlier)
        put(links.level, n, where(linked, level, -1))
        put(links.change, n, where(linked, los - gather(links.los, earlier), 0))
        put(links.span, n, where(linked, get(links.years, n) - gather(links.years, earlier), 0))
    return levels


@subroutine
def _trust(links: _Links, own: tuple[int, int], at: int, weights: Weights) -> None:
    """Weights from the stated σ, scaled to the scatter that the series shows.

    The stated σ holds two dates' noise and is relative to the track's own reference. Beyond the
    first date's segment it also holds the unknown level, so there the pixel's usual value serves.
    """
    stated = count = changes = linked = single(0)
    first_level = get(links.level, own[0])
    for n in range(own[0], own[1]):
        sigma, change, joined = get(links.sigma, n), get(links.change, n), get(links.span, n) > 0
        valid = joined & (get(links.level, n) == first_level) & (sigma > 0)
        variance = where(valid, 0.5 * sigma * sigma, 0)
        put(links.variance, n, variance)
        stated += variance
        count += where(valid, 1, 0)
        changes += change * change
        linked += where(joined, 1, 0)
    usual = where(count > 0, stated / count, 0.5 * changes / max(linked, 1))
    scale = count = single(_STATED_COUNTS_AS)
    for c in range(own[0], own[1]):
        variance, b = get(links.variance, c), get(links.earlier, c)
        variance = max(where(variance > 0, variance, usual), _LEAST_VARIANCE)
        put(links.variance, c, variance)
        # How far b lies off the line from a to c, and its variance, both times the whole span.
        early, late = gather(links.span, b), get(links.span, c)
        residual = late * gather(links.change, b) - early * get(links.change, c)
        expected = (early + late) * (early + late) * gather(links.variance, b)
        expected += late * late * gather(links.variance, gather(links.earlier, b))
        expected += early * early * variance
        scale += where(early * late > 0, min(residual * residual / expected, _CLIP), 0)
        count += where(early * late > 0, 1, 0)
    scale /= count
    for n in range(own[0], own[1]):
        variance, level = max(scale * get(links.variance, n), _LEAST_VARIANCE), get(links.level, n)
        put(links.variance, n, variance)
        expect(weights.weight, (n + AHEAD, at))
        expect(weights.level, (n + AHEAD, at))
        put(weights.weight, (n, at), where(level >= 0, 1 / variance, 0))
        put(weights.level, (n, at), level)


@subroutine
def _find_jumps(
    links: _Links,
    when: IntArray,
    own: tuple[int, int],
    from_east: Lanes,
    jumps: FloatArray,
    covered: FloatArray,
) -> None:
    """Per merged interval, the mm² by which this track moved, or may have, beyond its noise."""
    moved = elapsed = single(0)
    for n in range(own[0], own[1]):
        moved += get(links.change, n)
        elapsed += get(links.span, n)
    rate, reached = moved / elapsed, single(len(when))
    for n in range(own[0], own[1]):
        earlier, change, span = get(links.earlier, n), get(links.change, n), get(links.span, n)
        # The mean rate excuses steady motion; but one large step spoils it, hence the lesser.
        least = min(abs(change), abs(change - rate * span))
        noise = get(links.variance, n) + gather(links.variance, earlier)
        excess = _JUMP_ROOM * (least * least - _JUMP**2 * noise)
        begin = where(span > 0, gather(links.when, earlier), when[n])
        for interval in range(-largest(-begin), when[n]):
            inside, jump = begin <= interval, get(jumps, interval)
            put(jumps, interval, where(inside, max(jump, excess), jump))
            add(covered, (0, interval), inside & ~from_east)
            add(covered, (1, interval), inside & from_east)
        gap = (span > 0) & (reached < earlier)
        if anywhere(gap):
            # No pair spans this gap. The stated σ grew by what it may hide.
            last = min(reached, earlier)
            after, before = gather(links.sigma, earlier), gather(links.sigma, last)
            hidden, opened = max(0, after * after - before * before), gather(links.when, last)
            for interval in range(-largest(-opened), largest(begin)):
                inside = gap & (opened <= interval) & (begin > interval)
                put(jumps, interval, where(inside, hidden, get(jumps, interval)))
        reached = where(span > 0, n, reached)


@subroutine
def _share_jumps(
    jumps: FloatArray, event: BoolArray, sums: FloatArray, at: int, slack: FloatArray
) -> None:
    """A track's jump spans several merged intervals: favour those with another's, or an event."""
    total, running, shared = sums[0], sums[1], sums[2]
    for n in range(len(event)):
        own = single(_EVENT_SLACK * event[n])
        put(shared, n, own)
        for track in range(len(jumps)):
            own += get(jumps, (track, n))
        put(total, n, own)
    for track in range(len(jumps)):
        # The intervals of one jump have the same value. Sum their support, then go back over them.
        support = last = single(0)
        for n in range(len(event)):
            jump = get(jumps, (track, n))
            support = where(jump == last, support, 0) + get(total, n) - (1 - _UNCONFIRMED) * jump
            put(running, n, support)
            last = jump
        for n in range(len(event) - 1, -1, -1):
            jump = get(jumps, (track, n))
            support, last = where(jump == last, support, get(running, n)), jump
            if anywhere(jump > 0):
                share = (get(total, n) - (1 - _UNCONFIRMED) * jump) / support
                add(shared, n, where(jump > 0, jump * share, 0))
    for n in range(len(event)):
        expect(slack, (n + AHEAD, at))
        put(slack, (n, at), get(shared, n))


@subroutine
def _flag_bridged(covered: FloatArray, schedule: Schedule, at: int, weights: Weights) -> None:
    """Dates over a revisit outside one direction's span, and all dates after a gap within it."""
    years, margin = schedule.years, 1.001 * schedule.revisit
    begin, end = single(-np.inf), single(np.inf)
    for side in range(2):
        first, last, gap, broken = single(np.inf), single(-np.inf), single(np.inf), single(np.inf)
        for n in range(len(years) - 1):
            seen = get(covered, (side, n)) > 0
            first, last = where(seen, min(first, years[n]), first), where(seen, years[n + 1], last)
            gap = where(seen | (first > years[n]), gap, min(gap, years[n]))
            broken = where(seen, gap, broken)
        begin, end = max(begin, first - margin), min(end, min(last + margin, broken))
    put(weights.solvable, at, finite(begin))
    for day in range(len(years)):
        put(weights.bridged, (day, at), finite(begin) & ((begin > years[day]) | (end < years[day])))
