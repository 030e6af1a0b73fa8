"""The models, by their names on the command line."""

import functools
import inspect
from typing import Any

import skode

SKODE_MODELS = {
    "latent-ode": "LatentODERegressor",
    "ode-lstm": "ODELSTMForecaster",
    "progressive": "ProgressiveNODE",
    "nert": "NeRTRegressor",
}
ALL_MODELS = SKODE_MODELS | {
    "catboost": "baselines.CatBoost",
    "arima": "baselines.ARIMA",
    "ets": "baselines.ETS",
    "theta": "baselines.Theta",
    "chronos": "baselines.Chronos",
    "naive": "baselines.SeasonalNaive",
    "persistence": "baselines.Persistence",
    "average": "baselines.HistoricalAverage",
    "dnn": "baselines.DNN",
    "lstm": "baselines.LSTM",
}


def make_model(name: str, **params: Any) -> Any:
    """A seeded model, with those of `params` that its constructor takes."""
    model_class: Any = functools.reduce(getattr, ALL_MODELS[name].split("."), skode)
    accepted = inspect.signature(model_class).parameters
    params = {"random_state": 0, **params}
    return model_class(**{key: value for key, value in params.items() if key in accepted})
