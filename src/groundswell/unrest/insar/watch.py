"""One track, followed from date to date."""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from groundswell.core.arrays import FloatArray
from groundswell.core.parallel import keep_freed_memory
from groundswell.unrest.insar.bands import band_pass, pyramid
from groundswell.unrest.insar.baseline import Span
from groundswell.unrest.insar.departure import LASTING_MM, MOTIONS, departure, spans
from groundswell.unrest.insar.evidence import WARM_UP, Cell, Evidence, Series
from groundswell.unrest.insar.flatten import Flattener
from groundswell.unrest.insar.history import RECENT, SEEN, History
from groundswell.unrest.insar.patches import Patch, find_patches
from groundswell.unrest.insar.ring import MEMORY
from groundswell.unrest.insar.speckle import Screen
from groundswell.unrest.insar.weather import Weather
from groundswell.unrest.significance import NOTABLE

YOUNGEST = 6  # dates of a track before it can support GNSS


def watch(series: Series, threshold: float) -> Evidence:
    """Each date loses its offset, tilt and height term, is split into bands, and is tested."""
    watcher = _Watcher(series, threshold)
    keep_freed_memory()
    with threadpool_limits(1):  # the maps are too small for threads to pay
        for index in range(len(series.dates)):
            watcher.take(index)
    return watcher.evidence()


class _Moving(NamedTuple):
    """A patch whose motion is not yet known to have ended."""

    day: float
    patch: Patch


