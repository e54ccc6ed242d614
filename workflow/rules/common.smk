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


def shares_cores():
    return workflow.local_exec and not is_job()


def all_but_one(wildcards):
    """To reserve for a job that often waits for the disk. Another then runs beside it."""
    return max(usable_threads(wildcards) - shares_cores(), 1)


def brief(wildcards):
    """The threads of a job for one date or pair. Here it queues for a core in the pool."""
    return 0 if shares_cores() else 1


cores = workflow.resource_settings.cores or 1
# Pairs mostly need the disk and dates the processor, so some of each run at once.
workflow.register_resource("queued_pairs", cores + 2)
workflow.register_resource("queued_dates", cores + 1)
# Jobs for large maps spend half their time waiting for the disk.
CORES.allow(cores + 2 * (cores > 1 and cost.threads({}) > 1))


wildcard_constraints:
    track=one_of(project.tracks),
    pair=r"\d{8}_\d{8}",
    date=r"\d{8}",
