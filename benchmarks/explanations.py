"""The CPU time of `explain` over that of `predict`, on simulated hourly tables."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report import print_table
from benchmarks.speed import seconds
from skode import LatentODERegressor

TABLES = {  # series, days, covariates, horizon
    "Ten weeks, 3 covariates": (1, 70, 3, 24),
    "The same with 30 covariates": (1, 70, 30, 24),
    "Three years, a day ahead": (1, 1100, 2, 24),
    "Three years, an hour ahead": (1, 1100, 2, 1),
    "300 series of four weeks, a day ahead": (300, 28, 4, 24),
    "The same, an hour ahead": (300, 28, 4, 1),
}


def simulated(n_series: int, n_days: int, n_covariates: int) -> tuple[pd.DataFrame, pd.Series]:
    rng, times = np.random.default_rng(0), pd.date_range("2020", periods=24 * n_days, freq="h")
    index = pd.MultiIndex.from_product([range(n_series), times]) if n_series > 1 else times
    X = pd.DataFrame(rng.normal(size=(len(index), n_covariates)), index)
    hours = np.tile(np.arange(len(times)), n_series)
    seasons = sum(np.sin(2 * np.pi * hours / period) for period in (24, 168, 8766))
    return X, 10 + seasons + X[0] + 0.3 * rng.normal(size=len(index))


def ratio(model: LatentODERegressor, *arguments: Any) -> str:
    predict = min(seconds(functools.partial(model.predict, *arguments)) for _ in range(3))
    return f"{seconds(functools.partial(model.explain, *arguments)) / predict:.0f}"


def main() -> None:
    rows = []
    for name, (*shape, horizon) in TABLES.items():
        X, y = simulated(*shape)
        times = X.index.get_level_values(-1)
        hours = (times - times[-1]) / pd.Timedelta("1h") + 7 * 24
        model = LatentODERegressor(horizon, max_epochs=1, random_state=0)
        model.fit(X[hours <= 0], y[hours <= 0])
        one = ratio(model, X[(hours > 0) & (hours <= horizon)])
        week = ratio(model, X[hours > 0], y[hours > 0], horizon) if shape[0] == 1 else "-"
        rows.append({"Table": name, "One forecast": one, "A week of forecasts": week})
    print_table(rows)


if __name__ == "__main__":
    main()
