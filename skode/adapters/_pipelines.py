"""Reach the regressor at the end of a Pipeline or a search."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection._search import BaseSearchCV
from sklearn.pipeline import Pipeline

from skode.base._regressor import BaseTimeRegressor
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs


def last_step(model: Any) -> Any:
    """The unfitted estimator that makes the predictions."""
    if isinstance(model, Pipeline):
        return last_step(model[-1])
    return last_step(model.estimator) if isinstance(model, BaseSearchCV) else model


def prepared_clone(model: Any, horizon: Span | None) -> Any:
    """A clone whose steps keep the index, and which has this horizon if it was given none."""
    model = clone(model)
    step = last_step(model)
    if isinstance(step, BaseTimeRegressor):
        _keep_the_index(model)
        if hasattr(step, "horizon") and step.horizon is None:
            step.set_params(horizon=horizon)
    return model


def predict_array(model: Any, args: PredictArgs) -> np.ndarray:
    """Predict with a fitted model. A tabular regressor ignores all of `args` but the rows."""
    model, args = estimator_and_args(model, args)
    if isinstance(model, BaseTimeRegressor):
        return model._predict_array(args)
    prediction = np.asarray(model.predict(args.X), float)
    return prediction.reshape(len(prediction), -1)[args.requested]


def estimator_and_args(model: Any, args: PredictArgs) -> tuple[Any, PredictArgs]:
    """The fitted estimator that makes the predictions, and its X after the steps before it."""
    if isinstance(model, BaseSearchCV):
        return estimator_and_args(model.best_estimator_, args)
    if isinstance(model, Pipeline):
        X = model[:-1].transform(args.X) if len(model) > 1 else args.X
        return estimator_and_args(model[-1], replace(args, X=X))
    return model, args


def _keep_the_index(model: Any) -> None:
    if isinstance(model, BaseSearchCV):
        _keep_the_index(model.estimator)
    elif isinstance(model, Pipeline):
        model.set_output(transform="pandas")
