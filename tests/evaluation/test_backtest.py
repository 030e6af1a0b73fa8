import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.forecasting.naive import NaiveForecaster

from skode import ODERegressor, as_forecaster, backtest
from skode.baselines import ARIMA, CatBoost, HistoricalAverage, Persistence, SeasonalNaive
from skode.features import LagFeatures
from tests.seeds import shifted
from tests.tables import meter, quick, quick_forecaster, thinned

DAYS = pd.date_range("2024-01-01", periods=12)
LINE = pd.Series(2.0 * np.arange(12), DAYS, name="load")


def test_predictions_and_scores_are_those_worked_out_on_paper():
    y = LINE.mask(LINE == 18)
    result = backtest({"last": Persistence()}, y, horizon="2D", start="2024-01-06", step="3D")
    rows = result.predictions
    assert list(rows) == ["model", "origin", "time", "actual", "forecast", "lower", "upper"]
    assert rows["origin"].tolist() == list(DAYS[[4, 4, 7]])
    assert rows["time"].tolist() == list(DAYS[[5, 6, 8]])
    assert rows["forecast"].tolist() == [8, 8, 14]
    scores = result.scores.loc["last"]
    assert list(scores.index) == ["mae", "rmse", "mase", "pinball", "coverage", "fit_seconds"]
    np.testing.assert_allclose(scores[:3], [8 / 3, np.sqrt(8), 4 / 3])
    above, below = rows["actual"] - rows["lower"], rows["upper"] - rows["actual"]
    assert min(above.min(), below.min()) > 0
    assert scores["pinball"] == pytest.approx((0.05 * (above + below).mean() + 0.5 * 8 / 3) / 3)
    assert scores["coverage"] == 1


@pytest.mark.parametrize(
    ("refit", "expected"), [(False, [3, 3, 3, 3]), (True, [3, 5, 7, 9]), ("4D", [3, 3, 7, 7])]
)
def test_refit_says_how_often_a_model_is_refitted(refit, expected):
    X = pd.DataFrame({"one": 1.0}, DAYS)
    result = backtest(LinearRegression(), LINE, X, horizon=2, start=DAYS[4], refit=refit)
    np.testing.assert_allclose(result.predictions["forecast"][::2], expected)
    assert result.scores.loc["LinearRegression", ["pinball", "coverage"]].isna().all()


def test_another_librarys_forecaster_gets_the_same_origins_and_history():
    y = meter(days=4)[1]
    models = {"theirs": NaiveForecaster(sp=24), "ours": SeasonalNaive("24h")}
    rows = backtest(models, y, horizon="6h", start="2024-01-03", step="5h").predictions
    theirs, ours = (
        part[["origin", "time", "forecast"]].to_numpy() for _, part in rows.groupby("model")
    )
    np.testing.assert_array_equal(theirs, ours)


def test_many_origins_in_one_call_equal_one_at_a_time_and_in_parallel():
    X, y = thinned(*meter())
    models = {"bare": quick(linear_start=False), "piped": make_pipeline(quick(linear_start=False))}
    rows = backtest(models, y, X, horizon="24h", step="7h", n_jobs=2).predictions
    bare, piped = (part[["forecast", "lower", "upper"]] for _, part in rows.groupby("model"))
    np.testing.assert_allclose(bare, piped, rtol=1e-5)


@pytest.mark.parametrize(("terminal", "shown"), [("", "last has done 2 of 2"), ("1", "100%")])
def test_a_long_run_shows_progress_and_a_short_one_logs_nothing(
    monkeypatch, capsys, terminal, shown
):
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    monkeypatch.setattr("skode.evaluation._progress._LOG_EVERY_SECONDS", np.inf)
    backtest({"last": Persistence()}, LINE, horizon=1)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("skode.evaluation._progress._LOG_EVERY_SECONDS", 0)
    monkeypatch.setenv("TTY_COMPATIBLE", terminal or "0")
    monkeypatch.setenv("TERM", "xterm")
    backtest({"last": Persistence()}, LINE, horizon=1)
    assert shown in capsys.readouterr().err


