"""Codes and words that stand for a missing value."""

import numpy as np
import pandas as pd
import pytest

from skode import read_table

TIMES = pd.date_range("2024-01-13", periods=43, freq="h", name="time")

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def values(low, high, *last):
    """Forty values from low to high, and then three cells, by default ordinary ones."""
    return [*np.linspace(low, high, 40).round(1), *last, *[high] * (3 - len(last))]


def csv(**columns):
    return pd.DataFrame(columns, TIMES, dtype=object).to_csv(sep=";")


@pytest.mark.parametrize(
    ("low", "high", "cells"),
    [
        (-20, 35, ["-999"]),
        (-20, 35, ["-9999.0", "-999.00"]),
        (-2, 45, ["-200", "-200"]),
        (650, 2000, ["-200", "-200"]),
        (0, 9, ["-99.9"]),
        (0, 30, ["999.9"]),
        (980, 1030, ["9999"]),
        (0, 100, ["unavailable", "Unknown", "no data"]),
        (0, 100, ["n/e", "-9999", "***"]),
    ],
)
def test_what_cannot_be_a_value_is_missing_with_a_note(read, low, high, cells):
    with pytest.warns(UserWarning, match="^Read as missing: .* in 'x'.*--missing"):
        found = read(csv(x=values(low, high, *cells)))["x"]
    np.testing.assert_array_equal(found, values(low, high, *[np.nan] * len(cells)))


@pytest.mark.parametrize(
    ("low", "high", "cells"),
    [
        (-20, 100, [-200, -200]),  # prices of power
        (0, 500, [-200]),  # a refund
        (0, 100, [999]),
        (-900, 900, [-999]),
        (-5000, 5000, [-999, -999, -999]),
        (9999, 9999, [9999]),  # a station's number
    ],
)
def test_what_could_be_a_value_stays_and_the_warning_names_the_option(read, low, high, cells):
    content = csv(x=values(low, high, *cells))
    with pytest.warns(UserWarning, match=f"kept as a number.*--missing={cells[0]} "):
        assert read(content)["x"].tolist() == values(low, high, *cells)
    assert read(content, missing=str(cells[0]))["x"].iloc[40:][: len(cells)].isna().all()


def test_an_ordinary_value_that_equals_a_code_gives_no_warning(read):
    content = csv(x=values(0, 2000, 999, 999, 999), y=values(-300, 300, -200))
    assert read(content).notna().all(axis=None)


def test_a_code_that_is_certain_in_one_column_settles_another(read):
    with pytest.warns(UserWarning, match="'-200' in 'x', 'y'"):
        table = read(csv(x=values(0, 9, -200), y=values(0, 500, -200), z=values(-300, 300, -200)))
    assert table.isna().sum().tolist() == [1, 1, 0]


def test_the_option_replaces_what_is_detected(read):
    content = csv(x=values(0, 9, -999, "ERR"))
    with pytest.warns(UserWarning, match="--missing=-999 --missing=ERR "):
        assert read(content, missing="ERR")["x"].min() == -999
    for nothing in ([], ""):
        assert read(content.replace("ERR", ""), missing=nothing)["x"].min() == -999


@pytest.mark.parametrize(
    ("mark", "given"), [(".", "-5"), (".", "-5.0"), (",", "-5"), (",", "-5,0"), (".", -5)]
)
def test_a_given_number_matches_by_its_value(read, mark, given):
    content = csv(x=values(0, 9, "-5", "-5.00", "-5e0")).replace(".", mark)
    assert read(content, missing=given)["x"].isna().sum() == 3


def test_labels_and_series_keep_such_words_and_numbers(read):
    content = csv(state=["on"] * 42 + ["unknown"], id=[1, 2] * 21 + [-999], code=values(0, 9, -999))
    table = read(content, series="id", text="code")
    assert table.notna().all(axis=None)


def test_a_word_that_may_be_a_value_is_refused(read):
    with pytest.raises(ValueError, match=r"'Low' in row 42.*--missing"):
        read(csv(glucose=values(40, 400, "Low")))


def test_typed_columns_have_codes_too(tmp_path):
    table = pd.DataFrame({"x": np.float32(values(0, 9, -999.9)), "n": [*range(42), -9999]}, TIMES)
    table.to_parquet(path := tmp_path / "table")
    with pytest.warns(UserWarning, match="'-999.9' in 'x'; '-9999' in 'n'"):
        assert read_table(path).isna().sum().tolist() == [1, 1]
    assert read_table(path, missing=["-999.9", "-9999"]).isna().sum().tolist() == [1, 1]
