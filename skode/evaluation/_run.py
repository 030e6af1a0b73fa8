"""Fit and forecast in a backtest: sequentially, through joblib, or on a Dask cluster."""

import contextlib
import time
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from sklearn.base import clone

from skode._checks import as_list
from skode._threads import FIT_LOCK, on_one_core
from skode.adapters._as_regressor import ForecasterAsRegressor
from skode.adapters._pipelines import last_step, predict_array
from skode.base._one_pass import OnePassArgs
from skode.base._regressor import BaseTimeRegressor
from skode.evaluation._cluster import map_on_cluster
from skode.evaluation._data import BacktestData
from skode.evaluation._explanations import explain_rows, is_explained
from skode.evaluation._folds import Fold
from skode.evaluation._metrics import QUANTILES
from skode.evaluation._progress import OnProgress
from skode.forecasting._protocol import PredictArgs
from skode.forecasting.explanation._explanation import Explanation

_FOLDS_PER_CALL = 100


@dataclass(frozen=True, eq=False)
class FitTask:
    """One fit of a model, and the folds that are forecast with it."""

    name: Hashable
    model: Any
    folds: list[Fold]
    is_explained: bool = False


@dataclass(frozen=True)
class FitResult:
    """The forecasts of one `FitTask`, or the reason that it failed."""

    # In batches of (test rows, targets, 3): point forecast, lower bound, upper bound.
    forecasts: list[np.ndarray] = field(default_factory=list)
    fit_seconds: float = np.nan
    failure: str | None = None
    explanation: Explanation | None = None  # of the last fold, if the task asked for it


def run_tasks(
    tasks: list[FitTask], data: BacktestData, progress: OnProgress, n_jobs: int | None, client: Any
) -> list[FitResult]:
    """The result of each task, in their order."""
    if client is not None:
        return _run_on_cluster(tasks, data, progress, client)
    if effective_n_jobs(n_jobs) == 1:
        return _run_sequentially(tasks, data, progress)
    return _run_with_joblib(tasks, data, progress, n_jobs)


def fit_and_forecast(
    task: FitTask, data: BacktestData, progress: OnProgress = lambda *_: None
) -> FitResult:
    """Fit a clone on the training rows of the first fold, and forecast every fold with it."""
    model, n_train, forecasts = clone(task.model), task.folds[0].train.stop, []
    try:
        rows = np.arange(n_train)
        if not isinstance(last_step(model), BaseTimeRegressor):
            rows = rows[data.y.iloc[:n_train].notna().all(axis=1)]
        started = time.perf_counter()
        model.fit(data.X.iloc[rows], data.y.iloc[rows].squeeze(axis=1))
        fit_seconds = time.perf_counter() - started
        past_only = _past_only_columns(model, data)
        # skode's regressors forecast each row from its own origin, so one call can serve many
        # folds. Any other estimator or Pipeline step might read the rows of a later fold.
        can_batch = isinstance(model, BaseTimeRegressor) and not past_only
        batch_size = _FOLDS_PER_CALL if can_batch else 1
        for start in range(0, len(task.folds), batch_size):
            batch = task.folds[start : start + batch_size]
            forecasts.append(_forecast(model, _predict_args(data, n_train, batch, past_only)))
            progress(task.name, len(batch))
        explanation = None
        if task.is_explained:
            args = _predict_args(data, n_train, task.folds[-1:], past_only)
            explanation = explain_rows(model, args, is_explained(data, task.folds[-1]))
    except Exception as error:
        return FitResult(failure=f"{type(error).__name__}: {error}")
    return FitResult(forecasts, fit_seconds, explanation=explanation)


def parameter_values(name: str, models: Iterable[Any]) -> list[Any]:
    """The values, other than None, of a parameter in the models and their nested estimators."""
    items = (item for model in models for item in model.get_params().items())
    return [value for key, value in items if key.endswith(name) and value is not None]


def _past_only_columns(model: Any, data: BacktestData) -> list[Hashable]:
    """The columns of X that are unknown after an origin: past covariates and copies of targets."""
    values = parameter_values("past_covariates", [model])
    past_covariates = [name for value in values for name in as_list(value)]
    return list(data.X.columns.intersection([*data.y.columns, *past_covariates]))


def _predict_args(
    data: BacktestData, n_train: int, folds: list[Fold], past_only_columns: list[Hashable]
) -> PredictArgs:
    """Arguments for these folds. Targets and past-only columns end at the last one's origin."""
    # X starts at the last row of the fit, which is the row of the first origin.
    start, last_test = n_train - 1, folds[-1].test
    X = data.X.iloc[start : last_test.stop].copy()
    for name in past_only_columns:
        X[name] = X[name].mask(np.arange(start, last_test.stop) >= last_test.start)
    test_rows = np.concatenate([fold.test_rows for fold in folds])
    origins = np.concatenate([np.full_like(fold.test_rows, fold.train.stop - 1) for fold in folds])
    observed = data.y.iloc[n_train : last_test.start].squeeze(axis=1)
    return PredictArgs(X, observed, requested=test_rows - start, origins=origins - start)


def _forecast(model: Any, args: PredictArgs) -> np.ndarray:
    """(test rows, targets, 3). The bounds are NaN for a model without prediction intervals."""
    if _has_intervals(last_step(model)):
        both = replace(OnePassArgs(**vars(args)), probabilities=QUANTILES[[0, -1]])
        values = predict_array(model, both)
    else:
        values = predict_array(model, args)[..., None]
    if (is_invalid := ~np.isfinite(values).all((1, 2))).any():
        first = args.X.index[args.requested][is_invalid][0]
        raise ValueError(f"The forecast for {first} is NaN or infinite.")
    return np.pad(values, ((0, 0), (0, 0), (0, 3 - values.shape[-1])), constant_values=np.nan)


def _has_intervals(step: Any) -> bool:
    if isinstance(step, ForecasterAsRegressor):
        return bool(step.forecaster.get_tag("capability:pred_int"))
    return isinstance(step, BaseTimeRegressor)


def _run_sequentially(
    tasks: list[FitTask], data: BacktestData, progress: OnProgress
) -> list[FitResult]:
    """A model that has failed is not fitted again."""
    results, failed = [], dict[Hashable, FitResult]()
    for task in tasks:
        results.append(failed.get(task.name) or fit_and_forecast(task, data, progress))
        if results[-1].failure:
            failed[task.name] = results[-1]
    return results


def _run_with_joblib(
    tasks: list[FitTask], data: BacktestData, progress: OnProgress, n_jobs: int | None
) -> list[FitResult]:
    """Threads are not limited here, because joblib divides the cores among its processes."""
    calls = (delayed(_run_with_lock)(task, data) for task in tasks)
    results = []
    for task, result in zip(tasks, Parallel(n_jobs, return_as="generator")(calls), strict=True):
        results.append(result)
        progress(task.name, len(task.folds))
    return results


def _run_on_cluster(
    tasks: list[FitTask], data: BacktestData, progress: OnProgress, client: Any
) -> list[FitResult]:
    results = {}
    with contextlib.closing(map_on_cluster(client, _run_on_one_core, tasks, data)) as finished:
        for position, result in finished:
            results[position] = FitResult(failure=result) if isinstance(result, str) else result
            progress(tasks[position].name, len(tasks[position].folds))
    return [results[position] for position in range(len(tasks))]


def _run_with_lock(task: FitTask, data: BacktestData) -> FitResult:
    with FIT_LOCK:
        return fit_and_forecast(task, data)


def _run_on_one_core(task: FitTask, data: BacktestData) -> FitResult:
    with on_one_core():
        return fit_and_forecast(task, data)
