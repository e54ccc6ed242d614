"""The network's findings, alone and with the support of InSAR."""

from functools import partial
from typing import NamedTuple

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.unrest.finding import Finding, Gauge, Plane
from groundswell.unrest.gnss.departures import WINDOWS, Departures, departures, scatter
from groundswell.unrest.gnss.network import FEWEST, Network
from groundswell.unrest.gnss.patterns import Lattice, Patterns, lattice
from groundswell.unrest.significance import NOTABLE, OUTLIER, network_tests, normal_squares, score

_FREEDOM = 30  # of Student's t for one day's errors; a window has as many for each of its days


class Scored(NamedTuple):
    """One window's departures, with each source's z and the usual spread of that z."""

    found: Departures
    z: FloatArray  # (rows, sources), in units of `spread`, without the site that departs most
    spread: FloatArray
    stations: IntArray  # (rows,)
    top: FloatArray  # (rows,), the largest z


class Lone(NamedTuple):
    """A station that has moved with no other to bear it out."""

    station: str
    since: float
    size: float  # mm
    direction: str


class NetworkWatch:
    def __init__(
        self, network: Network, plane: Plane, region: tuple[float, ...] | None = None
    ) -> None:
        self.network, self.plane = network, plane
        self.places = np.stack(plane.km(network.lon, network.lat), axis=-1)
        first_days = network.days[np.isfinite(network.position[..., 0]).argmax(axis=0)]
        sources = lattice(self.places[:, 0], self.places[:, 1], first_days)
        if region:
            lon, lat = plane.lonlat(sources.east, sources.north)
            west, south, east, north = region
            inside = ((lon - west) % 360 <= (east - west) % 360) & (lat >= south) & (lat <= north)
            sources = Lattice(*(part[inside] for part in sources))
        self.sources = sources
        self.patterns = Patterns(self.places[:, 0], self.places[:, 1], sources)
        self.windows = [self._scored(found) for found in departures(network)]

    def _scored(self, found: Departures) -> Scored:
        days, stations = (
            self.network.days[found.rows],
            np.count_nonzero(found.weight[..., 0], axis=1),
        )
        weight = found.weight / self.patterns.site.sum(axis=1, dtype="float32")[:, None] ** 0.5
        many = (stations >= FEWEST)[:, None, None]
        z = self.patterns.match(
            found.size, np.where(many, self.patterns.without_worst(found.size, weight), weight)
        )
        z[(days[:, None] < self.sources.since) | (stations < 2)[:, None]] = np.nan
        spread = scatter(days, z * z, found.window, np.broadcast_to(np.float32(1), z.shape))
        spread = np.sqrt(np.maximum(spread, 1, out=spread), out=spread)
        z /= spread
        z[np.isnan(z)] = 0
        top = abs(z).max(axis=1, initial=0)
        # These are the largest arrays that are kept, and three digits are enough.
        z, spread = z.clip(-1e4, 1e4, out=z).astype("float16"), spread.astype("float16")
        return Scored(found._replace(weight=weight), z, spread, stations, top)

    def findings(self, threshold: float) -> tuple[FloatArray, list[Finding]]:
        """Each day's top score, NaN if it is not monitored, and each window's best sources."""
        top, findings = np.full(len(self.network.days), np.nan), []
        for scored in self.windows if self.sources.depth.size else ():
            found, z, _, stations, largest = scored
            scores = window_score(largest, found.window, stations)
            for row in np.flatnonzero(scores >= threshold).tolist():
                which = np.argsort(-abs(z[row].astype("float32")))[:40]
                sure = abs(self.confirmed(scored, row, which)[0])
                scores[row] = min(
                    scores[row], window_score(sure.max(), found.window, stations[row])
                )
                if scores[row] >= threshold:
                    findings.append(
                        self.finding(scored, row, self._place(scored, row), scores[row])
                    )
            top[found.rows] = np.fmax(top[found.rows], np.where(stations > 1, scores, np.nan))
        return top, findings

    def _place(self, scored: Scored, row: int) -> int:
        """Of the sources that need no one site, the best for all; a far one must fit better."""
        found = scored.found
        z = (
            abs(self.patterns.match(found.size[[row]], found.weight[[row]])[0])
            * self.patterns.nearness
        )
        return int((z * (abs(scored.z[row]) >= 0.7 * scored.top[row])).argmax())

    def confirmed(self, scored: Scored, row: int, which: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each source's z if any one site is at fault, and if none is."""
        found, spread = scored.found, scored.spread[row, which]
        size, weight = found.size[row], found.weight[row]
        least, whole, misfit = self.patterns.confirm(size, weight, found.shared[row], which)
        if scored.stations[row] < FEWEST:
            # Nothing says what the stations share. Each must move, and two must move unlike.
            motion = self.patterns.motion[..., which][:, weight[:, 0] > 0]
            used = weight[weight[:, 0] > 0].T[..., None], size[weight[:, 0] > 0].T[..., None]
            own = (used[0] * used[1] * motion).sum(axis=0) / np.sqrt(
                (used[0] * motion**2).sum(axis=0)
            )
            if len(own) == 1:
                return np.zeros(len(which)), own[0]
            least = np.sign(whole) * np.minimum(
                np.sqrt(2) * (own * np.sign(whole)).min(axis=0), abs(whole)
            ).clip(0)
            misfit = np.ones(len(which))
        # Bad weather strikes many stations in no pattern, and does not last. A dyke leaves much
        # unexplained too, but it stays.
        weather = np.sqrt(misfit.clip(1, None if found.window <= 2 else OUTLIER))
        return least / spread / weather, whole / spread / weather

    def finding(self, scored: Scored, row: int, source: int, value: float) -> Finding:
        found = scored.found
        day = float(self.network.days[found.rows[row]])
        return self.at_source(
            source, found.size[row], found.weight[row], day - found.window, day, value
        )

    def at_source(
        self,
        source: int,
        size: FloatArray,
        weight: FloatArray,
        start: float,
        day: float,
        value: float,
    ) -> Finding:
        """A finding from the stations' motions (stations, 3) and the source that they point to."""
        motion = self.patterns.motion[..., source].T
        if np.count_nonzero(weight[:, 0]) >= FEWEST:
            motion = motion - np.median(motion[weight[:, 0] > 0], axis=0)
        pull, information = (weight * size * motion).sum(axis=1), (weight * motion**2).sum(axis=1)
        sign = np.sign(pull.sum())
        support = sign * pull / np.sqrt(information + 1e-12)
        order = np.argsort(-support)[: max(np.count_nonzero(support >= NOTABLE), 1)]
        east, north, depth, _ = (float(part[source]) for part in self.sources)
        place, turn = np.array([east, north]), np.linspace(0, 2 * np.pi, 24, endpoint=False)
        apart = np.hypot(*(self.places[order[:2]] - place).T)
        return Finding(
            day,
            start,
            float(value),
            place,
            place + 0.77 * depth * np.c_[np.cos(turn), np.sin(turn)],  # where uplift has halved
            max(float(apart.max()), 1.5 * depth),
            float(np.linalg.norm(size[order[0]])),
            partial(
                self._gauges,
                np.argsort(-support)[: min(np.count_nonzero(support > 0), FEWEST) or 1],
                size,
                weight,
                sign,
            ),
            stations=tuple(self.network.names[index] for index in order),
            sign=float(sign),
            depth=depth,
        )

    def _gauges(
        self, which: IntArray, size: FloatArray, weight: FloatArray, sign: float
    ) -> list[Gauge]:
        return [self.gauge(index, size[index], weight[index], sign) for index in which]

    def gauge(self, station: int, size: FloatArray, weight: FloatArray, sign: float) -> Gauge:
        """A station's height, or its motion along the bearing of `size`, if that shows more.

        A bearing is turned so that inflation, whose `sign` is 1, is positive.
        """
        squares = size**2 * weight
        if squares[2] >= squares[:2].sum():
            axis, directions = np.array([0.0, 0.0, 1.0]), ("up", "down")
        else:
            axis = (sign or 1) * np.append(size[:2], 0) / np.hypot(*size[:2])
            directions = compass(axis), compass(-axis)
        values = self.network.position[:, station] @ axis
        have = np.isfinite(values)
        return Gauge(
            self.network.names[station], "gnss", self.network.days[have], values[have], directions
        )

    def reporting(self, day: float) -> BoolArray:
        """The stations that were watched in the week up to a day."""
        found = self.windows[0].found
        days = self.network.days[found.rows]
        return (found.weight[(days > day - 7) & (days <= day), :, 0] > 0).sum(axis=0) > 0

    def lone(self) -> list[Lone]:
        """Stations whose own departure on the newest days is far beyond their noise."""
        best: dict[int, tuple[float, Lone]] = {}
        for found, *_ in self.windows[2:-3]:
            if found.rows.size:
                squares = (found.size[-1] ** 2 * found.weight[-1]).sum(axis=1)
                for index in np.flatnonzero(squares > (2 * OUTLIER) ** 2).tolist():
                    gauge = self.gauge(index, found.size[-1, index], found.weight[-1, index], 1)
                    since = self.network.days[found.rows[-1]] - found.window
                    before, after = gauge.between(-np.inf, since), gauge.between(since, np.inf)
                    size = float(np.median(after.values[-FEWEST:]) - np.median(before.values[-7:]))
                    lone = Lone(gauge.name, since, abs(size), gauge.directions[size < 0])
                    best[index] = max(best.get(index, (0, lone)), (squares[index], lone))
        return [lone for _, lone in best.values()]


def window_score(z: FloatArray, window: int, stations: IntArray) -> FloatArray:
    """Windows share the false alerts equally. Each is renewed twice in its length."""
    tests = network_tests(stations) * len(WINDOWS) / max(window / 2, 1)
    return score(normal_squares(np.square(z, dtype=float), _FREEDOM * window), 1, tests)


def compass(axis: FloatArray) -> str:
    points = [
        "north",
        "north-east",
        "east",
        "south-east",
        "south",
        "south-west",
        "west",
        "north-west",
    ]
    return f"to the {points[round(np.arctan2(axis[0], axis[1]) / (np.pi / 4)) % 8]}"
