"""Run benchmark jobs in parallel, one thread each, so that their times are comparable."""

import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

Result = TypeVar("Result")


def run_all(
    job: Callable[..., Result], cases: Iterable[tuple[Any, ...]], n_jobs: int
) -> dict[tuple[Any, ...], Result]:
    """The result of each case, which also goes to standard error as it comes."""
    cases, results = list(cases), {}
    with parallel_config("loky", inner_max_num_threads=1), threadpool_limits(1):
        runs = Parallel(n_jobs, batch_size=1, return_as="generator")(
            delayed(job)(*c) for c in cases
        )
        for case, result in zip(cases, runs, strict=True):
            print(*case, _brief(result), file=sys.stderr, flush=True)
            results[case] = result
    return results


def _brief(result: Any) -> Any:
    """The result, with each array as its shape."""
    if isinstance(result, dict):
        return {name: _brief(part) for name, part in result.items()}
    return np.shape(result) if isinstance(result, np.ndarray | list) else result
