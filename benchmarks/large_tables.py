"""The imputer's time and peak memory as rows and columns grow. A fifth of the cells are holes."""

import multiprocessing
import resource
import time

import numpy as np
import pandas as pd

from benchmarks.report import print_table
from skode import NeRTImputer

SHAPES = [(100_000, 5), (1_000_000, 5), (5000, 50), (5000, 500)]


def simulated(n_rows: int, n_columns: int) -> pd.DataFrame:
    rng, times = np.random.default_rng(0), pd.date_range("2020-01-01", periods=n_rows, freq="5min")
    day = np.sin(2 * np.pi * np.arange(n_rows)[:, None] / 288 + rng.uniform(0, 6, n_columns))
    drift = 0.05 * rng.normal(size=(n_rows, 3)).cumsum(0) @ rng.normal(size=(3, n_columns))
    table = pd.DataFrame(day + drift + rng.normal(0, 0.05, day.shape), times)
    return table.mask(rng.random(table.shape) < 0.2)


def run(n_rows: int, n_columns: int) -> dict[str, str]:
    NeRTImputer(max_epochs=1).fit_transform(simulated(100, 2))  # loads the kernels
    table, start = simulated(n_rows, n_columns), time.process_time()
    imputer = NeRTImputer(random_state=0).fit(table)
    fitted = time.process_time()
    imputer.transform(table)
    return {
        "Rows, columns": f"{n_rows:,}, {n_columns}",
        "Fit, s": f"{fitted - start:.0f}",
        "Transform, s": f"{time.process_time() - fitted:.0f}",
        "Peak memory, GB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f}",
    }


def main() -> None:
    # A new process for each, since the peak of one never falls.
    with multiprocessing.get_context("spawn").Pool(2, maxtasksperchild=1) as pool:
        print_table(pool.starmap(run, SHAPES, chunksize=1))


if __name__ == "__main__":
    main()
