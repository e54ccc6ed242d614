# What every stage's rules share. The planning itself is in each stage's `plan.py`.

from groundswell.core.names import one_of
from groundswell.app.runner.cluster import is_job
from groundswell.app.runner.engine import COMPLETE, finish, planning_warnings, sources, start
from groundswell.app.runner.outputs import built, publish, published, to_publish
from groundswell.app.runner.pool import CORES, run_script
from groundswell.app.runner.resources import Costs
from groundswell.core.tracking import tracked

project, wanted = start()
settings = project.config
cost = Costs(project)


def usable_threads(wildcards):
    return min(cost.threads(wildcards), workflow.cores)


def all_but_one(wildcards):
    """To reserve for a job that often waits for the disk. Another then runs beside it."""
    return max(usable_threads(wildcards) - 1, 1)


def brief(wildcards):
    """The threads of a job for one date or pair. Here it waits for a core in the `queue`."""
    return 0 if workflow.local_exec and not is_job() else 1


cores = workflow.resource_settings.cores or 1
workflow.register_resource("queue", cores + 4)
# Jobs for large maps spend half their time waiting for the disk.
CORES.allow(cores + 2 * (cores > 1 and cost.threads({}) > 1))


wildcard_constraints:
    track=one_of(project.tracks),
    pair=r"\d{8}_\d{8}",
    date=r"\d{8}",
