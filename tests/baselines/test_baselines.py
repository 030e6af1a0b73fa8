import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

from skode import as_regressor
from skode.baselines import (
    ARIMA,
    DNN,
    ETS,
    LSTM,
    CatBoost,
    HistoricalAverage,
    Persistence,
    SeasonalNaive,
    Theta,
)
from tests.seeds import generator, shifted
from tests.tables import mae, meter, thinned

NAN = np.nan
RULES = [Persistence(), Persistence("24h"), SeasonalNaive(), HistoricalAverage()]
LEARNERS = [
    ARIMA((1, 0, 0), (0, 0, 0, 0)),
    CatBoost(iterations=60, depth=4, learning_rate=0.2, random_state=shifted(0)),
    DNN(hidden_dims=(32, 32), max_epochs=10, random_state=shifted(0)),
    LSTM(horizon=8, context=4, max_epochs=8, random_state=shifted(0)),
]


def name(forecaster):
    return type(forecaster).__name__


@pytest.mark.parametrize(
    ("forecaster", "expected"),
    [
        (Persistence(), [9, 9, 9, 9]),
        (Persistence(lag=3), [7, 8, 9, 7]),
        (SeasonalNaive(3), [7, 50, 9, 7]),
        (HistoricalAverage(3), [4, 26, 6, 4]),
        (HistoricalAverage(3, n_seasons=2, decay=0.5), [6, 50, 8, 6]),
        (HistoricalAverage(), [10.25] * 4),
    ],
)
def test_rules_give_the_values_worked_out_by_hand(forecaster, expected):
    y = pd.Series([1, 2, 3, 4, 50, 6, 7, NAN, 9])
    np.testing.assert_allclose(forecaster.fit(y).predict([1, 2, 3, 4]), expected)


def test_the_season_is_the_one_that_repeats_best():
    X, y = meter(days=35)
    daily = y - 2 * X["temperature"]
    assert SeasonalNaive().fit(daily).period_ == pd.Timedelta("1D")
    assert SeasonalNaive().fit(daily - 3 * (y.index.day_of_week > 4)).period_ == pd.Timedelta("7D")
    assert SeasonalNaive().fit(X["temperature"].cumsum()).period_ is None


@pytest.mark.parametrize("forecaster", LEARNERS, ids=name)
def test_learners_use_seasons_and_covariates_on_uneven_times_with_holes(forecaster):
    X, y = thinned(*meter(days=30))
    X = X.assign(kind=np.resize(["a", "b", None], len(X)))
    forecaster = forecaster.clone().fit(y[:-12].mask(np.arange(len(y) - 12) % 7 == 0), X[:-12])
    assert mae(forecaster.predict(y.index[-12:], X[-12:]), y[-12:]) < 0.7


@pytest.mark.parametrize("forecaster", [*RULES, *LEARNERS, ETS(), Theta()], ids=name)
def test_no_baseline_reads_a_target_that_is_too_late(forecaster):
    X, y = meter(days=6)
    X = X.set_axis(X.index + pd.to_timedelta(generator(0).integers(0, 50, len(X)), "min"))
    y = y.set_axis(X.index)
    forecaster = forecaster.clone()
    if "max_epochs" in forecaster.get_params():
        forecaster.set_params(max_epochs=1)
    model = as_regressor(forecaster).fit(X[:80], y[:80])
    changed = y[80:] + 5 * (np.arange(64) >= 20)
    before, after = (model.predict_quantiles(X[80:], observed=o) for o in (y[80:], changed))
    pd.testing.assert_frame_equal(before[:21], after[:21])
    assert not before.equals(after)


@pytest.mark.parametrize(
    "forecaster", [ARIMA, CatBoost, ETS, Theta, Persistence, SeasonalNaive, HistoricalAverage]
)
@pytest.mark.parametrize("values", [[3.0], [3.0] * 2, [3.0] * 40], ids=["one", "two", "constant"])
def test_tiny_and_constant_series_with_no_arguments(forecaster, values):
    np.testing.assert_allclose(forecaster().fit(pd.Series(values)).predict([1, 50]), 3, atol=1e-6)


def test_a_rules_intervals_cover_a_random_walk():
    y = pd.Series(generator(0).normal(size=4000).cumsum())
    interval = Persistence().fit(y).predict_interval([1, 9, 25]).to_numpy()
    np.testing.assert_allclose(
        interval[:, 1] - interval[:, 0], 3.29 * np.array([1, 3, 5]), rtol=0.15
    )


def test_arima_forecasts_as_statsmodels_does():
    rng = generator(0)
    y = pd.Series(
        np.resize([0, 5, 2, -3], 200)
        + np.convolve(rng.normal(size=201), [1, 0.5], "valid").cumsum()
    )
    y[[20, 77, 78, 120, 190]] = NAN
    expected = SARIMAX(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 4)).fit(disp=False).forecast(8)
    forecast = ARIMA((0, 1, 1), (0, 1, 1, 4), periods=()).fit(y).predict(range(1, 9))
    np.testing.assert_allclose(forecast, expected, atol=0.1)


def test_arima_chooses_its_orders():
    noise = generator(0).normal(size=400)
    walk = ARIMA().fit(pd.Series((noise + 0.5).cumsum()))
    assert walk.order_[1] == 1
    assert walk.predict([1, 21]).diff().iloc[-1] == pytest.approx(10, rel=0.15)
    seasonal = ARIMA().fit(pd.Series(noise + np.resize([0, 5, 2, -3], 400)))
    assert seasonal.seasonal_order_ == (0, 1, 1, 4)


@pytest.mark.xfail(reason="A side lobe of the periodogram, at 3.89, is taken for a second season.")
def test_arima_finds_a_season_that_is_far_above_the_noise():
    y = np.random.default_rng(1000).normal(size=400) + 10 * np.resize([0, 5, 2, -3], 400)
    assert ARIMA((0, 0, 0)).fit(pd.Series(y)).seasonal_order_ == (0, 1, 1, 4)


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        (Persistence("soon"), "lag='soon'"),
        (SeasonalNaive(0), "period=0"),
        (HistoricalAverage(n_seasons=0), "n_seasons=0"),
        (ARIMA((1, 1)), "order=.* 3 whole numbers"),
        (CatBoost(iterations=0), "iterations=0"),
        (DNN(hidden_dims=()), "hidden_dims"),
        (LSTM(n_layers=0), "n_layers=0"),
    ],
)
def test_a_bad_parameter_is_named(forecaster, message):
    with pytest.raises(ValueError, match=message):
        forecaster.fit(meter(days=2)[1])
