"""Invented files in the forms that meters, grid operators and weather services export."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

from skode import read_table

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text("utf-8"))
WIDE = {"day_per_row_nem12.csv": {"value": "E1"}, "wide_by_year_worldbank.csv": {}}
WARNINGS = {
    "sentinel_999_dwd.txt": ["'-999' in 'FX', 'TGK'"],
    "repeated_names_greenbutton.csv": ["above the header", "'Usage 2', 'Units 2', 'Interval 2'"],
    "date_in_parts_nsrdb.csv": ["above the header"],
    "timeless_rows_first_dexcom.txt": ["7 rows from 2 to 8"],
    "day_per_row_nem12.csv": ["as no day's readings: 3 rows"],
    "wide_by_year_worldbank.csv": ["above the header"],
    "unavailable_home_assistant.csv": ["'unavailable' in 'state'"],
}


@pytest.mark.parametrize("name", EXPECTED)
def test_an_export_gives_its_table_and_only_its_warnings(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_table(CASES / name, unpivot=name in WIDE).rename(columns=WIDE.get(name, {}))
    for warning, text in zip(caught, WARNINGS.get(name, []), strict=True):
        assert text in str(warning.message)
    expected = EXPECTED[name]
    assert (len(table), list(table)) == (expected["rows"], expected["columns"])
    assert list(map(str, table.index[[0, -1]])) == [expected["first_time"], expected["last_time"]]
    assert table[list(expected["missing"])].isna().sum().to_dict() == expected["missing"]
    for cell in expected["values"]:
        rows = table[table.index == cell["time"]]
        for key in cell.keys() - {"time", "column", "value"}:
            rows = rows[rows[key] == cell[key]]
        found = rows[cell["column"]].item()
        assert pd.isna(found) if cell["value"] is None else found == cell["value"]


@pytest.mark.parametrize("name", WIDE)
def test_a_wide_export_names_the_option(name):
    with pytest.raises(ValueError, match=r"^The table looks wide.*--unpivot"):
        read_table(CASES / name)


def test_an_empty_row_for_the_hour_that_clocks_skip_is_left_out():
    with pytest.warns(UserWarning, match="skipped by the clocks: row 28"):
        table = read_table(CASES / "interval_as_time_entsoe.csv", timezone="Europe/Zurich")
    assert table.index.equals(pd.date_range("2021-03-27", periods=47, freq="h", tz="Europe/Zurich"))
