"""skode's own forecasters as regressors: pretrained ones, and the fitted `forecaster_`."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skode
from skode import as_regressor, backtest
from skode.baselines import ARIMA, SeasonalNaive
from tests.seeds import generator
from tests.tables import mae, meter, quick_forecaster


def shop(days, seed, **time):
    """Two targets, and a category that raises the first."""
    X, y = meter(days, seed=seed, **time)
    X["kind"] = generator(seed).choice(["plain", "sale"], len(X))
    return X, pd.DataFrame({"load": y + 4 * (X["kind"] == "sale"), "heat": 50 - 2 * y})


PANEL_X, PANEL_Y = (
    pd.concat(parts, keys=["a", "b"]) for parts in zip(shop(8, 1), shop(8, 2), strict=True)
)
X, Y = shop(1, 9, start="2024-03-01")


@pytest.fixture(scope="module")
def pretrained():
    return quick_forecaster().pretrain(PANEL_Y, PANEL_X)


@pytest.mark.parametrize("columns", [["kind", "temperature"], []], ids=str)
def test_a_pretrained_forecaster_answers_as_in_sktime(pretrained, columns):
    given, targets = X[columns], Y[["heat", "load"]]
    model = clone(as_regressor(pretrained)).fit(given[:8], targets[:8])
    direct = pretrained.clone().fit(Y[:8], X[:8] if columns else None)
    future = X[8:] if columns else None
    expected = direct.predict_quantiles(X.index[8:], future, [0.2])[targets.columns]
    np.testing.assert_allclose(model.predict_quantiles(given[8:], [0.2]), expected, rtol=1e-5)
    assert model.forecaster_.cutoff == X.index[7]


def test_a_backtest_scores_the_pretrained_model(pretrained):
    piped = make_pipeline(FunctionTransformer(), as_regressor(pretrained))
    models = {"pretrained": pretrained, "piped": piped, "fresh": quick_forecaster()}
    result = backtest(models, Y, X, horizon=16, start=X.index[8])
    expected = pretrained.clone().fit(Y[:8], X[:8]).predict(X.index[8:], X[8:])
    errors = result.scores["mae"]
    assert errors[:2].tolist() == pytest.approx([mae(expected, Y[8:])] * 2, rel=1e-4)
    assert errors["pretrained"] < 0.5 * errors["fresh"]


def test_a_series_with_a_label_of_the_pretraining_is_a_new_one(pretrained):
    forecasts = []
    for label in (0, "a", "new"):
        table = PANEL_X.loc["a"].assign(id=label)
        model = as_regressor(pretrained, series_column="id").fit(
            table[:9], 2 * PANEL_Y.loc["a"][:9]
        )
        forecasts.append(model.predict(table[40:44]))
    np.testing.assert_array_equal(forecasts[:2], forecasts[1:])
    assert mae(forecasts[0], PANEL_Y.loc["a"][40:44]) > 5


@pytest.mark.parametrize(
    ("table", "targets", "message"),
    [
        (X.assign(wind=1.0), Y, "has learned from 'temperature', 'kind'"),
        (X, Y["load"], "the targets are 'load', 'heat'"),
        (X.reset_index(drop=True), Y.to_numpy(), "fitted on dates"),
    ],
)
def test_a_table_unlike_the_pretrained_panel_is_refused(pretrained, table, targets, message):
    with pytest.raises(ValueError, match=message):
        as_regressor(pretrained).fit(table, targets)


def small_arima():
    return ARIMA((1, 0, 0), (0, 0, 0, 0), periods=())


@pytest.mark.parametrize("make", [small_arima, quick_forecaster])
@pytest.mark.parametrize("in_columns", [False, True])
def test_the_fitted_clone_is_a_fitted_sktime_forecaster(make, in_columns, tmp_path):
    X, Y = (part.rename_axis(["id", "time"]).groupby("id").head(60) for part in (PANEL_X, PANEL_Y))
    is_past = X.groupby("id").cumcount() < 50
    columns = {"time_column": "time", "series_column": "id"} if in_columns else {}
    table = X[is_past].reset_index() if in_columns else X[is_past]
    model = as_regressor(make(), **columns).fit(table[::-1], Y[is_past].to_numpy()[::-1])
    skode.save(model, tmp_path / "model.skode")
    for found in (model.forecaster_, skode.load(tmp_path / "model.skode").forecaster_):
        direct = make().fit(Y[is_past].set_axis([0, 1], axis=1), X[is_past])
        assert found.is_fitted
        pd.testing.assert_frame_equal(found.predict([1, 2], X), direct.predict([1, 2], X))
        for forecaster, refits in zip([found, direct] * 2, [False, False, True, True], strict=True):
            forecaster.update(Y[~is_past].set_axis([0, 1], axis=1), X[~is_past], refits)
        pd.testing.assert_frame_equal(found.predict([1]), direct.predict([1]), atol=1e-3)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(9),
        pd.RangeIndex(10, 19, name="step"),
        pd.period_range("2024-01", periods=9, freq="M"),
        pd.date_range("2024-01-31", periods=9, freq="ME"),
        pd.bdate_range("2024-01-02", periods=9, tz="Europe/Oslo"),
    ],
    ids=["rows", "steps", "periods", "month ends", "business days"],
)
def test_the_fitted_clone_predicts_on_the_index_of_the_table(index):
    y = pd.Series(np.arange(9.0), index, name="y")
    model = as_regressor(SeasonalNaive(2)).fit(pd.DataFrame(index=index), y)
    expected = SeasonalNaive(2).fit(y).predict([1, 2])
    pd.testing.assert_series_equal(model.forecaster_.predict([1, 2]), expected)
