"""Run benchmark jobs side by side, one thread each, so that their CPU times compare."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config

Result = TypeVar("Result")


def run_all(
    job: Callable[..., Result], cases: Iterable[tuple[Any, ...]], n_jobs: int
) -> dict[tuple[Any, ...], Result]:
    cases = list(cases)
    # With a single job joblib would run in this process, whose threads it cannot limit.
    with parallel_config("loky", inner_max_num_threads=1):
        results = Parallel(max(n_jobs, 2), pre_dispatch=n_jobs, batch_size=1)(
            delayed(job)(*case) for case in cases
        )
    return dict(zip(cases, results, strict=True))
