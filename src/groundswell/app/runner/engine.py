"""What the Snakefile does before its rules, so that plain `snakemake` is as safe as `run`."""

import atexit
import logging
import os
import pickle
import re
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from groundswell.app.config.load import load_config
from groundswell.app.project import Project, find_project
from groundswell.app.runner import cluster
from groundswell.app.runner.closing import announce_alerts, report_location
from groundswell.app.runner.launch import only_asks
from groundswell.app.runner.lock import LOCK_VARIABLE, BusyError, lock_project
from groundswell.app.runner.outputs import (
    FAILED,
    STARTED,
    clear_leftovers,
    mark_failed,
    retire_unplanned,
)
from groundswell.app.runner.pool import start_workers
from groundswell.app.runner.resources import Costs
from groundswell.app.runner.spool import SPOOL_VARIABLE, report_fault, user_handler
from groundswell.app.scaffold import write_profile
from groundswell.app.stages import all_targets
from groundswell.core.errors import InputError
from groundswell.core.messages import log
from groundswell.core.notes import collect_warnings, store_outcome, store_planning_notes
from groundswell.core.storage.atomic import atomic, write_text
from groundswell.core.tracking import files_in, save_checksums
from groundswell.simulate.demo import simulate_if_absent

COMPLETE = "work/complete"
_PLAN = Path("work/plan.pickle")
_PLAN_VARIABLE = "GROUNDSWELL_PLAN"  # set for the jobs of the run that stored the plan
_RECORDS_LOST = Path("work/records-lost")
planning_warnings: list[str] = []


def start() -> tuple[Project, list[str]]:
    """Return the project in the working directory and the files to build by default."""
    cluster.keep_batch_together()
    is_job = cluster.is_job()
    log.propagate = False
    log.setLevel(logging.ERROR if is_job else logging.INFO)
    log.handlers = [user_handler()]
    if not os.access(Path(__file__).parent, os.W_OK):  # numba keeps its kernels beside the source
        os.environ.setdefault("NUMBA_CACHE_DIR", str(Path("work/kernels").absolute()))
    if is_job and _PLAN_VARIABLE in os.environ:
        return pickle.loads(_PLAN.read_bytes()), []
    builds = not (is_job or only_asks(sys.argv[1:]))
    try:
        with collect_warnings() as warnings:
            config = load_config()
            if builds:
                _take_charge()
            simulate_if_absent(config)
            project = find_project(config)
            if is_job:
                return project, []
            wanted = all_targets(project)
    except InputError as error:
        report_fault(error)
        if builds:
            mark_failed()
            store_outcome(False)
        raise WorkflowError("The config or an input has a fault, which is named above.") from None
    except BusyError as error:
        log.error("%s", error)
        raise WorkflowError("The project is busy.") from None
    _stamp(builds)
    planning_warnings[:] = warnings
    if builds:
        store_planning_notes(warnings)
        with atomic(_PLAN, flush=False) as partial:
            partial.write_bytes(pickle.dumps(project))
        os.environ[_PLAN_VARIABLE] = "stored"
        if Costs(project).threads({}) > 1:
            start_workers(2)
    atexit.register(save_checksums)
    return project, wanted


def sources(*values: Any) -> list[Any]:
    """The user's files inside `values`, as the inputs of a rule that reads them.

    They are `ancient`: their content decides what reruns, through `tracked` params.
    """
    given = [ancient(path) for path in sorted(set(map(str, files_in(values)))) if _can_list(path)]
    return [*given, str(_RECORDS_LOST)] if _RECORDS_LOST.exists() else given


@cache
def _can_list(path: str) -> bool:
    """Snakemake takes braces for wildcards, and fails a job whose input is dated in the future."""
    with suppress(OSError):
        file = Path(path)
        dated = max(file.stat().st_mtime, file.lstat().st_mtime)
        return bool(file.name) and dated <= time.time() and not re.search("[{}]", path)
    return False


def finish(wanted: Sequence[str], log_file: str) -> None:
    write_text(log_file, "".join(f"{name}\n" for name in retire_unplanned(wanted)))
    FAILED.unlink(missing_ok=True)  # a retry succeeded
    write_text(COMPLETE, "")


def _take_charge() -> None:
    """We define no `onstart` or `onsuccess`, since Snakemake keeps one of each: the project's."""
    if LOCK_VARIABLE not in os.environ:
        lock_project()
    cluster.require_no_orphans()
    clear_leftovers()
    FAILED.unlink(missing_ok=True)
    if write_profile(Path()) and _would_read_profile():
        os.execv(sys.executable, sys.orig_argv)  # else each job would start another Snakemake
    if SPOOL_VARIABLE not in os.environ:  # else the command has the last word
        atexit.register(lambda: store_outcome(_is_complete()))
        atexit.register(report_location)
        atexit.register(_announce_if_built)


def _would_read_profile() -> bool:
    """Whether this is plain `snakemake`, started in the project's folder."""
    program = Path(sys.argv[0])
    moved = any(re.match(r"-d|--dir", word) for word in sys.argv[1:])
    return "snakemake" in (program.name, program.parent.name) and not moved


def _is_complete() -> bool:
    """Snakemake tells only `onerror` of a failure, so a failed job leaves a file."""
    return not FAILED.exists()


def _announce_if_built() -> None:
    if Path("results/unrest/status.json").exists():
        announce_alerts()


def _stamp(builds: bool) -> None:
    """Write the files whose times make other files out of date."""
    now = str(time.time_ns())
    with suppress(OSError):  # a project that may only be read can still be asked about
        if builds or not STARTED.exists():
            write_text(STARTED, now)
        # Without its records Snakemake would take every result as done, whatever changes later.
        recorded = any(
            path.is_file() or any(path.iterdir()) for path in Path(".snakemake").glob("metadata*")
        )
        if not recorded and any(Path("results").glob("*")):
            write_text(_RECORDS_LOST, now)
