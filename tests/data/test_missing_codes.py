import warnings

import numpy as np
import pandas as pd
import pytest

from skode.data._schema import Schema
from skode.models.nert._imputer_schema import ImputerSchema
from skode.models.ode_block._tabular import TabularEncoder
from tests.tables import quick

TIMES = pd.date_range("2024", periods=200, freq="h")
X = pd.DataFrame(index=TIMES)


def column(low, high, code=None, dtype=float):
    values = pd.Series(np.linspace(low, high, len(TIMES)), TIMES, name="load")
    values.iloc[7] = np.nan
    if code is not None:
        values.iloc[[20, 21, 90]] = code
    return values.astype(dtype)


def messages(function, *args, **kwargs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*args, **kwargs)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize("code", [-999, -9999, -99, -200, 999, 9999, -99.9, -999.9, 32767, 65535])
def test_a_code_is_named_once_with_its_column_and_count(code, dtype):
    (message,) = messages(Schema.fit, X, column(-20, 35, code, dtype))
    assert f"'load' holds {code} in 3 rows" in message
    assert f".replace([{code}], np.nan)" in message


def test_the_only_negative_number_of_a_wide_column_is_named_and_kept():
    with pytest.warns(UserWarning, match="-200 in 3"):
        _, rows = Schema.fit(X, column(0, 2000, -200))
    assert (rows.targets == -200).sum() == 3


def test_two_codes_of_a_column_share_a_warning():
    y = column(0, 30, -999)
    y.iloc[0] = 9999
    (message,) = messages(Schema.fit, X, y)
    assert "-999 in 3 rows and 9999 in 1 row." in message


@pytest.mark.parametrize(
    ("low", "high", "number"),
    [
        (0, 2000, 999),
        (0, 950, 999),
        (799, 849, 999),
        (1005, 1030, 999),
        (0, 0, 999),
        (-90, 90, -99),
        (-180, 500, -200),
        (0, 30, -512),
    ],
)
def test_a_number_that_may_be_real_gives_no_warning(low, high, number):
    assert not messages(Schema.fit, X, column(low, high, number))


def test_covariates_and_the_tables_of_the_other_estimators_are_checked():
    table = column(0, 30, -999).to_frame("heat")
    for found in (
        messages(Schema.fit, table, column(0, 1)),
        messages(ImputerSchema.fit, table, None, None),
        messages(TabularEncoder.fit, table, "standard"),
    ):
        assert [message[:29] for message in found] == ["Column 'heat' holds -999 in 3"]


def test_a_fit_and_a_prediction_with_observed_each_warn_once():
    model, y = quick(horizon=4, max_epochs=1), column(0, 30, -999)
    assert sum("holds -999" in message for message in messages(model.fit, X[:80], y[:80])) == 1
    for observed in (y[80:], y[90:91]):
        (message,) = messages(model.predict_interval, X[91:95], observed=observed)
        assert "'load' holds -999 in 1" in message
    assert not messages(model.predict, X[91:95], observed=y[80:90])
