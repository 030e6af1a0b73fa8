import numpy as np
import pandas as pd
import pytest

from tests.seeds import generator
from tests.tables import mae, meter, quick


def periods_of(times, values, **parameters):
    X = pd.DataFrame(index=pd.Index(times, name="t"))
    return quick(horizon=None, max_epochs=0, **parameters).fit(X, values).periods_


def noise(n, size=0.3):
    return generator(0).normal(0, size, n)


def test_a_day_and_a_week_are_found_in_dates():
    times = pd.date_range("2024", periods=24 * 70, freq="h")
    busy = (times.hour > 7) & (times.hour < 18) & (times.day_of_week < 5)
    assert periods_of(times, 3 * busy + noise(len(times))) == [
        pd.Timedelta("1D"),
        pd.Timedelta("7D"),
    ]


def test_a_period_is_found_in_uneven_numeric_time():
    times = np.sort(generator(1).uniform(0, 100, 800))
    (period,) = periods_of(times, np.sin(2 * np.pi * times / 3.7) + 0.02 * times + noise(800))
    assert period == pytest.approx(3.7, rel=0.005)


def test_a_period_that_is_not_the_calendars_is_found_in_dates():
    times = pd.date_range("2024", periods=1500, freq="h")
    (period,) = periods_of(times, np.sin(2 * np.pi * np.arange(1500) / 12.42) + noise(1500))
    assert period / pd.Timedelta("1h") == pytest.approx(12.42, rel=0.002)


def test_harmonics_are_not_seasons_of_their_own():
    t = np.arange(900)
    assert periods_of(t, (t % 30) / 10 + noise(900)) == [30]


FALSE_SEASON = pytest.mark.xfail(reason="A chance peak of the periodogram is taken for a season.")


@pytest.mark.parametrize(
    ("is_walk", "seed"),
    [
        (False, 0),
        (True, 0),
        pytest.param(False, 5000, marks=FALSE_SEASON),
        pytest.param(True, 2000, marks=FALSE_SEASON),
    ],
)
def test_no_season_is_found_where_there_is_none(is_walk, seed):
    """`--seed` does not shift these draws, since about one draw in ten has a false season."""
    values = np.random.default_rng(seed).normal(0, 0.3, 900)
    values = values.cumsum() if is_walk else values
    assert periods_of(np.arange(900), values, random_state=seed) == []


def test_period_range_bounds_the_search_and_periods_replaces_it():
    t = np.arange(900)
    values = np.sin(2 * np.pi * t / 7) + np.sin(2 * np.pi * t / 50) + noise(900)
    assert periods_of(t, values) == [7, 50]
    assert periods_of(t, values, period_range=(20, 100)) == [50]
    assert periods_of(t, values, periods=[11]) == [11]
    assert periods_of(t, values, periods=[]) == []


def test_a_public_holiday_is_forecast_from_earlier_ones():
    X, y = meter(days=177, start="2023-11-01")
    off = ["2023-12-25", "2023-12-26", "2024-01-01", "2024-01-26", "2024-03-29", "2024-04-01"]
    y -= 5 * X.index.normalize().isin(pd.to_datetime([*off, "2024-04-25"]))
    errors = [
        mae(quick(max_epochs=0, holidays=code).fit(X[:-24], y[:-24]).predict(X[-24:]), y[-24:])
        for code in (None, "AU")
    ]
    assert errors[0] > 4
    assert errors[1] < 0.5
