"""backtest."""

import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from skode.adapters._as_regressor import regressor_for
from skode.adapters._pipelines import last_step, prepared
from skode.data._times import Span
from skode.evaluation._jobs import Job, run_jobs
from skode.evaluation._progress import progress_of
from skode.evaluation._record import Record
from skode.evaluation._result import BacktestResult
from skode.evaluation._schedule import Fold, Schedule
from skode.evaluation._stint import Outcome, parameters_named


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
    client: Any = None,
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
        Many series come as a MultiIndex, or by the `series_column` of a model. They share the
        origins, and one model is fitted on all.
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
        How many fits run side by side on this machine.
    client : dask.distributed.Client, optional
        Runs the fits on its cluster instead, which is sent the table once.

    Returns
    -------
    BacktestResult
        With `scores`, `predictions`, `failures`, `plot()` and `to_html()`. A model that fails, or
        returns NaN, is reported in a warning and keeps a row of NaN scores.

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
    schedule = Schedule.of(y, X, *_key_columns(list(named.values())))
    folds = schedule.folds(horizon, start, step)
    jobs = [
        Job(name, model, stint)
        for name, model in named.items()
        for stint in schedule.stints(folds, refit)
    ]
    with progress_of(named, len(folds)) as advance:
        finished = run_jobs(jobs, schedule, advance, n_jobs, client)
    outcomes: dict[Hashable, list[Outcome]] = {name: [] for name in named}
    for job, outcome in zip(jobs, finished, strict=True):
        outcomes[job.name].append(outcome)
    return _result(schedule, folds, schedule.time_axis.steps(horizon, "horizon"), outcomes)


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


def _key_columns(models: list[Any]) -> tuple[Hashable | None, Hashable | None]:
    """The first `time_column` and `series_column` that any model names."""
    series = parameters_named("series_column", models)
    # A step that only makes features may be the one that knows of the series, and of their time.
    time = parameters_named("time_column", models if series else map(last_step, models))
    return next(iter(time), None), next(iter(series), None)


def _result(
    schedule: Schedule, folds: list[Fold], horizon: float, outcomes: dict[Hashable, list[Outcome]]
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
    return BacktestResult.of(Record(schedule, folds, horizon, forecasts), seconds, failures)
