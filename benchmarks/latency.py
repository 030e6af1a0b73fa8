"""The time of one forecast with its interval and fresh history, against another checkout's.

Each checkout runs this file in a process of its own, so it imports nothing else of `benchmarks`.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

HORIZON, N_ROUNDS, N_CALLS = 24, 5, 10
CASES = [(1_000, 24), (1_000, 500), (20_000, 24), (20_000, 2_000), (400_000, 24)]  # fitted, fresh


def simulated(n_rows: int) -> tuple[pd.DataFrame, pd.Series]:
    """Hourly demand that follows the day, the week and the temperature."""
    rng, times = np.random.default_rng(0), pd.date_range("1970-01-01", periods=n_rows, freq="h")
    day = np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    weather = pd.Series(rng.normal(size=n_rows)).ewm(span=48).mean().to_numpy()
    X = pd.DataFrame({"temperature": 15 + 4 * day + 30 * weather}, times)
    y = 100 + 20 * day - 15 * (times.dayofweek > 4) + (X["temperature"] - 18).abs()
    return X, y + rng.normal(size=n_rows)


def serve() -> None:
    """Answer each case on standard input with the least CPU seconds of a forecast."""
    from skode import LatentODERegressor

    models = {}
    for line in sys.stdin:
        n_fitted, n_fresh = json.loads(line)
        X, y = simulated(n_fitted + n_fresh + HORIZON)
        if n_fitted not in models:
            model = LatentODERegressor(HORIZON, max_epochs=1, random_state=0)
            models[n_fitted] = model.fit(X[:n_fitted], y[:n_fitted])
        arguments = {"X": X[-HORIZON:], "observed": y[n_fitted:-HORIZON]}
        timer = timeit.Timer(
            "model.predict_quantiles(**arguments)",
            timer=time.process_time,
            globals={"model": models[n_fitted], "arguments": arguments},
        )
        print(min(timer.repeat(N_CALLS, 1)), flush=True)


def start(checkout: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-c", f"import runpy; runpy.run_path({__file__!r})['serve']()"]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, text=True)


def ask(process: subprocess.Popen[str], case: tuple[int, int]) -> float:
    print(json.dumps(case), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    from benchmarks.report import print_table

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a folder that holds another version's skode/")
    checkout, rows = parser.parse_args().checkout, []
    if not (checkout / "skode").is_dir():
        parser.error(f"{checkout} has no folder skode.")
    with start(checkout) as other, start(Path(__file__).parents[1]) as this:
        for case in CASES:
            # In turns, so that a change in the machine's speed meets both.
            rounds = [[ask(process, case) for process in (other, this)] for _ in range(N_ROUNDS)]
            theirs, ours = 1000 * np.median(rounds, 0)
            rows.append(
                {
                    "Rows in `fit`": f"{case[0]:,}",
                    "Fresh rows": f"{case[1]:,}",
                    "The other, ms": f"{theirs:.1f}",
                    "This, ms": f"{ours:.1f}",
                    "Times as fast": f"{theirs / ours:.2f}",
                }
            )
    print_table(rows)


if __name__ == "__main__":
    main()
