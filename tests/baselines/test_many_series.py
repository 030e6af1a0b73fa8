import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold, cross_val_score
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.trend import TrendForecaster

from skode import as_regressor, rolling_scorer
from skode.baselines import ARIMA, HistoricalAverage, Persistence, SeasonalNaive
from tests.seeds import generator, shifted
from tests.tables import quick, quick_forecaster


def autoregression(weight, size, start, n=80):
    values = generator(n).normal(size=n)
    for k in range(1, n):
        values[k] += weight * values[k - 1]
    return pd.Series(size * (5 + values), pd.date_range(start, periods=n, freq="h"))


# The second lies between the rows of the first.
SERIES = {
    "slow": autoregression(0.9, 1, "2024-01-01", n=90),
    "jumpy": autoregression(-0.8, 1000, "2024-01-02 00:30"),
    "new": autoregression(0.5, 0.01, "2024-01-03", n=70),
    "short": autoregression(0, 10, "2024-01-01", n=9),
}
y = pd.concat(SERIES)
X = y.to_frame()[[]]
PAST = (y.groupby(level=0).cumcount(ascending=False) >= 6).to_numpy()
ALONE = [ARIMA((1, 0, 0)), TrendForecaster(), NaiveForecaster("mean")]
RULES = [Persistence(3), SeasonalNaive(4), HistoricalAverage(4)]


@pytest.mark.parametrize("forecaster", [*ALONE, *RULES], ids=repr)
def test_each_series_is_forecast_as_if_alone_even_a_new_one(forecaster):
    model = as_regressor(forecaster).fit(X[PAST].drop("new"), y[PAST].drop("new"))
    asked = X[~PAST].sample(frac=1, random_state=shifted(0))
    forecast = pd.Series(model.predict(asked, observed=y[PAST]), asked.index).sort_index()
    for label in ("slow", "jumpy", "new"):
        expected = forecaster.clone().fit(SERIES[label][:-6]).predict(range(1, 7))
        np.testing.assert_allclose(forecast[label], expected, rtol=1e-5)


@pytest.mark.parametrize("forecaster", ALONE[::2], ids=repr)
@pytest.mark.parametrize("left_out", [[], ["short"]])
def test_a_series_too_short_to_fit_gets_its_last_value(forecaster, left_out):
    model = as_regressor(forecaster).fit(X[PAST].drop(left_out), y[PAST].drop(left_out))
    asked = X[~PAST].loc[["short", "slow"]]
    assert model.predict(asked, y[PAST])[:6].tolist() == [SERIES["short"].iloc[2]] * 6
    assert (model.predict_interval(asked, observed=y[PAST]).diff(axis=1)["upper"] > 0).all()


@pytest.mark.parametrize("forecaster", ALONE[:2], ids=repr)
def test_a_new_series_is_fitted_on_nothing_after_its_first_origin(forecaster):
    model = as_regressor(forecaster).fit(X.loc[["slow"]], y.loc[["slow"]])
    new = y.loc[["new"]]
    changed = new + (np.arange(70) >= 65)
    before, after = (model.predict(X.loc[["new"]][60:], known) for known in (new, changed))
    np.testing.assert_array_equal(before[:6], after[:6])
    changed_earlier = new + (np.arange(70) >= 50)
    assert (model.predict(X.loc[["new"]][60:], changed_earlier)[:6] > before[:6] + 0.1).all()


def test_an_average_with_no_season_is_that_of_each_seriess_own_values():
    panel = pd.concat({"a": pd.Series([1, np.nan, 5]), "b": pd.Series([10, 20])}).to_frame("y")
    forecast = HistoricalAverage().fit(panel.assign(z=1.0)).predict([0, 1])
    assert forecast["y"].tolist() == [1, 3, 10, 15]


def test_arima_tells_the_orders_of_each_series():
    noise = generator(0).normal(size=120)
    panel = pd.concat({"walk": pd.Series((noise + 1).cumsum()), "noise": pd.Series(noise[:60])})
    forecaster = ARIMA(periods=()).fit(panel.to_frame())
    assert forecaster.order_[1] == 1
    assert [each.order_[1] for each in forecaster.forecasters_["forecasters"]] == [1, 0]


def test_arima_takes_a_series_that_never_has_a_target():
    table = pd.DataFrame({"a": y, "b": y.drop("jumpy")}).loc[["slow", "jumpy"]]
    forecast = ARIMA((1, 0, 0)).fit(table).predict([1])
    assert np.isfinite(forecast).all(axis=None)
    expected = ARIMA((1, 0, 0)).fit(SERIES["jumpy"]).predict([1])
    np.testing.assert_allclose(forecast.loc["jumpy", "a"], expected, rtol=1e-5)


@pytest.mark.parametrize(
    "model",
    [quick(horizon=2), *map(as_regressor, [quick_forecaster(horizon=2), *ALONE, Persistence()])],
    ids=lambda model: type(getattr(model, "forecaster", model)).__name__,
)
def test_folds_of_whole_series(model):
    walks = generator(0).normal(size=(4, 40)).cumsum(1) + 10 * np.arange(4)[:, None]
    y = pd.Series(walks.ravel(), pd.MultiIndex.from_product([list("abcd"), range(40)]))
    options = {"groups": y.index.codes[0], "cv": GroupKFold(2), "error_score": "raise"}
    X = y.to_frame()[[]]
    assert np.isfinite(cross_val_score(model, X, y, **options)).all()
    # A step is 0.8 on average, and the levels are 10 apart.
    assert cross_val_score(model, X, y, scoring=rolling_scorer(1), **options).min() > -2
