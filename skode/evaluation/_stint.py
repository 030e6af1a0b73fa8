"""One fit of one model in a backtest, and its forecasts from the origins that follow."""

import time
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import clone

from skode._checks import as_list
from skode.adapters._as_regressor import ForecasterAsRegressor
from skode.adapters._pipelines import answer, last_step
from skode.base._regressor import BaseTimeRegressor
from skode.evaluation._record import QUANTILES
from skode.evaluation._schedule import Fold, Schedule
from skode.forecasting._protocol import PredictArgs

_FOLDS_AT_ONCE = 100


@dataclass(frozen=True)
class Outcome:
    values: list[np.ndarray]  # pieces of (rows of the folds, targets, 3): forecast, lower, upper
    fit_seconds: float
    failure: str | None = None

    @classmethod
    def failed(cls, cause: str) -> Self:
        return cls([], np.nan, cause)


def run_stint(
    model: Any,
    schedule: Schedule,
    folds: list[Fold],
    advance: Callable[[int], None] = lambda _: None,
) -> Outcome:
    """Fit a clone at the first fold, and forecast them all. `advance` is told of each that ends."""
    model, fitted, values = clone(model), folds[0].first, []
    try:
        rows = np.arange(fitted)
        if not isinstance(last_step(model), BaseTimeRegressor):
            rows = rows[schedule.y.iloc[:fitted].notna().all(axis=1)]
        began = time.perf_counter()
        model.fit(schedule.X.iloc[rows], schedule.y.iloc[rows].squeeze(axis=1))
        seconds = time.perf_counter() - began
        secret = schedule.X.columns.intersection([*schedule.y.columns, *_past_covariates(model)])
        # skode's regressors keep each row to its own origin. Any other step might look ahead.
        size = _FOLDS_AT_ONCE if isinstance(model, BaseTimeRegressor) and secret.empty else 1
        for start in range(0, len(folds), size):
            group = folds[start : start + size]
            values.append(_forecast(model, _query(schedule, fitted, group, list(secret))))
            advance(len(group))
    except Exception as error:
        return Outcome.failed(f"{type(error).__name__}: {error}")
    return Outcome(values, seconds)


def _query(
    schedule: Schedule, fitted: int, folds: list[Fold], secret: list[Hashable]
) -> PredictArgs:
    """The targets and the secret columns end at the last fold's origin."""
    start, last = fitted - 1, folds[-1]
    X = schedule.X.iloc[start : last.stop].copy()
    for name in secret:
        X[name] = X[name].mask(np.arange(start, last.stop) >= last.first)
    wanted = np.concatenate([np.arange(fold.first, fold.stop) for fold in folds])
    origins = np.concatenate([np.full(fold.stop - fold.first, fold.first - 1) for fold in folds])
    observed = schedule.y.iloc[fitted : last.first].squeeze(axis=1)
    return PredictArgs(X, observed, wanted=wanted - start, origins=origins - start)


def _forecast(model: Any, query: PredictArgs) -> np.ndarray:
    parts = [answer(model, query)[..., None]]
    if _has_intervals(last_step(model)):
        parts.append(answer(model, replace(query, probabilities=QUANTILES[[0, -1]])))
    values = np.concatenate(parts, -1)
    if (is_bad := ~np.isfinite(values).all((1, 2))).any():
        first = query.X.index[query.wanted][is_bad][0]
        raise ValueError(f"The forecast for {first} is NaN or infinite.")
    return np.pad(values, ((0, 0), (0, 0), (0, 3 - values.shape[-1])), constant_values=np.nan)


def _has_intervals(step: Any) -> bool:
    if isinstance(step, ForecasterAsRegressor):
        return bool(step.forecaster.get_tag("capability:pred_int"))
    return isinstance(step, BaseTimeRegressor)


def _past_covariates(model: Any) -> list[Hashable]:
    values = parameters_named("past_covariates", [model])
    return [name for value in values for name in as_list(value)]


def parameters_named(name: str, models: Iterable[Any]) -> list[Any]:
    """The values that are set for a parameter, in the models and in all their parts."""
    items = (item for model in models for item in model.get_params().items())
    return [value for key, value in items if key.endswith(name) and value is not None]
