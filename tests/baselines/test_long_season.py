"""ARIMA on a day within a week."""

import numpy as np
import pandas as pd
import pytest

from skode import as_regressor
from skode.baselines import ARIMA, SeasonalNaive
from skode.baselines._long_season import LongSeasonARIMA, _phase_means
from tests.seeds import generator
from tests.tables import mae, meter

WEEK = 168


def office(weeks=7):
    """Open by day on weekdays only, with a covariate that adds twice its value."""
    times = pd.date_range("2024-01-01", periods=weeks * WEEK, freq="h")
    is_open = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    temperature, noise = generator(0).normal(size=(2, len(times)))
    y = pd.Series(10 + 20 * is_open + 2 * temperature + 0.3 * noise, times)
    return pd.DataFrame({"temperature": temperature}, times), y


@pytest.mark.parametrize("periods", [None, ["24h", "7D"]], ids=["found", "given"])
@pytest.mark.parametrize("missing", [0, 0.15])
def test_a_weekend_does_not_get_the_shape_of_a_workday(periods, missing):
    X, y = office()
    past = y[:-WEEK].mask(generator(1).random(len(y) - WEEK) < missing)
    model = ARIMA(periods=periods).fit(past, X[:-WEEK])
    forecast = model.predict(y.index[-WEEK:], X[-WEEK:])
    assert model.seasonal_order_ == (0, 1, 1, WEEK)
    assert mae(forecast[-48:], y[-48:]) < 0.5
    assert mae(forecast, y[-WEEK:]) < 0.5 * mae(
        SeasonalNaive().fit(past).predict(forecast.index), y[-WEEK:]
    )


def test_days_that_are_all_alike_keep_the_daily_season():
    X, y = meter(days=35)
    assert ARIMA((1, 0, 0), periods=["24h", "7D"]).fit(y, X).seasonal_order_ == (0, 1, 1, 24)


def test_the_mean_of_a_phase_is_that_worked_out_on_paper():
    y = np.array([1, np.nan, 4, 10, np.nan, 16, 2])
    means = _phase_means(np.column_stack([y, np.arange(7)]), season=2, theta=0.5)
    np.testing.assert_allclose(means[:, 0], [1, np.nan, 3, 10, 3, 14, 3.125 / 1.375])


def test_theta_is_that_of_the_seasonal_moving_average():
    shocks = generator(0).normal(size=(61, 30))
    y = (shocks[1:] - 0.7 * shocks[:-1]).cumsum(0).ravel()
    assert LongSeasonARIMA.fit(y, np.arange(1800.0)[:, None], (0, 0, 0), 30).theta == 0.7


def test_a_forecast_reads_no_later_target():
    X, y = office()
    model = as_regressor(ARIMA((1, 0, 0))).fit(X[:-300], y[:-300])
    changed = y[-300:] + 5 * (np.arange(300) >= 200)
    before, after = (model.predict(X[-300:], observed, lead=3) for observed in (y[-300:], changed))
    np.testing.assert_array_equal(before[:203], after[:203])
    assert before[203] != after[203]
