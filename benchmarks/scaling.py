"""Time and memory as simulated tables grow. A fifth of the values to estimate are missing."""

import argparse
import multiprocessing
import resource
import time

import numpy as np
import pandas as pd

from benchmarks.report import print_table
from skode import LatentODERegressor, NeRTImputer

# (estimator, series, rows per series, columns), in pairs whose sizes differ tenfold.
CASES = [
    *(("LatentODERegressor", 1, n_rows, 5) for n_rows in (100_000, 1_000_000)),
    *(("LatentODERegressor", n_series, 100, 5) for n_series in (1000, 10_000)),
    *(("NeRTImputer", 1, n_rows, 5) for n_rows in (100_000, 1_000_000)),
    *(("NeRTImputer", 1, 5000, n_columns) for n_columns in (50, 500)),
]


def simulated(n_series: int, n_rows: int, n_columns: int = 2) -> tuple[pd.DataFrame, pd.Series]:
    """Covariates and a target, an hour apart, that share a daily season and three random walks."""
    rng, times = np.random.default_rng(0), pd.date_range("2000-01-01", periods=n_rows, freq="h")
    day = np.sin(2 * np.pi * np.arange(n_rows)[:, None] / 24 + rng.uniform(0, 6, n_columns))
    drift = (
        0.05 * rng.normal(size=(n_series, n_rows, 3)).cumsum(1) @ rng.normal(size=(3, n_columns))
    )
    values = (day + drift + rng.normal(0, 0.05, drift.shape)).reshape(-1, n_columns)
    index = pd.MultiIndex.from_product([range(n_series), times]) if n_series > 1 else times
    table = pd.DataFrame(values, index).add_prefix("column ")
    return table.iloc[:, 1:], table.iloc[:, 0]


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def time_fit_and_use(name: str, X: pd.DataFrame, y: pd.Series) -> tuple[float, float]:
    """The CPU seconds of a fit, and of filling the table or forecasting its last tenth."""
    rng, start = np.random.default_rng(0), time.process_time()
    if name == "NeRTImputer":
        table = X.join(y).mask(rng.random((len(y), X.shape[1] + 1)) < 0.2)
        imputer = NeRTImputer(random_state=0).fit(table)
        fitted = time.process_time()
        imputer.transform(table)
    else:
        y, times = y.mask(rng.random(len(y)) < 0.2), y.index.get_level_values(-1)
        is_late = times > times[0] + 0.9 * (times[-1] - times[0])
        model = LatentODERegressor(24, random_state=0).fit(X[~is_late], y[~is_late])
        fitted = time.process_time()
        model.predict(X[is_late], y[is_late], lead=24)
    return fitted - start, time.process_time() - fitted


def run(name: str, *shape: int) -> dict[str, str]:
    time_fit_and_use(name, *simulated(1, 60))  # loads the kernels
    before = peak_gigabytes()
    fit, use = time_fit_and_use(name, *simulated(*shape))
    return {
        "Estimator": f"`{name}`",
        "Series, rows, columns": ", ".join(f"{size:,}" for size in shape),
        "Fit, s": f"{fit:.0f}",
        "Use, s": f"{use:.1f}",
        "Added memory, GB": f"{peak_gigabytes() - before:.2f}",
        "Peak, GB": f"{peak_gigabytes():.2f}",
    }


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--models", nargs="+", default=[case[0] for case in CASES])
    arguments.add_argument("--jobs", type=int, default=2)
    options = arguments.parse_args()
    cases = [case for case in CASES if case[0] in options.models]
    # A new process for each, since a process's peak memory never falls.
    with multiprocessing.get_context("spawn").Pool(options.jobs, maxtasksperchild=1) as pool:
        print_table(pool.starmap(run, cases, chunksize=1))


if __name__ == "__main__":
    main()
