# What every stage's rules share. The planning itself is in `groundswell.plan`.

from groundswell.plan.names import one_of
from groundswell.runner.engine import start
from groundswell.runner.resources import Costs
from groundswell.tracking import tracked

project, wanted = start(workflow)
settings = project.config
cost = Costs(project)


wildcard_constraints:
    track=one_of(project.tracks),
    pair=r"\d{8}_\d{8}",
    date=r"\d{8}",
