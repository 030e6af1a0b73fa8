"""backtest."""

import functools
import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from skode.adapters._as_regressor import regressor_for
from skode.adapters._pipelines import last_step, prepared
from skode.data._times import Span
from skode.evaluation._progress import progress_of
from skode.evaluation._result import BacktestResult
from skode.evaluation._schedule import Fold, Schedule
from skode.evaluation._stint import Outcome, run_stint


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
    outcomes: dict[Hashable, list[Outcome]] = {name: [] for name in named}
    with progress_of(named, len(folds)) as advance:
        if effective_n_jobs(n_jobs) == 1:
            for name, stint in jobs:
                if not any(outcome.failure for outcome in outcomes[name]):
                    tell = functools.partial(advance, name)
                    outcomes[name].append(run_stint(named[name], schedule, stint, tell))
        else:
            calls = (delayed(run_stint)(named[name], schedule, stint) for name, stint in jobs)
            for (name, stint), outcome in zip(
                jobs, Parallel(n_jobs, return_as="generator")(calls), strict=True
            ):
                outcomes[name].append(outcome)
                advance(name, len(stint))
    return _result(schedule, folds, outcomes)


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
    schedule: Schedule, folds: list[Fold], outcomes: dict[Hashable, list[Outcome]]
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
