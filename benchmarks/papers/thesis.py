"""The energy thesis's three experiments, on public data. MAE."""

import math
from itertools import product
from typing import Any

import numpy as np
from catboost import CatBoostRegressor
from matplotlib.figure import Figure

from benchmarks.hour_ahead import LEADS
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.runner import Case, Result, Runner, Setup
from benchmarks.papers.thesis_features import FEATURES
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import HORIZON, STRIDE, load_task
from skode import LatentODERegressor, ODERegressor, as_regressor, backtest, baselines

MONTH, N_STEPS, SHOWN = 730, 2000, 96
# Section 3.3.3. The widths of the neural ODEs are ours.
SIZES: dict[str, dict[str, Any]] = {
    "small": {"ODE": 8, "CatBoost": 3, "DNN": (8, 8), "LSTM": 8},
    "medium": {"ODE": 20, "CatBoost": 6, "DNN": (16, 8, 8, 8, 4), "LSTM": 16},
    "large": {"ODE": 48, "CatBoost": 10, "DNN": (16, 12, 8, 8, 8, 8, 4), "LSTM": 24},
}
MODELS = ["Persistence", "CatBoost", "DNN", "LSTM", "ODE block", "latent-ode"]
STATES = {"1": 1, "half the features": 0.5}


def hour_ahead(
    setup: Setup, name: str, model: str, months: int | None, size: str, method: str
) -> Result:
    """Every test row. `months` limits the training to the latest."""
    task, lead, sizes = load_task(setup.data, name), LEADS[name], SIZES[size]
    start = max(task.first - months * MONTH, 0) if months else 0
    features, training = FEATURES[name](task), slice(start, task.first)
    X, y, X_test = features[training], task.y[training], features[task.first :]
    n_batches = np.clip(len(y) * 7 // 8 // 64, 10, 100)  # in an epoch
    settings = {"random_state": 0} | setup.epochs(math.ceil(N_STEPS / n_batches))
    ode = settings | {"hidden_dim": sizes["ODE"], "method": method}
    result: Result = {}
    if model == "Persistence":
        forecast = task.y.ffill().shift(lead).to_numpy()[task.first :]
    elif model == "CatBoost":
        quiet = {"verbose": 0, "allow_writing_files": False, "thread_count": 1}
        trees = CatBoostRegressor(setup.choose(2000, 5), depth=sizes[model], **quiet)
        forecast = trees.fit(X[y.notna()], y.dropna()).predict(X_test)
    elif model == "ODE block":
        block = ODERegressor.from_paper(**ode).fit(X, y)
        forecast, result = block.predict(X_test), losses(block)
    else:
        windows = settings | {"horizon": lead, "context": 3, "periods": ()}
        if model == "DNN":
            regressor = as_regressor(baselines.DNN(hidden_dims=sizes[model], **windows))
        elif model == "LSTM":
            regressor = as_regressor(baselines.LSTM(hidden_dim=sizes[model], **windows))
        else:
            regressor = LatentODERegressor.from_paper(model, horizon=lead, **ode)
        forecast = regressor.fit(X, y).predict(X_test, task.y[task.first :], lead)
        result = losses(getattr(regressor, "forecaster_", regressor))
    error = task.error(forecast, np.arange(task.first, len(task.y)))
    shown = np.array([task.truth[task.first :], forecast])[:, :SHOWN]
    return result | {"mae": error, "shown": shown}


def day_ahead(setup: Setup, model: str, state: str | None, kl_weight: float | None) -> Result:
    task = load_task(setup.data, "load")
    forecaster: Any = baselines.SeasonalNaive("24h")
    if model == "v3":
        settings = {"latent_dim": STATES[str(state)], "kl_weight": kl_weight} | setup.epochs()
        forecaster = LatentODERegressor.from_paper(method="rk4", random_state=0, **settings)
    elif model == "LSTM":
        forecaster = baselines.LSTM(hidden_dim=18, context=4, random_state=0, **setup.epochs())
    start = task.y.index[task.first]
    rows = backtest(forecaster, task.y, task.X, horizon=HORIZON, start=start, step=STRIDE)
    pairs = rows.predictions[["actual", "forecast"]].to_numpy().T
    by_lead = np.nanmean(np.abs(pairs[0] - pairs[1]).reshape(-1, HORIZON), 0)
    return {"mae": rows.scores["mae"].item(), "by lead": by_lead, "shown": pairs[:, :HORIZON]}


def _print_sweep(results: dict[Case, Result]) -> None:
    rows: dict[str, dict[str, Result]] = {}
    for (name, model, months, size, method), result in results.items():
        column = f"{name}, {months} months" if months else f"{name}, {size}"
        rows.setdefault(model if method == "rk4" else f"{model}, {method}", {})[column] = result
    print_table(
        [
            {"Model": model}
            | {column: mean_sd(result["mae"]) for column, result in runs.items()}
            | {"Converged": converged(runs.values())}
            for model, runs in rows.items()
        ]
    )


def _draw(panels: dict[str, dict[str, Result]]) -> Figure:
    picture = Figure(figsize=(11, 7.5), dpi=80, layout="constrained")
    for axes, (title, by_model) in zip(picture.subplots(len(panels)), panels.items(), strict=True):
        axes.plot(next(iter(by_model.values()))["shown"][0], "0.7", linewidth=3.5, label="truth")
        for model, result in by_model.items():
            axes.plot(result["shown"][1], linewidth=1.1, label=model)
        axes.set(title=title, xlabel="hours into the test span")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return picture


def report(runner: Runner) -> None:
    choose = runner.setup.choose
    months, sizes = choose((1, 6, 12), [12]), choose(list(SIZES), ["medium"])
    wind = runner.run(hour_ahead, product(["wind"], [*MODELS, "v1"], months, ["medium"], ["rk4"]))
    _print_sweep(wind)
    office = runner.run(hour_ahead, product(["office"], [*MODELS, "v2"], [None], sizes, ["rk4"]))
    _print_sweep(office)
    solved = product(["office"], choose(["ODE block", "v2"], ["ODE block"]), [None], ["medium"])
    cases = [(*case, method) for case in solved for method in ("rk4", "dopri5")]
    _print_sweep(runner.run(hour_ahead, cases))
    best = ("v3", "half the features", 0.0)
    others = [("A day earlier", None, None), ("LSTM", None, None)]
    load = runner.run(day_ahead, [*others, *choose(product(["v3"], STATES, (1.0, 0.0)), [best])])
    print_table(
        [
            {"Model": model, "State": state or "", "KL weight": "" if kl is None else str(kl)}
            | {"1st hour": mean_sd(result["by lead"][0]), "24th": mean_sd(result["by lead"][-1])}
            | {"All 24": mean_sd(result["mae"])}
            for (model, state, kl), result in load.items()
        ]
    )
    drawn = ["CatBoost", "ODE block", "latent-ode"]
    panels = {
        "wind, two hours ahead": {m: wind["wind", m, 12, "medium", "rk4"] for m in [*drawn, "v1"]},
        "office, an hour ahead": {
            m: office["office", m, None, "medium", "rk4"] for m in [*drawn, "v2"]
        },
        "load, a day ahead": {case[0]: load[case] for case in [*others, best]},
    }
    runner.keep(_draw(panels), "thesis")
