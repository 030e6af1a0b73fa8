"""The models that skode is compared with: two naive references, and two optional peers."""

import contextlib
import functools
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks.suite.grid import GridSeries
from benchmarks.suite.scoring import LEVELS
from benchmarks.suite.tasks import Task

REFERENCES = ("naive", "last_value")
# The module that each peer imports, and the package that has it.
PEERS = {
    "statistical": ("statsforecast", "statsforecast"),
    "chronos2": ("chronos", "chronos-forecasting"),
}

INTERVAL_PERCENTS = [20, 40, 60, 80]
MAX_ETS_SEASON = 12
ETS_CONTEXT = 1000
MSTL_CONTEXT_SEASONS = 8
STEPS_IN_A_DAY = (24, 48, 96)
CHRONOS_CONTEXT = 2048


def naive(task: Task, panel: list[GridSeries], length: int) -> list[np.ndarray]:
    return [_random_walk(s.interpolated_target(), task.seasonal_lag, length) for s in panel]


def last_value(task: Task, panel: list[GridSeries], length: int) -> list[np.ndarray]:
    return [_random_walk(series.interpolated_target(), 1, length) for series in panel]


def _random_walk(y: np.ndarray, lag: int, length: int) -> np.ndarray:
    """Quantiles of y[t] = y[t - lag] + normal noise. Too short a series gets a lag of 1."""
    if len(y) <= lag:
        lag = 1
    changes = y[lag:] - y[:-lag]
    variance = np.mean(changes**2) if len(changes) else 0.0
    seasons_ahead, phase = np.divmod(np.arange(length), lag)
    deviation = np.sqrt(variance * (seasons_ahead + 1))
    return y[-lag:][phase, None] + np.outer(deviation, ndtri(LEVELS))


def statistical(task: Task, panel: list[GridSeries], length: int) -> list[np.ndarray]:
    """The mean of AutoETS and AutoTheta, or MSTL if the season is long."""
    return [_statistical(s.interpolated_target(), task.seasonal_lag, length) for s in panel]


def _statistical(y: np.ndarray, season: int, length: int) -> np.ndarray:
    from statsforecast import models

    if len(y) <= 2 * season:
        season = 1
    if season > MAX_ETS_SEASON:
        has_two_weeks = season in STEPS_IN_A_DAY and len(y) > 14 * season
        seasons = [season, 7 * season] if has_two_weeks else [season]
        members, context = [models.MSTL(seasons)], y[-MSTL_CONTEXT_SEASONS * seasons[-1] :]
    else:
        members = [models.AutoETS(season), models.AutoTheta(season)] if len(y) >= 8 else []
        context = y[-ETS_CONTEXT:]

    forecasts = []
    for member in members:
        # statsforecast raises plain exceptions where it finds no model. That member is left out.
        with contextlib.suppress(Exception):
            quantiles = _statsforecast_quantiles(member, context, length)
            if np.isfinite(quantiles).all():
                forecasts.append(quantiles)
    if not forecasts:
        # The first value is repeated so that a single observation has a residual.
        padded = np.pad(context, (1, 0), mode="edge")
        forecasts.append(_statsforecast_quantiles(models.Naive(), padded, length))
    return np.sort(np.mean(forecasts, axis=0), axis=1)


def _statsforecast_quantiles(model: Any, y: np.ndarray, length: int) -> np.ndarray:
    forecast = model.forecast(y, length, level=INTERVAL_PERCENTS)
    lower = [forecast[f"lo-{percent}"] for percent in reversed(INTERVAL_PERCENTS)]
    upper = [forecast[f"hi-{percent}"] for percent in INTERVAL_PERCENTS]
    return np.column_stack([*lower, forecast["mean"], *upper])


@functools.cache
def load_chronos2() -> Any:
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2")


def chronos2(task: Task, panel: list[GridSeries], length: int) -> list[np.ndarray]:
    """Chronos-2 without fitting. On even tasks it gets the known and the past covariates."""
    inputs = [_chronos_input(task, series, length) for series in panel]
    quantiles, _ = load_chronos2().predict_quantiles(inputs, length, LEVELS, batch_size=64)
    return [of_targets[0].numpy() for of_targets in quantiles]


def _chronos_input(task: Task, series: GridSeries, length: int) -> dict[str, Any]:
    context = series.history.tail(CHRONOS_CONTEXT)
    target = context["y"].to_numpy(np.float32)
    if not task.freq or not (task.known or task.past):
        return {"target": target}
    return {
        "target": target,
        "past_covariates": {name: _values(context[name]) for name in task.known + task.past},
        "future_covariates": {
            name: np.resize(_values(series.future[name]), length) for name in task.known
        },
    }


def _values(column: pd.Series) -> np.ndarray:
    return column.to_numpy(float if pd.api.types.is_numeric_dtype(column) else str)
