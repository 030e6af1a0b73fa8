"""Tables that must simply work."""

import numpy as np
import pandas as pd
import pytest

from skode import LatentODERegressor
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick


def last_day_error(X, y, **parameters):
    return mae(quick(**parameters).fit(X[:-24], y[:-24]).predict(X[-24:]), y[-24:])


@pytest.mark.parametrize("value", [0, 7.5, -1e9])
def test_a_constant_series_stays_constant(value):
    X, y = meter(days=30)
    model = quick().fit(X[:96], 0 * y[:96] + value)
    np.testing.assert_allclose(model.predict_interval(X), value, rtol=1e-6, atol=1e-6)


DRIFTS = pytest.mark.xfail(reason="A slope in two or three rows is continued for many horizons.")


@pytest.mark.parametrize(
    "y",
    [
        50 + generator(1).normal(size=1),
        [50.1, 49.9],
        [50.1, 49.9, 50.2],
        50 + generator(1).normal(size=10),
        pytest.param([49, 51], marks=DRIFTS),
        pytest.param([50.5, 49, 50.5], marks=DRIFTS),
    ],
    ids=["one", "two", "three", "ten", "two far apart", "three far apart"],
)
def test_a_few_rows_get_a_sound_forecast(y):
    X, n_rows = meter()[0], len(y)
    model = LatentODERegressor("24h", random_state=shifted(0)).fit(X[:n_rows], y)
    assert np.abs(model.predict(X[n_rows:]) - 50).max() < 6
    interval = model.predict_interval(X[n_rows:])
    assert (interval["lower"] <= interval["upper"]).all()


def test_ten_rows_of_a_line_are_continued():
    X = pd.DataFrame(index=pd.date_range("2024", periods=12))
    forecast = (
        LatentODERegressor(random_state=shifted(0)).fit(X[:10], np.arange(10.0)).predict(X[10:])
    )
    np.testing.assert_allclose(forecast, [10, 11], atol=0.5)


@pytest.mark.parametrize(("horizon", "error"), [(1, 0.1), (2, 0.1), (3, 0.6), (8, 0.1)])
def test_a_line_is_continued_at_any_horizon(horizon, error):
    X = pd.DataFrame(index=np.arange(46.0))
    forecast = quick(horizon=horizon).fit(X.iloc[:40], np.arange(40)).predict(X.iloc[40:])
    np.testing.assert_allclose(forecast, np.arange(40, 46), atol=error)


@pytest.mark.parametrize("start", ["2024-03-12", "2024-10-08"])
def test_the_day_of_a_clock_change_follows_the_local_clock(start):
    assert last_day_error(*meter(days=20, start=start, tz="Europe/Oslo")) < 0.2


@pytest.mark.parametrize(("factor", "offset"), [(1e9, 0), (1e-9, 0), (1, 1e9)])
def test_huge_and_tiny_values_scale_the_forecast(factor, offset):
    X, y = meter()
    plain = quick().fit(X[:-24], y[:-24]).predict_interval(X[-24:])
    X, y = factor * X + offset, factor * y + offset
    scaled = quick().fit(X[:-24], y[:-24]).predict_interval(X[-24:])
    np.testing.assert_allclose((scaled - offset) / factor, plain, atol=1e-3)


def test_categories_and_booleans_with_holes_enter_the_forecast():
    X, y = meter(days=30)
    rng = generator(1)
    X["shift"] = rng.choice(["day", "night", "off"], len(X))
    X["open"] = pd.array(rng.random(len(X)) < 0.5, "boolean")
    y += 4 * (X["shift"] == "night") - 3 * X["open"].astype(float)
    X.iloc[5:600:40, 1:] = None
    assert last_day_error(X, y) < 0.3


@pytest.mark.parametrize("dtype", ["str", "category"])
def test_a_category_first_seen_at_prediction_is_neutral(dtype):
    X, y = meter()
    X["tariff"] = np.where(
        np.arange(len(X)) < len(X) - 24, np.resize(["a", "a", "b", "c", "b"], len(X)), "new"
    )
    assert last_day_error(X.astype({"tariff": dtype}), y) < 0.2


@pytest.mark.parametrize("row", [0, 100, -25])
@pytest.mark.parametrize("column", ["load", "temperature"])
@pytest.mark.filterwarnings("ignore:The target .load. has outliers")
def test_an_extreme_outlier_does_not_spoil_the_forecast(row, column):
    X, y = meter()
    table = X.join(y)
    table.iloc[row, table.columns.get_loc(column)] = 1e12
    assert last_day_error(table[["temperature"]], table["load"]) < 0.3


def test_a_gap_of_months_in_the_history():
    X, y = meter(days=150)
    kept = np.r_[:240, len(X) - 72 : len(X)]
    assert last_day_error(X.iloc[kept], y.iloc[kept]) < 0.2


def test_a_gap_of_centuries_before_the_forecast():
    X, y = meter()
    later = X[:24].set_axis(X.index[:24] + pd.DateOffset(years=200))
    assert mae(quick().fit(X, y).predict(later), y[:24]) < 0.2


def test_holes_in_everything():
    X, y = meter(days=30)
    rng = generator(1)
    holed_X, holed_y = X.mask(rng.random(X.shape) < 0.1), y.mask(rng.random(len(y)) < 0.5)
    model = quick().fit(holed_X[:-24], holed_y[:-24])
    assert mae(model.predict(X[-24:]), y[-24:]) < 0.3
    assert mae(model.predict(X[-24:] * np.nan), (y - 2 * X["temperature"])[-24:]) < 2.5


def test_times_on_no_grid_with_no_column():
    times = np.sort(generator(0).uniform(0, 180, 2700))
    X, y = pd.DataFrame(index=times), np.sin(2 * np.pi * times / 5)
    model = quick(horizon=3).fit(X.loc[:177], y[times <= 177])
    assert mae(model.predict(X.loc[177:]), y[times > 177]) < 0.05


def test_inputs_are_never_modified():
    X, y = meter()
    X, y = (
        X.sample(frac=1, random_state=shifted(0)).assign(kind="a"),
        y.sample(frac=1, random_state=shifted(0)),
    )
    y.iloc[::7], y.iloc[3] = np.nan, 1e12
    copies = X.copy(), y.copy()
    with pytest.warns(UserWarning, match="outliers"):
        quick().fit(X, y).predict_interval(X, observed=y, lead=2)
    pd.testing.assert_frame_equal(X, copies[0])
    pd.testing.assert_series_equal(y, copies[1])
