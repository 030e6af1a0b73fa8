"""The models, by their names on the command line."""

import functools
import inspect
from collections.abc import Collection
from typing import Any

import skode
from skode.io._names import find_name

OURS = {
    "latent-ode": "LatentODERegressor",
    "ode-lstm": "ODELSTMForecaster",
    "progressive": "ProgressiveNODE",
    "nert": "NeRTRegressor",
}
ALL = OURS | {
    "catboost": "baselines.CatBoost",
    "arima": "baselines.ARIMA",
    "naive": "baselines.SeasonalNaive",
    "persistence": "baselines.Persistence",
    "average": "baselines.HistoricalAverage",
    "dnn": "baselines.DNN",
    "lstm": "baselines.LSTM",
}


def find_model(name: str, among: Collection[str]) -> str:
    return find_name(name, among, "model")


def make_model(name: str, **settings: Any) -> Any:
    """A seeded model, with those of the settings that it has a parameter for."""
    make: Any = functools.reduce(getattr, ALL[name].split("."), skode)
    known = inspect.signature(make).parameters
    return make(**{key: v for key, v in {"random_state": 0, **settings}.items() if key in known})
