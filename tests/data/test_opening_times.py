import numpy as np
import pandas as pd
import pytest

from skode.baselines import Persistence
from skode.cli._forecast_input import ForecastInput
from skode.data._opening_times import opening_times
from tests.seeds import generator
from tests.tables import quick_forecaster


def dates(freq, keep, start="2024-01-01", end="2024-04-14", tz=None):
    times = pd.date_range(start, end, freq=freq, tz=tz)
    return pd.DatetimeIndex(times[keep(times)], freq=None)


def no_sundays(t):
    return t.day_of_week < 6


def office(t):
    return (t.day_of_week < 5) & (t.hour >= 9) & (t.hour < 18)


def series(times):
    return pd.Series(np.arange(len(times), dtype=float), times, name="y")


def is_closed(times):
    return bool(opening_times(times, np.zeros(len(times), int), np.zeros(1, int)))


SHOP = dates("D", no_sundays)
CLOSED = {
    "Sundays": SHOP,
    "periods": SHOP.to_period("D"),
    "Mondays and Tuesdays": dates("D", lambda t: t.day_of_week > 1),
    "three days a week": dates("D", lambda t: t.day_of_week.isin([0, 2, 4])),
    "weekends only": dates("D", lambda t: t.day_of_week > 4),
    "holidays": dates("D", lambda t: (t.day_of_week < 5) & ~t.day_of_year.isin([15, 50])),
    "daily, clock change": dates("D", no_sundays, tz="Europe/Berlin"),
    "office hours": dates("h", office, tz="America/New_York"),
    "half hours": dates("30min", office, start="2024-01-01 00:10"),
    "workdays": dates("h", lambda t: t.day_of_week < 5, tz="Asia/Tokyo"),
    "short Saturdays": dates("h", lambda t: office(t) | (t.day_of_week == 5) & (t.hour // 3 == 3)),
    "three times a day": dates("h", lambda t: t.hour.isin([8, 12, 18])),
    "an hour left out": dates("h", lambda t: t.day_of_week > 0, tz="Europe/Berlin"),
    "an hour repeated": dates(
        "30min", lambda t: t.day_of_week > 0, "2024-08-01", "2024-11-10", "Europe/Berlin"
    ),
}


@pytest.mark.parametrize("kind", CLOSED)
def test_steps_forward_and_back_fall_on_the_times_that_the_series_keeps(kind):
    times = CLOSED[kind]
    n = len(times) // 4
    forecaster = Persistence().fit(series(times[:-n]))
    assert list(forecaster.predict(range(-7, n + 1)).index) == list(times[-n - 8 :])


@pytest.mark.parametrize("kind", [kind for kind in CLOSED if kind != "periods"])
def test_the_command_line_adds_the_same_times(kind):
    times = CLOSED[kind]
    n = len(times) // 4
    table = ForecastInput.of(series(times[:-n]).to_frame(), "y", None).extended(str(n), 10**6)
    assert list(table.X.index) == list(times)


@pytest.mark.parametrize(
    ("horizon", "n_rows", "longer"),
    [("12", 12, pd.Timedelta("14D")), ("14D", 12, None), ("8D", 6, None), ("1D", 1, None)],
)
def test_a_number_counts_open_rows_and_a_duration_includes_closed_days(horizon, n_rows, longer):
    table = ForecastInput.of(series(SHOP[:-12]).to_frame(), "y", None).extended(horizon, 100)
    assert list(table.X.index[table.is_future]) == list(SHOP[-12:][:n_rows])
    assert table.longer_horizon == longer


def test_each_series_of_a_panel_skips_its_own_days():
    daily = dates("D", lambda t: t.day > 0)
    times = {"a": daily, "b": CLOSED["Mondays and Tuesdays"], "c": daily, "d": SHOP, "e": daily}
    y = pd.concat({name: series(t[:-10]) for name, t in times.items()}, names=["shop", "time"])
    expected = [(name, time) for name, t in times.items() for time in t[-10:]]
    forecaster = quick_forecaster(horizon=None, max_epochs=1).fit(y.to_frame(), fh=range(1, 11))
    assert list(forecaster.predict().index) == expected
    assert forecaster.horizon_ == pd.Timedelta("14D")
    table = ForecastInput.of(y.reset_index("shop"), "y", "shop").extended("10", 100)
    assert list(table.X["shop"][table.is_future].items()) == [pair[::-1] for pair in expected]


def test_an_update_of_consecutive_days_does_not_open_sundays():
    forecaster = Persistence().fit(series(SHOP[:-12]))
    forecaster.update(series(pd.date_range(SHOP[-12], periods=4)), update_params=False)
    assert list(forecaster.predict_interval(range(1, 9)).index) == list(SHOP[-8:])


def test_irregular_rows_stay_within_their_opening_hours():
    seconds = np.sort(generator(0).choice(70 * 86_400, 3000, replace=False))
    times = pd.Timestamp("2024") + pd.to_timedelta(seconds, "s")
    ahead = Persistence().fit(series(times[office(times)])).predict(range(1, 200)).index
    assert office(ahead).all()
    assert ahead.is_monotonic_increasing


@pytest.mark.parametrize(("freq", "n"), [("D", 15), ("D", 40), ("D", 400), ("h", 100), ("h", 700)])
@pytest.mark.parametrize("share", [0.2, 0.6, 0.9])
def test_random_gaps_are_rarely_taken_for_closed_times(freq, n, share):
    times, rng = pd.date_range("2024", periods=n, freq=freq), generator(0)
    assert sum(is_closed(times[rng.random(n) < share]) for _ in range(100)) <= 3


def test_a_short_series_and_one_outage_are_no_evidence():
    assert not is_closed(SHOP[:12])
    assert is_closed(SHOP[:24])
    assert not is_closed(pd.date_range("2024", periods=24 * 9, freq="h").delete(slice(50, 120)))


@pytest.mark.parametrize("freq", ["5h", "6h", "24h", "D", "2D", "W", "2W", "MS"])
def test_a_regular_series_is_never_closed(freq):
    assert not is_closed(pd.date_range("2024-03", periods=200, freq=freq, tz="Europe/Berlin"))