class _Watcher:
    def __init__(self, series: Series, threshold: float) -> None:
        self._series, self._threshold = series, threshold
        dates, *sides = series.los.shape
        shape = tuple(sides)
        self._screen, self._flattener = Screen(shape), Flattener(shape, series.height)
        self._whole, self._layering = History(shape, wanders=False), History((1, 1))
        self._relief = band_pass(self._flattener.relief)
        self._bands = [History(band.shape) for band in self._relief]
        self._weathers = [Weather() for _ in self._bands]
        self._moving: list[_Moving] = []
        self._excused: list[Span] = []
        self._count = 0
        cells = sum(band.size for band in self._relief)
        self._kept = Evidence(
            days=np.full(dates, np.inf),
            flat=np.zeros(series.los.shape, "float32"),
            seen=np.zeros(series.los.shape, bool),
            layering=np.zeros(dates),
            relief=self._flattener.relief,
            look=np.array(series.look),
            z=np.full((dates, 2, cells), np.nan, "float16"),
            motion=np.zeros((dates, 2, cells), "uint8"),
            weights=np.zeros((dates, len(MOTIONS), dates), "float32"),
            lifted=np.zeros((dates, len(MOTIONS)), "float32"),
            sigma=np.full(cells, np.nan, "float32"),
        )

    def evidence(self) -> Evidence:
        kept, count = self._kept, self._count
        dated = ("days", "flat", "seen", "layering", "z", "motion", "lifted")
        return Evidence(
            **{name: getattr(kept, name)[:count] for name in dated},
            weights=kept.weights[:count, :, :count],
            relief=kept.relief,
            look=kept.look,
            sigma=kept.sigma,
        )

    def take(self, date: int) -> None:
        day = float(self._series.dates[date].astype("datetime64[D]").astype(float))
        los = self._series.los[date]
        broken = self._screen.blanked  # what a cell gathered while it was blanked is noise
        if self._series.broken is not None:
            broken = broken | self._series.broken[date]
        if not (seen := self._screen.usable(los)).any():
            return
        if self._count:
            self._flattener.expect(
                *self._whole.forecast(day), day - float(self._whole.days[-1]), self._screen.blanked
            )
        image, layering, broken = self._flattener.flatten(
            np.where(seen, los, np.float32(np.nan)), broken
        )
        kept, index = self._kept, self._count
        kept.days[index], kept.flat[index], kept.seen[index] = day, image, seen
        kept.layering[index] = layering
        self._count += 1

        bands = band_pass(image)
        shares, cuts = pyramid(seen.astype("float32")), pyramid(broken.astype("float32"))
        weathers: list[FloatArray] = []
        for band, share, judge in zip(bands, shares, self._weathers, strict=True):
            # A band with few cells goes by the weather of a finer one.
            own = not weathers or band.size >= 150
            weathers.append(judge.add(band, share >= SEEN) if own else weathers[-1])
        one = np.ones((1, 1), "float32")
        cut = one * float(broken.sum() / seen.sum())
        self._layering.add(day, one * layering, one, cut, weathers[-1] ** 0)

        self._whole.add(day, image, seen.astype("float32"), broken.astype("float32"), weathers[-1])
        for level, share in enumerate(shares):
            cut = cuts[level] / np.maximum(share, SEEN)
            self._bands[level].add(day, bands[level], share, cut, weathers[level])
            if self._count >= YOUNGEST:
                found = departure(self._bands[level], self._layering, self._relief[level])
                for cells, values in zip(
                    (kept.z[index], kept.motion[index], kept.sigma), found, strict=True
                ):
                    kept.bands(cells)[level][...] = values
        if self._count >= YOUNGEST:
            self._keep_filters(index)
        if self._count >= WARM_UP:
            self._rearm(day, index)

    def _keep_filters(self, index: int) -> None:
        """The height term is ground, not air, in so far as it is more than the air could do."""
        weights, _ = self._whole.baseline.departures(*spans(self._whole.days))
        layering = self._layering.values.weighted(weights).ravel()
        air = (weights @ self._layering.baseline.covariance * weights).sum(axis=1)
        lifted = layering**3 / (layering**2 + 2 * self._layering.typical_noise * air)
        self._kept.weights[index, : len(weights), index + 1 - weights.shape[1] : index + 1] = (
            weights
        )
        self._kept.lifted[index, : len(weights)] = lifted

    def _rearm(self, day: float, index: int) -> None:
        """Once a patch has stopped moving, leave its motion out of what is ordinary."""
        for patch in find_patches({"": (self._kept, index)}, self._threshold, [1])[1]:
            near = [m for m in self._moving if m.patch.touches(patch)]
            if not near:
                self._moving.append(_Moving(day, patch))
            elif patch.score > near[0].patch.score:
                self._moving[self._moving.index(near[0])] = near[0]._replace(patch=patch)
        for moving in list(self._moving):
            if moving.day <= self._whole.days[0] and self._count > MEMORY:
                self._moving.remove(moving)  # it has become the steady rate
            elif span := _ended(self._bands[moving.patch.band], moving.patch.band_cell, moving):
                self._moving.remove(moving)
                self._excused = [*self._excused, span]
                for history in (self._whole, self._layering, *self._bands):
                    history.excuse(self._excused)


def _ended(band: History, cell: Cell, moving: _Moving) -> Span | None:
    """The span of a cell's motion, if the cell has since been still for some dates."""
    days, values = band.days, band.values.at(cell)
    starts = days[days < moving.day][-MOTIONS[-1, 0] :]
    start, end = (grid.ravel() for grid in np.meshgrid(starts, days[days > starts[0]]))
    start, end = start[start < end], end[start < end]
    weights, variance = band.baseline.departures(start, end)
    sizes = weights @ values
    best = (sizes**2 / variance).argmax()
    slack = LASTING_MM**2 + (0.002 * sizes[best]) ** 2  # a large motion brings errors of its own
    # Motion starts between passes, so the fitted start may be a date late.
    first = days[max(days.searchsorted(start[best]) - 1, 0)]
    ends = days[:-RECENT]
    ends = ends[(ends >= end[best]) & (days[-1] - ends >= np.minimum((ends - first) / 2, 180))]
    for last in ends[-RECENT:]:
        later = days[days >= last]
        tried = np.tile(later[:-1], 2), np.append(later[1:], np.full(len(later) - 1, later[-1]))
        weights, variance = band.baseline.excusing(Span(first, last)).departures(*tried)
        if ((weights @ values) ** 2 < NOTABLE**2 * (variance * band.noise[cell] + slack)).all():
            return Span(first, last)
    return None
