"""Scenes of known oscillations, a non-linear trend and noise, on uneven dates."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from groundswell.arrays import DateArray, FloatArray
from groundswell.dates import DAYS_PER_YEAR

FREQUENCIES = (1.0, 1.5, 2.0, 3.0, 5.8, 6.8)  # cycles a year, as found at Pacaya


class SeasonalScene(NamedTuple):
    values: FloatArray  # (dates, side, side), mm
    patterns: FloatArray  # (signals, side, side), peaking at 1; the trend's is last
    histories: FloatArray  # (signals, dates), mm


def uneven_dates(random: np.random.Generator, years: float = 6.0) -> DateArray:
    """Like Sentinel-1: every 12 days for a third of the time, then every 6, with a fifth lost."""
    days = np.arange(0, years * DAYS_PER_YEAR, 6).astype(int)
    kept = ((days % 12 == 0) | (days > days[-1] / 3)) & (random.random(len(days)) > 0.2)
    return np.datetime64("2016-01-05") + days[kept]


def red_noise(
    random: np.random.Generator, dates: DateArray, side: int, memory: float, reach: float
) -> FloatArray:
    """Unit variance, correlated over `memory` days (0 for white) and `reach` pixels."""
    fields = gaussian_filter(
        random.standard_normal((len(dates), side, side)), (0, reach, reach), mode="wrap"
    )
    fields /= fields.std()
    for date, decay in enumerate(np.exp(-np.diff(dates).astype(float) / max(memory, 1e-9)), 1):
        fields[date] = decay * fields[date - 1] + np.sqrt(1 - decay**2) * fields[date]
    return fields


def seasonal_scene(
    random: np.random.Generator,
    dates: DateArray,
    side: int = 24,
    amplitudes: tuple[float, ...] = (10, 6, 7, 5, 4, 4),
    noise: float = 2.0,
) -> SeasonalScene:
    """Each of `FREQUENCIES` in a patch of its own, around a patch that inflates for a year."""
    years = (dates - dates[0]).astype(float) / DAYS_PER_YEAR
    phases = random.uniform(0, 2 * np.pi, len(FREQUENCIES))
    waves = np.sin(2 * np.pi * np.outer(FREQUENCIES, years) + phases[:, None])
    episode = 25 * np.tanh((years - 0.55 * years[-1]) / 0.5)
    histories = np.vstack([np.array(amplitudes)[:, None] * waves, episode])
    centres = np.r_[0.33 * np.exp(2j * np.pi * np.arange(6) / 6), 0]
    axis = np.linspace(-0.5, 0.5, side)
    patterns = np.exp(-np.abs(axis + 1j * axis[:, None] - centres[:, None, None]) ** 2 / 0.02)
    air = red_noise(random, dates, side, 0, side / 10) + red_noise(random, dates, side, 0, 0) / 2
    ground = red_noise(random, dates, side, 60, side / 10) / 2
    values = np.tensordot(histories.T, patterns, 1) + noise * (air + ground)
    return SeasonalScene(values - values[0], patterns, histories)
