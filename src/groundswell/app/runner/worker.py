"""A process that runs the rules' scripts one after another, each with its own log."""

import ctypes
import errno
import gc
import importlib
import logging
import re
import runpy
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from groundswell.app.runner import outputs
from groundswell.app.runner.spool import report_fault, user_handler
from groundswell.core.errors import InputError
from groundswell.core.messages import log
from groundswell.core.notes import collect_warnings
from groundswell.core.parallel import YIELDING, keep_freed_memory

_MOST_KEPT_MB = 450  # a worker that holds more after a job gives its memory back by ending
_PRELOADED = (
    *("rasterio", "h5netcdf", "pyproj", "scipy.ndimage", "scipy.spatial", "numba"),
    *("groundswell.inversion.jobs.screen", "groundswell.unrest.jobs.monitor"),
)


class Files(list[str]):
    """A job's inputs or outputs: a list, and by name as Snakemake's are."""

    def __init__(self, paths: Iterable[str], names: Mapping[str, Any]) -> None:
        super().__init__(paths)
        vars(self).update(names)

    def keys(self) -> Iterable[str]:
        return vars(self).keys()

    def items(self) -> Iterable[tuple[str, Any]]:
        return vars(self).items()

    def __getitem__(self, key: Any) -> Any:
        return vars(self)[key] if isinstance(key, str) else super().__getitem__(key)


@dataclass(frozen=True)
class Job:
    """A script sees this as `snakemake`, and its params as `params`."""

    script: Path
    input: Files
    output: Files
    params: dict[str, Any]
    threads: int
    log: str
    yielding: bool = False

    @property
    def rule(self) -> str:
        return self.script.stem


def serve(pipe: Connection, preload: bool = False) -> None:
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(user_handler())
    keep_freed_memory()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        if preload:
            _preload(pipe)
        while True:
            with collect_warnings() as warnings:
                succeeded = run(pipe.recv())
            pipe.send((succeeded, succeeded and _memory_mb("VmRSS") < _MOST_KEPT_MB, warnings))


def _preload(pipe: Connection) -> None:
    """Stops as soon as there is work."""
    for module in _PRELOADED:
        if pipe.poll():
            return
        importlib.import_module(module)
    importlib.import_module("numba").njit(lambda: 0)()  # its first kernel takes half a second


def run(job: Job) -> bool:
    to_file = logging.FileHandler(job.log, encoding="utf-8", errors="replace", delay=True)
    to_file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(to_file)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # restarts the count of peak memory
    start, cpu = time.monotonic(), time.process_time()
    YIELDING.set(job.yielding)
    try:
        given = {"snakemake": job, "params": SimpleNamespace(**job.params)}
        runpy.run_path(str(job.script), given)
        for path in job.output:
            outputs.publish(path)
        took, cpu = time.monotonic() - start, time.process_time() - cpu
        peak = _memory_mb("VmHWM")
        log.info("Took %.2f s, with %.2f s of CPU and %.0f MB at most.", took, cpu, peak)
        if took > 1:
            _release_memory()
        return True
    except InputError as error:
        report_fault(error)
    except Exception as error:
        log.info("The step failed.", exc_info=True)
        log.error("%s failed: %s See %s.", job.rule, _cause(error), job.log)
    finally:
        log.removeHandler(to_file)
        with suppress(OSError):
            to_file.close()
    return False


def _memory_mb(kind: str) -> float:
    """Zero where the system does not say. `getrusage` would count the process that forked us."""
    status = Path("/proc/self/status")
    found = re.search(rf"{kind}:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else 0


def _release_memory() -> None:
    """Then this worker can take the next large job, and its imports are not paid again."""
    gc.collect()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def _cause(error: Exception) -> str:
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if full or "No space left" in str(error):
        return "the disk is full. Free some space and run again."
    if isinstance(error, MemoryError):
        return "it ran out of memory. Narrow `region` or run fewer jobs at once."
    return f"{type(error).__name__}: {error}."


if __name__ == "__main__":
    logging.raiseExceptions = False  # a log on a full disk must not hide the message that says so
    serve(Connection(int(sys.argv[1])), "--preload" in sys.argv)
