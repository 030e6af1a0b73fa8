"""Rolling-origin evaluation of several models on one table."""

import warnings
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from skode.adapters._as_regressor import regressor_for
from skode.adapters._pipelines import last_step, prepared_clone
from skode.data._times import Span
from skode.evaluation._data import BacktestData
from skode.evaluation._explanations import can_explain
from skode.evaluation._known_ahead import known_ahead
from skode.evaluation._metrics import BacktestForecasts
from skode.evaluation._progress import show_progress
from skode.evaluation._result import BacktestResult
from skode.evaluation._run import FitTask, parameter_values, run_tasks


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
        How far ahead to forecast from each origin.
    start : time, optional
        Models are fitted on what lies before it. By default the last fifth of the time is tested.
    step : span, optional
        The time between origins. By default it is the horizon.
    refit : bool or span
        False fits once and then only moves the origin, True refits at every origin, and a span
        refits that often.
    n_jobs : int, optional
        How many fits run in parallel on this machine.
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
    named = _by_name(models)
    models = {name: prepared_clone(regressor_for(model), horizon) for name, model in named.items()}
    data = BacktestData.of(y, X, *_time_and_series_columns(list(models.values())))
    folds = data.folds(horizon, start, step)
    windows = data.refit_windows(folds, refit)
    tasks = [
        FitTask(name, model, window, window is windows[-1] and can_explain(model))
        for name, model in models.items()
        for window in windows
    ]
    with show_progress(models, len(folds)) as progress:
        results = run_tasks(tasks, data, progress, n_jobs, client)

    by_model, fit_seconds, failures, explanations = {}, {}, {}, {}
    for name in models:
        fits = [result for task, result in zip(tasks, results, strict=True) if task.name == name]
        fit_seconds[name] = sum(fit.fit_seconds for fit in fits)
        if cause := next((fit.failure for fit in fits if fit.failure), None):
            failures[name] = cause
            warnings.warn(
                f"The model {name!r} failed, and its scores are NaN. {cause}", stacklevel=2
            )
        else:
            by_model[name] = np.concatenate([batch for fit in fits for batch in fit.forecasts])
            if (explanation := fits[-1].explanation) is not None:
                explanations[name] = explanation
    known = known_ahead((models[name] for name in by_model), data)
    regridded = tuple(name for name in by_model if _is_regridded(models[name]))
    steps = data.time_axis.steps(horizon, "horizon")
    forecasts = BacktestForecasts(data, folds, steps, by_model, known, explanations, regridded)
    return BacktestResult.of(forecasts, fit_seconds, failures)


def _by_name(models: Any) -> dict[Hashable, Any]:
    """The models as a dict. One without a name gets that of its class, numbered if it repeats."""
    if not isinstance(models, Mapping):
        is_list = isinstance(models, Sequence) and not hasattr(models, "fit")
        listed = list(models) if is_list else [models]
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


def _is_regridded(model: Any) -> bool:
    return getattr(getattr(last_step(model), "forecaster", None), "_is_regridded", False)


def _time_and_series_columns(models: list[Any]) -> tuple[Hashable | None, Hashable | None]:
    """The first `time_column` and `series_column` that any model names."""
    series = parameter_values("series_column", models)
    # In a panel, these may be set only on an earlier step of a Pipeline, such as LagFeatures.
    time = parameter_values("time_column", models if series else map(last_step, models))
    return next(iter(time), None), next(iter(series), None)
