"""Short series: fit twice, holding out the last two horizons and then the last one. MAE."""

from functools import partial
from itertools import product

import numpy as np
from sktime.datasets import load_airline, load_lynx, load_shampoo_sales

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import SEEDS
from skode import ODELSTMForecaster, ProgressiveNODE, backtest
from skode.baselines import ARIMA, Persistence

SERIES = {  # loader, horizon, the naive forecast's lag
    "airline": (load_airline, 12, 12),
    "shampoo": (load_shampoo_sales, 6, None),
    "lynx": (load_lynx, 10, None),
}
OURS = {model.__name__: model for model in (ODELSTMForecaster, ProgressiveNODE)}


def run(model: str, name: str, seed: int) -> dict[str, float]:
    load, horizon, lag = SERIES[name]
    y = load()
    models = {
        "Naive": Persistence(lag),
        "ARIMA": ARIMA(),
        "Ours": OURS[model](random_state=seed),
    }
    scores = backtest(models, y, horizon=horizon, start=y.index[-2 * horizon], refit=True).scores
    return scores["mae"].to_dict() | {"Coverage": scores.loc["Ours", "coverage"]}


def main() -> None:
    for model in OURS:
        report(model)


def report(model: str) -> None:
    results = run_all(partial(run, model), product(SERIES, SEEDS), n_jobs=2)
    table, ratios = [], []
    for name in SERIES:
        first, runs = results[name, SEEDS[0]], [results[name, seed] for seed in SEEDS]
        errors = [run["Ours"] for run in runs]
        ratios.append(np.mean(errors) / first["Naive"])
        table.append(
            {
                "Series": name,
                "Naive": mean_sd(first["Naive"]),
                "ARIMA": mean_sd(first["ARIMA"]),
                model: mean_sd(errors),
                "Of naive": f"{ratios[-1]:.2f}",
                "90% coverage": f"{np.mean([run['Coverage'] for run in runs]):.0%}",
            }
        )
    print_table(table)
    print(f"Geometric mean of naive: {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
