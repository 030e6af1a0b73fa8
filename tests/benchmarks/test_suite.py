import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.suite import __main__ as command
from benchmarks.suite.runner import Case
from benchmarks.suite.scoring import evaluate
from benchmarks.suite.summary import relative_results, summarize
from benchmarks.suite.tasks import read_tasks

EVEN = {
    "freq": "D",
    "horizon": 2,
    "season": 1,
    "known": ["price"],
    "past": ["rain"],
    "static": [],
    "country": None,
    "windows": 2,
}
TASKS = {
    "daily": EVEN,
    "visits": EVEN | {"freq": None, "horizon": "2D"},
    "patients": EVEN | {"freq": None, "horizon": "20D", "windows": 0},
}


@pytest.fixture
def folder(tmp_path):
    """Three tasks on three series of 40 days, which rise by 2 a day."""
    days = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=40), "y": range(0, 80, 2)})
    table = pd.concat(days.assign(series=name, price=1.0, rain=0.0) for name in "abc")
    (tmp_path / "data").mkdir()
    for name in TASKS:
        table.to_csv(tmp_path / "data" / f"{name}.csv", index=False)
    entries = [{"name": name, "file": f"{name}.csv"} | task for name, task in TASKS.items()]
    (tmp_path / "tasks.json").write_text(json.dumps(entries))
    return tmp_path


def run(folder, *options):
    out = folder / "results.jsonl"
    return command.main(["--data", str(folder), "--out", str(out), "--models", "naive", *options])


def saved_rows(folder):
    return [json.loads(line) for line in (folder / "results.jsonl").read_text().splitlines()]


def test_scores_equal_those_worked_out_on_paper(folder):
    def model(task, train):
        def forecast(history, future):
            return np.tile(history["y"].iloc[-1] + np.linspace(-2, 2, 9), (len(future), 1))

        return forecast

    scores = evaluate(model, read_tasks(folder)[0])
    # In units of the daily change, the truth is 1 and 2 above the median, and the quantile of
    # level q is 2.5 (q - 0.5) above it. The loss is 2 mean(q (1.5 - 2.5 (q - 0.5))) = 1.5 - 1/3.
    assert scores["mase"] == pytest.approx(1.5)
    assert scores["sql"] == pytest.approx(7 / 6)
    assert scores["cover80"] == 0.5


@pytest.mark.parametrize(
    ("number", "sizes"), [(0, [(108, 6), (114, 6)]), (1, [(108, 6), (114, 6)]), (2, [(20, 20)])]
)
def test_a_model_sees_nothing_after_the_origin(folder, number, sizes):
    seen = []

    def model(task, train):
        def forecast(history, future):
            seen.append((len(history), len(future)))
            assert list(future) == ["series", "time", "price"]
            given = pd.concat([train, history])
            assert (
                given[given["series"].isin(future["series"])]["time"].max() < future["time"].min()
            )
            return np.zeros((len(future), 9))

        return forecast

    evaluate(model, read_tasks(folder)[number])
    assert seen == sizes


def test_a_second_run_keeps_finished_rows_and_repeats_a_half_written_one(folder):
    run(folder)
    first = saved_rows(folder)
    first[0]["fit_s"] = 123.0
    (folder / "results.jsonl").write_text("\n".join(map(json.dumps, first))[:-20])
    assert run(folder) == 0
    second = saved_rows(folder)
    assert len(second) == 6
    assert second[:5] == first[:5]
    assert second[5]["sql"] == first[5]["sql"]


def test_each_seed_and_setting_has_its_own_row(folder):
    options = ["--models", "catboost", "--tasks", "daily", "--set"]
    days = pd.read_csv(folder / "data" / "daily.csv")
    days["y"] += np.random.default_rng(0).normal(size=len(days))
    days.to_csv(folder / "data" / "daily.csv", index=False)
    for setting, seed in [("iterations=2", "0"), ("iterations=9", "0"), ("iterations=2", "1")] * 2:
        assert run(folder, *options, setting, "--seeds", seed) == 0
    fits = [(row["parameters"]["iterations"], row["seed"]) for row in saved_rows(folder)[2:]]
    assert fits == [(2, 0), (9, 0), (2, 1)]


def test_a_failing_task_is_reported_and_the_others_run(folder, capsys):
    (folder / "data" / "daily.csv").unlink()
    assert run(folder) == 1
    printed = capsys.readouterr().out
    assert "- naive on daily" in printed
    assert "naive, incomplete: 0 of 1 runs" in printed
    assert {row["task"] for row in saved_rows(folder)} == {"visits", "patients"}


def test_the_development_tasks_show_nothing_of_the_reserved(folder, capsys):
    run(folder, "--tasks", "development")
    assert {row["task"] for row in saved_rows(folder)} == {"daily", "visits"}
    run(folder)
    assert "patients" in capsys.readouterr().out
    run(folder, "--tasks", "development")
    printed = capsys.readouterr().out
    assert "patients" not in printed
    assert "reserved" not in printed


def test_a_peer_that_is_not_installed_is_read_from_the_data_folder(folder, capsys, monkeypatch):
    monkeypatch.setattr(command, "find_spec", lambda module: None)
    (folder / "peers.csv").write_text(
        "task,model,mase,sql,cover80,below0,fit_s,predict_s\ndaily,chronos2,0.75,1,0.8,0,0,1\n"
    )
    run(folder, "--models", "chronos2", "--tasks", "daily")
    printed = capsys.readouterr().out
    assert "chronos2 is not installed" in printed
    assert "| chronos2 (peers.csv) | 0.500 |" in printed  # the last value's MASE is 1.5


def test_the_summary_averages_geometrically_over_tasks_and_plainly_over_seeds(folder):
    losses = {
        ("naive", None): [2, 8],
        ("last_value", None): [4, 4],
        ("latent_ode", 0): [2, 1],  # shares of 1 and 1/4, whose geometric mean is 0.5
        ("latent_ode", 1): [2, 4],
    }
    others = {"mase": 1, "cover80": 0.8, "below0": 0, "fit_s": 1, "predict_s": 1}
    results = [
        (Case(model, {}, seed, task), model, others | {"sql": loss})
        for (model, seed), by_task in losses.items()
        for task, loss in zip(read_tasks(folder)[:2], by_task, strict=True)
    ]
    summary = summarize(relative_results(results)).set_index("Model")
    assert summary.loc["latent_ode", "Quantile loss"] == "0.750 ± 0.354"
