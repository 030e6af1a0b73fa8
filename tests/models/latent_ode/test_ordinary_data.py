"""Ordinary data, on which the default forecaster must give forecasts that can be true."""

import warnings

import holidays
import numpy as np
import pandas as pd
import pytest

from skode import LatentODERegressor, ODELSTMForecaster
from tests.seeds import shifted

SEED = shifted(0)
WEEK = np.array([1, 0.9, 0.9, 1, 1.2, 1.5, 0.6])  # Monday to Sunday


def rng():
    return np.random.default_rng(SEED)


def times(n, start="2021-01-04", freq="D"):
    return pd.date_range(start, periods=n, freq=freq)


def weekly(t):
    return WEEK[t.day_of_week]


def noise(t, size):
    return rng().normal(0, size, len(t))


def mae(a, b):
    return float(np.mean(np.abs(np.asarray(a) - np.asarray(b))))


def last_week(y, n):
    """The week before the last n days, repeated."""
    return np.resize(y.iloc[-n - 7 : -n], n)


def forecast(y, n, X=None, **parameters):
    """The last n rows from those before: `mean`, and `lower` and `upper` at 90%."""
    X = pd.DataFrame(index=y.index) if X is None else X
    model = LatentODERegressor(horizon=n, random_state=SEED, **parameters)
    model.fit(X.iloc[:-n], y.iloc[:-n])
    return model.predict_interval(X.iloc[-n:], coverage=0.9).assign(mean=model.predict(X.iloc[-n:]))


def meter():
    """The running total of a workshop that uses nothing at night or at weekends."""
    t = times(24 * 42, freq="h")
    is_open = (t.hour >= 7) & (t.hour < 19) & (t.day_of_week < 5)
    return pd.Series(52_000 + np.cumsum(is_open * rng().gamma(8, 0.5, len(t))), t)


def test_sales_out_of_season_are_not_negative():
    t = times(820, "2021-09-01")
    season = np.maximum(np.sin(2 * np.pi * (t.day_of_year - 80) / 365), 0.01)
    lowest = forecast(pd.Series(rng().poisson(60 * season * weekly(t)), t), 90).min()
    assert lowest["mean"] >= 0
    assert lowest["lower"] >= 0


def test_intermittent_demand_adds_up_to_its_usual_total():
    t, shares = times(786), []
    for random in map(np.random.default_rng, range(SEED, SEED + 3)):  # three spare parts
        y = pd.Series((random.random(len(t)) < 0.25) * (1 + random.poisson(3, len(t))), t)
        shares.append(
            round(float(forecast(y, 56, loss="squared")["mean"].mean() / y.iloc[:-56].mean()), 2)
        )
    assert all(0.75 < share < 1.25 for share in shares), shares


def test_a_running_total_is_not_forecast_to_fall():
    y = meter()
    path = np.append(y.iloc[-73], forecast(y, 72)["mean"])
    fall = np.max(np.maximum.accumulate(path) - path)
    assert fall < 1  # a quarter of one working hour's use


def test_the_weekly_swing_shrinks_with_a_lasting_drop():
    t = times(514)
    level = np.where(np.arange(len(t)) < 465, 200, 60)  # five weeks before the origin
    y = pd.Series(level * weekly(t) * (1 + noise(t, 0.04)), t)
    error, naive = mae(forecast(y, 14)["mean"], y.iloc[-14:]), mae(last_week(y, 14), y.iloc[-14:])
    assert error < 3 * naive


def test_a_peak_on_the_first_of_each_month_is_forecast():
    t = pd.date_range("2020-01-01", "2023-03-31")
    y = pd.Series(100 * weekly(t) + 150 * (t.day == 1) + noise(t, 5), t)
    firsts = forecast(y, 90)["mean"].loc[lambda f: f.index.day == 1]
    error = mae(firsts, y[firsts.index])
    assert error < 75  # half the peak


def test_a_flagged_sale_day_seen_eleven_times_is_forecast():
    t = pd.date_range("2021-01-01", "2023-11-30")
    X = pd.DataFrame({"sale": t.isin(t[-8::-91])}, t)
    usual = (70 + 30 * weekly(t)) * (1 + noise(t, 0.05))
    y = pd.Series(usual * np.where(X["sale"], 5, 1), t)
    share = forecast(y, 14, X)["mean"].iloc[-8] / y.iloc[-8]
    assert 0.7 < share < 1.3


def test_holidays_act_on_the_week_that_holds_them():
    days = pd.date_range("2014-12-28", "2024-06-29")
    closed = pd.to_datetime(list(holidays.country_holidays("DE", years=range(2014, 2025))))
    output = pd.Series(100 * ((days.day_of_week < 5) & ~days.isin(closed)), days)
    output = output.resample("W-SAT").sum()
    y = output + noise(output, 8)
    short_weeks = forecast(y, 26, holidays="DE")["mean"][output.iloc[-26:] < 500]
    error = mae(short_weeks, y[short_weeks.index])
    assert error < 50  # half a day's output


def test_a_long_forecast_of_steady_growth_does_not_collapse():
    t = times(620)
    y = pd.Series(100 + 0.5 * np.arange(len(t)) + 20 * weekly(t) + noise(t, 2), t)
    ahead = ODELSTMForecaster(random_state=SEED).fit(y.iloc[:-120]).predict(range(1, 121))
    error, naive = mae(ahead.iloc[-28:], y.iloc[-28:]), mae(last_week(y, 120)[-28:], y.iloc[-28:])
    assert error <= 1.1 * naive


