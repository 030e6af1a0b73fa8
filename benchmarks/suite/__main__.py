"""Score skode and its peers on the suite. A second run with the same --out resumes the first.

A peer that is not named or not installed is read from the data folder's peers.csv, if it is there.
"""

import argparse
import ast
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.suite.estimators import ESTIMATORS, make_regressor
from benchmarks.suite.peers import PEERS, REFERENCES
from benchmarks.suite.runner import Case, ResultsFile, Row, run_missing
from benchmarks.suite.summary import relative_results, report
from benchmarks.suite.tasks import Task, read_tasks, select_tasks


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.suite", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, required=True, help="the folder that holds tasks.json and data/")
    add(
        "--models",
        nargs="+",
        choices=[*ESTIMATORS, *PEERS, *REFERENCES],
        default=["latent_ode", *PEERS],
        help="naive and last_value always run (default: latent_ode and the peers)",
    )
    add("--tasks", nargs="+", default=["all"], help="names, development, reserved or all (default)")
    add(
        "--seeds", nargs="+", type=int, default=[0, 1, 2], help="of the estimators (default: 0 1 2)"
    )
    add("--jobs", type=int, default=1, help="processes, of one thread each (default: 1)")
    add(
        "--set",
        nargs="+",
        action="extend",
        type=parse_setting,
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the estimators; the value is a Python literal, or else a string",
    )
    add(
        "--out",
        type=Path,
        default=Path("suite-results.jsonl"),
        help="the results; take a new file when the code has changed (default: %(default)s)",
    )
    return parser


def parse_setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE.")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def peers_to_run(models: Sequence[str]) -> list[str]:
    installed = []
    for peer, (module, package) in PEERS.items():
        if peer in models and find_spec(module):
            installed.append(peer)
        elif peer in models:
            print(f"{peer} is not installed, and is not run. It needs: pip install {package}")
    return installed


def earlier_results(
    peer: str, tasks: Sequence[Task], results: ResultsFile, peers_csv: Path
) -> list[tuple[Case, str, Row | None]]:
    """The scores of a peer that is not run: of an earlier complete run, or else of peers.csv."""
    cases = [Case(peer, {}, None, task) for task in tasks]
    if all(results.get(case) for case in cases):
        return [(case, peer, results.get(case)) for case in cases]
    rows = (
        pd.read_csv(peers_csv, dtype={"task": str}).to_dict("records") if peers_csv.exists() else []
    )
    by_task = {row["task"]: row for row in rows if row["model"] == peer}
    if not by_task:
        return []
    print(f"The rows of {peer} are from {peers_csv}, with the CPU times of another run.")
    return [(case, f"{peer} (peers.csv)", by_task.get(case.task.name)) for case in cases]


def main(argv: Sequence[str] | None = None) -> int:
    parser = make_parser()
    options = parser.parse_args(argv)
    parameters = dict(options.set)
    estimators = [name for name in ESTIMATORS if name in options.models]
    try:
        tasks = select_tasks(read_tasks(options.data), options.tasks)
        if not tasks:
            raise ValueError(f"--tasks {' '.join(options.tasks)} selects no task.")
        for name in estimators:  # an unknown parameter is an error before anything runs
            make_regressor(name, parameters)
        results = ResultsFile(options.out)
    except (OSError, TypeError, ValueError) as error:
        parser.error(str(error))

    peers = peers_to_run(options.models)
    cases = [Case(name, {}, None, task) for name in REFERENCES for task in tasks]
    for seed in sorted(set(options.seeds)):
        cases += [Case(name, parameters, seed, task) for name in estimators for task in tasks]
    cases += [Case(name, {}, None, task) for name in peers for task in tasks]
    failed = run_missing(cases, results, options.jobs)

    scores = [(case, case.label, results.get(case)) for case in cases]
    for peer in PEERS:
        if peer not in peers:
            scores += earlier_results(peer, tasks, results, options.data / "peers.csv")
    print(report(relative_results(scores)))
    if failed:
        print("\n## Failed\n", *(f"- {case}" for case in failed), sep="\n")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
