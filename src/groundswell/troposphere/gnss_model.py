"""Zenith delay between GNSS stations: an exponential in height, plus interpolated residuals.

After Albino et al. (2025), section 3.4.
"""

import numpy as np

from groundswell.core.arrays import BoolArray, FloatArray
from groundswell.troposphere.interpolation import INTERPOLATORS, Kriging, Network, Surface

SPARSE = 8  # stations; with no more than these, interpolated residuals add noise
_TURBULENT = 2.0  # mm by which even a perfect station departs from the profile
_USUAL_DECAY, _DECAY_SCATTER = 1.4e-4, 0.2e-4  # per metre, over the Earth's climates


def fit_exponential(network: Network) -> tuple[float, float]:
    """a (mm) and b (per metre) of ZTD = a exp(-b height), by weighted least squares.

    A weak prior holds b near its usual value where all stations stand at one height.
    """
    weights = network.delay**2 / (network.sigma**2 + _TURBULENT**2)  # of the logarithm
    log_delay = np.log(network.delay)
    height, level = (weights @ v / weights.sum() for v in (network.height, log_delay))
    above = network.height - height
    prior = _DECAY_SCATTER**-2
    b = (prior * _USUAL_DECAY - weights @ (above * log_delay)) / (prior + weights @ above**2)
    return float(np.exp(level + b * height)), float(b)


def model_delay(network: Network, interpolation: str) -> Surface:
    a, b = fit_exponential(network)
    residual = network.delay - a * np.exp(-b * network.height)
    rest = INTERPOLATORS[usable_interpolation(network, interpolation)](network, residual)
    return Surface(rest.lateral, lambda heights: a * np.exp(-b * heights) + rest.vertical(heights))


def usable_interpolation(network: Network, wanted: str) -> str:
    return wanted if len(network) > SPARSE else "none"


def delay_at(model: Surface, stations: Network) -> FloatArray:
    return model.lateral(stations.place) + model.vertical(stations.height)


def leave_one_out(network: Network, interpolation: str) -> FloatArray:
    """(n,), mm: each station's delay minus that of a model made wholly without it."""
    errors, each = network.delay.astype(float), np.eye(len(network), dtype=bool)
    if usable_interpolation(network[~each[0]], interpolation) == "kriging":
        a, b = np.array([fit_exponential(network[~left_out]) for left_out in each]).T[..., None]
        return Kriging(network).left_out(network.delay - a * np.exp(-b * network.height))
    for left_out in each:
        model = model_delay(network[~left_out], interpolation)
        errors[left_out] -= delay_at(model, network[left_out])
    return errors


def blunders(network: Network) -> BoolArray:
    """(n,): stations too far off the profile for weather, as when a height is wrong."""
    if len(network) < 5:
        return np.zeros(len(network), dtype=bool)
    above = network.height - np.median(network.height)
    shapes = np.exp(-np.linspace(0.5e-4, 3e-4, 251)[:, None] * above)
    misfits = np.abs(network.delay - shapes * np.median(network.delay / shapes, 1, keepdims=True))
    misfit = misfits[misfits.sum(axis=1).argmin()]
    # One exponential holds less well the further a station stands above or below the rest.
    return misfit > max(50.0, 10 * float(np.median(misfit))) + 0.03 * np.abs(above)
