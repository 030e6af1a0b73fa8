"""Runs the jobs of an experiment, and keeps each result on disk so that a run can resume."""

import json
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, parallel_config
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

Value = TypeVar("Value")
Case = tuple[Any, ...]  # a job's arguments after the setup: text, numbers and None
Result = dict[str, Any]  # numbers, text and lists


@dataclass(frozen=True)
class Setup:
    """What every job gets. A quick run only shows that the code works."""

    data: Path
    is_quick: bool = False

    def choose(self, full: Value, quick: Value) -> Value:
        return quick if self.is_quick else full

    def epochs(self, full: int | None = None) -> dict[str, int]:
        """The parameter `max_epochs`: one in a quick run, and else `full` or the recipe's."""
        count = self.choose(full, 1)
        return {} if count is None else {"max_epochs": count}


@dataclass(frozen=True)
class Runner:
    """`folder` gets the pictures, and a file for each result."""

    setup: Setup
    folder: Path
    n_jobs: int = 1

    def run(self, job: Callable[..., Result], cases: Iterable[Case]) -> dict[Case, Result]:
        """`job(setup, *case)` for each case, unless an earlier run left its result."""
        name = f"{job.__module__.rpartition('.')[2]}.{job.__name__}"
        paths = {case: self.folder / name / f"{'_'.join(map(str, case))}.json" for case in cases}
        with parallel_config("loky", inner_max_num_threads=1), threadpool_limits(1):
            Parallel(self.n_jobs, batch_size=1)(
                delayed(_run_and_keep)(job, self.setup, case, path)
                for case, path in paths.items()
                if not path.exists()
            )
        return {case: json.loads(path.read_text()) for case, path in paths.items()}

    def keep(self, picture: Figure, name: str) -> None:
        picture.savefig(self.folder / f"{name}.png")


def _run_and_keep(job: Callable[..., Result], setup: Setup, case: Case, path: Path) -> None:
    """The file appears only once it is whole."""
    start = time.process_time()
    result = job(setup, *case) | {"seconds": time.process_time() - start}
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    unfinished.write_text(json.dumps(result, default=lambda value: np.asarray(value).tolist()))
    unfinished.replace(path)
    print(f"{path.parent.name}/{path.stem}: {result['seconds']:.0f} s", file=sys.stderr, flush=True)
