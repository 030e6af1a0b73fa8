"""The Latent ODE-LSTM paper's tables 2 and 3: Delhi's weather (MSE in z-scores) and AAPL (MAE)."""

from typing import Any

from benchmarks import ode_lstm
from benchmarks.papers.convergence import converged, recorder
from benchmarks.papers.runner import Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from skode import ODELSTMForecaster

MODELS: dict[str, dict[str, Any]] = {
    "ODE-RNN": {"encoder": "ode-rnn", "max_grad_norm": None},
    "ODE-LSTM": {"max_grad_norm": None},
    "ODE-LSTM, clipped": {},
}
CONTEXTS = {7: 7, 15: 15, 30: 30, 60: 365}  # the paper's context for each horizon, in days
EXPERIMENTS = {"delhi": "climate", "aapl": "stocks"}
BASELINES = {"delhi": "day-of-year-mean", "aapl": "last-value"}


def forecast(setup: Setup, name: str, days: int, model: str, seed: int) -> Result:
    if model not in MODELS:
        return {"error": ode_lstm.run(setup.data, name, days, model, seed)}
    result: Result = {}
    forecaster = ODELSTMForecaster.from_paper(
        EXPERIMENTS[name],
        context=CONTEXTS[days],
        method="rk4",  # a fixed step, as on the paper's spirals, lets the kernels run
        callbacks=[recorder(result)],
        random_state=seed,
        **MODELS[model] | setup.epochs(),
    )
    return {"error": ode_lstm.score(forecaster, setup.data, name, days)} | result


def report(runner: Runner) -> None:
    table = []
    for days in runner.setup.choose(list(CONTEXTS), [7]):
        for name, baseline in BASELINES.items():
            results = runner.run(forecast, [(name, days, m, 0) for m in (baseline, *MODELS)])
            errors = [mean_sd(result["error"]) for result in results.values()]
            table.append(
                {"Data": name, "Days": str(days)}
                | dict(zip(["Baseline", *MODELS], errors, strict=True))
                | {"Converged": converged(results.values())}
            )
    print_table(sorted(table, key=lambda row: row["Data"], reverse=True))
