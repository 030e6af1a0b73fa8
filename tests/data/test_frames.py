"""Polars and Arrow frames, and pandas's columns that Arrow backs, give what pandas's own do."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score

import skode
from skode import NeRTImputer, NeRTRegressor, ODERegressor, TimeSplitter, as_regressor, backtest
from skode.baselines import ARIMA, SeasonalNaive
from skode.features import LagFeatures
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick, quick_nert, thinned


def shop():
    """Uneven times, a category that adds 5, and a hole in the target."""
    X, y = thinned(*meter(days=8))
    kind = generator(2).choice(["plain", "sale"], len(y))
    table = X.assign(kind=kind, load=y + 5 * (kind == "sale")).rename_axis("ds").reset_index()
    table.loc[7, "load"] = np.nan
    return table


TABLE = shop()
X, y = TABLE.drop(columns="load"), TABLE["load"]


def polars(table):
    return pl.from_pandas(table)


def arrow(table):
    if isinstance(table, pd.Series):
        return pa.chunked_array([pa.array(table)])
    return pa.Table.from_pandas(table, preserve_index=False)


def arrow_backed(table, text=None):
    if isinstance(table, pd.Series):
        return arrow_backed(table.to_frame(), text).iloc[:, 0]
    columns = {
        name: pa.array(column.tolist(), text or pa.string())
        if column.dtype.kind == "O"
        else pa.array(column)
        for name, column in table.items()
    }
    return pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype).set_axis(table.index)


def arrow_dictionary(table):
    return arrow_backed(table, pa.dictionary(pa.int32(), pa.string()))


other_libraries = pytest.mark.parametrize("convert", [polars, arrow])
every_form = pytest.mark.parametrize("convert", [polars, arrow, arrow_backed, arrow_dictionary])


@every_form
@pytest.mark.parametrize(
    "make",
    [
        quick,
        lambda: as_regressor(ARIMA((1, 0, 0), (0, 0, 0, 0), periods="24h")),
        lambda: quick_nert(NeRTRegressor, periods="24h"),
    ],
    ids=["latent", "arima", "nert"],
)
def test_a_regressor_keeps_the_dates_and_the_categories(make, convert):
    expected = make().fit(X[:-20], y[:-20])
    model = make().fit(convert(X[:-20]), convert(y[:-20]))
    assert list(model.feature_names_in_) == ["ds", "temperature", "kind"]
    reordered = X[-20:][["kind", "ds", "temperature"]]
    np.testing.assert_allclose(
        model.predict_interval(convert(reordered), observed=convert(y[-20:-5])),
        expected.predict_interval(X[-20:], observed=y[-20:-5]),
        rtol=1e-5,
    )
    assert mae(model.predict(convert(X[-3:])), y[-3:]) < 1


@every_form
def test_a_tabular_regressor_takes_text_and_several_targets(convert):
    features, targets = X[["temperature", "kind"]], pd.DataFrame({"a": y, "b": -y})
    model = ODERegressor(max_epochs=0, random_state=shifted(0))
    expected = model.fit(features, targets).score(features, targets)
    model.fit(convert(features), convert(targets))
    assert model.score(convert(features), convert(targets[["b", "a"]])) == pytest.approx(expected)
    assert expected > 0.5


@every_form
def test_a_panel_named_by_text_is_forecast_and_saved(convert, tmp_path):
    days = pd.date_range("2024-01-01", periods=4)
    table = pd.DataFrame({"id": ["b"] * 4 + ["a"] * 4, "ds": [*days, *days], "y": np.arange(8.0)})
    model = as_regressor(SeasonalNaive("2D"), series_column="id")
    model.fit(convert(table[["id", "ds"]]), convert(table["y"]))
    skode.save(model, tmp_path / "model.skode")
    asked = pd.DataFrame({"id": ["a", "b"], "ds": pd.to_datetime(["2024-01-05", "2024-01-06"])})
    assert skode.load(tmp_path / "model.skode").predict(convert(asked)).tolist() == [6, 3]


@pytest.mark.parametrize(
    "form",
    [
        lambda days: pl.DataFrame({"ds": days.date.tolist()}),
        lambda days: pl.LazyFrame({"ds": days.date.tolist()}),
        lambda days: pl.Series("ds", days.date.tolist()),
        lambda days: pa.record_batch({"ds": days.date}),
        lambda days: pa.table({"ds": days.tz_localize("Asia/Tokyo")}),
        lambda days: pa.Table.from_pandas(pd.DataFrame(index=days)),
        lambda days: arrow_backed(pd.DataFrame({"ds": days.strftime("%Y-%m-%d")})),
        lambda days: pa.table({"ds": days.date}).to_pandas(types_mapper=pd.ArrowDtype),
    ],
    ids=["date", "lazy", "series", "batch", "zone", "saved index", "text", "date32"],
)
def test_every_kind_of_date_column_is_the_time(form):
    days = pd.date_range("2024-01-01", periods=21)
    model = as_regressor(SeasonalNaive("7D")).fit(form(days[:14]), days[:14].day_of_week)
    assert model.predict(form(days[[19, 16]])).tolist() == [5, 2]


@other_libraries
def test_other_columns_than_in_fit_are_refused(convert):
    model = as_regressor(SeasonalNaive()).fit(X, y)
    with pytest.raises(ValueError, match=r"Missing: 'kind'\. New: 'sort'"):
        model.predict(convert(X.rename(columns={"kind": "sort"})))


@every_form
def test_the_imputer_returns_a_frame_of_the_same_library(convert):
    expected = quick_nert(NeRTImputer).fit_transform(TABLE)
    given = convert(TABLE)
    filled = quick_nert(NeRTImputer).fit_transform(given)
    assert type(filled) is type(given)
    assert pa.table(filled).schema.types == pa.table(given).schema.types
    np.testing.assert_allclose(np.asarray(filled["load"]), expected["load"], rtol=1e-5)


def test_the_imputer_keeps_polars_types_and_gives_an_array_for_numbers_alone():
    table = polars(TABLE).with_columns(pl.col("kind").cast(pl.Enum(["sale", "plain"])))
    assert quick_nert(NeRTImputer).fit_transform(table).schema == table.schema
    filled = quick_nert(NeRTImputer).fit_transform(table.select("load"))
    assert (type(filled), filled.shape) == (np.ndarray, (len(table), 1))
    assert np.isfinite(filled).all()


@other_libraries
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_lags_are_by_time_and_follow_set_output(convert, output):
    lags, given = LagFeatures("load", lags="2h", periods=()), convert(TABLE)
    expected = lags.fit_transform(TABLE)
    found = lags.set_output(transform=output).fit_transform(given)
    kinds = {"default": type(given), "pandas": pd.DataFrame, "polars": pl.DataFrame}
    assert type(found) is kinds[output]
    np.testing.assert_array_equal(np.asarray(found["load_lag_2h"]), expected["load_lag_2h"])
    assert list(np.asarray(found["kind"])) == list(TABLE["kind"])


@every_form
def test_a_backtest_takes_the_dates_from_either_frame(convert):
    models, numbers = [SeasonalNaive("24h"), Ridge()], TABLE[["ds", "temperature"]]
    expected = backtest(models, y, numbers, horizon="12h").predictions
    forms = [(y, numbers)]
    if convert in (polars, arrow):
        forms.append((TABLE[["ds", "load"]], numbers))
    for target, covariates in forms:
        found = backtest(models, convert(target), convert(covariates), horizon="12h").predictions
        pd.testing.assert_frame_equal(found, expected)


@every_form
def test_folds_are_cut_and_scored_by_time(convert):
    options = {"cv": TimeSplitter(2, "1D"), "scoring": skode.rolling_scorer("6h")}
    model = as_regressor(SeasonalNaive("24h"))
    found = cross_val_score(model, convert(X), convert(y), error_score="raise", **options)
    np.testing.assert_allclose(found, cross_val_score(model, X, y, **options))


@other_libraries
def test_an_sktime_forecaster_takes_the_date_column_as_its_index(convert):
    dated, model = TABLE.set_index("ds"), ARIMA((1, 0, 0), (0, 0, 0, 0), periods="24h")
    covariates, fh = dated[["temperature", "kind"]], dated.index[-5:]
    expected = model.fit(dated[["load"]][:-5], covariates[:-5]).predict(fh, covariates[-5:])
    model.fit(convert(TABLE[["ds", "load"]][:-5]), convert(X[:-5]))
    pd.testing.assert_frame_equal(model.predict(fh, convert(X[-5:])), expected)


@other_libraries
def test_the_sktime_transformer_takes_the_date_column_as_its_index(convert):
    imputer = skode.as_transformer(quick_nert(NeRTImputer))
    expected = imputer.fit_transform(TABLE.set_index("ds"))
    pd.testing.assert_frame_equal(imputer.fit_transform(convert(TABLE)), expected)


def test_sktimes_own_form_of_a_polars_frame_is_left_to_it():
    table = pl.DataFrame({"__index__t": [3, 4, 5, 6], "y": [1.0, 2, 3, 4]})
    forecast = SeasonalNaive(2).fit(table).predict([1, 2])
    assert forecast.to_dict(as_series=False) == {"__index__t": [7, 8], "y": [3, 4]}
