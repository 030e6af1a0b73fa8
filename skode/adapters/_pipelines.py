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


def prepared(model: Any, horizon: Span | None) -> Any:
    """A clone whose steps keep the index, and which has this horizon if it was given none."""
    model = clone(model)
    step = last_step(model)
    if isinstance(step, BaseTimeRegressor):
        _keep_the_index(model)
        if hasattr(step, "horizon") and step.horizon is None:
            step.set_params(horizon=horizon)
    return model


def answer(model: Any, query: PredictArgs) -> np.ndarray:
    """Put a query to a fitted model. One that knows no time just predicts from the rows."""
    if isinstance(model, BaseSearchCV):
        return answer(model.best_estimator_, query)
    if isinstance(model, Pipeline):
        X = model[:-1].transform(query.X) if len(model) > 1 else query.X
        return answer(model[-1], replace(query, X=X))
    if isinstance(model, BaseTimeRegressor):
        return model._answer(query)
    prediction = np.asarray(model.predict(query.X), float)
    return prediction.reshape(len(prediction), -1)[query.wanted]


def _keep_the_index(model: Any) -> None:
    if isinstance(model, BaseSearchCV):
        _keep_the_index(model.estimator)
    elif isinstance(model, Pipeline):
        model.set_output(transform="pandas")
