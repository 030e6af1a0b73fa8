import inspect
import io
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer

from skode import load, read_table
from skode.cli._app import app, main
from tests.tables import mae, meter

X, y = meter(days=6)
TABLE = X.join(y).rename_axis("time")
PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def _with_a_meter(_in_a_new_folder):
    TABLE.to_csv("meter.csv")


def forecast(*options, file="meter.csv", target="load", horizon="6h"):
    return main(["forecast", file, "--target", target, "--horizon", horizon, *options])


def test_empty_rows_at_the_end_are_forecast_with_their_covariates(tmp_path):
    TABLE.assign(load=y[:-9], reading=np.sqrt(y.abs())[:-9])[::-1].to_csv("meter.csv")
    assert forecast("--out", "out.csv", "--plot", "out.png") == 0
    result = pd.read_csv("out.csv", index_col="time", parse_dates=True)
    assert list(result) == ["forecast", "lower", "upper"]
    assert result.index.equals(X.index[-9:])
    assert mae(result["forecast"], y[-9:]) < 0.3
    assert (tmp_path / "out.png").read_bytes().startswith(PNG)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["meter.csv", "out.csv", "out.png"]


def test_explain_adds_parts_that_add_up_and_draws_them(tmp_path, capsys):
    TABLE.assign(load=y[:-9]).to_csv("meter.csv")
    assert forecast("--explain", "--out", "out.csv", "--plot", "out.svg", "--save", "m.skode") == 0
    result = pd.read_csv("out.csv", index_col="time", parse_dates=True)
    parts = result.drop(columns=["forecast", "lower", "upper"])
    assert list(parts) == ["level", "recent", "season 1D", "holidays", "temperature"]
    np.testing.assert_allclose(parts.sum(axis=1), result["forecast"], atol=1e-3)
    assert mae(parts["temperature"], 2 * (X[-9:] - X[:-9].median())["temperature"]) < 0.3
    assert "season 1D" in (tmp_path / "out.svg").read_text()
    assert main(["forecast", "meter.csv", "--load", "m.skode", "--explain"]) == 0
    assert capsys.readouterr().out == (tmp_path / "out.csv").read_text()
    assert forecast("--explain", "--model", "nert") != 0
    assert "nert cannot explain" in capsys.readouterr().err


def test_without_such_rows_one_horizon_goes_to_standard_output(capsys):
    TABLE[:-6].to_csv("meter.csv")
    assert forecast() == 0
    result = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="time", parse_dates=True)
    assert result.index.equals(X.index[-6:])
    # The unknown temperature is noise of size 2, and the interval has to say so.
    assert (result["upper"] - result["lower"]).between(4, 12).all()


@pytest.mark.parametrize(
    ("times", "horizon", "expected"),
    [
        (pd.date_range("2020-01-31", periods=12, freq="ME"), "2", ["2021-01-31", "2021-02-28"]),
        (pd.Index(np.arange(0, 60, 5)), "10", ["60", "65"]),
    ],
)
def test_the_added_rows_follow_the_tables_step(capsys, times, horizon, expected):
    pd.DataFrame({"t": times, "load": np.arange(12)}).to_csv("meter.csv", index=False)
    assert forecast("--time", "t", horizon=horizon) == 0
    assert [line.split(",")[0] for line in capsys.readouterr().out.splitlines()] == ["t", *expected]


@pytest.mark.parametrize(
    ("options", "names", "message"),
    [
        ([], {"file": "absent.csv"}, "absent.csv: No such file"),
        ([], {"file": "."}, "directory"),
        ([], {"target": "lod"}, "Did you mean 'load'?"),
        ([], {"target": "time"}, "'time' is the time"),
        ([], {"horizon": "soon"}, "horizon='soon'"),
        ([], {"horizon": "0"}, "horizon='0'"),
        ([], {"horizon": "1000y"}, "at most 1,000,000"),
        (["--max-forecast-rows", "5"], {}, "with --max-forecast-rows"),
        (["--max-columns", "2"], {}, "with --max-columns"),
        (["--model", "nerd"], {}, "Did you mean 'nert'?"),
        (["--model", "nert", "--load", "model.skode"], {}, "Leave out --model"),
        (["--load", "meter.csv"], {}, "not a model"),
        (["--save", "meter.csv"], {}, "already used"),
        (["--load", "model.skode", "--out", "model.skode"], {}, "already used"),
        (["--series", "LOAD"], {}, "'load' names the series"),
        (["--drop", "load"], {}, "'load' is the target, so it cannot be dropped"),
        (["--drop", "time"], {}, "'time' is the time"),
        (["--use", "temprature"], {}, "Did you mean 'temperature'?"),
        (["--time", "when"], {}, "no column 'when'"),
        (["--out", "meter.csv"], {}, "already used"),
        (["--out", "absent/out.csv"], {}, "No such folder"),
        (["--plot", "out.doc"], {}, "must end in"),
        (["--colour"], {}, "--colour"),
    ],
)
def test_a_mistake_gives_one_line_that_names_it(capsys, options, names, message):
    assert forecast(*options, **names) != 0
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err


