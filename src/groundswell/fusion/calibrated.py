"""The `calibrated` fusion: an elastic model of all the data, plus each pixel's own detail."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from groundswell.core.arrays import BoolArray, FloatArray, IntArray
from groundswell.core.parallel import Buffers
from groundswell.fusion.cleaning import Remark
from groundswell.fusion.detail import Background, add_detail, fit_background
from groundswell.fusion.elastic import Elastic, fit_elastic
from groundswell.fusion.estimate import COMPONENTS, Estimate
from groundswell.fusion.mesh import Mesh
from groundswell.fusion.network import Network
from groundswell.fusion.patch import Patch
from groundswell.fusion.quadtree import build_tree
from groundswell.fusion.series import average_cells, slow_motion
from groundswell.fusion.survey import Survey
from groundswell.fusion.timing import fit_timing

_LEAVES = 300
_NOTABLE_MM = 10.0  # of a station's own error
_MESH_NODES = 150**2
# mm²: what a gap may hide far from stations. One that cuts the whole scene is often an eruption.
_LOCAL_GAP, _WHOLE_GAP = 10.0**2, 50.0**2


@dataclass(frozen=True, eq=False)
class Maps:
    """An elastic model, ready to be evaluated at many places."""

    model: Elastic
    scene: FloatArray  # (places, 2), km
    probes: FloatArray  # where the variance is computed, to be interpolated between them
    without: IntArray = field(default_factory=lambda: np.zeros(0, int))  # stations left out

    @cached_property
    def meshed(self) -> tuple[Mesh, FloatArray]:
        """The mesh, and at its nodes the values and the logarithms of their variances."""
        finest = np.sqrt(np.ptp(self.scene, axis=0).prod() / _MESH_NODES)
        mesh = Mesh.over(self.scene, max(self.model.nodes.size.min() / 2, finest), 2)
        apart, nearest = KDTree(self.probes).query(mesh.xy, min(4, len(self.probes)))
        weight = (apart.reshape(len(apart), -1) + mesh.spacing / 4) ** -3.0
        variance = np.log(self.model.variance(self.probes))[..., nearest.reshape(weight.shape)]
        variance = (variance * weight).sum(axis=3) / weight.sum(axis=1)
        table = np.stack([self.model.mean(mesh.xy), variance]).reshape(-1, len(weight))
        return mesh, np.ascontiguousarray(table.T, np.float32)

    def amplitudes(self, xy: FloatArray) -> Estimate:
        """(histories, 3, places)."""
        if len(self.without) and self.model.left_out:
            return Estimate(*(part[..., self.without] for part in self.model.left_out))
        mesh, table = self.meshed
        value, logarithm = (mesh.weights(xy) @ table).T.reshape(2, -1, 3, len(xy))
        variance = np.exp(logarithm)
        beyond = np.abs(mesh.origin + mesh.steps(xy) * mesh.spacing - xy).max(axis=1) > 1e-6
        if beyond.any():
            value[..., beyond] = self.model.mean(xy[beyond])
            variance[..., beyond] = self.model.variance(xy[beyond])
        return Estimate(value, variance)

    def series(self, xy: FloatArray, buffers: Buffers | None = None) -> Estimate:
        """(3, dates, places). With `buffers`, it holds until this thread's next call."""
        history, doubt = (part.T.astype(np.float32) for part in self.model.histories)
        value, variance = (
            part.transpose(1, 0, 2).astype(np.float32) for part in self.amplitudes(xy)
        )
        remainder = self.model.timing.remainder.astype(np.float32)
        by_date = np.concatenate(
            [np.tile(np.hstack([history**2, doubt]), (3, 1, 1)), remainder[..., None]], 2
        )
        by_place = np.hstack([variance, value**2 + variance, np.ones_like(value[:, :1])])
        out = (buffers or Buffers()).take("estimate", (2, 3, len(history), len(xy)))
        np.matmul(history, np.ascontiguousarray(value), out[0])
        return Estimate(out[0], np.matmul(by_date, np.ascontiguousarray(by_place), out[1]))


