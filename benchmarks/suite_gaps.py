"""Filling the suite: hide a seventh of each even task's target, in runs, and fill it.

The score is the MAE, each series in its own standard deviations, as a share of that of linear
interpolation. Choose on `--tasks development`; the reserved tasks are only for reporting.
"""

import argparse
import json
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.linear_model import RidgeCV

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.suite.tasks import Task, read_table, read_tasks, select_tasks
from benchmarks.tasks import SEEDS
from skode import NeRTImputer

_HIDDEN_SHARE, _N_REGRESSORS, _MIN_VALUES = 1 / 7, 8, 10


def hidden_rows(task: Task, table: pd.DataFrame) -> np.ndarray:
    """Runs whose mean length is a third of the horizon."""
    rng = np.random.default_rng(0)
    run = (rng.random(len(table)) < 1 / max(task.horizon / 3, 1)).cumsum()
    is_hidden = rng.random(run[-1] + 1) < _HIDDEN_SHARE
    return is_hidden[run] & table["y"].notna().to_numpy()


def interpolated(y: pd.Series) -> pd.Series:
    """Here and below, y is indexed by series and time."""
    by_series = y.groupby("series").transform(pd.Series.interpolate, limit_direction="both")
    return by_series.fillna(y.mean())


def seasonal(y: pd.Series, season: int) -> pd.Series:
    """The mean at each phase of the season, plus the interpolated departure from it."""
    by_series = y.groupby("series")
    mean = y.groupby(["series", by_series.cumcount() % season]).transform("mean")
    mean = mean.fillna(by_series.transform("mean")).fillna(0)
    return mean + interpolated(y - mean)


def ridge_on_others(y: pd.Series, season: int) -> pd.Series:
    """A regression on the most correlated series, plus the seasonal fill of its residual."""
    wide, others = y.unstack("series"), seasonal(y, season).unstack("series")
    others, fitted = ((others - others.mean()) / others.std()).fillna(0), wide.fillna(0) * 0
    for name, values in wide.items():
        if wide.shape[1] > 1 and values.count() >= _MIN_VALUES:
            strength = others.drop(columns=name).corrwith(others[name]).abs().fillna(0)
            X, seen = others[strength.nlargest(_N_REGRESSORS).index], values.notna()
            fitted[name] = RidgeCV(np.logspace(-1, 4, 6)).fit(X[seen], values[seen]).predict(X)
    regression = fitted.unstack().reindex(y.index)
    return regression + seasonal(y - regression, season)


def run(task: Task, seed: int) -> dict[str, float]:
    table = read_table(task).set_index(["series", "time"]).drop(columns=task.static)
    truth, hidden = table["y"], hidden_rows(task, table)
    y, start = truth.mask(hidden), time.process_time()
    imputer = NeRTImputer(random_state=seed)
    fills = {"NeRTImputer": imputer.fit_transform(table.assign(y=y))["y"]}
    seconds = time.process_time() - start
    fills |= {"seasonal": seasonal(y, task.season), "ridge": ridge_on_others(y, task.season)}
    unit = truth.groupby("series").transform("std").replace(0, np.nan)

    def error(fill: pd.Series) -> float:
        return float(((fill - truth).abs() / unit)[hidden].mean())

    scores = {name: error(fill) / error(interpolated(y)) for name, fill in fills.items()}
    lower, upper = imputer.transform_interval(table.assign(y=y))["y"].to_numpy().T
    return scores | {
        "best": min(1, scores["seasonal"], scores["ridge"]),
        "coverage": float(truth.between(lower, upper)[hidden].mean()),
        "seconds": seconds,
    }


def even_tasks(folder: Path, names: list[str]) -> dict[str, Task]:
    """Without the family of short series."""
    entries = json.loads((folder / "tasks.json").read_text("utf-8"))
    short = {entry["name"] for entry in entries if entry["family"] == "short"}
    tasks = select_tasks(read_tasks(folder), names)
    return {task.name: task for task in tasks if task.freq and task.name not in short}


def run_by_name(folder: Path, name: str, seed: int) -> dict[str, float]:
    return run(even_tasks(folder, [name])[name], seed)


def summary(label: str, runs: pd.DataFrame) -> dict[str, str]:
    """Of the runs of one task or of several, indexed by task and seed."""
    by_seed = runs[["seasonal", "ridge", "best", "NeRTImputer"]].groupby("seed").agg(gmean)
    return {
        "Task": label,
        "Seasonal + linear": f"{by_seed['seasonal'].mean():.3f}",
        "Ridge on other series": f"{by_seed['ridge'].mean():.3f}",
        "Best reference": f"{by_seed['best'].mean():.3f}",
        "NeRTImputer": mean_sd(by_seed["NeRTImputer"]),
        "90% coverage": f"{runs['coverage'].mean():.1%}",
        "CPU, s": f"{runs['seconds'].mean():.0f}",
    }


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--data", type=Path, required=True, help="the folder of tasks.json")
    arguments.add_argument("--tasks", nargs="+", default=["all"], help="names, or a subset's")
    arguments.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    arguments.add_argument("--jobs", type=int, default=2, help="processes, of one thread each")
    options = arguments.parse_args()
    tasks = even_tasks(options.data, options.tasks)
    results = run_all(run_by_name, product([options.data], tasks, options.seeds), options.jobs)
    runs = pd.DataFrame(results).T.droplevel(0).rename_axis(["task", "seed"])
    groups = {name: [name] for name in tasks}
    for name, task in tasks.items():
        groups.setdefault(f"Geometric mean, {task.subset}", []).append(name)
    groups["Geometric mean"] = list(tasks)
    print_table([summary(label, runs.loc[names]) for label, names in groups.items()])


if __name__ == "__main__":
    main()
