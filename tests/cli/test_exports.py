"""The commands, on the exports of tests/io/cases."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skode.cli._app import main
from tests.io.test_cases import CASES, EXPECTED

pytestmark = pytest.mark.filterwarnings("always::UserWarning")


def run(capsys, name, *options):
    command, *arguments = EXPECTED[name]["command"]
    assert main([command, str(CASES / name), *arguments, *options]) == 0
    printed = capsys.readouterr()
    return pd.read_csv(io.StringIO(printed.out)), printed.err


def test_an_export_with_end_times_is_forecast(capsys):
    name = "end_time_column_smard.csv"
    assert run(capsys, name)[0]["forecast"].count() == EXPECTED[name]["forecast_rows"]


def test_the_forecast_of_a_counter_only_rises(capsys):
    name = "counter_home_assistant.csv"
    last = EXPECTED[name]["values"][0]["value"]
    assert (np.diff(run(capsys, name)[0]["forecast"], prepend=last) >= 0).all()


def test_absent_rows_are_counted_and_added(capsys):
    name = "absent_rows_chronograf.csv"
    n_rows, n_absent = EXPECTED[name]["rows"], EXPECTED[name]["absent_rows"]
    table, notes = run(capsys, name)
    assert (len(table), f"{n_absent} rows are absent" in notes) == (n_rows, True)
    table = run(capsys, name, "--add-rows")[0]
    assert table["kW.mean_value"].count() == n_rows + n_absent
    assert pd.to_datetime(table["time"]).diff().nunique() == 1


def test_a_wide_export_with_codes_goes_to_a_report_in_one_command(capsys):
    text = (CASES / "wide_by_year_worldbank.csv").read_text("utf-8")
    Path("in.csv").write_text(text.replace('""', '"-9999"'), "utf-8")
    options = ["--target", "value", "--horizon", "2", "--models", "persistence"]
    assert main(["backtest", "in.csv", "--unpivot", *options, "--report", "report.html"]) == 0
    # Each of the 30 series grows by 1% a year, from a mean of about 2 million.
    assert 25_000 < float(capsys.readouterr().out.splitlines()[1].split()[1]) < 35_000
    assert "-9999&#39; (30)" in Path("report.html").read_text("utf-8")
