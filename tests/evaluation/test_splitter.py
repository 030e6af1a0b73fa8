import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score

from skode import TimeSplitter, as_regressor, backtest, rolling_scorer
from skode.baselines import Persistence

DAYS = np.array([0, 1, 2, 3, 4, 5, 500, 501, 503])
X = pd.DataFrame(index=pd.Timestamp("2024") + pd.to_timedelta(DAYS, "D"))


def days_of(splitter, table=X, days=DAYS, y=None):
    return [tuple(sorted(days[rows]) for rows in fold) for fold in splitter.split(table, y)]


def test_folds_are_cut_by_time_and_none_is_empty():
    assert days_of(TimeSplitter(3, "2D")) == [
        ([0, 1, 2, 3], [4, 5]),
        ([0, 1, 2, 3, 4, 5], [500, 501]),
        ([0, 1, 2, 3, 4, 5, 500, 501], [503]),
    ]


def test_a_gap_and_a_sliding_window():
    splitter = TimeSplitter(9, "1D", gap="1D", window="2D", step="2D")
    assert days_of(splitter) == [([0, 1], [3]), ([2, 3], [5]), ([500, 501], [503])]
    assert splitter.get_n_splits(X) == 3


def test_the_time_may_be_shuffled_or_in_a_column_or_shared_by_series():
    expected = days_of(TimeSplitter(3, "2D"))
    assert days_of(TimeSplitter(3, "2D"), X[::-1].reset_index(), DAYS[::-1]) == expected
    assert days_of(TimeSplitter(3, 2, time_column="t"), pd.DataFrame({"t": DAYS})) == expected
    panel = days_of(TimeSplitter(3, "2D"), pd.concat({"a": X, "b": X}), np.tile(DAYS, 2))
    assert [(train[::2], test[::2]) for train, test in panel] == expected


def test_an_array_is_cut_into_equal_spans():
    assert days_of(TimeSplitter(2), np.zeros((6, 1)), np.arange(6)) == [
        ([0, 1], [2, 3]),
        ([0, 1, 2, 3], [4, 5]),
    ]


def test_a_fold_whose_targets_are_all_missing_is_skipped():
    y = np.where(np.isin(DAYS, [500, 501]), np.nan, 1)
    assert [test for _, test in days_of(TimeSplitter(2, "2D"), y=y)] == [[4, 5], [503]]


def test_a_backtest_tests_the_same_rows_as_the_splitter():
    y = pd.Series(DAYS, X.index, float)
    rows = backtest(Persistence(), y, horizon="2D", start=X.index[4]).predictions
    in_backtest = rows.groupby("origin")["actual"].agg(list).tolist()
    in_splitter = [test for _, test in days_of(TimeSplitter(3, "2D"))]
    assert in_backtest == in_splitter == [[4, 5], [500, 501], [503]]


def test_spans_that_leave_no_fold_are_refused():
    with pytest.raises(ValueError, match="leaves no fold"):
        list(TimeSplitter(2, "600D").split(X))


@pytest.mark.parametrize("metric", ["mae", "rmse"])
def test_the_rolling_scorer_scores_one_lead_over_a_long_fold(metric):
    table, y = pd.DataFrame(index=pd.date_range("2024", periods=90)), 2.0 * np.arange(90)
    y[-1] = np.nan
    scores = cross_val_score(
        as_regressor(Persistence()),
        table,
        y,
        cv=TimeSplitter(2),
        scoring=rolling_scorer("3D", metric),
    )
    assert scores.tolist() == [-6, -6]


def test_the_rolling_scorer_refuses_a_regressor_that_takes_no_lead():
    with pytest.raises(TypeError, match="got LinearRegression"):
        rolling_scorer(1)(LinearRegression(), X, DAYS)
