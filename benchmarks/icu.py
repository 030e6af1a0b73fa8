"""PhysioNet 2012: from a stay's first day, forecast every measurement of its second. MSE."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import parser
from skode import LatentODERegressor, ODELSTMForecaster, ProgressiveNODE, as_regressor, baselines

DAY = 1440  # minutes
OURS = {model.__name__: model for model in (LatentODERegressor, ODELSTMForecaster, ProgressiveNODE)}
BASELINES = ["Persistence", "HistoricalAverage"]


def stays(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stays to train on and those to test, by stay and minute, in clipped z-scores."""
    rows = pd.read_csv(folder / "physionet2012_measurements.csv.gz").query("variable != 'MechVent'")
    table = rows.pivot_table("value", ["record_id", "minute"], "variable")
    is_test = table.index.get_level_values("record_id") % 5 == 0
    table = table.clip(*(table[~is_test].quantile(q) for q in (0.005, 0.995)), axis=1)
    table = (table - table[~is_test].mean()) / table[~is_test].std()
    return table[~is_test], table[is_test]


def second_day_error(regressor: object, test: pd.DataFrame) -> float:
    is_early = test.index.get_level_values("minute") < DAY
    forecast = regressor.predict(test.loc[~is_early, []], observed=test[is_early])
    return float(np.nanmean((forecast - test[~is_early].to_numpy()) ** 2))


def run(folder: Path, model: str, seed: int) -> tuple[float, float]:
    training, test = stays(folder)
    if model == "LatentODERegressor":
        regressor = LatentODERegressor(DAY, random_state=seed)
    else:
        forecaster = (
            OURS[model](random_state=seed) if model in OURS else getattr(baselines, model)()
        )
        regressor = as_regressor(forecaster, horizon=DAY)
    start = time.process_time()
    regressor.fit(training[[]], training)
    seconds = time.process_time() - start
    return second_day_error(regressor, test), seconds


def main() -> None:
    arguments = parser(__doc__, ["icu"])
    arguments.add_argument("--models", nargs="+", default=[*BASELINES, *OURS])
    options = arguments.parse_args()
    seeds = {model: options.seeds[: None if model in OURS else 1] for model in options.models}
    results = run_all(run, [(options.data, m, s) for m in seeds for s in seeds[m]], options.jobs)
    table = []
    for model in seeds:
        errors, seconds = zip(*(results[options.data, model, s] for s in seeds[model]), strict=True)
        table.append({"Model": model, "MSE": mean_sd(errors), "Fit, s": f"{np.mean(seconds):.0f}"})
    print_table(table)


if __name__ == "__main__":
    main()
