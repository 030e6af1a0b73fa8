"""NeRT's table 13: beside forecasters that read a window of 96 hours. MSE on 0..1.

Of a series's first 2,880 hours, half train every model, the next 720 choose the epoch of sktime's,
and the last 720 are forecast in consecutive windows. NeRT reads no value after the first half.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure
from sktime.forecasting import ltsf

from benchmarks import blocks
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.nert_blocks import PAPERS_EPOCHS, SIZES
from benchmarks.papers.runner import Case, Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import read
from skode import LatentODERegressor, NeRTRegressor, as_regressor, baselines

N_TRAINING, N_SCORED, CONTEXT = 1440, 720, 96
TEST = N_TRAINING + N_SCORED
HORIZONS = (96, 192, 336, 720)
SERIES = {"traffic": 0, "electricity": 1}  # the first column that is not nearly constant
LINEAR = {
    "Linear": ltsf.LTSFLinearForecaster,
    "DLinear": ltsf.LTSFDLinearForecaster,
    "NLinear": ltsf.LTSFNLinearForecaster,
}
# Far smaller than sktime's default, for the sake of the CPU, and still too slow for long windows.
TRANSFORMER = {
    "d_model": 16,
    "n_heads": 2,
    "d_ff": 32,
    "e_layers": 1,
    "d_layers": 1,
    "dropout": 0.0,
}
TRANSFORMER_HORIZONS = (96, 192)
MODELS = ["NeRT", "Hour-of-week mean", *LINEAR, "Transformer", "LSTM", "LatentODERegressor"]
N_ROUNDS = 10  # of training, after each of which sktime's models are validated


def forecast(setup: Setup, name: str, model: str, horizon: int) -> Result:
    y = read(setup.data, blocks.FILES[name]).iloc[:, SERIES[name]].asfreq("h")[: TEST + N_SCORED]
    y = ((y - y[:N_TRAINING].min()) / np.ptp(y[:N_TRAINING].dropna())).rename("y")
    X, training, result = y.to_frame()[[]], y[:N_TRAINING], {}
    if model == "NeRT":
        settings = SIZES[name] | setup.epochs(2 * PAPERS_EPOCHS)  # an epoch is ten steps
        nert = NeRTRegressor.from_paper(random_state=0, **settings).fit(X[:N_TRAINING], training)
        values, result = nert.predict(X[TEST:]), losses(nert)
    elif model == "Hour-of-week mean":
        keys = [y.index.day_of_week, y.index.hour]
        values = training.reindex(y.index).groupby(keys).transform("mean")[TEST:].to_numpy()
    elif model in (*LINEAR, "Transformer"):
        values, result["losses"] = _by_sktime(setup, model, horizon, y.interpolate())
    else:
        settings = {"horizon": horizon, "context": CONTEXT, "random_state": 0} | setup.epochs()
        regressor = LatentODERegressor(**settings)
        if model == "LSTM":
            regressor = as_regressor(baselines.LSTM(**settings))
        regressor.fit(X[:N_TRAINING], training)
        parts = [regressor.predict(X[k : k + horizon], y[:k]) for k in _starts(TEST, horizon)]
        values, result = np.concatenate(parts), losses(getattr(regressor, "forecaster_", regressor))
    return result | {"errors": (values - y.to_numpy()[TEST:][: len(values)]) ** 2}


def _starts(first: int, horizon: int) -> range:
    return range(first, first + N_SCORED - horizon + 1, horizon)


def _by_sktime(
    setup: Setup, model: str, horizon: int, y: pd.Series
) -> tuple[np.ndarray, list[float]]:
    """The test forecasts of the round with the least validation error, and each round's error."""
    torch.manual_seed(0)
    y, shared = y.to_period(), {"seq_len": CONTEXT, "pred_len": horizon, "batch_size": 32}
    if model == "Transformer":
        settings = shared | TRANSFORMER | {"context_len": CONTEXT // 2, "num_epochs": 1, "lr": 3e-3}
        forecaster = ltsf.LTSFTransformerForecaster(**settings)
    else:
        forecaster = LINEAR[model](num_epochs=setup.choose(4, 1), lr=3e-3, **shared)
    forecaster.fit(y[:N_TRAINING], fh=range(1, horizon + 1))
    rounds, errors = [], []
    for k in range(setup.choose(N_ROUNDS, 2)):
        if k:
            forecaster.update(y[:N_TRAINING])  # which continues the training
        rounds.append(copy.deepcopy(forecaster))
        values = _rolled(rounds[-1], y, N_TRAINING, horizon)
        errors.append(np.mean((values - y.to_numpy()[N_TRAINING:][: len(values)]) ** 2))
    return _rolled(rounds[np.argmin(errors)], y, TEST, horizon), errors


def _rolled(forecaster: Any, y: pd.Series, first: int, horizon: int) -> np.ndarray:
    starts = _starts(first, horizon)
    return np.concatenate([forecaster.update(y[:k], update_params=False).predict() for k in starts])


def _mse(results: dict[Case, Result], name: str, model: str, horizon: int) -> float:
    """Over the hours that whole windows cover. A model without windows has one result for all."""
    result = results.get((name, model, N_SCORED if model in MODELS[:2] else horizon))
    return np.nanmean(result["errors"][: N_SCORED // horizon * horizon]) if result else np.nan


def report(runner: Runner) -> None:
    names, horizons = runner.setup.choose((list(SERIES), HORIZONS), (["traffic"], [96]))
    cases = [(name, model, N_SCORED) for name in names for model in MODELS[:2]]
    cases += [
        (name, model, horizon)
        for horizon in horizons
        for name in names
        for model in MODELS[2:]
        if model != "Transformer" or horizon in TRANSFORMER_HORIZONS
    ]
    results, table = runner.run(forecast, cases), []
    picture = Figure(figsize=(11, 4), dpi=80, layout="constrained")
    for name, axes in zip(names, picture.subplots(1, 2), strict=False):
        for model in MODELS:
            errors = [_mse(results, name, model, horizon) for horizon in horizons]
            runs = [result for case, result in results.items() if case[:2] == (name, model)]
            cells = ["" if np.isnan(error) else mean_sd(error) for error in errors]
            table.append(
                {"Data": name, "Model": model}
                | dict(zip(map(str, horizons), cells, strict=True))
                | {"Converged": converged(runs)}
            )
            axes.semilogy(
                horizons, errors, "o-", linewidth=3 if model == "NeRT" else 1, label=model
            )
        axes.set(title=name, xlabel="hours forecast", ylabel="MSE", xticks=horizons)
    picture.legend(handles=axes.lines, loc="outside right center", frameon=False)
    print_table(table)
    runner.keep(picture, "nert-windows")
