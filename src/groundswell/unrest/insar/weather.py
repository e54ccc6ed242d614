"""How noisy each date is. A wet season's dates can be five times worse than a dry one's."""

from collections import deque

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray
from groundswell.core.statistics import median

_NEIGHBOURS = 2  # dates, each way
_SAMPLE = 2000  # cells
_CHANCE = 1.3  # the factor by which dates that are alike seem to differ
_CALMEST = 0.3  # no date is trusted to have less than this share of the typical variance


class Weather:
    """Judges a date by how much its map differs, over most of the scene, from those around it."""

    def __init__(self) -> None:
        self._maps: deque[FloatArray] = deque(maxlen=_NEIGHBOURS)
        self._closest: list[float] = []

    def add(self, image: FloatArray, seen: BoolArray) -> FloatArray:
        """Returns the variance of each date so far, relative to a typical one's."""
        step = 1 + image.size // _SAMPLE
        sample = np.where(seen.ravel()[::step], image.ravel()[::step], np.nan)
        self._closest.append(np.inf)
        for back, earlier in enumerate(reversed(self._maps), 2):
            change = sample - earlier
            if (change := change[np.isfinite(change)]).size:
                variance = median(change**2) + 1e-4
                self._closest[-1] = min(self._closest[-1], variance)
                self._closest[-back] = min(self._closest[-back], variance)
        self._maps.append(sample)

        closest = np.array(self._closest)
        if not (known := np.isfinite(closest)).any():
            return np.ones(len(closest))
        closest[~known] = median(closest[known])
        # A difference holds two dates' noise: take out half of the calmest one nearby.
        padded = np.concatenate([closest[:1], closest, closest[-1:]])
        own = closest - np.minimum(np.minimum(padded[:-2], closest), padded[2:]) / 2
        ratio = own / median(own)
        return np.maximum(ratio / np.clip(ratio, 1 / _CHANCE, _CHANCE), _CALMEST)
