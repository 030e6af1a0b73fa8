"""Small tables whose answers are known."""

import numpy as np
import pandas as pd

from skode import LatentODERegressor, ODELSTMForecaster
from tests.seeds import generator, shifted


def meter(days=14, noise=0.1, seed=0, **time):
    """y = 10 + 3 sin(2 pi hours / 24) + 2 temperature + noise, an hour apart."""
    rng = generator(seed)
    n = 24 * days
    times = pd.date_range(**{"start": "2024-01-01", "periods": n, "freq": "h"} | time)
    X = pd.DataFrame({"temperature": rng.normal(size=n)}, times)
    wave = 3 * np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    return X, (10 + wave + 2 * X["temperature"] + rng.normal(0, noise, n)).rename("load")


def quick(**parameters):
    small = {"latent_dim": 8, "hidden_dim": 16, "max_epochs": 1, "batch_size": 16}
    return LatentODERegressor(**{"horizon": 24, "random_state": shifted(0)} | small | parameters)


def mae(forecast, truth):
    return np.mean(np.abs(np.asarray(forecast) - np.asarray(truth)))


def quick_forecaster(**parameters):
    small = {"latent_dim": 8, "hidden_dim": 16, "max_epochs": 1, "batch_size": 16}
    return ODELSTMForecaster(**{"horizon": 24, "random_state": shifted(0)} | small | parameters)


def thinned(X, y, kept=0.7):
    """The same table with rows dropped at random, and so with uneven times."""
    rows = generator(0).random(len(y)) < kept
    return X[rows], y[rows]


def sensors(days=14, seed=0):
    """Two columns that share a wandering level, each with its own daily wave, an hour apart."""
    rng = generator(seed)
    times = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    level, angle = 0.2 * rng.normal(size=len(times)).cumsum(), 2 * np.pi * times.hour / 24
    table = pd.DataFrame(
        {"a": 20 + level + 3 * np.sin(angle), "b": 2 * level + np.cos(angle)}, times
    )
    return table + rng.normal(0, 0.05, table.shape)


def holed(table, share=0.2):
    return table.mask(generator(1).random(table.shape) < share)


def quick_nert(make, **parameters):
    small = {
        "hidden_dim": 8,
        "scale_dim": 8,
        "max_epochs": 1,
        "batch_size": 64,
        "random_state": shifted(0),
    }
    return make(**small | parameters)
