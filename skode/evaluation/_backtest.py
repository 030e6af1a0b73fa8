"""backtest."""

import time
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from rich.console import Console
from rich.progress import Progress

from skode._checks import as_list
from skode.adapters._as_regressor import ForecasterAsRegressor, regressor_for
from skode.adapters._pipelines import answer, last_step, prepared
from skode.data._times import Span
from skode.estimators._time_regressor import TimeRegressor
from skode.evaluation._result import QUANTILES, BacktestResult
from skode.evaluation._schedule import Fold, Schedule
from skode.forecasting._core import Query


def backtest(
    models: Any,
    y: Any,
    X: Any = None,
    *,
    horizon: Span,
    start: Any = None,
    step: Span | None = None,
    refit: bool | Span = False,
    n_jobs: int | None = None,
) -> BacktestResult:
    """Forecast from one origin after another, and score every model on the same observed values.

    At each origin a model is given the targets up to it, and the covariates up to the end of the
    horizon. Its `past_covariates`, and a column of X named like a target, end at the origin too.

    Parameters
    ----------
    models : dict of name to model, or a list of models, or one
        skode's estimators, pipelines, and any sktime forecaster. They are cloned. One of skode's
        that has no `horizon` gets this one.
    y : Series, or DataFrame of several targets
    X : DataFrame, optional
    horizon : span
        How far each forecast reaches.
    start : time, optional
        Models are fitted on what lies before it. By default the last fifth of the time is tested.
    step : span, optional
        The time between origins. By default it is the horizon.
    refit : bool or span
        False fits once and then only moves the origin, True fits anew at every origin, and a span
        fits anew that often.
    n_jobs : int, optional
        How many fits run side by side.

    Returns
    -------
    BacktestResult
        With `scores`, `predictions`, `failures` and `plot()`. A model that fails, or returns NaN,
        is reported in a warning and keeps a row of NaN scores.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import Persistence, SeasonalNaive
    >>> models = {"last": Persistence(), "seasonal": SeasonalNaive()}
    >>> backtest(models, load_airline(), horizon=12).scores["mae"].round(1).to_dict()
    {'last': 83.7, 'seasonal': 47.6}
    """
    named = {
        name: prepared(regressor_for(model), horizon) for name, model in _named(models).items()
    }
    columns = (getattr(last_step(model), "time_column", None) for model in named.values())
    schedule = Schedule.of(y, X, next((name for name in columns if name is not None), None))
    folds = schedule.folds(horizon, start, step)
    jobs = [(name, stint) for name in named for stint in schedule.stints(folds, refit)]
    outcomes: dict[Hashable, list[_Outcome]] = {name: [] for name in named}
    console = Console(stderr=True)
    is_watched = console.is_terminal or console.is_jupyter
    with Progress(console=console, transient=True, disable=not is_watched) as progress:
        bars = {name: progress.add_task(str(name), total=len(folds)) for name in named}
        if effective_n_jobs(n_jobs) == 1:
            for name, stint in jobs:
                if not any(outcome.failure for outcome in outcomes[name]):
                    advance = lambda bar=bars[name]: progress.advance(bar)  # noqa: E731
                    outcomes[name].append(_run(named[name], schedule, stint, advance))
        else:
            calls = (delayed(_run)(named[name], schedule, stint) for name, stint in jobs)
            for (name, stint), outcome in zip(
                jobs, Parallel(n_jobs, return_as="generator")(calls), strict=True
            ):
                outcomes[name].append(outcome)
                progress.advance(bars[name], len(stint))
    return _result(schedule, folds, outcomes)


@dataclass(frozen=True)
class _Outcome:
    values: list[np.ndarray]  # for each fold (rows, targets, 3): forecast, lower and upper
    fit_seconds: float
    failure: str | None = None


def _run(
    model: Any, schedule: Schedule, folds: list[Fold], advance: Callable[[], None] = lambda: None
) -> _Outcome:
    """Fit at the first of the folds, and forecast them all."""
    X, y, fitted = schedule.X, schedule.y.squeeze(axis=1), folds[0].first
    model, values = prepared(model, None), []
    step = last_step(model)
    try:
        rows = np.arange(fitted)
        if not isinstance(step, TimeRegressor):
            rows = rows[schedule.y.iloc[:fitted].notna().all(axis=1)]
        began = time.perf_counter()
        model.fit(X.iloc[rows], y.iloc[rows])
        seconds = time.perf_counter() - began
        secret = X.columns.intersection([*schedule.y.columns, *_past_covariates(model)])
        for fold in folds:
            known = X.iloc[fitted : fold.stop].copy()
            is_future = np.arange(fitted, fold.stop) >= fold.first
            for name in secret:
                known[name] = known[name].mask(is_future)
            values.append(
                _forecast(model, known, y.iloc[fitted : fold.first], np.flatnonzero(is_future))
            )
            advance()
    except Exception as error:
        return _Outcome([], np.nan, f"{type(error).__name__}: {error}")
    return _Outcome(values, seconds)


def _forecast(model: Any, X: pd.DataFrame, observed: Any, wanted: np.ndarray) -> np.ndarray:
    parts = [answer(model, Query(X, observed, None, None, wanted))[..., None]]
    if _has_intervals(last_step(model)):
        parts.append(answer(model, Query(X, observed, None, QUANTILES[[0, -1]], wanted)))
    values = np.concatenate(parts, -1)
    if not np.isfinite(values).all():
        raise ValueError(f"The forecast from {X.index[wanted[0]]} on is NaN or infinite.")
    return np.pad(values, ((0, 0), (0, 0), (0, 3 - values.shape[-1])), constant_values=np.nan)


def _has_intervals(step: Any) -> bool:
    if isinstance(step, ForecasterAsRegressor):
        return bool(step.forecaster.get_tag("capability:pred_int"))
    return isinstance(step, TimeRegressor)


def _past_covariates(model: Any) -> list[Hashable]:
    values = (v for key, v in model.get_params().items() if key.endswith("past_covariates"))
    return [name for value in values for name in as_list(value)]


def _named(models: Any) -> dict[Hashable, Any]:
    if not isinstance(models, Mapping):
        listed = (
            list(models)
            if isinstance(models, Sequence) and not hasattr(models, "fit")
            else [models]
        )
        seen: Counter[str] = Counter()
        models = {}
        for model in listed:
            seen[name := type(last_step(model)).__name__] += 1
            models[name if seen[name] == 1 else f"{name} {seen[name]}"] = model
    if not models:
        raise ValueError("models is empty. Pass a dict such as {'naive': SeasonalNaive()}.")
    for name, model in models.items():
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "predict")):
            raise TypeError(f"The model {name!r} is {model!r}, which is not an estimator instance.")
    return dict(models)


def _result(
    schedule: Schedule, folds: list[Fold], outcomes: dict[Hashable, list[_Outcome]]
) -> BacktestResult:
    failures = {name: o.failure for name, runs in outcomes.items() for o in runs[::-1] if o.failure}
    for name, failure in failures.items():
        warnings.warn(f"The model {name!r} failed, and its scores are NaN. {failure}", stacklevel=3)
    forecasts = {
        name: np.concatenate([values for run in runs for values in run.values])
        for name, runs in outcomes.items()
        if name not in failures
    }
    seconds = {name: sum(run.fit_seconds for run in runs) for name, runs in outcomes.items()}
    return BacktestResult.of(schedule, folds, forecasts, seconds, failures)
