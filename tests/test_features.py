import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skode.features import LagFeatures
from tests.seeds import shifted
from tests.tables import mae, meter

NAN = np.nan
IN_ORDER = "A row's lags come from the rows before it."


@parametrize_with_checks(
    [LagFeatures()],
    expected_failed_checks=lambda _: {
        "check_methods_sample_order_invariance": IN_ORDER,
        "check_methods_subset_invariance": IN_ORDER,
    },
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.fixture
def table():
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 2, 4, 5, 6], "h")
    return pd.DataFrame({"load": [1.0, 2, 4, 8, NAN, 32], "kind": list("aabbab")}, times)


def test_features_go_by_time_and_not_by_row(table):
    features = LagFeatures(lags=["1h", "2h"], differences="1h", windows="3h").fit_transform(table)
    expected = {
        "kind": table["kind"],
        "load_lag_1h": [NAN, 1, 2, NAN, 8, NAN],
        "load_lag_2h": [NAN, NAN, 1, 4, NAN, 8],
        "load_diff_1h": [NAN, NAN, 1, NAN, NAN, NAN],
        "load_mean_3h": [NAN, 1, 1.5, 3, 6, 8],
        "workday": 1.0,
    }
    pd.testing.assert_frame_equal(features, pd.DataFrame(expected))


def test_the_order_of_rows_changes_nothing(table):
    shuffled = table.sample(frac=1, random_state=shifted(0))
    features = LagFeatures().fit_transform(shuffled)
    pd.testing.assert_frame_equal(features, LagFeatures().fit_transform(table).loc[shuffled.index])


@pytest.mark.parametrize("as_array", [False, True])
def test_later_rows_get_their_lags_from_the_fitted_history(as_array):
    table = meter()[1].to_frame()
    table = table.to_numpy() if as_array else table
    transformer = LagFeatures(periods=24)
    later = transformer.fit(table[:-5]).transform(table[-5:])
    np.testing.assert_allclose(later, transformer.fit_transform(table)[-5:])


def test_nothing_nearer_than_the_shortest_lag_is_used():
    table = meter()[1].to_frame()
    transformer = LagFeatures(lags=["3h", "24h"]).fit(table[:100])
    changed = table.copy()
    changed[150:] += 7
    before, after = (transformer.transform(rows[100:]) for rows in (table, changed))
    pd.testing.assert_frame_equal(before[:53], after[:53])
    assert (before.iloc[53] != after.iloc[53]).any()


def test_series_keep_to_their_own_history():
    table = pd.DataFrame({"id": list("abab"), "t": [0, 0, 1, 1], "v": [1.0, 10, 2, 20]})
    transformer = LagFeatures(
        lags=1, differences=[], windows=[], time_column="t", series_column="id"
    )
    np.testing.assert_array_equal(transformer.fit_transform(table)["v_lag_1"], [NAN, NAN, 1, 10])


def test_the_weekend_is_the_countrys():
    table = pd.DataFrame(index=pd.date_range("2024-02-01", periods=4))  # Thursday to Sunday
    assert LagFeatures(holidays="IL").fit_transform(table)["workday"].tolist() == [1, 0, 0, 1]
    assert LagFeatures().fit_transform(table)["workday"].tolist() == [1, 1, 0, 0]


def test_found_seasons_let_a_linear_model_forecast():
    X, y = meter()
    pipeline = make_pipeline(LagFeatures("load", lags=[], differences=[], windows=[]), Ridge())
    table = X.join(y)
    assert mae(pipeline.fit(table[:-24], y[:-24]).predict(table[-24:]), y[-24:]) < 0.2


def test_an_unknown_column_is_named(table):
    with pytest.raises(ValueError, match=r"'lod'.*'load'"):
        LagFeatures("lod").fit(table)
