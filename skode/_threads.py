"""Threads: the lock on process-wide state, and the workers that share a fit's array work."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# A fit seeds torch's generator, of which a process has one, so only one thread may fit at a time.
FIT_LOCK = threading.RLock()

_MAX_THREADS = 4  # more would wait for the GIL
# A pool, and how many of its threads may run beside this one. Those threads have none of their own.
_workers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("workers", default=None)


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """Hold the lock, and leave the other cores to the other workers."""
    with FIT_LOCK, threadpool_limits(1):
        yield


@contextlib.contextmanager
def thread_budget(n_threads: int, initializer: Callable[[], None] | None = None) -> Iterator[None]:
    """Let `started` and `thread_map` use so many threads, counting this one."""
    with ThreadPoolExecutor(_MAX_THREADS - 1, initializer=initializer) as pool:
        token = _workers.set((pool, min(n_threads, _MAX_THREADS) - 1))
        try:
            yield
        finally:
            _workers.reset(token)


@contextlib.contextmanager
def started(jobs: Sequence[Callable[[], Result]]) -> Iterator[dict[Callable[[], Result], Result]]:
    """Start the jobs on the other threads. This one joins in at the end of the block.

    The dict then holds the result of each job.
    """
    waiting, results = deque(jobs), {}

    def work() -> None:
        while waiting:
            try:
                job = waiting.popleft()
            except IndexError:  # another thread took the last
                return
            results[job] = job()

    workers = _workers.get()
    running = [workers[0].submit(work) for _ in jobs[: workers[1]]] if workers else []
    token = _workers.set(None)
    try:
        yield results
        work()
    finally:
        _workers.reset(token)
        waiting.clear()
        for worker in running:
            if not worker.cancel():
                worker.result()


def chunks(length: int, size: int) -> list[slice]:
    """Consecutive slices of that size that cover the length, as items for `thread_map`."""
    return [slice(start, start + size) for start in range(0, length, size)]


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order, which do not depend on the number of threads."""
    if len(items) == 1:
        return [function(items[0])]
    jobs: list[Callable[[], Result]] = [partial(function, item) for item in items]
    with started(jobs) as results:
        pass
    return [results[job] for job in jobs]
