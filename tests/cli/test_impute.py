import io

import numpy as np
import pandas as pd
import pytest

import skode
from skode.cli._app import main
from tests.tables import holed, quick_nert, sensors


def test_it_fills_many_series_and_keeps_every_given_cell(tmp_path, capsys):
    truth = pd.concat(
        {"007": sensors(days=5), "7": 10 * sensors(days=5, seed=1)}, names=["id", "time"]
    )
    source, out, plot = (tmp_path / name for name in ("in.csv", "out.csv", "out.png"))
    holed(truth).assign(note="a, b").to_csv(source, float_format="%.3f")
    assert (
        main(["impute", str(source), "--series", "ID", "--out", str(out), "--plot", str(plot)]) == 0
    )
    given, written = (pd.read_csv(path, dtype=str) for path in (source, out))
    pd.testing.assert_frame_equal(written.mask(given.isna()), given)
    assert np.abs(written["a"].astype(float) / truth["a"].to_numpy() - 1).max() < 0.05
    name, filled, _, ours, linear = capsys.readouterr().out.splitlines()[1].split()
    assert (name, int(filled)) == ("a", given["a"].isna().sum())
    assert float(ours) < float(linear)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_plot_does_not_fill_the_table_again(tmp_path, monkeypatch):
    table, model, source = holed(sensors(days=3)), tmp_path / "model.skode", tmp_path / "in.csv"
    table = table.rename_axis("time")
    table.to_csv(source)
    skode.save(quick_nert(skode.NeRTImputer).fit(table), model)
    calls, impute = [], skode.NeRTImputer._impute
    monkeypatch.setattr(skode.NeRTImputer, "_impute", lambda *a: calls.append(a) or impute(*a))
    assert (
        main(["impute", str(source), "--load", str(model), "--plot", str(tmp_path / "a.png")]) == 0
    )
    assert len(calls) == 1


@pytest.mark.filterwarnings("always::UserWarning")
def test_without_out_only_the_table_goes_to_standard_output(tmp_path, capsys):
    (source := tmp_path / "in.csv").write_text("day;a;b\n1;1,5;\n2;;\n4;3,0;\n")
    assert main(["impute", str(source), "--time", "day"]) == 0
    printed = capsys.readouterr()
    assert pd.read_csv(io.StringIO(printed.out))["a"].tolist() == [1.5, 2, 3]
    assert printed.err.count("'b' has no value") == 1


def test_formulas_stay_text_and_a_saved_model_fills_alike(capsys):
    table = holed(sensors(days=3) - 30).assign(**{"=note": ["=1+1", "@x", "-2+3", "ok"] * 18})
    table[::-1].to_csv("in.csv", index_label="time", sep=";", decimal=",")
    assert main(["impute", "in.csv", "--out", "first.csv", "--save", "model.skode"]) == 0
    assert main(["impute", "in.csv", "--out", "again.csv", "--load", "model.skode"]) == 0
    first, again = (pd.read_csv(name, index_col=0)[::-1] for name in ("first.csv", "again.csv"))
    pd.testing.assert_frame_equal(first, again)
    assert first["'=note"][:4].tolist() == ["'=1+1", "'@x", "'-2+3", "ok"]
    filled = skode.load("model.skode").transform(skode.read_table("in.csv"))
    np.testing.assert_allclose(first["a"], filled["a"], atol=1e-3)
    assert first["a"].max() < 0
    assert main(["forecast", "in.csv", "--load", "model.skode"]) == 1
    assert "holds a NeRTImputer" in capsys.readouterr().err


def test_a_workbook_is_written_with_its_times_in_one_form():
    holed(sensors(days=1)).to_excel("in.xlsx", index_label="time")
    assert main(["impute", "in.xlsx", "--out", "out.csv"]) == 0
    written = pd.read_csv("out.csv", index_col="time", parse_dates=True).dropna()
    assert written.index.equals(sensors(days=1).index)


@pytest.mark.parametrize(
    ("series", "message"), [("nope", "no column 'nope'"), ("time", "is the time")]
)
def test_a_mistake_is_one_line(tmp_path, capsys, series, message):
    sensors(days=1).to_csv(source := tmp_path / "in.csv", index_label="time")
    assert main(["impute", str(source), "--series", series]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def imputed(capsys, *arguments):
    assert main(["impute", "in.csv", *arguments]) == 0
    printed = capsys.readouterr()
    return pd.read_csv(io.StringIO(printed.out), dtype=str), printed.err


def test_absent_rows_are_added_to_each_series_with_its_static_columns(capsys):
    truth = pd.concat({"007": sensors(days=3), "7": sensors(days=3, seed=1)}, names=["id", "time"])
    truth = truth.assign(floor=[1] * 72 + [2] * 72, note=["x", "y"] * 72)
    truth.drop(truth.index[[5, 6, 100]])[::-1].to_csv("in.csv", float_format="%.2f")
    kept, notes = imputed(capsys, "--series", "id")
    assert (len(kept), "3 rows are absent" in notes, "--add-rows" in notes) == (141, True, True)
    table, notes = imputed(capsys, "--series", "id", "--add-rows")
    assert "absent" not in notes
    assert list(zip(table["id"], pd.to_datetime(table["time"]), strict=True)) == list(truth.index)
    assert table["floor"].tolist() == ["1"] * 72 + ["2"] * 72
    assert table.index[table["note"].isna()].tolist() == [5, 6, 100]
    np.testing.assert_allclose(table["a"].astype(float), truth["a"], rtol=0.05)
    assert max(len(cell.replace(".", "")) for cell in table["a"]) == 6


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (pd.bdate_range("2024-01-01", periods=60), []),
        (pd.date_range("2024-01-31", periods=30, freq="ME"), []),
        (pd.date_range("2024-03-20", periods=30, tz="CET"), ["--timezone", "CET"]),
        (pd.Index(range(0, 150, 5)), ["--time", "time"]),
    ],
)
def test_added_rows_follow_the_calendar(capsys, times, options):
    table = pd.DataFrame({"x": np.arange(len(times))}, times.rename("time"))
    table.drop(times[10:14]).to_csv("in.csv")
    assert imputed(capsys, "--add-rows", *options)[0]["time"].tolist() == times.astype(str).tolist()


@pytest.mark.filterwarnings("ignore:Read as missing")
def test_a_code_is_filled_and_a_dropped_column_is_copied(capsys):
    table = sensors(days=2).round(2)
    table.iloc[7] = -999
    table.to_csv("in.csv", index_label="time")
    row = imputed(capsys, "--drop", "b")[0].iloc[7]
    assert (float(row["a"]) > 0, row["b"]) == (True, "-999.0")


def test_too_many_absent_rows_are_refused(capsys):
    pd.DataFrame({"t": [1, 2, 3, 4, 10**12], "x": 1}).to_csv("in.csv", index=False)
    assert main(["impute", "in.csv", "--time", "t", "--add-rows"]) == 1
    assert "--max-megabytes" in capsys.readouterr().err
