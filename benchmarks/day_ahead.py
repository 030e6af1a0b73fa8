"""Day ahead: fit once, then forecast 24 hours from an origin every 25 hours."""

import time
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.jobs import run_all
from benchmarks.references import BoostedReference, naive_forecasts
from benchmarks.report import figure, print_table
from benchmarks.tasks import HORIZON, load_task, parser
from skode import LatentODERegressor

# "load-thin-dropped" has no row at all, covariates included, where "load-thin" has a hole.
REQUIRED = {
    "load": 106,
    "office": 3.40,
    "wind": 0.1220,
    "load-thin": 137,
    "load-thin-dropped": 218.9,
}


@dataclass(frozen=True)
class Run:
    error: float
    seconds: float
    coverage: np.ndarray  # (HORIZON,)


def run_ours(folder: Path, name: str, seed: int) -> Run:
    task = load_task(folder, name)
    rows, X, y = task.test_rows, task.X, task.y
    kept = y.notna().to_numpy() if name.endswith("dropped") else np.ones(len(y), bool)
    position = np.arange(len(y))
    model = LatentODERegressor(horizon="24h", backend="fused", random_state=seed)
    model.fit(X[:99], y[:99])  # loads the kernels
    start = time.process_time()
    model.fit(X[kept & (position < task.first)], y[kept & (position < task.first)])
    seconds = time.process_time() - start
    quantiles = []
    for day in rows:
        fresh = kept & (position >= task.first) & (position < day[0])
        X_known = X[fresh | np.isin(position, day)]
        interval = model.predict_interval(X_known, observed=y[fresh])[-HORIZON:]
        quantiles.append([model.predict(X_known, observed=y[fresh])[-HORIZON:], *interval.T.values])
    forecast, lower, upper = np.swapaxes(quantiles, 0, 1)
    truth = task.truth.to_numpy()[rows]
    coverage = ((lower <= truth) & (truth <= upper)).sum(0) / np.isfinite(truth).sum(0)
    return Run(task.error(forecast, rows), seconds, coverage)


def run_references(folder: Path, name: str) -> tuple[float, float, float]:
    """The best naive error, and CatBoost's error and seconds."""
    task = load_task(folder, name)
    rows, origins = task.test_rows, task.test_rows[:, 0] - 1
    naive = min(task.error(f, rows) for f in naive_forecasts(task, origins[:, None], rows))
    start = time.process_time()
    model = BoostedReference(task, np.arange(1, HORIZON + 1), stride=5)
    return naive, task.error(model.predict(origins), rows), time.process_time() - start


def main() -> None:
    options = parser(__doc__, list(REQUIRED)).parse_args()
    ours = run_all(run_ours, product([options.data], options.tasks, options.seeds), options.jobs)
    gridded = sorted({name.removesuffix("-dropped") for name in options.tasks})
    references = run_all(run_references, product([options.data], gridded), options.jobs)
    table = []
    for name in options.tasks:
        runs = [ours[options.data, name, seed] for seed in options.seeds]
        naive, boosted, boosted_seconds = references[options.data, name.removesuffix("-dropped")]
        coverage = np.mean([run.coverage for run in runs], 0)
        seconds = np.mean([run.seconds for run in runs])
        is_dropped = name.endswith("dropped")
        table.append(
            {
                "Task": name,
                "Best naive": figure(naive),
                "CatBoost": "" if is_dropped else figure(boosted),
                "skode": figure([run.error for run in runs]),
                "Required": figure(REQUIRED[name]),
                "90% coverage": f"{coverage.mean():.1%}",
                "By lead": f"{coverage.min():.0%} to {coverage.max():.0%}",
                "Fit, CPU s": f"{seconds:.0f}",
                "CatBoost's": "" if is_dropped else f"{boosted_seconds:.0f}",
            }
        )
    print_table(table)


if __name__ == "__main__":
    main()
