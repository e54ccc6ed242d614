"""Each station's position on one acquisition date, from the few days around it."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.station import Station
from groundswell.core.statistics import median_row

HALF_WINDOW = 3  # days
_SCATTER_PER_FORMAL = 2.0  # daily positions scatter about twice as much as their formal σ says
_LEAST_SCATTER = np.array([1.0, 1.0, 3.0])  # mm; no daily solution is better than this
_AGREEMENT = 4.5  # σ of one day, within which two days agree


class Window(NamedTuple):
    """One station's days around a date."""

    lag: IntArray  # (n,), days after the date, rising
    position: FloatArray  # (n, 3), mm
    sigma: FloatArray  # (n, 3), formal


class Sample(NamedTuple):
    position: FloatArray  # (3,), mm
    sigma: FloatArray  # (3,), of the real scatter
    confirmed: bool  # false if it rests on one day that no other bears out


def windows_around(
    day: date, stations: Iterable[Station], events: Iterable[date] = (), before: bool = False
) -> dict[str, Window]:
    """The days near `day`, short of any event or change of equipment.

    The solution for the day of a step mixes both sides, so it is left out unless it is all there
    is. An acquisition on that day counts as after the step, unless it came `before` the event.
    """
    origin = np.datetime64(day, "D")
    bounds = np.array([origin - HALF_WINDOW, origin + HALF_WINDOW + 1])
    windows = {}
    for station in stations:
        near = slice(*station.days.searchsorted(bounds))
        lag = (station.days[near] - origin).astype(int)
        kept = lag < (0 if before else HALF_WINDOW + 1)
        steps = [when for when in events if not (before and when == day)]
        for step in ((when - day).days for when in (*steps, *station.equipment_changes)):
            if abs(step) <= HALF_WINDOW:
                side = lag < step if step > 0 else lag > step
                kept &= side if side.any() or step else lag == 0
        if count := np.count_nonzero(kept):
            days = slice(None) if count == len(lag) else kept
            position, sigma = station.position[near][days], station.sigma[near][days]
            windows[station.name] = Window(lag[days], position, sigma)
    return windows


def sample_windows(windows: Mapping[str, Window]) -> dict[str, Sample]:
    """A sample of each station whose days tell where it was on the date."""
    samples = {name: _sample(window) for name, window in windows.items()}
    return {name: sample for name, sample in samples.items() if sample}


def _sample(window: Window) -> Sample | None:
    """The mean of the days that agree with the date itself, so that no step is averaged over."""
    lag, position, formal = window
    scatter = np.maximum(_SCATTER_PER_FORMAL * formal, _LEAST_SCATTER)
    usual, enclosed = median_row(scatter), _on_both_sides(lag)
    if not enclosed:
        anchor = position[np.abs(lag).argmin()]
    elif 0 in lag:  # this median follows steps and ramps, but not a one-day spike
        sides = median_row(position[lag < 0]), median_row(position[lag > 0])
        anchor = median_row(np.array([*sides, position[lag == 0][0]]))
    else:
        anchor = median_row(position)
        if not _on_both_sides(lag[_agree(position, anchor, usual)]):
            return _on_a_ramp(lag, position, scatter)
    agree = _agree(position, anchor, usual)
    if not agree.any():
        return Sample(anchor, usual, enclosed)
    value, sigma = _fit_line(lag[agree], position[agree], scatter[agree])
    return Sample(value, sigma, enclosed or bool(agree.sum() > 1))


def _agree(position: FloatArray, expected: FloatArray, scatter: FloatArray) -> BoolArray:
    return np.asarray((np.abs(position - expected) <= _AGREEMENT * scatter).all(axis=1))


def _on_both_sides(lag: IntArray) -> bool:
    return bool((lag < 0).any() and (lag > 0).any())


def _on_a_ramp(lag: IntArray, position: FloatArray, scatter: FloatArray) -> Sample | None:
    """For a missing day between two that differ. If a step parts them, its side is unknown."""
    line = np.polyfit(lag, position, 1)
    if len(lag) > 2 and _agree(position, np.outer(lag, line[0]) + line[1], scatter).all():
        return Sample(*_fit_line(lag, position, scatter), True)
    return None


def _fit_line(
    lag: IntArray, position: FloatArray, scatter: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The value at lag zero and its σ. The slope counts only as far as it stands out of noise."""
    weight = scatter**-2.0
    total = weight.sum(axis=0)
    mean, middle = (weight * position).sum(axis=0) / total, lag @ weight / total
    if len(lag) < 3:
        return mean, total**-0.5
    offset = lag[:, None] - middle
    precision = (weight * offset**2).sum(axis=0)
    slope = (weight * offset * position).sum(axis=0) / precision
    trust = 1 - 4 / np.maximum(slope**2 * precision, 4)
    return mean - trust * slope * middle, np.sqrt(1 / total + trust * middle**2 / precision)
