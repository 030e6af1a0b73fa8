import numpy as np
import pandas as pd

from skode.data._time_axis import TimeAxis
from skode.preprocessing._calendar import Calendar


def flags(times, event, country=None):
    """The event's features, as a frame, in units of one day's flag."""
    time_axis = TimeAxis.of_one_series(times)
    positions, plain = time_axis.positions(times), Calendar(time_axis, country=country)
    features = Calendar(time_axis, country=country, events=(event,)).features(positions)
    features = features[:, plain.features(positions).shape[1] :]
    return pd.DataFrame(np.rint(features / features[features > 0].min()), times.strftime("%m-%d"))


def days_of(column):
    return column.index[column > 0].tolist()


def test_the_edges_of_a_month_skip_weekends_and_holidays():
    found = flags(pd.date_range("2024-03-20", "2024-04-10"), "month_edges", "DE")
    # 29 March and 1 April were Good Friday and Easter Monday.
    assert [days_of(found[k]) for k in range(4)] == [["04-01"], ["03-31"], ["04-02"], ["03-28"]]


def test_the_turn_of_a_leap_year_has_the_same_dates():
    found = flags(pd.date_range("2024-12-01", "2025-01-20"), "year_turn")
    assert days_of(found[1]) == ["12-24", "12-25", "12-26"]
    assert (days_of(found[3]), days_of(found[4])) == (["12-31"], ["01-01"])


def test_a_week_counts_its_holidays_whether_it_is_dated_at_its_start_or_its_end():
    found = flags(pd.date_range("2023-12-09", periods=5, freq="W-SAT"), "holidays", "DE")
    assert (found[0].tolist(), found[4].tolist()) == ([0, 0, 2, 1, 0], [0, 0, 0, 2, 1])


def test_a_month_counts_the_holidays_that_move_with_easter():
    found = flags(pd.date_range("2023-01-01", "2024-06-01", freq="MS"), "holidays", "DE")
    assert found.loc[["03-01", "04-01"], 0].tolist() == [0, 1, 2, 1]
