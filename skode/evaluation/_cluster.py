"""Run calls on a Dask cluster, and end with an error where Dask would wait for ever.

Dask waits if there is no worker, and if a worker cannot unpickle a task. So calls and data travel
as bytes, which the task itself unpickles.
"""

import importlib
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

_POLL_SECONDS = 0.1
_WAIT_SETTING = "distributed.comm.timeouts.connect"


def map_on_cluster(
    client: Any, function: Callable[[Any, Any], Any], items: Sequence[Any], shared: Any
) -> Generator[tuple[int, Any], None, None]:
    """The position of each item and `function(item, shared)`, as they finish.

    In place of a result comes a text that gives the cause, if the item could not be run.
    """
    if not (hasattr(client, "submit") and hasattr(client, "gather")):
        raise TypeError(
            f"client={client!r} is not a Dask client. Pass dask.distributed.Client(address)."
        )
    from distributed import KilledWorker
    from distributed.protocol.pickle import dumps

    # The data is sent as a task, which Dask reruns if a worker dies. Scattered data would be lost.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        table = client.submit(bytes, pickle.dumps(shared), key=f"table-{uuid.uuid4().hex}")
        run = _runner(importlib.import_module("skode").__version__)
        positions = {
            client.submit(run, dumps((function, item)), table, pure=False): position
            for position, item in enumerate(items)
        }
    try:
        for future in _as_completed(client, list(positions)):
            try:
                result = future.result()
            except KilledWorker:
                result = "Every worker that tried it died, perhaps for lack of memory."
            yield positions[future], result
    finally:
        client.cancel([table, *positions])


def _runner(version: str) -> Callable[[bytes, bytes], Any]:
    """A nested function is pickled with its code, so a worker needs no skode to start it."""

    def fit_and_forecast(call: bytes, shared: bytes) -> Any:
        advice = f"Install skode {version} on every worker, and restart them."
        try:
            installed = importlib.import_module("skode")
        except ImportError as error:
            raise ValueError(f"A Dask worker cannot import skode ({error}). {advice}") from None
        if (found := getattr(installed, "__version__", None)) != version:
            raise ValueError(f"A Dask worker has skode {found}, not {version}. {advice}")
        try:
            function, item = pickle.loads(call)
        except Exception as error:
            return (
                f"A Dask worker cannot load it ({type(error).__name__}: {error}). Install the "
                "module of its class on every worker, or send it with client.upload_file."
            )
        return function(item, pickle.loads(shared))

    return fit_and_forecast


def _as_completed(client: Any, futures: list[Any]) -> Iterator[Any]:
    import dask
    from distributed import as_completed

    patience = dask.utils.parse_timedelta(dask.config.get(_WAIT_SETTING))
    completed, last_seen = as_completed(futures, loop=client.loop), time.monotonic()
    while not completed.is_empty():
        if completed.has_ready():
            yield next(completed)
            continue
        time.sleep(_POLL_SECONDS)
        # A cluster that has asked for workers, as from a job queue, may get them much later.
        if client.nthreads() or getattr(client.cluster, "plan", None):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > patience:
            raise TimeoutError(
                f"The Dask cluster has had no worker for {patience:g} s. Start one with `dask "
                f"worker {client.scheduler.address}`. To wait longer, raise Dask's setting "
                f"{_WAIT_SETTING}."
            )
