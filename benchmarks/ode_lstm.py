"""The Latent ODE-LSTM paper's real data: Delhi's weather (MSE in z-scores) and AAPL (MAE)."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import parser, read
from skode import ODELSTMForecaster, backtest
from skode.baselines import Persistence

DAYS = (7, 15, 30, 60)
REFERENCES = ["last-value", "day-of-year-mean"]
MODELS = [*REFERENCES, "default"]
WEATHER = ["meantemp", "humidity", "wind_speed"]


def load(folder: Path, name: str) -> tuple[pd.DataFrame, int]:
    """The table and its first test row."""
    if name == "aapl":
        prices = read(folder, "AAPL_2006-01-01_to_2018-01-01.csv")[["Open", "High", "Low", "Close"]]
        return prices, int(0.75 * len(prices))
    # Both files have the first day of 2017, which counts as a test day.
    past = read(folder, "DailyDelhiClimateTrain.csv")[:-1]
    return pd.concat([past, read(folder, "DailyDelhiClimateTest.csv")]), len(past)


def run(folder: Path, name: str, days: int, model: str, seed: int) -> float:
    forecaster = Persistence() if model in REFERENCES else ODELSTMForecaster(random_state=seed)
    return score(forecaster, folder, name, days, by_day_of_year=model == "day-of-year-mean")


def score(
    forecaster: object, folder: Path, name: str, days: int, by_day_of_year: bool = False
) -> float:
    """From every test day. `by_day_of_year` scores that mean in the forecaster's place."""
    y, first = load(folder, name)
    rows = backtest(forecaster, y, horizon=days, start=y.index[first], step=1).predictions
    if name == "aapl":
        return float((rows["forecast"] - rows["actual"]).abs().mean())
    past, rows = y[:first], rows[rows["target"].isin(WEATHER)].copy()
    if by_day_of_year:
        climatology = (
            past.groupby(past.index.day_of_year)
            .mean()
            .rolling(15, center=True, min_periods=1)
            .mean()
        )
        rows["forecast"] = climatology.stack()[
            list(zip(rows["time"].dt.day_of_year, rows["target"], strict=True))
        ].to_numpy()
    return float(
        np.mean(((rows["forecast"] - rows["actual"]) / rows["target"].map(past.std())) ** 2)
    )


def main() -> None:
    arguments = parser(__doc__, ["delhi", "aapl"])
    arguments.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    arguments.add_argument("--days", nargs="+", type=int, choices=DAYS, default=DAYS)
    options = arguments.parse_args()
    seeds = {model: options.seeds[: 1 if model in REFERENCES else None] for model in options.models}
    for name in options.tasks:
        models = [model for model in seeds if (name, model) != ("aapl", "day-of-year-mean")]
        cases = [
            (options.data, name, d, m, s) for d in options.days for m in models for s in seeds[m]
        ]
        errors = run_all(run, cases, options.jobs)
        print_table(
            [
                {f"{name}, days": str(days)}
                | {
                    m: mean_sd([errors[options.data, name, days, m, s] for s in seeds[m]])
                    for m in models
                }
                for days in options.days
            ]
        )


if __name__ == "__main__":
    main()
