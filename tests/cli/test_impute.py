import io

import numpy as np
import pandas as pd
import pytest

import skode
from skode.cli._app import main
from tests.tables import holed, sensors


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
