"""Rule params that Snakemake compares by what they mean.

Snakemake judges an input by its time, so a file downloaded again would rerun its job, and a
replacement with an old time would not. Users' files are therefore `ancient` inputs, and count
through these params.
"""

import dataclasses
import hashlib
import json
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar

from groundswell.core.storage.atomic import write_text

T = TypeVar("T")
_CACHE = Path("work/checksums.json")
_PLAIN = (type(None), bool, int, float, str)  # most of what is looked at
_READERS = 4
_CHUNK = 1 << 20
_WHOLE = 256 * _CHUNK  # larger files are sampled: SLCs run to gigabytes


class Digest(str):
    """To Snakemake a string; the job gets `value`."""

    value: Any

    def __repr__(self) -> str:
        """Without quotes, as the records of every release have it."""
        return str(self)


@dataclasses.dataclass(frozen=True)
class Tracked:
    """A param function, since Snakemake would copy a constant string to fill in its wildcards."""

    digest: str
    value: Any = dataclasses.field(compare=False, repr=False)

    def __call__(self, wildcards: Any) -> Digest:
        digest = Digest(self.digest)
        digest.value = self.value
        return digest


def tracked(value: Any, by: Any = ...) -> Tracked:
    """Hand `value` to a job, and rerun the job when `value` (or `by`, if given) changes.

    A `Path` to a file counts by the file's content, and not by its name or time. Fields and
    settings that have their default do not count, so a release can add one; a release that changes
    a default raises the rule's `revision`. An object may choose what counts with `identity()`.
    """
    summary = repr(_summarise(value if by is ... else by))
    return Tracked(hashlib.blake2s(summary.encode(), digest_size=10).hexdigest(), value)


def files_in(value: Any) -> Iterator[Path]:
    """The paths that a job's param holds. An object may name its own with `files()`."""
    if isinstance(value, _PLAIN):
        return
    if isinstance(value, Path):
        yield value
    elif callable(getattr(value, "files", None)):
        yield from value.files()
    elif dataclasses.is_dataclass(value):
        yield from files_in([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from files_in(item)


def planned_once(plan: Callable[[Any], T]) -> Callable[[Any], T]:
    """Keep a part of the plan with its project, which is stored for the cluster's jobs."""
    key = f"{plan.__module__}.{plan.__name__}"

    @wraps(plan)
    def remembered(project: Any) -> T:
        if key not in vars(project):
            vars(project)[key] = plan(project)
        return vars(project)[key]

    return remembered


def read_ahead(value: Any) -> None:
    """Start on the checksums of new files, while planning goes on. It meets them in the middle."""
    waiting = list(dict.fromkeys(files_in(value)))
    _checksums()

    def work() -> None:
        with suppress(IndexError):
            while True:
                _checksum(waiting.pop())

    for _ in range(min(len(waiting), _READERS)):
        threading.Thread(target=work, daemon=True).start()


def save_checksums() -> None:
    """Keep this run's checksums, so that the next reads only files that were touched."""
    stored, seen = (dict(part) for part in _checksums())
    if seen.items() - stored.items():
        with suppress(OSError):
            write_text(_CACHE, json.dumps(seen))


def _summarise(value: Any) -> Any:
    if type(value) in _PLAIN:
        return str(value)
    if hasattr(value, "identity"):
        return _summarise(value.identity())
    if isinstance(value, Path):
        return _checksum(value)
    if hasattr(value, "model_dump"):
        given = (
            (name, getattr(value, name), f.default) for name, f in type(value).model_fields.items()
        )
        return _summarise({name: item for name, item, usual in given if item != usual})
    if dataclasses.is_dataclass(value):
        fields = [(f.name, getattr(value, f.name), f.default) for f in dataclasses.fields(value)]
        return [(name, _summarise(item)) for name, item, usual in fields if not _same(item, usual)]
    if isinstance(value, dict):
        return sorted(((str(key), _summarise(item)) for key, item in value.items()), key=repr)
    if isinstance(value, list | tuple):
        return [_summarise(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(_summarise, value), key=repr)
    if getattr(value, "ndim", 0):
        return value.shape, hashlib.blake2s(value.tobytes()).hexdigest()
    return str(value)


def _same(item: Any, usual: Any) -> bool:
    return type(item) is type(usual) and bool(item == usual)


@cache
def _checksums() -> tuple[dict[str, str], dict[str, str]]:
    """Those stored by the last run, and those asked for in this one."""
    try:
        return json.loads(_CACHE.read_text()), {}
    except (OSError, ValueError):
        return {}, {}


def _checksum(path: Path) -> str:
    stored, seen = _checksums()
    try:
        if path.is_dir():
            return "folder"
        status = path.stat()
        key = f"{path}|{status.st_size}|{status.st_mtime_ns}|{status.st_ctime_ns}"
        if key not in seen:
            seen[key] = stored.get(key) or _read_checksum(path, status.st_size)
    except OSError as error:
        return f"unreadable {error.errno}"
    return seen[key]


def _read_checksum(path: Path, size: int) -> str:
    length = 8 * _CHUNK if size <= _WHOLE else _CHUNK
    step = length if size <= _WHOLE else size // 16
    crc = 0
    with path.open("rb", buffering=0) as file:
        for start in (*range(0, size, step), max(0, size - 4096)):
            crc = zlib.crc32(os.pread(file.fileno(), min(length, size - start), start), crc)
    return f"{size}:{crc:08x}"
