import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn

from skode import ODERegressor
from tests.seeds import generator
from tests.tables import meter, quick

X, y = meter(days=5)


def with_value(table, value, row=3):
    table = table.astype(object if isinstance(value, str) else float)
    table.iloc[row] = value
    return table


def with_time(value):
    table = X.reset_index(names="when").astype({"when": str})
    table.loc[3, "when"] = value
    return table


@pytest.fixture(scope="module")
def model():
    return quick(max_epochs=0).fit(X, y)


@pytest.mark.parametrize("estimator", [quick(), ODERegressor()], ids=["latent", "plain"])
@pytest.mark.parametrize(
    ("table", "target", "message"),
    [
        (X[:0], y[:0], "X has no rows"),
        (X, y * np.nan, "'load' has no value"),
        (X, with_value(y, np.inf), "'load' holds inf at 2024-01-01 03:00"),
        (with_value(X, -np.inf), y, "'temperature' holds -inf"),
        (X, with_value(y, "broken"), "'load' holds 'broken'"),
        (X, y[1:], "X has 120 rows and y has 119"),
        (pd.concat([X, X], axis=1), y, "more than one column named 'temperature'"),
        (X, pd.Series(X.index, X.index), "Convert it to real numbers"),
    ],
)
def test_bad_tables_are_refused(estimator, table, target, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(table, target)


@pytest.mark.parametrize(
    ("table", "parameters", "message"),
    [
        (with_time(None), {}, "time in column 'when' is missing in 1 of 120 rows"),
        (with_time("noon"), {}, "'noon' in column 'when' cannot be read"),
        (X.set_axis(X.index.insert(0, pd.NaT)[:-1]), {}, "index of X is missing"),
        (X, {"time_column": "when"}, "time_column='when' is not a column"),
        (X, {"series_column": "id"}, "series_column='id' is not a column"),
        (X.reset_index().assign(other=X.index), {}, "several date columns"),
        (X.reset_index(drop=True), {"horizon": "24h"}, "horizon='24h' is a duration"),
        (X.reset_index(drop=True), {"holidays": "AU"}, "needs dates"),
    ],
)
def test_bad_times_are_refused(table, parameters, message):
    with pytest.raises(ValueError, match=message):
        quick(**parameters).fit(table, y.to_numpy())


def test_targets_at_other_times_than_the_rows_are_refused():
    with pytest.raises(ValueError, match="different times"):
        quick().fit(X[1:], y[:-1])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("horizon", value) for value in (0, "0h", "-1h", "soon", np.nan, True)),
        ("context", -3),
        ("periods", ["1D", "often"]),
        ("period_range", ("7D", "1D")),
        ("holidays", "Atlantis"),
        ("past_covariates", ["wind"]),
        *(("latent_dim", value) for value in (0, 2.5)),
        ("hidden_dim", "64"),
        ("n_layers", 0),
        ("encoder", "transformer"),
        ("field", "wheat"),
        ("activation", "sine"),
        ("covariates_to", ["everywhere"]),
        ("linear_start", "no"),
        ("scaling", "log"),
        ("loss", "huber"),
        ("kl_weight", -1),
        ("method", "guess"),
        ("backend", "jax"),
        ("max_epochs", -1),
        ("batch_size", 0),
        ("lr", 0),
        ("device", "abacus"),
        ("random_state", "seed"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        quick(**{name: value}).fit(X, y)


def test_a_module_in_place_of_a_field_factory_is_explained():
    with pytest.raises(TypeError, match="Pass its class"):
        quick(field=nn.Linear(2, 2)).fit(X, y)


def test_kernels_that_cannot_serve_say_why():
    with pytest.raises(ValueError, match="backend='fused' cannot serve method='dopri5'"):
        quick(backend="fused", method="dopri5").fit(X, y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": X[:0]}, "X has no rows"),
        ({"X": X.rename(columns={"temperature": "t"})}, "Missing: 'temperature'. New: 't'"),
        ({"X": np.ones((3, 2))}, "X has 2 features"),
        ({"X": with_value(X, "warm")}, "'temperature' holds 'warm'"),
        ({"X": X.tz_localize("UTC")}, "without a time zone.*tz_localize"),
        ({"X": X, "observed": y.tz_localize("UTC")}, "without a time zone"),
        ({"X": X.reset_index(drop=True)}, "index of X holds numbers"),
        ({"X": X, "observed": with_value(y, np.inf)}, "in observed holds inf"),
        ({"X": X, "observed": np.ones((120, 2))}, "observed has the columns"),
        ({"X": X[:3], "observed": np.ones(9)}, "observed has 9 rows and X has 3"),
        ({"X": X, "lead": 0}, "lead=0"),
    ],
)
def test_bad_arguments_of_predict_are_refused(model, arguments, message):
    with pytest.raises(ValueError, match=message):
        model.predict(**arguments)


def test_bad_probabilities_are_refused(model):
    with pytest.raises(ValueError, match="coverage=90"):
        model.predict_interval(X, coverage=90)
    with pytest.raises(ValueError, match="quantiles=1"):
        model.predict_quantiles(X, [0.5, 1])


def test_an_observed_label_without_a_row_is_refused():
    table, target = X.reset_index(), y.reset_index(drop=True)
    with pytest.raises(ValueError, match="label 100, and X has no such row"):
        quick(max_epochs=0).fit(table[:100], target[:100]).predict(table[110:], target[100:110])


@pytest.mark.parametrize("method", ["predict", "predict_interval", "predict_quantiles"])
def test_an_unfitted_model_says_so(method):
    with pytest.raises(NotFittedError):
        getattr(quick(), method)(X)


def test_a_step_that_drops_uneven_times_is_reported():
    uneven = generator(0).random(len(X)) < 0.7
    with pytest.warns(UserWarning, match=r'set_output\(transform="pandas"\)'):
        make_pipeline(StandardScaler(), quick(max_epochs=0)).fit(X[uneven], y[uneven])
    with pytest.raises(ValueError, match=r'set_output\(transform="pandas"\)'):
        quick(max_epochs=0).fit(X[uneven], y[uneven]).predict(X.to_numpy())
