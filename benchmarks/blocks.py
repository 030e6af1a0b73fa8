"""NeRT from time alone: blocks of 500 hours hidden inside a series and at its end. MSE on 0..1."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import parser, read
from skode import NeRTRegressor

FILES = {
    "traffic": "traffic_hourly.csv.gz",
    "electricity": "electricity_hourly.csv.gz",
    "caiso": "caiso_hourly.csv",
}
BLOCK, PLACES, COVERAGE = 500, ("inside", "ahead"), "90% coverage"


def roles(n_rows: int, n_blocks: int) -> np.ndarray:
    """Each row's role in the paper's protocol, which validates on the unused block."""
    role = np.full(n_rows, "training", object)
    role[n_rows // 2 :][:BLOCK] = "unused"
    for start in (n_rows // 8, 3 * n_rows // 4, 3 * n_rows // 8)[:n_blocks]:
        role[start:][:BLOCK] = "inside"
    role[-BLOCK * n_blocks :] = "ahead"
    return role


def load(folder: Path, name: str, n_blocks: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scaled table, in which a zero is missing, and the role of each value."""
    table = read(folder, FILES[name]).replace(0, np.nan)
    role = table.apply(lambda c: pd.Series(roles(c.count(), n_blocks), c.dropna().index))
    return (table - table.min()) / (table.max() - table.min()), role.reindex(table.index)


def estimate(table: pd.DataFrame, role: pd.DataFrame, seed: int) -> list[pd.DataFrame]:
    """The point, lower and upper. A time that any column tests is hidden from all."""
    training = table[((role == "training") | role.isna()).all(axis=1)]
    model = NeRTRegressor(random_state=seed).fit(training[[]], training)
    point = pd.DataFrame(model.predict(table[[]]), table.index, table.columns)
    bounds = model.predict_interval(table[[]]).swaplevel(axis=1)
    return [point, bounds["lower"], bounds["upper"]]


def run(folder: Path, name: str, n_blocks: int, seed: int) -> pd.DataFrame:
    table, role = load(folder, name, n_blocks)
    training, times = table.where(role == "training"), table.index
    point, lower, upper = estimate(table, role, seed)
    estimates = {
        "Hour-of-day mean": training.groupby(times.hour).transform("mean"),
        "Hour-of-week mean": training.groupby([times.day_of_week, times.hour]).transform("mean"),
        "NeRTRegressor": point,
    }
    scores = {label: (table - values) ** 2 for label, values in estimates.items()}
    scores[COVERAGE] = (lower <= table) & (table <= upper)
    return pd.DataFrame(
        {
            label: {p: values.astype(float).where(role == p).mean().mean() for p in PLACES}
            for label, values in scores.items()
        }
    )


def main() -> None:
    options = parser(__doc__, list(FILES)).parse_args()
    cases = product([options.data], options.tasks, (1, 3), options.seeds)
    results, table = run_all(run, cases, options.jobs), []
    for name, place, n_blocks in product(options.tasks, PLACES, (1, 3)):
        runs = pd.DataFrame(
            results[options.data, name, n_blocks, s].loc[place] for s in options.seeds
        )
        cells = {label: mean_sd(errors.unique()) for label, errors in runs.items()}
        cells[COVERAGE] = f"{runs[COVERAGE].mean():.1%}"
        table.append({"Data": name, "Blocks": f"{n_blocks}, {place}"} | cells)
    print_table(table)


if __name__ == "__main__":
    main()
