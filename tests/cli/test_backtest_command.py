import sys
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster

from skode import backtest
from skode.baselines import Persistence
from skode.cli._app import main
from tests.tables import meter

X, y = meter(days=6)
TABLE = X.join(y).rename_axis("time")

pytestmark = pytest.mark.usefixtures("_small_models")


def run(table, *options):
    table.to_csv("in.csv", sep=";")
    return main(["backtest", "in.csv", "--target", "Load", "--horizon", "6h", *options])


def test_the_default_models_are_scored_and_a_report_is_written(capsys):
    assert run(TABLE, "--report", "report.html", "--out", "scores.csv") == 0
    printed, scores = capsys.readouterr(), pd.read_csv("scores.csv", index_col="model")
    names = ["latent-ode", "catboost", "arima", "naive"]
    assert [line.split()[0] for line in printed.out.splitlines()] == ["mae", *names]
    assert scores["mae"].idxmax() == "naive"
    assert "known in advance" in printed.err
    assert "semicolon" in Path("report.html").read_text("utf-8")


def test_ets_and_theta_take_uneven_rows_and_the_report_says_how():
    table = TABLE.assign(load=y - 2 * X["temperature"]).sample(frac=0.8, random_state=0)
    options = ["--models", "ets,theta,persistence", "--report", "report.html", "--out", "out.csv"]
    assert run(table, *options) == 0
    errors = pd.read_csv("out.csv", index_col="model")["mae"]
    assert errors[["ets", "theta"]].max() < 0.2 * errors["persistence"]
    assert "For ets, theta, the table was regridded" in Path("report.html").read_text("utf-8")


def test_chronos_without_its_extra_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "chronos", None)
    assert run(TABLE, "--models", "naive,chronos") == 1
    assert "pip install 'skode[chronos]'" in capsys.readouterr().err


def test_a_past_covariate_is_not_read_ahead():
    errors = []
    for options in ([], ["--past-covariate", "temperature"]):
        assert run(TABLE, "--models", "latent-ode", "--out", "scores.csv", *options) == 0
        errors.append(pd.read_csv("scores.csv")["mae"].item())
    assert errors[1] > 3 * errors[0]


def test_many_series_score_on_a_cluster_as_in_python():
    panel = pd.concat({"007": TABLE, "7": 3 * TABLE[20:]}, names=["id"])
    expected = backtest(Persistence(), panel["load"], horizon="6h").scores["mae"].item()
    options = ["--series", "id", "--models", "persistence,naive", "--out", "scores.csv"]
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        for where in (["--jobs", "1"], ["--scheduler", cluster.scheduler_address]):
            assert run(panel, *options, *where) == 0
            assert pd.read_csv("scores.csv")["mae"][0] == pytest.approx(expected)
        assert cluster.scheduler.n_tasks > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--models", "naive,catbost"], "Did you mean 'catboost'?"),
        (["--report", "in.csv"], "already used"),
        (["--past-covariate", "load"], "is the target"),
        (["--jobs", "2", "--scheduler", "cluster"], "Give only one"),
    ],
)
def test_a_mistake_is_one_line(capsys, options, message):
    assert run(TABLE, *options) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.filterwarnings("ignore:The date column")
@pytest.mark.parametrize(
    ("options", "is_known"),
    [
        (["--models", "arima"], True),
        (
            ["--models", "arima", "--past-covariate", "temperature", "--past-covariate", "end"],
            False,
        ),
        (["--models", "nert", "--past-covariate", "temperature"], True),
        (["--models", "arima", "--drop", "temperature"], False),
        (["--models", "naive"], False),
    ],
)
def test_covariates_that_are_read_ahead_are_named_with_the_scores(capsys, options, is_known):
    assert run(TABLE.assign(id=7, end=TABLE.index), "--report", "report.html", *options) == 0
    top = Path("report.html").read_text("utf-8").partition('id="scores"')[0]
    for text in (capsys.readouterr().err.replace("'", ""), top):
        assert ("take temperature as known in advance" in text) == is_known
        assert ("--past-covariate" in text) == is_known
