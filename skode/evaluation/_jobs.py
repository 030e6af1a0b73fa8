"""Run the fits of a backtest: one after another, through joblib, or on a Dask cluster."""

import functools
import pickle
import uuid
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from skode._threads import FIT_LOCK, on_one_core
from skode.evaluation._schedule import Fold, Schedule
from skode.evaluation._stint import Outcome, run_stint

# Is told a model's name, and how many more of its origins are done.
Advance = Callable[[Hashable, int], None]


@dataclass(frozen=True, eq=False)
class Job:
    """One fit of a model, and the folds that it serves."""

    name: Hashable
    model: Any
    folds: list[Fold]


def run_jobs(
    jobs: list[Job], schedule: Schedule, advance: Advance, n_jobs: int | None, client: Any
) -> list[Outcome]:
    """The outcomes, in the order of the jobs."""
    if client is not None:
        return _on_cluster(jobs, schedule, advance, client)
    if effective_n_jobs(n_jobs) == 1:
        return _in_order(jobs, schedule, advance)
    return _side_by_side(jobs, schedule, advance, n_jobs)


def _in_order(jobs: list[Job], schedule: Schedule, advance: Advance) -> list[Outcome]:
    """A model that has failed is not tried again."""
    outcomes, failed = [], dict[Hashable, Outcome]()
    for job in jobs:
        tell = functools.partial(advance, job.name)
        outcomes.append(failed.get(job.name) or run_stint(job.model, schedule, job.folds, tell))
        if outcomes[-1].failure:
            failed[job.name] = outcomes[-1]
    return outcomes


def _side_by_side(
    jobs: list[Job], schedule: Schedule, advance: Advance, n_jobs: int | None
) -> list[Outcome]:
    """joblib itself shares the cores out among its processes."""
    calls = (delayed(_run_in_turn)(job, schedule) for job in jobs)
    outcomes = []
    for job, outcome in zip(jobs, Parallel(n_jobs, return_as="generator")(calls), strict=True):
        outcomes.append(outcome)
        advance(job.name, len(job.folds))
    return outcomes


def _on_cluster(
    jobs: list[Job], schedule: Schedule, advance: Advance, client: Any
) -> list[Outcome]:
    if not (hasattr(client, "submit") and hasattr(client, "gather")):
        raise TypeError(
            f"client={client!r} is not a Dask client. Pass dask.distributed.Client(address)."
        )
    from distributed import as_completed

    table = _sent(schedule, client)
    futures = {client.submit(_run_on_worker, job, table, pure=False): job for job in jobs}
    outcomes = {}
    try:
        for future in as_completed(futures, loop=client.loop):
            job = futures[future]
            outcomes[job] = _outcome_of(future)
            advance(job.name, len(job.folds))
    finally:
        client.cancel([table, *futures])
    return [outcomes[job] for job in jobs]


def _sent(schedule: Schedule, client: Any) -> Any:
    """A future of the table. Unlike scattered data, a task's outlives the workers that hold it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, pickle.dumps(schedule), key=f"table-{uuid.uuid4().hex}")


def _outcome_of(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return Outcome.failed("Every worker that tried it died, perhaps for lack of memory.")
    return outcome


def _run_in_turn(job: Job, schedule: Schedule) -> Outcome:
    with FIT_LOCK:
        return run_stint(job.model, schedule, job.folds)


def _run_on_worker(job: Job, schedule: Schedule) -> Outcome:
    with on_one_core():
        return run_stint(job.model, schedule, job.folds)
