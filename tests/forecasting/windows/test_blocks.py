import sys

import numpy as np
import pandas as pd
import pytest

import skode
from skode.data._schema import Schema
from skode.forecasting.windows._blocks import TIME_BLOCKS
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._lag_order import in_feature_order
from skode.forecasting.windows._params import WindowParams
from tests.seeds import generator
from tests.tables import mae, quick


def test_each_block_holds_what_its_name_says():
    """The target is t and the covariate -t. At the origin, 20, the context's mean is 19."""
    t = np.arange(30.0)
    schema, rows = Schema.fit(pd.DataFrame({"x": -t}, pd.Index(t, name="t")), t)
    history = SeriesHistory.of(rows)
    spec = WindowParams(horizon=2, context=3).initial_spec(schema, history, np.zeros(1, bool), [])
    builder = WindowBuilder(spec.with_lags(4.0), history.origins(np.array([20])))
    windows = builder.build(np.array([[21.0, 22.0]]))
    assert windows.past_feat["target"].ravel().tolist() == [-1, 0, 1]
    assert windows.past_feat["covariates"].ravel().tolist() == [-18, -19, -20]
    assert windows.future_feat["covariates"].ravel().tolist() == [-21, -22]
    assert windows.future_feat["covariate_differences"].ravel().tolist() == [4, 4]
    assert windows.future_feat["lags"][0, :, 0].tolist() == [17 - 19, 18 - 19]
    assert windows.origin_feat["last_values"].tolist() == [[1, 0, -1]]
    assert windows.origin_feat["lagged_levels"].tolist() == [[-3, -4]]


def test_the_extra_features_hold_the_wall_clock_and_no_target_after_the_origin():
    """The target is t squared. The origin, 20, is the last hour of a Saturday in November."""
    times = pd.date_range("2024-11-30 03:00", periods=30, freq="h", tz="Europe/Oslo")
    schema, rows = Schema.fit(pd.DataFrame(index=times), np.arange(30.0) ** 2)
    history, names = SeriesHistory.of(rows), ["date_indicators", "previous_value"]
    params = WindowParams(horizon=2, context=2, linear_start=False, extra_features=names)
    spec = params.initial_spec(schema, history, np.zeros(0, bool), [])
    origin = history.observed.time[20]
    windows = WindowBuilder(spec, history.origins(np.array([20]))).build(
        origin + np.array([[1, 2]])
    )
    assert windows.past_feat["previous_value"].tolist() == [[[324, 35], [361, 37]]]
    assert windows.future_feat["previous_value"].tolist() == [[[400, 39], [400, 39]]]
    # After the weekend flag come 12 months, 7 weekdays, 4 seasons from winter on, and 24 hours.
    saturday, sunday = (
        part["date_indicators"][0] for part in (windows.past_feat, windows.future_feat)
    )
    assert np.flatnonzero(saturday[-1]).tolist() == [0, 1 + 10, 13 + 5, 20 + 3, 24 + 23]
    assert np.flatnonzero(sunday[0]).tolist() == [0, 1 + 11, 13 + 6, 20 + 0, 24 + 0]


def test_one_function_and_one_line_add_a_feature_and_leave_saved_models_alone(
    monkeypatch, tmp_path
):
    t = np.arange(700.0)
    X, y = pd.DataFrame(index=pd.Index(t, name="t")), np.sin(t**2)

    def fit():
        return quick(horizon=1, periods=(), max_epochs=0).fit(X.iloc[:500], y[:500])

    def error(model):
        return mae(model.predict(X, observed=y)[500:], y[500:])

    skode.save(without := fit(), tmp_path / "earlier.skode")
    before = error(without)
    monkeypatch.setitem(TIME_BLOCKS, "chirp", lambda _, at, __: [np.sin(at**2)[..., None]])
    assert error(fit()) < 0.05 < 0.5 < before
    assert error(skode.load(tmp_path / "earlier.skode")) == before


@pytest.mark.parametrize(
    ("lags", "expected"),
    [([3, 7.5, 9.0, 12.0], (9, 3, 12, 7.5)), ([24, 24.0, 168.0], (24, 168)), ([6, 24.0], (24, 6))],
)
def test_the_lagged_levels_keep_the_order_that_saved_weights_have(lags, expected):
    assert in_feature_order(lags) == expected


@pytest.mark.skipif(
    sys.implementation.name != "cpython" or sys.version_info[:2] != (3, 11),
    reason="format 1 was written with the sets of CPython 3.11",
)
def test_that_order_is_the_one_of_a_set_in_the_first_release():
    rng = generator(0)
    for count in rng.integers(0, 30, 300):
        lags = [round(float(lag), int(rng.integers(3))) for lag in rng.uniform(1, 400, count)]
        span = int(rng.integers(1, 200))
        assert in_feature_order([span, *lags]) == tuple({span, *lags})
