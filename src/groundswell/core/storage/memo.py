"""Parts of a step's work that its next run can use again."""

import hashlib
import os
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from groundswell.core.arrays import FilePath
from groundswell.core.storage.atomic import atomic
from groundswell.core.version import __version__

_HEAD = struct.Struct("<16sQI")  # of a record: its name, the size of its value, their checksum
_MOST_STALE = 0.2  # of the file


class Memo:
    """Results by a key that names all they depend on, so a run gives the same with it or without.

    New ones are appended to the file. They carry checksums, so no one waits for the disk, and
    damage only costs the work that it hides. Another `revision` finds none of them.
    """

    def __init__(self, path: FilePath, revision: int) -> None:
        self._path, self._salt = Path(path), (__version__, revision)
        self._used: dict[bytes, bytes] = {}
        self._stored: dict[bytes, bytes] = {}
        self._sound = False
        with suppress(OSError), self._path.open("rb") as file:
            left = os.fstat(file.fileno()).st_size
            while (left := left - _HEAD.size) >= 0:
                name, size, checksum = _HEAD.unpack(file.read(_HEAD.size))
                if size > left or _checksum(name, value := file.read(size)) != checksum:
                    break
                self._stored[name], left = value, left - size
            self._sound = left == -_HEAD.size

    def recall(self, key: object, compute: Callable[[], bytes]) -> bytes:
        """`key` counts by its repr. Any thread may call this."""
        name = hashlib.blake2s(repr((self._salt, key)).encode(), digest_size=16).digest()
        if name not in self._used:
            self._used[name] = self._stored[name] if name in self._stored else compute()
        return self._used[name]

    def close(self) -> None:
        """What this run did not ask for is dropped, once there is much of it."""
        sizes = {name: _HEAD.size + len(value) for name, value in self._stored.items()}
        stale = sum(sizes[name] for name in sizes.keys() - self._used.keys())
        if self._sound and stale <= _MOST_STALE * sum(sizes.values()):
            with self._path.open("ab") as file:
                file.writelines(self._records(self._used.keys() - sizes.keys()))
        else:
            with atomic(self._path, flush=False) as partial, partial.open("wb") as file:
                file.writelines(self._records(self._used))
        self._stored, self._used = {}, {}

    def _records(self, names: Iterable[bytes]) -> Iterator[bytes]:
        for name in names:
            value = self._used[name]
            yield from (_HEAD.pack(name, len(value), _checksum(name, value)), value)


def _checksum(name: bytes, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(name))