@dataclass(frozen=True, eq=False)
class Calibrated:
    """Fitted once to the stations and a sample of the scene; then each pixel is on its own."""

    survey: Survey
    alone: Maps  # of the stations alone
    joint: Maps
    backgrounds: dict[int, Background]  # by track, for those that have data

    @classmethod
    def fit(cls, survey: Survey, threads: int = 1) -> "Calibrated":
        scene = survey.scene
        usable = [n for n, s in enumerate(scene.sights) if s.links.max(initial=0) > 0]
        alone = _fit(survey, [], threads) if len(survey.network.xy) else None
        joint = _fit(survey, usable, threads) if usable or not alone else alone
        backgrounds = {}
        if usable:
            value = joint.series(scene.xy).value
            for n in usable:
                residual = scene.sights[n].measured[0] - scene.sights[n].project(value)
                backgrounds[n] = fit_background(scene.xy, scene.sights[n], residual)
        return cls(survey, alone or joint, joint, backgrounds)

    @property
    def network(self) -> Network:
        return self.survey.network

    def keeping(self, stations: BoolArray) -> "Calibrated":
        """The fusion without one station, for use at that station only."""
        without = np.flatnonzero(~stations)
        alone, joint = (replace(maps, without=without) for maps in (self.alone, self.joint))
        return replace(self, alone=alone, joint=joint)

    def krige(self, patch: Patch, buffers: Buffers | None = None) -> Estimate:
        """(3, dates, places), from the stations alone."""
        return self.alone.series(patch.xy, buffers)

    def krige_last(self, patch: Patch) -> FloatArray:
        """(3, places), on the last date."""
        last = self.alone.model.histories.value[:, -1]
        return np.tensordot(last, self.alone.amplitudes(patch.xy).value, 1)

    def tied(self, patch: Patch) -> list[FloatArray]:
        """Each track's LOS in the frame of GNSS, up to a constant per place and segment."""
        return [
            sight.measured[0]
            - (self.backgrounds[n].at(patch.xy, sight.height) if n in self.backgrounds else np.nan)
            for n, sight in enumerate(patch.sights)
        ]

    def fuse(self, patch: Patch, buffers: Buffers | None = None) -> Estimate:
        """(3, dates, places). With `buffers`, it holds until this thread's next call."""
        estimate = self.joint.series(patch.xy, buffers)
        if patch.sights and self.backgrounds:
            self._add_local(estimate, patch)
        return estimate

    def faults(self) -> list[Remark]:
        """The stations whose motion neither InSAR nor the other stations bear out."""
        network, model = self.survey.network, self.joint.model
        if not self.backgrounds or not len(network.xy):
            return []
        error = np.einsum("kt,ksc->cts", model.histories.value, model.station_errors())
        patch = self.survey.at_stations
        local = self.fuse(patch).value - self.joint.series(patch.xy).value
        # Of the dates on which a station has no position, its error says nothing.
        error = np.nan_to_num(network.since_start(error))
        local = np.nan_to_num(network.since_start(local))
        remarks = []
        for station in np.flatnonzero(np.abs(error).max(axis=(0, 1)) > _NOTABLE_MM):
            c = np.abs(error[..., station]).max(axis=1).argmax()
            series = error[c, :, station]
            seen = [s.project(part)[:, station] for s in patch.sights for part in (error, local)]
            own, shown = (np.nan_to_num(np.concatenate(seen[n::2])) for n in (0, 1))
            if own @ shown > own @ own / 2:
                continue  # the ground under the station does move, on its own
            peak = np.abs(series).argmax()
            share = series[: peak + 1] / series[peak]
            before = np.flatnonzero((share < 0.1) & network.observed[: peak + 1, station])[-1]
            first, last = network.dates[[before, (share > 0.9).argmax()]]
            text = (
                f"moves {series[peak]:+.0f} mm {COMPONENTS[c]} from {first} to {last}, which InSAR "
                "and the other stations do not show, so that motion is kept out of the map"
            )
            remarks.append(Remark(int(station), text))
        return remarks

    def _add_local(self, estimate: Estimate, patch: Patch) -> None:
        network, tied = self.survey.network, self.tied(patch)
        sights = [patch.sights[n] for n in self.backgrounds]
        residuals = [tied[n] for n in self.backgrounds]
        for residual, sight in zip(residuals, sights, strict=True):
            residual -= sight.project(estimate.value)
        add_detail(estimate, network.years, sights, residuals, list(self.backgrounds.values()))
        broken = np.flatnonzero(np.any([sight.restarts for sight in sights], axis=0))
        if len(broken):
            estimate.variance[..., broken] += self._hidden(patch, broken)

    def _hidden(self, patch: Patch, places: IntArray) -> FloatArray:
        """(dates, places), mm²: for steps that gaps may hide from every track and station."""
        network = self.survey.network
        hidden = np.full((len(network.dates), len(places)), np.inf, np.float32)
        for n, share in self._broken.items():
            sight = patch.sights[n]
            gap = (_LOCAL_GAP + _WHOLE_GAP * share).astype(np.float32)
            total = (sight.measured[1].take(places, axis=1) * gap).cumsum(axis=0)
            latest = np.searchsorted(sight.dates, np.arange(len(hidden)), "right").clip(1) - 1
            np.fmin(hidden, total[latest], out=hidden, where=sight.links[places] > 0)
        apart = KDTree(network.xy).query(patch.xy[places])[0].astype(np.float32)
        return hidden * -np.expm1(-apart / (self.survey.size_km / 3))

    @cached_property
    def _broken(self) -> dict[int, FloatArray]:
        """By track, (acquisitions, 1): the share of the scene that resumes after a gap."""
        measured = {n: self.survey.scene.sights[n].measured for n in self.backgrounds}
        return {
            n: (restart.sum(axis=1) / np.isfinite(los).sum(axis=1).clip(1))[:, None]
            for n, (los, restart) in measured.items()
        }


def _fit(survey: Survey, tracks: Sequence[int], threads: int) -> Maps:
    xy, network = survey.scene.xy, survey.network
    sights = [survey.scene.sights[n] for n in tracks]
    motion = np.vstack([np.empty((0, len(xy))), *map(slow_motion, sights)])
    tree = build_tree(xy, motion, network.xy, _LEAVES if tracks else _LEAVES // 2)
    cells = [found for sight in sights if (found := average_cells(sight, xy, tree))]
    checked = np.zeros(len(network.xy), bool)
    for n in tracks:
        checked |= survey.at_stations.sights[n].links > 0
    timing = fit_timing(network, cells)
    model = fit_elastic(network, cells, timing, tree.nodes, checked, survey.size_km, threads)
    return Maps(model.validated(network.xy, threads), xy, np.vstack([tree.leaves.xy, network.xy]))
