"""Each neural estimator learns an effect that its linear start cannot fit.

Each test bounds the error on unseen rows. As its control, the same model with `max_epochs=0` must
miss that bound by a factor of two or more.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from skode import (
    LatentODERegressor,
    NeRTImputer,
    NeRTRegressor,
    ODELSTMForecaster,
    ODERegressor,
    ProgressiveNODE,
    as_regressor,
)
from skode.baselines import DNN, LSTM
from tests.seeds import generator, shifted
from tests.tables import holed, mae, meter

SMALL = {"latent_dim": 8, "hidden_dim": 16}
FORECASTERS = {
    "LatentODERegressor": partial(LatentODERegressor, **SMALL),
    "ODELSTMForecaster": partial(ODELSTMForecaster, **SMALL),
    "ProgressiveNODE": partial(ProgressiveNODE, n_stages=2, n_layers=2, **SMALL),
    "DNN": partial(DNN, hidden_dims=(32, 32)),
    "LSTM": LSTM,
}
N_TEST = 200


def assert_training_reaches(bound, error):
    """`error` fits a model for a given number of epochs, and gives its mean absolute error."""
    assert error(max_epochs=15) < bound
    assert error(max_epochs=0) > 2 * bound


def forecast_error(name, X, y, horizon, **parameters):
    """The error on the last rows, each forecast from `horizon` steps before it."""
    make = FORECASTERS[name]
    model = make(horizon, context=2, batch_size=32, random_state=shifted(0), **parameters)
    if not isinstance(model, LatentODERegressor):
        model = as_regressor(model)
    model.fit(X[:-N_TEST], y[:-N_TEST])
    return mae(model.predict(X[-N_TEST:], y[-N_TEST:], lead=horizon), y[-N_TEST:])


def regression_error(make, X, y, **parameters):
    model = make(random_state=shifted(0), **parameters).fit(X[:-N_TEST], y[:-N_TEST])
    return mae(model.predict(X[-N_TEST:]), y[-N_TEST:])


def heated_and_cooled():
    """A load that rises with both cold and heat.

    A line in the temperature leaves an error of about 1.3, and the noise one of 0.08.
    """
    X, y = meter(days=40)
    return X, y + 3 * X["temperature"].abs()


@pytest.mark.parametrize("name", FORECASTERS)
def test_a_forecaster_learns_a_nonlinear_effect_of_a_covariate(name):
    assert_training_reaches(0.3, partial(forecast_error, name, *heated_and_cooled(), horizon=2))


@pytest.mark.parametrize("name", FORECASTERS)
def test_a_forecaster_learns_a_nonlinear_effect_of_the_last_value(name):
    """The logistic map, on which a linear autoregression has an error of about 0.2."""
    values = [generator(0).uniform(0.1, 0.9)]
    for _ in range(999):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    y = pd.Series(values, pd.date_range("2024", periods=len(values), freq="h"))
    error = partial(forecast_error, name, y.to_frame()[[]], y, horizon=1, periods=())
    assert_training_reaches(0.04, error)


@pytest.mark.parametrize("make", [ODERegressor, NeRTRegressor])
def test_a_regressor_learns_the_product_of_two_columns(make):
    """The best linear fit is zero, whose error is 1/4."""
    X = generator(0).uniform(-1, 1, (1200, 2))
    assert_training_reaches(0.03, partial(regression_error, make, X, X.prod(axis=1)))


@pytest.mark.parametrize(
    ("make", "parameters"),
    [(ODERegressor, {}), (NeRTRegressor, {}), (NeRTRegressor, {"neighbours": False})],
    ids=["ODERegressor", "NeRTRegressor", "NeRTRegressor without neighbours"],
)
def test_a_regressor_learns_a_nonlinear_effect_beside_a_season(make, parameters):
    X, y = heated_and_cooled()
    if make is ODERegressor:  # which does not read the index
        X = X.assign(season=np.sin(2 * np.pi * X.index.hour / 24))
    assert_training_reaches(0.3, partial(regression_error, make, X, y, **parameters))


def fill_error(truth, **parameters):
    """The error of the imputer where a fifth of the column `y` is missing."""
    table = truth.assign(y=holed(truth["y"]))
    filled = NeRTImputer(random_state=shifted(0), **parameters).fit_transform(table)
    is_missing = table["y"].isna()
    return mae(filled["y"][is_missing], truth["y"][is_missing])


def test_the_imputer_learns_a_nonlinear_effect_of_another_column():
    """`x` is white noise, so the values of `y` around a missing one say nothing of it."""
    x = meter(days=40)[0]["temperature"]
    truth = pd.DataFrame({"x": x, "y": x + x.abs()})
    assert_training_reaches(0.2, partial(fill_error, truth))


def test_the_imputer_learns_a_trend_that_bends_without_its_neighbours():
    """With `neighbours=False` only the network of the time can follow the bend."""
    times = pd.date_range("2024", periods=1000, freq="h")
    truth = pd.DataFrame({"y": np.tanh(np.linspace(-12, 12, len(times)))}, times)
    assert_training_reaches(0.1, partial(fill_error, truth, neighbours=False, periods=()))