def test_the_swing_follows_a_drop_after_the_fit():
    t = times(460)
    level = np.where(np.arange(len(t)) < 400, 200, 50)
    y, X = pd.Series(level * weekly(t) * (1 + noise(t, 0.04)), t), pd.DataFrame(index=t)
    model = LatentODERegressor(horizon=7, max_epochs=0, random_state=SEED).fit(X[:380], y[:380])
    # A week swings by 180 before the drop, and by 45 after it.
    assert np.ptp(model.predict(X[-7:], observed=y[:-7])) < 90
    assert mae(model.predict(X[-7:], observed=y[:-7]), y[-7:]) < 8


def test_an_outlier_that_nothing_explains_is_named_and_ignored():
    t = times(200)
    y = pd.Series(100 * weekly(t) + noise(t, 2), t)
    y.iloc[[50, 190]] = 5000
    with pytest.warns(UserWarning, match="outliers.*5000, in 2 rows from 2021-02-23"):
        found = forecast(y, 7, max_epochs=0)
    assert mae(found["mean"], y.iloc[-7:]) < 5


def test_a_spike_on_the_last_day_of_each_month_is_learned():
    t = pd.date_range("2021-01-01", "2023-03-31")
    y = pd.Series(100 + noise(t, 2) + 1000 * t.is_month_end, t)
    found = forecast(y, 14, max_epochs=0)["mean"]
    assert mae(found[-1:], 1100) < 100
    assert mae(found[:-1], 100) < 10


def test_no_step_of_a_long_forecast_is_a_cliff():
    t = times(400)
    y = pd.Series(-100 + 0.5 * np.arange(len(t)) + noise(t, 2), t)
    model = LatentODERegressor(horizon=5, periods=(), max_epochs=0, random_state=SEED)
    X = pd.DataFrame(index=times(20_000))
    ahead = model.fit(X[:400], y).predict(X[400:])
    assert np.abs(np.diff(ahead)).max() < 2
    assert ahead[99] == pytest.approx(150, abs=12)
    assert ahead[-1] < 400


def test_the_median_of_a_model_of_the_mean_stays_a_median():
    t = times(3000)
    y, X = pd.Series(rng().exponential(size=len(t)), t), pd.DataFrame(index=t)
    model = LatentODERegressor(7, periods=(), loss="squared", max_epochs=0, random_state=SEED)
    model.fit(X[:2500], y[:2500])
    assert model.predict(X[2500:], observed=y).mean() == pytest.approx(1, abs=0.1)
    median = model.predict_quantiles(X[2500:], [0.5], observed=y)[0.5]
    assert median.mean() == pytest.approx(np.log(2), abs=0.15)
    assert model.predict(X[-100:]).mean() == pytest.approx(1, abs=0.1)


def test_a_glitch_is_no_floor_for_a_running_total():
    y = meter()
    model = LatentODERegressor(horizon=6, max_epochs=0, random_state=SEED)
    model.fit(y.to_frame()[[]][:-24], y[:-24])
    observed = y[-24:-6].mask(y.index[-24:-6] == y.index[-7], 5e6)
    assert mae(model.predict(y.to_frame()[[]][-6:], observed=observed), y[-6:]) < 50


@pytest.mark.filterwarnings("ignore:The target")
def test_an_outlier_does_not_remove_the_floor():
    y = pd.Series(rng().poisson(1, 300), times(300))
    y.iloc[100] = -999
    assert (forecast(y, 7, max_epochs=0)["lower"] == 0).all()


def test_a_spike_on_a_date_that_no_feature_marks_is_named():
    t = pd.date_range("2021-01-01", "2023-03-31")
    with pytest.warns(UserWarning, match="outliers"):
        forecast(pd.Series(100 + noise(t, 2) + 1000 * (t.day == 15), t), 7, max_epochs=0)


def test_a_flagged_sale_of_several_days_is_no_outlier():
    t = times(1100)
    X = pd.DataFrame({"sale": np.arange(len(t)) % 362 >= 357}, t)
    y = pd.Series((100 + noise(t, 2)) * np.where(X["sale"], 6, 1), t)
    with warnings.catch_warnings(action="error", category=UserWarning):
        forecast(y, 7, X, max_epochs=0)


def test_a_lasting_drop_lasts_far_ahead():
    t = times(584)
    y = pd.Series(np.where(np.arange(len(t)) < 465, 200, 60) * (1 + noise(t, 0.04)), t)
    model = LatentODERegressor(horizon=7, periods=(), max_epochs=0, random_state=SEED)
    X = pd.DataFrame(index=t)
    assert mae(model.fit(X[:500], y[:500]).predict(X[-14:]), 60) < 35


def test_intervals_follow_the_level_past_the_horizon_too():
    t = times(480)
    y = pd.Series(np.where(np.arange(len(t)) < 400, 1000, 100) * (1 + noise(t, 0.1)), t)
    X = pd.DataFrame(index=t)
    model = LatentODERegressor(horizon=7, periods=(), max_epochs=0, random_state=SEED)
    interval = model.fit(X[:380], y[:380]).predict_interval(X[-14:], observed=y[:-14])
    width = (interval["upper"] - interval["lower"]).to_numpy()
    assert width[7] < 2 * width[6]
