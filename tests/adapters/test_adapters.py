import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.forecasting.compose import make_reduction
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError

from skode import TimeSplitter, as_forecaster, as_regressor, rolling_scorer
from skode.baselines import ARIMA
from tests.seeds import generator
from tests.tables import mae, meter, quick, quick_forecaster, thinned

X, y = thinned(*meter())
FOLDS = TimeSplitter(2, test_size="24h")


@pytest.mark.parametrize("scaled", [False, True])
def test_the_forecaster_answers_as_its_regressor_does(scaled):
    regressor = make_pipeline(StandardScaler(), quick()) if scaled else quick()
    forecaster = as_forecaster(regressor).clone().fit(y[:-40], X[:-40])
    forecaster.update(y[-40:-10], X[-40:-10], update_params=False)
    direct = quick().fit(X[:-40], y[:-40])
    expected = direct.predict_interval(X[-40:], 0.8, observed=y[-40:-10])[-10:]
    np.testing.assert_allclose(
        forecaster.predict_interval(y.index[-10:], X[-10:], 0.8), expected, atol=1e-3
    )


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_the_regressor_in_sktimes_evaluate_on_uneven_times(strategy):
    table = evaluate(
        as_forecaster(quick()), FOLDS, y, X, strategy, MeanAbsoluteError(), error_score="raise"
    )
    assert len(table) == 2
    assert table["test_MeanAbsoluteError"].max() < 0.3


def test_the_regressor_in_sktimes_grid_search():
    grid = {"regressor__linear_start": [False, True]}
    search = ForecastingGridSearchCV(
        as_forecaster(quick()), FOLDS, grid, backend=None, error_score="raise"
    )
    assert search.fit(y[:-9], X[:-9]).best_params_ == {"regressor__linear_start": True}
    assert mae(search.predict(y.index[-9:], X[-9:]), y[-9:]) < 0.2


@pytest.mark.parametrize(
    ("forecaster", "parameter", "worse", "better"),
    [
        (quick_forecaster(), "linear_start", False, True),
        (ARIMA((1, 0, 0), (0, 0, 0, 0)), "periods", (), "24h"),
    ],
)
def test_a_forecaster_in_a_pipeline_under_a_grid_search(forecaster, parameter, worse, better):
    pipeline = make_pipeline(StandardScaler(), as_regressor(forecaster)).set_output(
        transform="pandas"
    )
    name = f"forecasterasregressor__forecaster__{parameter}"
    search = GridSearchCV(pipeline, {name: [worse, better]}, cv=FOLDS, scoring=rolling_scorer("6h"))
    assert search.fit(X, y).best_params_ == {name: better}
    assert -0.3 < search.best_score_ < 0


def test_our_forecaster_takes_float_times_and_a_query_per_series():
    times = np.sort(generator(0).uniform(0, 50, 600))
    table = pd.DataFrame({"t": times, "id": np.resize(["a", "b"], 600)})
    target = np.sin(times) + 5 * (table["id"] == "b")
    model = as_regressor(quick_forecaster(horizon=2), time_column="t", series_column="id")
    asked = pd.DataFrame({"t": [50.5, 51.25], "id": ["b", "a"]})
    model = clone(model).fit(table, target)
    np.testing.assert_allclose(
        model.predict(asked), np.sin([50.5, 51.25]) + np.array([5, 0]), atol=0.2
    )
    assert list(model.predict_interval(asked)) == ["lower", "upper"]


def test_our_forecaster_as_a_regressor_never_reads_ahead():
    model = as_regressor(quick_forecaster(linear_start=False)).fit(X[:-40], y[:-40])
    changed = y[-40:] + 5 * (np.arange(40) >= 20)
    before, after = (model.predict(X[-40:], observed) for observed in (y[-40:], changed))
    np.testing.assert_array_equal(before[:21], after[:21])
    assert before[21] != after[21]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024", periods=30, freq="h", tz="Europe/Oslo"),
        pd.period_range("2024-01", periods=30, freq="M"),
        pd.bdate_range("2024", periods=30),
        pd.RangeIndex(30),
        pd.Index(np.arange(30) / 4),
    ],
)
def test_another_librarys_forecaster_gets_observed_and_lead(index):
    table, target = pd.DataFrame(index=index), pd.Series(np.arange(30.0) ** 2, index)
    model = as_regressor(NaiveForecaster()).fit(table.iloc[:20], target.iloc[:20])
    later, fresh = table.iloc[20:], target.iloc[20:]
    assert model.predict(later).tolist() == [361] * 10
    np.testing.assert_array_equal(model.predict(later, fresh), target.iloc[19:-1])
    if getattr(index, "freq", None) != "B":
        lead = 0.75 if index.dtype.kind == "f" else 3
        np.testing.assert_array_equal(model.predict(later, fresh, lead), target.iloc[17:-3])
    expected = (
        NaiveForecaster().fit(np.arange(20.0) ** 2).predict_interval(range(1, 11), coverage=0.8)
    )
    np.testing.assert_allclose(model.predict_interval(later, 0.8), expected)


def test_a_forecaster_that_needs_its_horizon_in_fit():
    X, y = meter()
    direct = make_reduction(LinearRegression(), strategy="direct", window_length=24)
    with pytest.raises(ValueError, match="must know its horizon"):
        as_regressor(direct).fit(X[[]], y)
    wave = y - 2 * X["temperature"]
    model = as_regressor(direct, horizon="3h").fit(X[[]][:-9], wave[:-9])
    assert mae(model.predict(X[[]][-9:], wave[-9:], lead=3), wave[-9:]) < 0.2


def test_the_wrong_kind_of_model_is_refused():
    with pytest.raises(TypeError, match="got LinearRegression"):
        as_forecaster(make_pipeline(StandardScaler(), LinearRegression()))
    with pytest.raises(TypeError, match="needs an sktime forecaster"):
        as_regressor(LinearRegression())
