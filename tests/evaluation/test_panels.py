import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError

from skode import TimeSplitter, as_regressor, backtest, rolling_scorer
from skode.baselines import CatBoost, HistoricalAverage, Persistence
from skode.features import LagFeatures
from tests.seeds import shifted
from tests.tables import meter, quick, quick_forecaster

DAYS = pd.date_range("2024-01-01", periods=12, name="day")
LINE = pd.Series(np.arange(12.0), DAYS, name="load")
LINES = {"large": 1000 * LINE[2:], "late": 10 * LINE[8:], "once": LINE[9:10], "small": LINE}
PANEL = pd.concat(LINES, names=["meter"])
BACKTEST_ARGS = {"horizon": "2D", "start": DAYS[8]}
COLUMNS = {"time_column": "day", "series_column": "meter"}


def test_series_share_the_origins_and_each_is_forecast_from_its_own_history():
    rows = backtest(Persistence(), PANEL, **BACKTEST_ARGS).predictions
    assert list(rows)[:4] == ["model", "series", "origin", "time"]
    assert rows["origin"].unique().tolist() == list(DAYS[[7, 9]])
    forecasts = rows.groupby("series")["forecast"].agg(list)
    assert forecasts["small"] == [7, 7, 9, 9]
    assert forecasts["large"] == [7000, 7000, 9000, 9000]
    assert forecasts["late"][2:] == [90, 90]
    assert len(forecasts["once"]) == 1


def test_mase_is_the_mean_over_the_series():
    result = backtest(Persistence(), PANEL, **BACKTEST_ARGS)
    errors = (result.predictions["forecast"] - result.predictions["actual"]).abs()
    late = errors[result.predictions["series"] == "late"].mean() / 10
    assert result.scores["mase"].item() == pytest.approx((1.5 + 1.5 + late) / 3)
    assert result.scores["mae"].item() == pytest.approx(errors.mean())


def test_variables_measured_at_different_times_are_scored_where_they_were_measured():
    is_even = LINE % 2 == 0
    table = pd.DataFrame({"even": LINE.where(is_even), "odd": LINE.mask(is_even)})
    y = pd.concat({"both": table, "one": 1000 * table[["even"]]})
    assert backtest(Persistence(), y, **BACKTEST_ARGS).scores["mase"].item() == 1


LONG = PANEL.reset_index().sample(frac=1, random_state=shifted(0))
BY_DAY = LONG.set_index("day")


@pytest.mark.parametrize(
    ("model", "y", "X"),
    [
        (Persistence(), PANEL[::-1], None),
        (Persistence(), PANEL.rename_axis([None, None]), pd.DataFrame({"one": 1}, PANEL.index[3:])),
        (Persistence(), PANEL, np.ones((len(PANEL), 1))),
        (as_regressor(Persistence(), **COLUMNS), LONG["load"], LONG[["day", "meter"]]),
        (as_regressor(Persistence(), series_column="meter"), BY_DAY["load"], BY_DAY[["meter"]]),
    ],
)
def test_every_form_of_panel_gives_the_same_forecasts(model, y, X):
    expected = backtest(Persistence(), PANEL, **BACKTEST_ARGS).predictions
    found = backtest({"Persistence": model}, y, X, **BACKTEST_ARGS).predictions
    pd.testing.assert_frame_equal(found, expected)


def test_a_step_of_a_pipeline_may_name_the_series():
    lags = LagFeatures("load", lags=[1], differences=[], windows=[], periods=[], **COLUMNS)
    models = {"lags": make_pipeline(lags, quick(horizon=2))}
    rows = backtest(models, LONG["load"], LONG, **BACKTEST_ARGS).predictions
    assert set(rows["series"]) == set(LINES)


def test_series_without_a_time_are_counted_from_their_first_rows():
    X = pd.DataFrame({"meter": list("aaaabbbb")})
    model = as_regressor(Persistence(), series_column="meter")
    rows = backtest(model, np.arange(8.0), X, horizon=1).predictions
    assert rows[["series", "time", "forecast"]].to_numpy().tolist() == [["a", 3, 2], ["b", 3, 6]]


def test_a_series_of_a_hierarchy_is_a_tuple_and_can_be_plotted():
    result = backtest(
        Persistence(), pd.concat({"north": PANEL, "south": 2 * PANEL}), **BACKTEST_ARGS
    )
    figure = result.plot(series=("south", "large"))
    assert figure.axes[1].lines[0].get_ydata().tolist() == [2000, 4000]
    pyplot.close(figure)
    with pytest.raises(ValueError, match=r"series='south' is not one of \('north', 'large'\)"):
        result.plot(series="south")


@pytest.mark.parametrize(
    "model",
    [quick(), quick_forecaster(), CatBoost(iterations=5), HistoricalAverage()],
    ids=lambda model: type(model).__name__,
)
def test_nothing_of_any_series_from_after_an_origin_changes_its_forecasts(model):
    X, y = meter(days=7)
    jitter = pd.Timedelta("20min")
    parts = {"old": y, "large": 1000 * y[::2].shift(freq=jitter), "new": 30 * y[-60:]}
    y = pd.concat(parts | {"newer": 5 * y[-30:], "once": y[:1]})
    origin = X.index[-49]

    def forecasts(target):
        rows = backtest(model, target, horizon="24h", start=X.index[-72]).predictions
        return rows.set_index("origin")[["forecast", "lower", "upper"]]

    before, after = forecasts(y), forecasts(y.mask(y.index.get_level_values(-1) > origin, 9 * y))
    pd.testing.assert_frame_equal(before[:origin], after[:origin])
    assert not before.equals(after)


@pytest.mark.parametrize("X", [LINE.to_frame("x"), LONG[["day"]]])
def test_covariates_that_name_no_series_are_refused(X):
    with pytest.raises(ValueError, match="Give both the same index"):
        backtest(Persistence(), PANEL, X, **BACKTEST_ARGS)


def test_the_splitter_counts_the_steps_of_a_series_and_not_those_between_series():
    X = pd.DataFrame({"meter": list("ab") * 4, "day": DAYS[0] + pd.to_timedelta(range(8), "D") / 2})
    [(_, test)] = TimeSplitter(1, 1, series_column="meter").split(X)
    assert test.tolist() == [6, 7]


@pytest.mark.parametrize(("columns", "X"), [({}, PANEL.to_frame()[[]]), (COLUMNS, LONG)])
def test_scikit_learn_cuts_and_scores_a_panel_by_time(columns, X):
    y = X["load"] if columns else PANEL
    scores = cross_val_score(
        as_regressor(Persistence(), **columns),
        X.drop(columns="load", errors="ignore"),
        y,
        cv=TimeSplitter(1, "2D", **columns),
        scoring=rolling_scorer("1D"),
    )
    assert scores.tolist() == [-(1 + 10 + 1000) / 3]


@pytest.mark.parametrize("forecaster", [NaiveForecaster(), Persistence()])
def test_sktime_cuts_a_panel_by_time(forecaster):
    y = PANEL[["large", "small"]].to_frame()
    table = evaluate(
        forecaster, TimeSplitter(2, "2D"), y, scoring=MeanAbsoluteError(), error_score="raise"
    )
    assert table["cutoff"].tolist() == list(DAYS[[7, 9]])
    assert table["test_MeanAbsoluteError"].tolist() == [1.5 * 1001 / 2] * 2
