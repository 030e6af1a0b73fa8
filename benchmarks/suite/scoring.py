"""Fit a model on a task, forecast its test windows, and score the quantiles."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.suite.tasks import Split, Task, read_table, split_table

LEVELS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
COVERAGE_TOLERANCE = 1e-9

# (history, future rows) -> quantiles of shape (future rows, LEVELS). The future rows have neither
# the target nor the past covariates.
Forecaster = Callable[[pd.DataFrame, pd.DataFrame], np.ndarray]
# (task, training rows) -> the fitted forecaster.
Model = Callable[[Task, pd.DataFrame], Forecaster]


def evaluate(model: Model, task: Task) -> dict[str, float]:
    """The scores of `score`, and these.

    - `below0`: the share of rows whose lowest quantile is negative, if the target never is.
    - `fit_s`, `predict_s`: seconds of CPU time.
    """
    table = read_table(task)
    split = split_table(task, table)
    started = time.process_time()
    forecaster = model(task, split.train)
    fit_seconds = time.process_time() - started
    hidden = ["y", *task.past]
    quantiles = np.vstack(
        [forecaster(w.history, w.test.drop(columns=hidden)) for w in split.windows]
    )
    predict_seconds = time.process_time() - started - fit_seconds
    return {
        **score(quantiles, split, task.seasonal_lag),
        "below0": 0.0 if (table["y"] < 0).any() else float(np.mean(quantiles[:, 0] < 0)),
        "fit_s": fit_seconds,
        "predict_s": predict_seconds,
    }


def score(quantiles: np.ndarray, split: Split, seasonal_lag: int) -> dict[str, float]:
    """Means over the observed test rows, of errors that are divided by `seasonal_scale`.

    - `mase`: the absolute error of the median.
    - `sql`: the scaled quantile loss, which is twice the pinball loss, averaged over the levels.
    - `cover80`: the share of values inside the 80% interval, ends included.
    """
    test = pd.concat(window.test for window in split.windows)
    if quantiles.shape != (len(test), len(LEVELS)):
        raise ValueError(f"Got quantiles of shape {quantiles.shape} for {len(test)} rows.")
    if not np.isfinite(quantiles).all():
        raise ValueError("Some quantiles are not finite.")
    scale = seasonal_scale(split.train, test["series"], seasonal_lag)
    errors = (test[["y"]].to_numpy() - quantiles) / scale[:, None]
    errors = errors[test["y"].notna().to_numpy()]
    pinball = errors * (np.array(LEVELS) - (errors < 0))
    is_outside = (errors[:, 0] < -COVERAGE_TOLERANCE) | (errors[:, -1] > COVERAGE_TOLERANCE)
    return {
        "mase": float(np.abs(errors[:, LEVELS.index(0.5)]).mean()),
        "sql": float(2 * pinball.mean()),
        "cover80": float(np.mean(~is_outside)),
    }


def seasonal_scale(train: pd.DataFrame, series: pd.Series, lag: int) -> np.ndarray:
    """The mean absolute change over `lag` training rows, for each entry of `series`.

    A series that is new or has not changed gets the mean over all series.
    """
    changes = (train["y"] - train.groupby("series")["y"].shift(lag)).abs()
    by_series = changes.groupby(train["series"]).mean()
    return by_series[by_series > 0].reindex(series).fillna(changes.mean()).to_numpy()
