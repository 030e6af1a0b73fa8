"""Threads: the lock on process-wide state, and a parallel map for independent array work."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# A fit seeds torch's generator, of which a process has one, so only one thread may fit at a time.
FIT_LOCK = threading.RLock()

_MAX_THREADS = 4  # more would wait for the GIL
_allowed = ContextVar("threads", default=1)


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """Hold the lock, and leave the other cores to the other workers."""
    with FIT_LOCK, threadpool_limits(1):
        yield


@contextlib.contextmanager
def thread_budget(n_threads: int) -> Iterator[None]:
    token = _allowed.set(min(n_threads, _MAX_THREADS))
    try:
        yield
    finally:
        _allowed.reset(token)


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order, which do not depend on the number of threads."""
    if min(_allowed.get(), len(items)) <= 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(_allowed.get())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
