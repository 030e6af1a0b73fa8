"""skode's estimators as models of the suite, through the public interface alone."""

from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

import skode
from benchmarks.suite.scoring import LEVELS, Forecaster
from benchmarks.suite.tasks import Task

ESTIMATORS = ("latent_ode", "ode_lstm", "progressive", "catboost", "no_ode")


class ZeroField(nn.Module):
    """dz/dt = 0, so that the decoder reads the initial state at every lead."""

    def __init__(self, latent_dim: int, n_inputs: int) -> None:
        super().__init__()

    def forward(self, z: Tensor, u: Tensor) -> Tensor:
        return torch.zeros_like(z)


def make_regressor(name: str, parameters: dict[str, Any]) -> Any:
    match name:
        case "latent_ode":
            return skode.LatentODERegressor(**parameters)
        case "ode_lstm":
            return skode.as_regressor(skode.ODELSTMForecaster(**parameters))
        case "progressive":
            return skode.as_regressor(skode.ProgressiveNODE(**parameters))
        case "no_ode":  # to compare with n_members=1
            ablated = {"n_members": 1, "encoder": "rnn", "field": ZeroField}
            return skode.LatentODERegressor(**ablated | parameters)
        case "catboost":
            return skode.as_regressor(skode.baselines.CatBoost(**{"thread_count": 1} | parameters))
    raise ValueError(f"There is no estimator {name!r}.")


def fit_estimator(
    name: str, parameters: dict[str, Any], task: Task, train: pd.DataFrame
) -> Forecaster:
    """Of the task, the estimator is told only the horizon, the country and the past covariates."""
    of_task = {
        "horizon": task.horizon,
        "holidays": task.country,
        "past_covariates": task.past or None,
    }
    is_panel = train["series"].nunique() > 1 or task.windows == 0
    index = ["series", "time"] if is_panel else "time"
    regressor = make_regressor(name, of_task | parameters)
    indexed = train.set_index(index)
    regressor.fit(indexed[task.covariates], indexed["y"])

    def forecast(history: pd.DataFrame, future: pd.DataFrame) -> np.ndarray:
        # The regressor remembers the training rows. Later ones are passed with their covariates.
        recent = history.drop(index=train.index, errors="ignore")
        X = pd.concat([recent, future]).set_index(index)[task.covariates]
        observed = None if recent.empty else recent.set_index(index)["y"]
        return regressor.predict_quantiles(X, LEVELS, observed=observed).to_numpy()[len(recent) :]

    return forecast