def test_a_missing_option_exits_as_a_usage_error(capsys):
    assert main(["forecast", "meter.csv", "--horizon", "6h"]) == 2
    assert "--target" in capsys.readouterr().err


def test_the_demo_beats_the_naive_forecasts(capsys, tmp_path):
    assert main(["demo"]) == 0
    ours, *naive = map(float, re.findall(r"([\d.]+) ppm", capsys.readouterr().out))
    assert ours < 0.5 * min(naive)
    assert (tmp_path / "skode-demo.png").read_bytes().startswith(PNG)


def test_every_keyword_of_read_table_is_an_option_of_every_command():
    keywords = set(inspect.signature(read_table).parameters) - {"path"}
    commands = typer.main.get_command(app).commands
    for name in ("inspect", "backtest", "forecast", "impute"):
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {"--" + keyword.replace("_", "-") for keyword in keywords} <= flags


def test_help_loads_no_heavy_library():
    code = "import sys, skode.cli._app as a; a.main(['--help']); print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "demo" in printed.stdout.split()
    assert not {"torch", "pandas", "numba", "sklearn"} & set(printed.stdout.split())


def written(capsys):
    return pd.read_csv(io.StringIO(capsys.readouterr().out), dtype=str)


@pytest.mark.usefixtures("_small_models")
@pytest.mark.parametrize(
    ("options", "columns"),
    [
        (["--drop", "STATUS"], ["temperature", "wind"]),
        (["--use", "Wind"], ["wind"]),
        (["--use", "load"], []),
    ],
)
def test_the_covariates_are_chosen_and_the_others_are_not_read(options, columns):
    TABLE.assign(wind=1, status=[*range(len(TABLE) - 1), "ERR"]).to_csv("meter.csv")
    assert forecast() == 1
    assert forecast(*options, "--save", "model.skode") == 0
    assert list(getattr(load("model.skode"), "feature_names_in_", [])) == columns


@pytest.mark.usefixtures("_small_models")
@pytest.mark.filterwarnings("ignore:The date column")
@pytest.mark.parametrize("model", ["latent-ode", "ode-lstm", "progressive", "nert"])
def test_end_times_and_constants_do_not_stop_a_forecast(capsys, model):
    ends = X.index.shift(1, "h")
    extras = {"end": ends, "clock": ends.strftime("%H:%M"), "id": '="007"', "n": 5, "none": None}
    TABLE.assign(**extras).to_csv("meter.csv")
    assert forecast("--model", model) == 0
    assert written(capsys)["time"].tolist() == list(map(str, X.index[-6:].shift(6, "h")))


@pytest.mark.usefixtures("_small_models")
@pytest.mark.parametrize(
    ("values", "digits"), [(y.round(1), 6), (y, 6), (y.round(3) + 1e6, 10), (y + 1e9, 12)]
)
def test_a_forecast_has_six_digits_or_as_many_as_the_data_needs(capsys, values, digits):
    values.round(3 if digits == 10 else 20).rename("load").to_csv("meter.csv")
    assert forecast() == 0
    cells = written(capsys).iloc[:, 1:].to_numpy().ravel()
    assert max(len(cell.replace(".", "").strip("-0")) for cell in cells) == digits


def test_long_work_is_logged_when_standard_error_is_piped(capsys, monkeypatch):
    monkeypatch.setattr("skode.cli._progress._FIRST_SECONDS", 0.001)
    assert forecast() == 0
    printed = capsys.readouterr()
    assert re.search(r"skode: Training latent-ode: \d+ s so far", printed.err)
    assert printed.out.count("\n") == 7


def test_running_out_of_memory_is_one_line(capsys, monkeypatch):
    monkeypatch.setattr("skode.cli._forecast._fit", lambda *_: bytearray(2**62))
    assert forecast() == 1
    assert capsys.readouterr().err.startswith("skode: error: Memory ran out.")


def test_a_name_that_the_code_page_lacks_does_not_stop_a_command(monkeypatch):
    TABLE[:20].rename(columns={"load": "CO₂"}).to_csv("meter.csv")
    outputs = []
    for command in ("inspect", "impute"):
        for name in ("stdout", "stderr"):
            monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252"))
        assert main([command, "meter.csv"]) == 0
        sys.stdout.flush()
        outputs.append(sys.stdout.buffer.getvalue())
    assert rb"CO\u2082" in outputs[0]
    assert outputs[1].decode().startswith("time,temperature,CO₂\n")
