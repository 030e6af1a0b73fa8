"""Gaps: hide cells of real tables and fill them. MSE in z-scores."""

import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import parser, read
from skode import NeRTImputer

FILES = {
    "etth1": "ETTh1.csv.gz",
    "etth2": "ETTh2.csv.gz",
    "ili": "national_illness.csv",
    "caiso": "caiso_hourly.csv",
    "beijing": "beijing_pm25_hourly.csv.gz",
}
TASKS = [
    *(f"{table}-{share}" for table in ("etth1", "etth2", "ili") for share in (30, 50, 70)),
    "etth1-days",
    "caiso-outages",
    "beijing-natural",
]
EXPERIMENTS = {"ili": "illness", "etth1": "etth1", "etth2": "etth2"}  # the paper's, by table
MODELS = {
    "default": lambda _, seed: NeRTImputer(random_state=seed),
    "no-neighbours": lambda _, seed: NeRTImputer(neighbours=False, random_state=seed),
    "paper": lambda table, seed: NeRTImputer.from_paper(
        EXPERIMENTS.get(table, "traffic"), random_state=seed
    ),
}


def load(folder: Path, name: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The table in z-scores, and the cells to hide."""
    table, pattern = name.split("-")
    truth = read(folder, FILES[table]).select_dtypes("number")
    rng, (n_rows, n_columns) = np.random.default_rng(0), truth.shape
    if pattern.isdigit():
        hidden = rng.random(truth.shape) < int(pattern) / 100
    elif pattern == "natural":
        hidden = np.roll(truth.isna(), 365 * 24, axis=0)
    else:
        by_day = rng.random((-(-n_rows // 24), n_columns if pattern == "days" else 1)) < 0.2
        hidden = by_day[np.arange(n_rows) // 24]
    return (truth - truth.mean()) / truth.std(), hidden & truth.notna().to_numpy()


def run(folder: Path, name: str, model: str, seed: int) -> dict[str, float]:
    truth, hidden = load(folder, name)
    table, start = truth.mask(hidden), time.process_time()
    imputer = MODELS[model](name.split("-")[0], seed)
    fills = {"error": imputer.fit_transform(table)}
    result = {"seconds": time.process_time() - start}
    fills["linear"] = table.interpolate("time", limit_direction="both")
    result |= {key: float(((v - truth) ** 2).to_numpy()[hidden].mean()) for key, v in fills.items()}
    bounds = imputer.transform_interval(table).swaplevel(axis=1)
    inside = (bounds["lower"] <= truth) & (truth <= bounds["upper"])
    return result | {"coverage": float(inside.to_numpy()[hidden].mean())}


def main() -> None:
    arguments = parser(__doc__, TASKS)
    arguments.add_argument("--model", choices=MODELS, default="default")
    options = arguments.parse_args()
    cases = product([options.data], options.tasks, [options.model], options.seeds)
    results, table = run_all(run, cases, options.jobs), []
    for name in options.tasks:
        runs = pd.DataFrame(results[options.data, name, options.model, s] for s in options.seeds)
        table.append(
            {
                "Task": name,
                "Linear": mean_sd(runs["linear"][0]),
                "NeRTImputer": mean_sd(runs["error"]),
                "90% coverage": f"{runs['coverage'].mean():.1%}",
                "CPU, s": f"{runs['seconds'].mean():.0f}",
            }
        )
    print_table(table)


if __name__ == "__main__":
    main()
