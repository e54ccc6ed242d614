"""Files that appear by rename."""

import os
import secrets
import subprocess
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from groundswell.core.arrays import FilePath

PARTIAL_PREFIX = ".partial-"
_LARGE = 100_000_000  # bytes
_HELD = 2e-9  # seconds for each byte of a large file, between replacing and freeing it


@contextmanager
def atomic(path: FilePath, flush: bool = True) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    A power cut may undo the rename of a new file, which is then made again.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{PARTIAL_PREFIX}{secrets.token_hex(4)}{path.suffix}")
    try:
        yield partial
        if flush:  # else a power cut could leave the new name on an empty file
            _flush(partial)
        replaces = path.exists()
        _replace(partial, path)
        if flush and replaces:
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

    It stalls all other writing meanwhile. So `sleep` holds it while the next jobs write theirs.
    """
    with suppress(OSError):
        if (size := path.stat().st_size) > _LARGE:
            with path.open("rb") as old:
                command = ["sleep", str(round(1 + _HELD * size))]
                holder = subprocess.Popen(command, stdin=old, stdout=old, stderr=old, cwd="/")
            threading.Thread(target=holder.wait, daemon=True).start()
    partial.replace(path)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
