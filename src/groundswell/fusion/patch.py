"""What the tracks saw at a set of places."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.grid import Grid
from groundswell.core.parallel import kernel

_DRIFT = 2.0  # mm², at a coherence of 0.71; the mean coherence flatters the weakest link


@dataclass(frozen=True, eq=False)
class Sight:
    """One track. Everything is NaN at places that it does not cover."""

    dates: IntArray  # (acquisitions,), indices into the dates of all tracks
    los: FloatArray  # (acquisitions, places), mm, relative to the track's reference
    sigma: FloatArray | None  # likewise; left unread where nothing needs it
    segment: IntArray  # (acquisitions, places): dates that data connect share a number
    look: FloatArray  # (3, places)
    height: FloatArray  # (places,), m
    coherence: FloatArray  # (places,), the mean of the pairs; NaN if unknown
    trusted: BoolArray | None = None  # (places,): false on water, and where the producer says so

    def take(self, places: slice | IntArray | BoolArray) -> "Sight":
        return replace(
            self,
            los=self.los[:, places],
            sigma=None if self.sigma is None else self.sigma[:, places],
            segment=self.segment[:, places],
            look=self.look[:, places],
            height=self.height[places],
            coherence=self.coherence[places],
            trusted=None if self.trusted is None else self.trusted[places],
        )

    def project(self, displacement: FloatArray) -> FloatArray:
        """East, north and up (3, all dates, places) as this track would see them."""
        seen = np.einsum("ctp,cp->tp", displacement, self.look)
        return seen if len(self.dates) == len(seen) else seen[self.dates]

    @property
    def drift(self) -> FloatArray:
        """(places,), mm² per date: decorrelation noise, which adds up along a chain of pairs.

        It follows the Cramér-Rao bound on a pair's phase. A network that has not broken has loops
        to average over, and drifts far less.
        """
        square = np.nan_to_num(self.coherence, nan=1.0).clip(0.1, 1) ** 2
        broken = self._followed[2][2] > 0
        return (np.where(broken, _DRIFT, _DRIFT / 10) * (1 - square) / square).astype(np.float32)

    @property
    def count(self) -> IntArray:
        """(places,): the dates that were measured."""
        return self._followed[2][0]

    @property
    def restarts(self) -> IntArray:
        """(places,): the segments after the first."""
        return self._followed[2][1]

    @property
    def links(self) -> IntArray:
        """(places,): how many changes from date to date were measured."""
        return self.count - self.restarts - 1

    def scaled(self, factor: float) -> "Sight":
        if factor == 1:
            return self
        sigma = None if self.sigma is None else self.sigma * abs(factor)
        return replace(self, los=self.los * factor, sigma=sigma)

    @property
    def measured(self) -> tuple[FloatArray, BoolArray]:
        """`los` without the values that only bridge a gap, and where each new segment starts."""
        return self._followed[:2]

    @cached_property
    def _followed(self) -> tuple[FloatArray, BoolArray, IntArray]:
        usable = np.isfinite(self.look).all(axis=0) & (self.trusted is None or self.trusted)
        los = np.multiply(self.los, np.where(usable, 1, np.nan), dtype=np.float32, order="C")
        restart, counts = np.zeros(los.shape, bool), np.zeros((3, los.shape[1]), np.int16)
        _follow_segments(los, np.ascontiguousarray(self.segment, np.int16), restart, counts)
        return los, restart, counts


@dataclass(frozen=True, eq=False)
class Patch:
    xy: FloatArray  # (places, 2), km east and north
    sights: Sequence[Sight]
    band: tuple[Grid, slice] | None = None  # set if the places are these whole rows of a grid

    def take(self, places: slice | IntArray | BoolArray) -> "Patch":
        return Patch(self.xy[places], [sight.take(places) for sight in self.sights])

    def scaled(self, factors: Sequence[float]) -> "Patch":
        return replace(
            self, sights=[s.scaled(f) for s, f in zip(self.sights, factors, strict=True)]
        )


@kernel
def _follow_segments(
    los: FloatArray, segment: IntArray, restart: BoolArray, counts: IntArray
) -> None:
    """Follow one segment at a time: of two that interleave, the one with more dates to come.

    Blanks the other dates in `los`, and those that are alone in their segment. `counts` gets the
    dates that are left, the restarts, and whether there were segments.
    """
    dates, places = los.shape
    left, restarts, broken = counts[0], counts[1], counts[2]
    for t in range(dates):
        for p in range(places):
            broken[p] |= segment[t, p] != segment[0, p]
        for p in range(places):
            left[p] += los[t, p] == los[t, p]
    for p in range(places):
        if not broken[p]:
            continue
        label = segment[:, p].copy()
        label -= label.min()
        to_come = np.zeros(label.max() + 1, np.int64)
        for t in range(dates):
            to_come[label[t]] += not np.isnan(los[t, p])
        current = -1
        for t in range(dates):
            if np.isnan(los[t, p]):
                continue
            if label[t] != current:
                if to_come[label[t]] > max(to_come[current] if current >= 0 else 0, 1):
                    restart[t, p], current = current >= 0, label[t]
                    restarts[p] += restart[t, p]
                else:
                    los[t, p] = np.nan
                    left[p] -= 1
            to_come[label[t]] -= 1
