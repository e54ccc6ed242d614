"""All stages, in the order in which data flow."""

from groundswell.errors import Faults
from groundswell.plan import (
    fusion,
    inversion,
    modes,
    msbas,
    pairs,
    report,
    slc,
    troposphere,
    unrest,
)
from groundswell.project import Project

STAGES = (pairs, slc, troposphere, inversion, fusion, msbas, unrest, modes, report)


def all_targets(project: Project) -> list[str]:
    faults = Faults()
    wanted: list[str] = []
    for stage in STAGES:
        with faults.collect():
            wanted += stage.targets(project)
    faults.raise_any()
    return wanted
