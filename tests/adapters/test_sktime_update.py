"""Another library's forecaster sees the data up to each origin, whatever its `update` does."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sktime.forecasting.compose import EnsembleForecaster, make_reduction
from sktime.forecasting.croston import Croston
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.exp_smoothing import ExponentialSmoothing
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.sarimax import SARIMAX
from sktime.forecasting.theta import ThetaForecaster
from sktime.forecasting.trend import STLForecaster
from sktime.transformations.difference import Differencer

from skode import as_regressor, backtest
from tests.seeds import generator

y = pd.Series(100 + generator(0).normal(size=92).cumsum(), pd.date_range("2024-01-01", periods=92))
ORIGINS = 80, 83, 86, 89


def forecasts_of(forecaster):
    return backtest(forecaster, y, horizon=3, start=y.index[80]).predictions["forecast"]


@pytest.mark.parametrize(
    "forecaster",
    [
        AutoETS(),
        ThetaForecaster(),
        ExponentialSmoothing(),
        ExponentialSmoothing().set_config(warnings="off"),
        Croston(),
        EnsembleForecaster([("last", NaiveForecaster()), ("smooth", ExponentialSmoothing())]),
        Differencer() * NaiveForecaster(),
        STLForecaster(sp=7),
        NaiveForecaster(sp=7),
    ],
    ids=lambda forecaster: type(forecaster).__name__,
)
def test_a_forecaster_that_cannot_update_is_refitted_at_each_origin(forecaster):
    expected = [forecaster.clone().fit(y[:n]).predict([1, 2, 3]) for n in ORIGINS]
    np.testing.assert_allclose(forecasts_of(forecaster), pd.concat(expected))


@pytest.mark.parametrize("forecaster", [SARIMAX(), make_reduction(Ridge())], ids=["state", "lags"])
def test_a_forecaster_that_can_update_keeps_its_parameters(forecaster):
    fitted = forecaster.clone().fit(y[:80])
    expected = [fitted.predict([1, 2, 3])]
    for n in ORIGINS[1:]:
        expected.append(fitted.update(y[n - 3 : n], update_params=False).predict([1, 2, 3]))
    np.testing.assert_allclose(forecasts_of(forecaster), pd.concat(expected))
    assert not np.allclose(expected[-1], forecaster.clone().fit(y[:89]).predict([1, 2, 3]), 1e-6)


def test_exponential_smoothing_follows_a_random_walk_as_the_last_value_does():
    X = pd.DataFrame(index=y.index)
    model = as_regressor(ExponentialSmoothing()).fit(X[:80], y[:80])
    np.testing.assert_allclose(model.predict(X[80:], y[80:]), y[79:-1], atol=1)
