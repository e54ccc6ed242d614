"""Errors against the simulated volcano's truth, in units of the reported σ."""

import numpy as np
from inversion.stacks import Stack, relative

from groundswell.simulate.scenario import Scenario
from groundswell.simulate.volcano import Volcano


def shares_within_sigma(folder, seed, dates, **scenario):
    """Of the values that rest on data, and of the velocities."""
    volcano = Volcano(Scenario(seed=seed, pixels=32, dates=dates, **scenario))
    found = Stack.simulated(volcano).invert(folder, at=None)
    truth = relative(np.array([volcano.los("desc", day) for day in found.dates]), found.at)
    measured = (found.bridged == 0)[1:] & (found.reliable == 1)
    within = np.abs(found.los - truth) < found.los_sigma
    years = [(day - found.dates[0]).days / 365.25 for day in found.dates]
    velocity = np.polyfit(years, truth.reshape(dates, -1), 1)[0].reshape(truth.shape[1:])
    rates = np.abs(found.velocity - velocity) < found.velocity_sigma
    return within[1:][measured].mean(), rates[found.reliable == 1].mean()
