"""Rerun the papers' experiments through `from_paper()`. docs/papers.md reads the results."""

import argparse
import subprocess
import sys

EXPERIMENTS = [
    "thesis --data {data} --seeds 0",
    "ode_lstm --data {data} --days 7 30 --models last-value ode-rnn ode-lstm ode-lstm-clipped",
    "spirals",
    "progressive --data {data} --tasks curves pems --models paper paper-unstaged --seeds 0",
    "gaps --data {data} --tasks etth1-30 etth2-30 ili-30 --model paper --seeds 0",
    "blocks --data {data} --tasks traffic --model paper --seeds 0",
    "equations",
]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--data", required=True, help="the folder of the data files")
    data = arguments.parse_args().data
    for experiment in EXPERIMENTS:
        module, *options = (word.format(data=data) for word in experiment.split())
        print(f"## {module}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{module}", *options], check=True)


if __name__ == "__main__":
    main()
