"""Files that appear by rename."""

import os
import secrets
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from groundswell.core.arrays import FilePath

PARTIAL_PREFIX = ".partial-"
_LARGE, _HELD = 100_000_000, 10  # bytes of a file that is replaced, and seconds until it is freed


@contextmanager
def atomic(path: FilePath, flush: bool = True) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(4)}{path.suffix}")
    try:
        yield partial
        if flush:  # else a power cut could leave the new name on an empty file
            _flush(partial)
        _replace(partial, path)
        if flush:
            with suppress(OSError):  # not every file system can flush a folder
                _flush(path.parent)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def flushing(path: Path) -> Iterator[None]:
    """Send a growing file to the device as it is written, so that little is left to wait for."""
    done = threading.Event()

    def flush() -> None:
        while not done.wait(1):
            _flush(path)

    with ThreadPoolExecutor(1) as background:
        flushed = background.submit(flush)
        try:
            yield
        finally:
            done.set()
    flushed.result()  # a failed write is reported to one flush only


def write_text(path: FilePath, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def _replace(partial: Path, path: Path) -> None:
    """Freeing gigabytes takes seconds, and falls to whoever closes the old file last.

    It stalls all other writing meanwhile, so it waits until the next jobs are done, or the end.
    """
    old = None
    with suppress(OSError):
        old = os.open(path, os.O_RDONLY) if path.stat().st_size > _LARGE else None
    try:
        partial.replace(path)
    finally:
        if old is not None:
            threading.Timer(_HELD, os.close, (old,)).start()


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
