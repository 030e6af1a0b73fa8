import numpy as np
import pandas as pd
import pytest
from sktime.datasets import load_airline
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.theta import ThetaForecaster

from skode import as_regressor
from skode.baselines import ETS, Theta
from tests.seeds import generator
from tests.tables import mae, meter, thinned

AIRLINE, FH = load_airline(), np.arange(1, 13)
both = pytest.mark.parametrize("forecaster", [ETS, Theta])


def test_on_even_rows_theta_is_sktimes():
    ours, theirs = Theta().fit(AIRLINE), ThetaForecaster(sp=12).fit(AIRLINE)
    np.testing.assert_allclose(ours.predict(FH), theirs.predict(FH), rtol=0.01)
    np.testing.assert_allclose(ours.predict_interval(FH), theirs.predict_interval(FH), rtol=0.01)


def test_ets_takes_the_logarithm_where_the_season_grows_with_the_level():
    model = AutoETS("add", "add", True, "add", sp=12, initialization_method="heuristic")
    expected = np.exp(model.fit(np.log(AIRLINE)).predict_interval(FH))
    np.testing.assert_allclose(ETS().fit(AIRLINE).predict_interval(FH), expected, rtol=0.01)


def test_ets_leaves_the_logarithm_when_a_value_is_no_longer_positive():
    forecaster = ETS().fit(AIRLINE[:-1]).update(0 * AIRLINE[-1:], update_params=False)
    forecast = forecaster.predict(FH)
    assert np.isfinite(forecast).all()
    assert forecast.std() > 10


@both
def test_uneven_times_are_forecast_between_the_steps(forecaster):
    X, y = meter(days=12, noise=0)
    times = y.index + pd.to_timedelta(generator(1).integers(-10, 10, len(y)), "min")
    y = pd.Series(3 * np.sin(2 * np.pi * (times - y.index[0]) / pd.Timedelta("1D")), times)
    X, y = thinned(X[[]].set_axis(times), y, kept=0.85)
    model = as_regressor(forecaster("24h")).fit(X[:-20], y[:-20])
    assert mae(model.predict(X[-20:]), y[-20:]) < 0.7


@both
def test_each_series_and_target_has_its_own_model_and_a_short_one_its_last_value(forecaster):
    y = pd.Series(np.resize([1.0, 5, 3, 2], 48) + generator(0).normal(0, 0.05, 48))
    table = pd.DataFrame({"a": y, "b": (1e6 - 1e3 * y).mask(y.index < 9)})
    panel = pd.concat({"long": table[:40], "short": table[37:40]})
    model = forecaster(4).fit(panel).update(pd.concat({"new": -table[:40]}), update_params=False)
    forecast = model.predict([1, 2, 3, 4])
    for name, truth in (("long", table[40:44]), ("new", -table[40:44])):
        np.testing.assert_allclose((forecast.loc[name] - truth) / [1, 1e3], 0, atol=0.3)
    np.testing.assert_allclose(forecast.loc["short"], table.iloc[[39] * 4])


def test_a_time_too_far_ahead_is_refused():
    with pytest.raises(ValueError, match="20,000 steps after the last value"):
        Theta().fit(AIRLINE.reset_index(drop=True)).predict([20_000])
