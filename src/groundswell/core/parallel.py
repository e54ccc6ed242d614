"""How kernels are compiled, and how work is spread over threads."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike
from threadpoolctl import threadpool_limits

from groundswell.core.messages import progress

T = TypeVar("T")
R = TypeVar("R")
YIELDING = ContextVar("yielding", default=False)  # whether new threads give way to other jobs


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk wherever there is a place to write it."""
    try:
        return _compiler(cache=True)(function)
    except RuntimeError:
        return _compiler()(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A part of kernels in the same module. Python cannot call it, so it compiles sooner."""
    return _compiler(no_cpython_wrapper=True)(function)


def _compiler(**options: bool) -> Any:
    from numba import njit  # slow to import, and the pools do not need it

    # Full fast-math would assume that there is no NaN, which marks our gaps.
    exact = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
    return partial(njit, nogil=True, no_cfunc_wrapper=True, **exact, **options)


class Buffers(threading.local):
    """Arrays that each thread uses again for every block. Fresh memory is slow on first touch."""

    def take(self, name: str, shape: Sequence[int], dtype: DTypeLike = "f4") -> np.ndarray:
        """Not cleared. It holds until the thread asks for the same name again."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if len(vars(self).get(name, ())) < size:
            vars(self)[name] = np.empty(size, np.uint8)
        return np.ndarray(shape, dtype, vars(self)[name])


def keep_freed_memory() -> None:
    """Else arrays of a few megabytes are fetched from the system every time, which is slow.

    glibc keeps freed blocks up to the largest it has seen freed (mallopt(3), M_MMAP_THRESHOLD).
    """
    np.empty(30_000_000, np.uint8)


def in_threads(
    work: Callable[[T], R], items: Iterable[T], threads: int, doing: str | None = None
) -> list[R]:
    """Kernels release the GIL, so plain threads will do, and results do not depend on them.

    With `doing`, progress is reported under that name.
    """
    keep_freed_memory()
    listed = list(items)
    results: Iterator[R]
    with ExitStack() as stack:
        if threads == 1:
            results = map(work, listed)
        else:
            results = stack.enter_context(thread_pool(threads)).map(work, listed)
        return [next(results) for _ in (progress(listed, doing) if doing else listed)]


@contextmanager
def thread_pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """BLAS keeps to one thread: more under each of ours would more than double the time."""
    start = _give_way if YIELDING.get() else None
    with ThreadPoolExecutor(threads, initializer=start) as pool, threadpool_limits(1):
        yield pool


def _give_way() -> None:
    if sys.platform == "linux":  # where each thread has a priority of its own
        with suppress(OSError):
            os.nice(10)
