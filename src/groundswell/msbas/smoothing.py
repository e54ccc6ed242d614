"""The choice of λ."""

import numpy as np

from groundswell.msbas.equations import Observations, Schedule
from groundswell.msbas.solver import solve
from groundswell.msbas.weights import weigh

_TRIALS = np.logspace(-4, 0, 17)  # years per mm
_LIVELIEST = 0.05  # of the sample
_FEWEST = 10  # pixels


def choose_smoothing(sample: Observations, schedule: Schedule, order: int) -> float:
    """The λ under which the data are most likely, on the ground that moves least steadily.

    Most of a scene is still, and would ask for a smoothing that flattens the volcano.
    """
    weights = weigh(sample, schedule)
    if not weights.solvable.any():
        return float(_TRIALS[0])
    deviance = np.array([solve(sample, weights, schedule, order, t).deviance for t in _TRIALS])
    deviance = deviance[:, np.isfinite(deviance).all(axis=0)]
    unsteadiness = deviance[-1] - deviance.min(axis=0)
    liveliest = np.argsort(-unsteadiness)[: max(_FEWEST, int(_LIVELIEST * len(unsteadiness)))]
    # Where the dates are too few to tell, the least smoothing gives the most honest σ.
    cost = deviance[:, liveliest].mean(axis=1) + 0.01 * np.log(_TRIALS)
    return float(_TRIALS[cost.argmin()])
