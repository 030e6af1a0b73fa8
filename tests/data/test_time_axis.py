import datetime

import numpy as np
import pandas as pd
import pytest

from skode.data._time_axis import TimeAxis
from skode.data._times import read_times


def clock_of(times):
    times = read_times(pd.Index(times), "the index")
    return TimeAxis.fit(times, np.zeros(len(times), int)), times


GRID = np.array([0, 1, 2, 3, 7, 8, 9, 30])


@pytest.mark.parametrize(
    "times",
    [
        GRID,
        1_700_000_000_000_000_001 + 7 * GRID,
        1e9 + 0.1 * GRID,
        1e-9 * GRID,
        (100 + 0.1 * GRID).astype(np.float32),
        pd.Timestamp("2024-03-30 22:00", tz="Europe/Oslo") + pd.to_timedelta(GRID, "h"),
        pd.date_range("1500-01-01", periods=31, freq="D", unit="s")[GRID],
        pd.to_timedelta(GRID, "ms"),
        pd.period_range("2020-01", periods=31, freq="M")[GRID],
        pd.period_range("1990", periods=31, freq="Y")[GRID],
        pd.date_range("2020-01-31", periods=31, freq="ME")[GRID],
        pd.date_range("2020-01-31", periods=31, freq="QE", tz="Australia/Sydney")[GRID],
        pd.date_range("2020-01-01", periods=31, freq="MS")[GRID] + pd.Timedelta("14D 6h"),
        [datetime.date(2024, 1, 1 + day) for day in GRID],
        [f"2024-01-{1 + day:02}" for day in GRID],
        [f"{1 + day:02}.01.2024" for day in GRID],
    ],
)
def test_every_kind_of_time_gives_the_same_positions(times):
    time_axis, times = clock_of(times)
    np.testing.assert_array_equal(time_axis.positions(times), GRID)
    np.testing.assert_array_equal(time_axis.positions(time_axis.times(GRID.astype(float))), GRID)


def test_the_step_is_the_most_common_gap():
    assert clock_of([0, 5, 10, 11, 13, 16, 21])[0].step == 5


def test_the_step_of_jittered_times_is_the_median_gap():
    assert clock_of([0, 0.9, 2.1, 3.1, 4.4, 5.2])[0].step == pytest.approx(1.0)


def test_gaps_between_series_are_no_steps():
    assert TimeAxis.fit(pd.Index([0, 4, 1, 5, 2, 6]), np.array([0, 0, 1, 1, 2, 2])).step == 4


@pytest.mark.parametrize(
    ("span", "steps"),
    [
        ("24h", 48),
        ("1d", 48),
        ("2H", 4),
        ("1 week", 336),
        ("45min", 1.5),
        (3, 3),
        ("3", 3),
        (pd.Timedelta(hours=1), 2),
        (np.timedelta64(1, "D"), 48),
        (pd.offsets.Hour(3), 6),
    ],
)
def test_a_span_is_a_duration_or_steps(span, steps):
    time_axis, _ = clock_of(pd.date_range("2024", periods=5, freq="30min"))
    assert time_axis.steps(span, "horizon") == steps


def test_a_number_is_in_the_unit_of_a_numeric_time():
    assert clock_of([0.0, 0.25, 0.5])[0].steps(2, "horizon") == 8


@pytest.mark.parametrize(("span", "steps"), [("1Y", 12), ("3 months", 3), ("365D", 12), ("31D", 1)])
def test_spans_on_monthly_data_are_whole_months(span, steps):
    assert clock_of(pd.date_range("2024", periods=5, freq="MS"))[0].steps(span, "lead") == steps


def test_the_calendar_is_local_across_a_clock_change():
    time_axis, times = clock_of(pd.date_range("2024-03-31", periods=4, freq="h", tz="Europe/Oslo"))
    np.testing.assert_allclose(
        24 * (time_axis.local_days(time_axis.positions(times)) % 1), [0, 1, 3, 4]
    )


def test_offsets_that_change_with_the_season_are_read():
    _, times = clock_of(["2024-03-31 01:00+01:00", "2024-03-31 03:00+02:00"])
    assert times[1] - times[0] == pd.Timedelta(hours=1)


def test_an_ambiguous_date_is_refused():
    with pytest.raises(ValueError, match="day or the month first"):
        clock_of(["01/02/2024", "02/02/2024", "03/02/2024"])
