"""Repeat the papers' experiments. A run resumes from the results that an earlier one kept."""

import argparse
import importlib
import tempfile
from pathlib import Path

from benchmarks.papers.runner import Runner, Setup
from benchmarks.papers.simulated import write_tables

# Modules of this package, each with a function `report`.
EXPERIMENTS = [
    *("thesis", "ode_lstm", "spirals", "progressive"),
    *("nert_tables", "nert_blocks", "nert_unseen", "nert_windows", "nert_equations"),
]


def main() -> None:
    arguments = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    source = arguments.add_mutually_exclusive_group(required=True)
    source.add_argument("--data", type=Path, help="the folder of the data files")
    source.add_argument(
        "--quick", action="store_true", help="an epoch of each on simulated data; keeps nothing"
    )
    arguments.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    arguments.add_argument(
        "--results",
        type=Path,
        default=Path("papers-results"),
        help="the folder for results and pictures; delete it when the code has changed",
    )
    arguments.add_argument("--jobs", type=int, default=2, help="processes, of one thread each")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        runner = Runner(Setup(options.data), options.results, options.jobs)
        if options.quick:
            write_tables(Path(temporary))
            runner = Runner(Setup(Path(temporary), is_quick=True), Path(temporary), options.jobs)
        for name in options.only:
            experiment = importlib.import_module(f"benchmarks.papers.{name}")
            print(f"## {name}\n\n{experiment.__doc__}\n", flush=True)
            experiment.report(runner)


if __name__ == "__main__":
    main()
