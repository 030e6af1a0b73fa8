"""Run cases in parallel, one thread each, and keep their scores in a JSON-lines file."""

import json
import sys
import traceback
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from benchmarks.suite import peers
from benchmarks.suite.estimators import ESTIMATORS, fit_estimator, make_regressor
from benchmarks.suite.grid import fit_on_grid
from benchmarks.suite.scoring import Model, evaluate
from benchmarks.suite.tasks import Task

Row = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """One fit on one task. The references and the peers have no parameters and no seed."""

    model: str
    parameters: dict[str, Any]
    seed: int | None
    task: Task

    @property
    def label(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"{self.model}({settings})" if settings else self.model

    @property
    def identity(self) -> Row:
        """The fields that tell this case's row from the others."""
        return {
            "model": self.model,
            "parameters": self.parameters,
            "seed": self.seed,
            "task": self.task.name,
        }

    def __str__(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{self.label} on {self.task.name}{seed}"


class ResultsFile:
    """A row for each finished case. A last line without its newline was interrupted, and is cut."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[str, Row] = {}
        content = path.read_bytes() if path.exists() else b""
        *lines, unfinished = content.split(b"\n")
        for number, line in enumerate(lines, 1):
            try:
                row = json.loads(line)
                self._rows[self._key(row)] = row
            except (ValueError, KeyError, TypeError):
                raise ValueError(f"Line {number} of {path} is not a row of results.") from None
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            if unfinished:
                file.truncate(len(content) - len(unfinished))

    def get(self, case: Case) -> Row | None:
        return self._rows.get(self._key(case.identity))

    def append(self, case: Case, scores: Row) -> None:
        row = case.identity | scores
        with self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(row) + "\n")
        self._rows[self._key(row)] = row

    @staticmethod
    def _key(row: Row) -> str:
        identity = [row["model"], row["parameters"], row["seed"], row["task"]]
        return json.dumps(identity, sort_keys=True)


def run_missing(cases: Sequence[Case], results: ResultsFile, n_jobs: int) -> list[Case]:
    """Run the cases that have no row yet. Returns those that failed, which get none."""
    missing = [case for case in cases if results.get(case) is None]
    _log(f"{len(cases) - len(missing)} of {len(cases)} results are already in {results.path}.")
    failed = []
    with parallel_config("loky", inner_max_num_threads=1):
        parallel = Parallel(n_jobs, batch_size=1, return_as="generator_unordered")
        for number, (case, outcome) in enumerate(parallel(map(delayed(_run), missing)), 1):
            progress = f"[{number}/{len(missing)}] {case}"
            if isinstance(outcome, str):
                failed.append(case)
                _log(f"{progress} failed:\n{outcome}")
            else:
                results.append(case, outcome)
                _log(f"{progress}: quantile loss {outcome['sql']:.4g}")
    return failed


def _run(case: Case) -> tuple[Case, Row | str]:
    """The case with its scores, or with the traceback of its failure."""
    try:
        model = _load_model(case)
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            return case, evaluate(model, case.task)
    except Exception:
        return case, traceback.format_exc()


def _load_model(case: Case) -> Model:
    """Imports the model's libraries, so that the thread limit finds them and they are not timed."""
    if case.model in ESTIMATORS:
        make_regressor(case.model, {})
        return partial(fit_estimator, case.model, {"random_state": case.seed} | case.parameters)
    if case.model == "chronos2":
        peers.load_chronos2()
    if case.model == "statistical":
        import_module("statsforecast.models")
    return partial(fit_on_grid, getattr(peers, case.model))


def _log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
