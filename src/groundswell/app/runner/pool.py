"""Jobs run in worker processes that outlive them, so that Python starts once and not per job.

A rule's `run:` body only waits here, in one of Snakemake's threads. A crash in a library on a
bad file therefore costs one job, and no job sees Snakemake's logging, warnings or thread pools.
"""

import atexit
import os
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from multiprocessing.connection import Pipe
from typing import Any

from snakemake.exceptions import WorkflowError

from groundswell.app.runner.closing import announce_alerts
from groundswell.app.runner.cluster import is_job
from groundswell.app.runner.outputs import BUILT, mark_failed
from groundswell.app.runner.spool import SPOOL_VARIABLE
from groundswell.app.runner.worker import Files, Job
from groundswell.core.bundle import ROOT
from groundswell.core.ledger import record
from groundswell.core.messages import log
from groundswell.core.tracking import Digest

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")
_idle: dict[int, list["_Worker"]] = defaultdict(list)  # by their libraries' number of threads
_guard = threading.Lock()


class _Cores:
    """A brief job reserves no core of Snakemake's, and waits for one here.

    So the next is always at hand, and no core idles while Snakemake notes a job and picks another.
    """

    def __init__(self) -> None:
        self._free, self._changed = 1, threading.Condition()

    def allow(self, count: int) -> None:
        self._free = count

    @contextmanager
    def taken(self, reserved: int) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: reserved or self._free > 0)
            self._free -= reserved or 1
        try:
            yield
        finally:
            with self._changed:
                self._free += reserved or 1
                self._changed.notify_all()


CORES = _Cores()


def start_workers(count: int) -> None:
    """They load their libraries while Snakemake plans, which it does on one core."""
    _idle[1] += [_Worker(1, "--preload") for _ in range(count)]


def run_script(
    script: str,
    scope: Mapping[str, Any],
    threaded_libraries: bool = False,
    threads: int | None = None,
    yielding: bool = False,
) -> None:
    """Run a file of scripts/ for the job whose `run:` body has the local variables `scope`.

    A job starts its own threads, unless it leaves that to BLAS and numba: `threaded_libraries`.
    It may start more `threads` than its rule reserves. Those of a `yielding` job give way to the
    jobs that lead to alerts.
    """
    job = Job(
        ROOT / "scripts" / script,
        _files(scope["input"]),
        _files(scope["output"]),
        {k: v.value if isinstance(v, Digest) else v for k, v in scope["params"].items()},
        threads or scope["threads"] or 1,
        str(scope["log"][0]),
        yielding,
    )
    kind = job.threads if threaded_libraries else 1
    with CORES.taken(scope["threads"]):
        with _guard:
            worker = _idle[kind].pop() if _idle[kind] else None
        worker = worker or _Worker(kind)
        succeeded, reusable, warnings = worker.run(job)
        if reusable:
            _idle[kind].append(worker)
    if succeeded and not reusable:
        threading.Thread(target=worker.stop).start()
    elif not succeeded:
        worker.stop()
        mark_failed()
        raise WorkflowError(f"{job.rule} failed. See {job.log}.")
    record(job.input, [path.removeprefix(BUILT) for path in job.output], warnings)
    if job.rule == "detect_unrest" and not (is_job() or SPOOL_VARIABLE in os.environ):
        announce_alerts()  # under plain `snakemake`, where no command listens


class _Worker:
    def __init__(self, threads: int, *options: str) -> None:
        self._pipe, theirs = Pipe()
        command = [sys.executable, "-Pm", "groundswell.app.runner.worker", str(theirs.fileno())]
        with theirs:
            self._process = subprocess.Popen(
                [*command, *options],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {f"{name}_NUM_THREADS": str(threads) for name in _THREAD_LIMITS},
            )

    def run(self, job: Job) -> tuple[bool, bool, list[str]]:
        """Whether the job succeeded, whether this worker can take another, and the warnings."""
        try:
            self._pipe.send(job)
            return self._pipe.recv()
        except (EOFError, OSError):
            log.error(
                "%s failed: its process ended with status %d, as after a crash on a damaged file "
                "or for lack of memory. See %s.",
                job.rule,
                self._process.wait(),
                job.log,
            )
            return False, False, []

    def stop(self) -> None:
        self._pipe.close()
        self._process.kill()  # it holds nothing between jobs
        self._process.wait()


@atexit.register
def _stop_idle_workers() -> None:
    for workers in _idle.values():
        while workers:
            workers.pop().stop()


def _files(named: Any) -> Files:
    """Without Snakemake's classes, which a worker would be slow to import."""
    names = {k: str(v) if isinstance(v, str) else list(map(str, v)) for k, v in named.items()}
    return Files(map(str, named), names)
