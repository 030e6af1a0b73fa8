"""Whole jobs, each as a ratio of two times from this run. Keep the machine idle meanwhile."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

from benchmarks import gaps
from benchmarks.references import BoostedReference
from benchmarks.report import print_table
from benchmarks.scaling import simulated
from benchmarks.tasks import HORIZON, load_task, parser
from skode import LatentODERegressor, NeRTImputer

Pair = tuple[str, float, float]  # what is compared, and the seconds of each side

N_SERIES, N_LOOPED = 10_000, 200
FIRST_FIT = (
    "import numpy as np, skode; "
    "skode.LatentODERegressor(2, max_epochs=1).fit(np.ones((50, 1)), np.arange(50.0))"
)


def seconds(job: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    job()
    return clock() - start


def fits(folder: Path) -> list[Pair]:
    task, table = load_task(folder, "load"), pd.DataFrame.mask(*gaps.load(folder, "etth1-30"))
    X, y = task.X[: task.first], task.y[: task.first]
    model, imputer = LatentODERegressor(HORIZON, random_state=0), NeRTImputer(random_state=0)
    model.fit(X[:50], y[:50]), imputer.fit_transform(table[:50])  # load the kernels
    torch.set_num_threads(1)
    with threadpool_limits(1):
        trees = seconds(lambda: BoostedReference(task, np.arange(1, HORIZON + 1), stride=5))
        ours, filling = (
            seconds(lambda: model.fit(X, y)),
            seconds(lambda: imputer.fit_transform(table)),
        )
        one = seconds(lambda: model.fit(X, y), time.perf_counter)
    torch.set_num_threads(2)
    two = seconds(lambda: model.fit(X, y), time.perf_counter)
    return [
        ("A fit on `load` against the reference CatBoost's, CPU time", ours, trees),
        ("The imputer on `etth1-30` against that CatBoost fit", filling, trees),
        ("That fit on `load` on one core against two", one, two),
    ]


def panel(_: Path) -> list[Pair]:
    """The loop is timed on the first series only, as each takes as long as the next."""
    X, y = simulated(200, 96)
    model = LatentODERegressor(HORIZON, max_epochs=1, random_state=0).fit(X, y)
    X, y = (part.rename(lambda k: -1 - k, level=0) for part in simulated(N_SERIES, 96))
    y = y.mask(np.arange(len(y)) % 96 >= 96 - HORIZON)
    calls = [(X.iloc[k * 96 :][72:96], y.iloc[k * 96 :][:72]) for k in range(N_LOOPED)]
    future, past = X[np.arange(len(y)) % 96 >= 72], y.dropna()
    loop = seconds(lambda: [model.predict(*call) for call in calls]) * N_SERIES / N_LOOPED
    once = seconds(lambda: model.predict(future, past))
    return [(f"A loop over {N_SERIES:,} new series against one `predict`", loop, once)]


def start_up(_: Path) -> list[Pair]:
    def run(code: str, **environment: str) -> float:
        command = [sys.executable, "-c", code]
        options = {"check": True, "capture_output": True, "env": os.environ | environment}
        return seconds(lambda: subprocess.run(command, **options), time.perf_counter)

    def best(code: str) -> float:
        return min(run(code) for _ in range(3))

    reference = best("import torch")
    with tempfile.TemporaryDirectory() as cache:
        first = run(FIRST_FIT, NUMBA_CACHE_DIR=cache)
    help_seconds = best("from skode.cli._app import main; main(['--help'])")
    return [
        ("`import skode` against `import torch`", best("import skode"), reference),
        ("`skode --help` against `import torch`", help_seconds, reference),
        ("A first fit, with its imports and compiling, against `import torch`", first, reference),
    ]


def main() -> None:
    jobs = {"fits": fits, "panel": panel, "start-up": start_up}
    options = parser(__doc__, list(jobs)).parse_args()
    pairs = [pair for name in options.tasks for pair in jobs[name](options.data)]
    print_table(
        [
            {"Job": job, "Seconds": f"{one:.3g} and {other:.3g}", "Ratio": f"{one / other:.3g}"}
            for job, one, other in pairs
        ]
    )


if __name__ == "__main__":
    main()
