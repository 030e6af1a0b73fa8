"""Independent pieces of array work, on as many threads as the caller allows."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST = 4  # more would wait for the interpreter
_allowed = ContextVar("threads", default=1)


@contextlib.contextmanager
def allowing(n_threads: int) -> Iterator[None]:
    token = _allowed.set(min(n_threads, _MOST))
    try:
        yield
    finally:
        _allowed.reset(token)


def side_by_side(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order, which do not depend on the number of threads."""
    if min(_allowed.get(), len(items)) <= 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(_allowed.get())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
