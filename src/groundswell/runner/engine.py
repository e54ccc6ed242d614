"""Sets Snakemake up from inside the Snakefile, so that plain `snakemake` is as safe as `run`."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

from groundswell.config.load import load_config
from groundswell.errors import InputError
from groundswell.messages import log
from groundswell.plan.stages import all_targets
from groundswell.project import Project, find_project
from groundswell.runner.lock import LOCK_VARIABLE, BusyError, lock_project
from groundswell.runner.spool import report_fault, user_handler
from groundswell.runner.tracking import save_checksums


def start(workflow: Any) -> tuple[Project, list[str]]:
    """Return the project in the working directory and the files to build by default."""
    log.propagate = False
    log.setLevel(logging.INFO)
    log.handlers = [user_handler()]
    if not workflow.is_main_process:  # a cluster job, whose plan has been announced already
        log.setLevel(logging.ERROR)
    _keep_last_good_results()
    try:
        if workflow.is_main_process and workflow.execution_settings:
            _take_charge(workflow)
        project = find_project(load_config())
        return project, all_targets(project)
    except InputError as error:
        report_fault(error)
        _exit(2)
    except BusyError as error:
        log.error("%s", error)
        _exit(1)
    raise AssertionError


def _take_charge(workflow: Any) -> None:
    import atexit

    from snakemake.settings.enums import RerunTrigger

    dag = workflow.dag_settings
    # A reinstall touches every script but changes no result; each rule's `revision` says when
    # a release does.
    dag.rerun_triggers = frozenset(dag.rerun_triggers) - {
        RerunTrigger.CODE,
        RerunTrigger.SOFTWARE_ENV,
    }
    dag.force_incomplete = True
    workflow.execution_settings.lock = False
    if not workflow.dryrun and LOCK_VARIABLE not in os.environ:
        lock_project()
    atexit.register(save_checksums)


def _keep_last_good_results() -> None:
    """Make `update()` mean: leave the old file alone until the job renames a new one over it.

    Snakemake would copy each cube aside first, and after a failure copy it back and record it
    as up to date. Our outputs are never half-written, so no copy is needed, and an output whose
    job failed stays marked incomplete so that the next run builds it.
    """
    from snakemake.persistence import PersistenceBase

    if hasattr(PersistenceBase, "failed_updates"):
        return
    failed: set[str] = set()
    started, finished = PersistenceBase.started, PersistenceBase.finished

    def restore_output(self: Any, path: Path) -> bool:
        failed.add(str(path))
        return path.exists()

    def start_job(self: Any, job: Any, *args: Any, **kwargs: Any) -> None:
        failed.difference_update(map(str, job.output))
        started(self, job, *args, **kwargs)

    async def finish_job(self: Any, job: Any) -> None:
        if failed.isdisjoint(map(str, job.output)):
            await finished(self, job)

    PersistenceBase.failed_updates = failed
    PersistenceBase.backup_output = lambda self, path: None
    PersistenceBase.restore_output = restore_output
    PersistenceBase.started, PersistenceBase.finished = start_job, finish_job


def _exit(status: int) -> None:
    """Snakemake would turn any exception, even SystemExit, into a traceback."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