PAST = {"past_covariates": "echo"}


@pytest.mark.parametrize("refit", [False, "2D"])
@pytest.mark.parametrize(
    ("model", "column"),
    [
        (quick(**PAST), "echo"),
        (as_forecaster(make_pipeline(StandardScaler(), quick(**PAST))), "echo"),
        (quick_forecaster(**PAST), "echo"),
        (CatBoost(iterations=5, **PAST), "echo"),
        (ARIMA((1, 0, 0), (0, 0, 0, 0), **PAST), "echo"),
        (HistoricalAverage(), "echo"),
        (NaiveForecaster(), "echo"),
        (quick_forecaster(), None),
        (
            make_pipeline(LagFeatures("load"), ODERegressor(max_epochs=1, random_state=shifted(0))),
            "load",
        ),
    ],
)
def test_nothing_from_after_an_origin_changes_its_forecasts(model, column, refit):
    X, y = meter(days=8)
    origin = y.index[-49]

    def forecasts(target):
        table = X if column is None else X.assign(**{column: target})
        result = backtest(model, target, table, horizon="24h", start=y.index[-96], refit=refit)
        return result.predictions.set_index("origin")[["forecast", "lower", "upper"]]

    before, after = forecasts(y), forecasts(y + 5 * (y.index > origin))
    pd.testing.assert_frame_equal(before[:origin], after[:origin])
    assert not before.equals(after)


class Spy(RegressorMixin, BaseEstimator):
    def __init__(self, past_covariates=None):
        self.past_covariates = past_covariates

    def fit(self, X, y):
        return self

    def predict(self, X):
        """The latest value that it was shown of either column."""
        return np.full(len(X), X[["load", "echo"]].max(axis=None))


def test_the_target_and_past_covariates_are_withheld_even_from_a_model_that_would_cheat():
    X = pd.DataFrame({"load": LINE, "echo": LINE})
    rows = backtest(Spy("echo"), LINE, X, horizon=3, start=DAYS[3]).predictions
    assert rows["forecast"].tolist() == LINE[rows["origin"]].tolist()


def test_a_model_that_fails_or_returns_nan_is_reported_and_the_others_finish():
    X = pd.DataFrame({"load": np.nan, "echo": np.nan}, DAYS)
    models = {"broken": Persistence("soon"), "blank": Spy(), "valid": Persistence()}
    with pytest.warns(UserWarning, match="failed") as caught:
        result = backtest(models, LINE, X, horizon=2)
    assert "'broken' failed" in str(caught[0].message)
    assert "lag='soon'" in result.failures["broken"]
    assert "NaN" in result.failures["blank"]
    assert result.scores.loc[["broken", "blank"]].isna().all(axis=None)
    assert result.scores.loc["valid", "mae"] == 3


@pytest.mark.parametrize(
    ("y", "X"),
    [
        (LINE.to_numpy(), None),
        (LINE[::-1], None),
        (LINE.tz_localize("Asia/Tokyo"), None),
        (LINE.set_axis(pd.period_range("2024-01", periods=12, freq="M")), None),
        (LINE.to_numpy(), pd.DataFrame({"day": DAYS})),
        (pd.DataFrame({"up": LINE, "down": -LINE}), None),
    ],
)
def test_every_form_of_table_is_scored_and_plotted(y, X):
    result = backtest(Persistence(), y, X, horizon=2)
    assert result.scores["mae"].item() == 3
    figure = result.plot()
    assert figure.axes[1].lines[0].get_ydata().tolist() == [2, 4]
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"models": {}}, ValueError, "models is empty"),
        ({"models": {"class": Persistence}}, TypeError, "not an estimator instance"),
        ({"horizon": "soon"}, ValueError, "horizon='soon'"),
        ({"start": "2023"}, ValueError, "nothing to fit"),
        ({"start": "later"}, ValueError, "start='later'"),
        ({"step": 0}, ValueError, "step=0"),
        ({"refit": "often"}, ValueError, "refit='often'"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        backtest(**{"models": Persistence(), "y": LINE, "horizon": 2} | arguments)
