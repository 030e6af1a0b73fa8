"""Run a model that needs even steps on any task."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.suite.scoring import Forecaster
from benchmarks.suite.tasks import Task

MAX_BINS_BEFORE_ORIGIN = 4096


@dataclass(frozen=True)
class GridSeries:
    """One series at even steps.

    Attributes
    ----------
    history : a row for each step up to the origin. Of an uneven series, it has only `y`.
    future : the rows to forecast.
    leads : the steps from the origin to each future row, which are fractions in an uneven series.
    """

    history: pd.DataFrame
    future: pd.DataFrame
    leads: np.ndarray

    def interpolated_target(self) -> np.ndarray:
        return self.history["y"].interpolate(limit_direction="both").to_numpy()


# (task, series, prediction length) -> for each series, quantiles of shape (length, LEVELS).
GridModel = Callable[[Task, list[GridSeries], int], list[np.ndarray]]


def fit_on_grid(predict: GridModel, task: Task, train: pd.DataFrame) -> Forecaster:
    """Uneven series are averaged in bins of the median gap, and their forecasts interpolated."""
    step = None if task.freq else train.groupby("series")["time"].diff().median()

    def forecast(history: pd.DataFrame, future: pd.DataFrame) -> np.ndarray:
        histories = history.groupby("series")
        panel = [
            _to_grid(histories.get_group(name), rows, step)
            for name, rows in future.groupby("series", sort=False)
        ]
        length = math.ceil(max(series.leads.max() for series in panel))
        forecasts = zip(panel, predict(task, panel, length), strict=True)
        return np.vstack([_at_leads(quantiles, series.leads) for series, quantiles in forecasts])

    return forecast


def _to_grid(history: pd.DataFrame, future: pd.DataFrame, step: Any) -> GridSeries:
    if step is None:
        return GridSeries(history, future, np.arange(1, len(future) + 1))
    origin = history["time"].max()
    bins = ((history["time"] - origin) / step).round().astype(int)
    first_bin = max(bins.min(), -MAX_BINS_BEFORE_ORIGIN)
    means = history["y"].groupby(bins).mean().reindex(range(first_bin, 1))
    return GridSeries(means.to_frame(), future, ((future["time"] - origin) / step).to_numpy(float))


def _at_leads(quantiles: np.ndarray, leads: np.ndarray) -> np.ndarray:
    steps = np.arange(1, len(quantiles) + 1)
    return np.stack([np.interp(leads, steps, level) for level in quantiles.T], axis=1)
