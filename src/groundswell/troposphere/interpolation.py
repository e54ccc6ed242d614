"""Ways to spread the stations' residual delays over the scene."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from groundswell.core.arrays import BoolArray, ComplexArray, FloatArray

_UNMODELLED = 1.0  # mm of station error that formal σ leaves out
_RANGE = 300.0  # km, of the turbulence's exponential covariance
_TURBULENCE = 2.0 ** np.arange(2, 8.6, 0.5)  # mm, the sills tried
_LAYERS = 20.0  # mm by which the true profile may depart from one exponential
_THICKNESS = 3000.0  # m over which it does so
# The areas are singular on an edge of the triangulation, where gridded places readily fall. A
# shift this small, in a direction that no edge has, moves them off it.
_NUDGE = 1e-7 * np.exp(1j)


@dataclass(frozen=True)
class Network:
    """The stations of one date."""

    place: FloatArray  # (n, 2), km east and north
    height: FloatArray  # (n,), m above sea level
    delay: FloatArray  # (n,), mm at the zenith
    sigma: FloatArray  # (n,), mm, formal

    def __len__(self) -> int:
        return len(self.delay)

    def __getitem__(self, kept: BoolArray) -> "Network":
        return Network(self.place[kept], self.height[kept], self.delay[kept], self.sigma[kept])

    @property
    def variance(self) -> FloatArray:
        return self.sigma**2 + _UNMODELLED**2


def _nothing(at: FloatArray) -> FloatArray:
    return np.zeros(len(at))


class Surface(NamedTuple):
    """A delay in mm, as the sum of a function of places (m, 2) and a function of heights (m,)."""

    lateral: Callable[[FloatArray], FloatArray] = _nothing
    vertical: Callable[[FloatArray], FloatArray] = _nothing


class Kriging:
    """Simple kriging, with the most likely sill and each station's noise on the diagonal.

    Dry air and vapour thin at different rates, so the residual is also a smooth function of
    height. Giving that its own covariance keeps a summit station's misfit off the coast below it.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        # In the basis that makes both covariances diagonal, each sill costs one sum.
        rest = self._layers(network.height) + np.diag(network.variance)
        whiten = np.linalg.inv(np.linalg.cholesky(rest))
        power, modes = np.linalg.eigh(whiten @ self._turbulence(network.place) @ whiten.T)
        self._basis, self._variances = modes.T @ whiten, 1 + _TURBULENCE[:, None] ** 2 * power

    def surface(self, residual: FloatArray) -> Surface:
        parts, variances = self._basis @ residual, self._variances
        best = np.argmin((parts**2 / variances + np.log(variances)).sum(axis=1))
        weights = self._basis.T @ (parts / variances[best])
        lateral = weights * _TURBULENCE[best] ** 2
        return Surface(
            lambda places: self._turbulence(places) @ lateral.astype(np.result_type(places, "f4")),
            lambda heights: self._layers(heights) @ weights,
        )

    def left_out(self, residuals: FloatArray) -> FloatArray:
        """(n,): the misfit at station i of kriging row i of `residuals` without that station.

        The sill too is chosen without it. All follows from the whole inverse (Dubrule 1983).
        """
        parts, own, inverse = residuals @ self._basis.T, self._basis.T, 1 / self._variances.T
        pull, precision = (parts * own) @ inverse, own**2 @ inverse
        cost = parts**2 @ inverse - pull**2 / precision + np.log(precision) - np.log(inverse).sum(0)
        return (pull / precision)[np.arange(len(cost)), cost.argmin(axis=1)]

    def _turbulence(self, places: FloatArray) -> FloatArray:
        return np.exp(_distances(places, self._network.place) * (-1 / _RANGE))

    def _layers(self, heights: FloatArray) -> FloatArray:
        apart = heights[:, None] - self._network.height
        return _LAYERS**2 * np.exp(-0.5 * (apart / _THICKNESS) ** 2)


def krige(network: Network, residual: FloatArray) -> Surface:
    return Kriging(network).surface(residual)


def inverse_distance(network: Network, residual: FloatArray) -> Surface:
    def lateral(places: FloatArray) -> FloatArray:
        weights = 1 / (_distances(places, network.place) ** 2 + 1e-6)
        return weights @ residual / weights.sum(axis=1)

    return Surface(lateral)


def linear(network: Network, residual: FloatArray) -> Surface:
    from scipy.interpolate import LinearNDInterpolator

    return Surface(LinearNDInterpolator(*_triangulate(network, residual), fill_value=0.0))


def natural(network: Network, residual: FloatArray) -> Surface:

    mesh, values = _triangulate(network, residual)

    def lateral(places: FloatArray) -> FloatArray:
        result, inside = np.zeros(len(places)), mesh.find_simplex(places) >= 0
        result[inside] = natural_neighbour(mesh, values, places[inside])
        return result

    return Surface(lateral)


INTERPOLATORS: dict[str, Callable[[Network, FloatArray], Surface]] = {
    "kriging": krige,
    "natural_neighbour": natural,
    "linear": linear,
    "inverse_distance": inverse_distance,
    "none": lambda network, residual: Surface(),
}


def _triangulate(network: Network, residual: FloatArray) -> tuple[Any, FloatArray]:
    """A mesh and its values. A ring of zeros fades the residual out beyond the stations."""
    from scipy.spatial import Delaunay

    places, site = np.unique(network.place.round(2), axis=0, return_inverse=True)
    site = site.ravel()
    values = np.bincount(site, residual / network.variance) / np.bincount(
        site, 1 / network.variance
    )
    centre = places.mean(axis=0)
    radius = 3 * np.hypot(*(places - centre).T).max() + 1
    angles = np.linspace(0, 2 * np.pi, 11, endpoint=False)
    ring = centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return Delaunay(np.vstack([places, ring])), np.append(values, np.zeros(len(ring)))


def _distances(a: FloatArray, b: FloatArray) -> FloatArray:
    """(a, b), in the precision of `a`, which may be long."""
    (x, y), b = np.ascontiguousarray(a.T), b.astype(np.result_type(a, np.float32))
    return np.sqrt((x - b[:, :1]) ** 2 + (y - b[:, 1:]) ** 2).T


def natural_neighbour(mesh: Delaunay, values: FloatArray, places: FloatArray) -> FloatArray:
    """Interpolate `values` (nodes,) to `places` (n, 2), which must lie inside the mesh.

    A node weighs as much as the area that a place's Voronoi cell would take from its own.
    """
    nodes = mesh.points @ [1, 1j]
    at = places @ [1, 1j] + _NUDGE * np.abs(nodes - nodes.mean()).max()
    corners = nodes[mesh.simplices]  # anticlockwise
    centres = corners[:, 0] + _circumcentre(*(corners[:, 1:] - corners[:, :1]).T)
    total, area = np.zeros(len(at)), np.zeros(len(at))
    for triangle, corner, centre in zip(mesh.simplices, corners, centres, strict=True):
        within = np.flatnonzero(np.abs(at - centre) < abs(corner[0] - centre))
        if within.size:
            spokes = corner[:, None] - at[within]
            ahead = _circumcentre(spokes, spokes[[1, 2, 0]]) + at[within] - centre
            taken = (ahead.conj() * ahead[[2, 0, 1]]).imag
            total[within] += values[triangle] @ taken
            area[within] += taken.sum(axis=0)
    return total / area


def _circumcentre(a: ComplexArray, b: ComplexArray) -> ComplexArray:
    """Of the triangle with corners 0, a and b in the complex plane."""
    return (np.abs(a) ** 2 * b - np.abs(b) ** 2 * a) / (2j * (a.conj() * b).imag)
