"""One detector over all the evidence. Nothing in it looks ahead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from groundswell.core.arrays import FloatArray
from groundswell.core.grid import LONLAT, Grid, wrap_longitude
from groundswell.core.station import Station
from groundswell.unrest.coverage import Coverage, coverage
from groundswell.unrest.episodes import Episode, episodes
from groundswell.unrest.finding import Finding, Plane
from groundswell.unrest.gnss.network import gather
from groundswell.unrest.gnss.watch import NetworkWatch
from groundswell.unrest.insar.baseline import Span
from groundswell.unrest.insar.evidence import Evidence
from groundswell.unrest.insar.scene import Scene
from groundswell.unrest.joint import joint_findings
from groundswell.unrest.ongoing import (
    Ongoing,
    calm_span,
    merged,
    ongoing_in_network,
    ongoing_in_scene,
)
from groundswell.unrest.significance import threshold_for


@dataclass(frozen=True, eq=False)
class Detection:
    """As of the last of `days`, which count from 1970."""

    plane: Plane
    scene: Scene | None
    network: NetworkWatch | None
    threshold: float
    days: FloatArray
    top_scores: FloatArray  # NaN where nothing was monitored
    episodes: list[Episode]

    def ongoing(self) -> list[Ongoing]:
        """Steady motion, apart from ground that has an active alert."""
        spans = [episode.span for episode in self.episodes]
        whole, calm = (calm_span(self.days[0], self.days[-1], some) for some in ([], spans))
        every = [alert.best for episode in self.episodes for alert in episode.alerts]
        active = [alert.best for e in self.episodes if e.active for alert in e.alerts]
        # Near an episode, only the time without it can show what is steady.
        areas = self._steady(calm)
        if whole != calm:
            areas += [area for area in self._steady(whole) if _clear_of(area, every, 2)]
        return [area for area in merged(areas) if _clear_of(area, active, 0.5)]

    def _steady(self, span: Span) -> list[Ongoing]:
        areas = list(ongoing_in_network(self.network, span)) if self.network else []
        if self.scene and self.scene.days.size:
            areas += ongoing_in_scene(self.scene, span)
        return areas

    def coverage(self) -> Coverage:
        grid = self.scene.grid if self.scene else _network_grid(self.network, self.plane)
        return coverage(
            grid, self.plane, self.scene, self.network, float(self.days[-1]), self.threshold
        )


def watch_network(
    grid: Grid | None,
    stations: Sequence[Station],
    region: tuple[float, ...] | None = None,
) -> NetworkWatch | None:
    """`grid` is the tracks'. Sources are looked for only inside `region`, if it is given."""
    if not stations:
        return None
    oldest = min(stations, key=lambda station: (station.days[0], station.name))
    plane = Plane(*grid.centre) if grid else Plane(round(oldest.lon, 1), round(oldest.lat, 1))
    return NetworkWatch(gather(stations), plane, region)


def detect(
    grid: Grid | None,
    tracks: Mapping[str, Evidence],
    network: NetworkWatch | None,
    false_alerts_per_year: float,
    dates: Sequence[float] = (),
) -> Detection:
    """`tracks` are on `grid`.

    `dates` are further days of the project, such as passes that gave no data.
    """
    plane = network.plane if network else Plane(*cast(Grid, grid).centre)
    scene = Scene(grid, tracks, plane) if grid and tracks else None
    threshold = threshold_for(false_alerts_per_year)
    days = np.unique(
        np.concatenate(
            [dates, scene.days if scene else [], network.network.days if network else []]
        )
    )
    top, findings = np.full(len(days), np.nan), list[Finding]()

    # With both sensors, InSAR, GNSS and the two together each have a third of the false alerts.
    share = float(np.log10(3)) if scene and network else 0.0
    if network:
        scores, findings = network.findings(threshold + share)
        top[days.searchsorted(network.network.days)] = scores
    if scene:
        both = joint_findings(scene, network, threshold + share) if network else ()
        for day, value, found in (*scene.findings(threshold + share), *both):
            top[days.searchsorted(day)] = np.fmax(top[days.searchsorted(day)], value)
            findings += found
    findings = [finding.less(share) for finding in findings]
    top = np.maximum(top - share, 0)
    return Detection(plane, scene, network, threshold, days, top, episodes(findings, days[-1]))


def _clear_of(area: Ongoing, alerts: Sequence[Finding], reaches: float) -> bool:
    return all(np.hypot(*(area.finding.place - one.place)) > reaches * one.reach for one in alerts)


def _network_grid(network: NetworkWatch | None, plane: Plane) -> Grid:
    """About a hundred cells across the stations and 10 km around them."""
    assert network is not None
    lon, lat = wrap_longitude(network.network.lon, plane.lon), network.network.lat
    wide = 1 / max(float(np.cos(np.radians(plane.lat))), 0.05)
    step = (max(np.ptp(lon) / wide, np.ptp(lat)) + 0.18) / 100
    rows, cols = (int((extent + 0.18) / step) + 1 for extent in (np.ptp(lat), np.ptp(lon) / wide))
    return Grid(
        LONLAT,
        float(lon.min() - 0.09 * wide),
        float(lat.max() + 0.09),
        float(step * wide),
        float(step),
        rows,
        cols,
    )
