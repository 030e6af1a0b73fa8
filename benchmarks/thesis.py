"""The energy thesis's three sweeps, and what each of our defaults adds to its last model. MAE."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.hour_ahead import LEADS, on_lags, persistence
from benchmarks.jobs import run_all
from benchmarks.references import boosted_trees
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import HORIZON, STRIDE, Task, load_task, parser
from skode import LatentODERegressor, ODERegressor, backtest

MONTH = 730  # hours
# A fixed step lets the kernels run. With the thesis's dopri5 the sweeps take hours.
FIXED_STEP = {"method": "rk4"}
WIDTHS, DEPTHS = {"small": 8, "medium": 20, "large": 48}, {"small": 3, "medium": 6, "large": 10}
# v3 with the covariates alone, and with the size and the training of the thesis's other models.
PLAIN_V3 = {
    "extra_features": (),
    "kl_weight": 1.0,
    "hidden_dim": 20,
    "n_layers": 2,
    "lr": 1e-3,
    "max_epochs": 20,
}
# Each is added to all before it, and the last gives the default.
ADDITIONS = {
    "the plain v3": (),
    "no KL term, and a larger network": ("kl_weight", "latent_dim", "hidden_dim", "n_layers"),
    "our rate, scaling and activation": ("lr", "max_epochs", "scaling", "activation"),
    "the absolute error": ("loss",),
    "seasons, and a context of a day": ("periods", "context"),
    "the level and the linear start": ("linear_start",),
    "the driven, leaky field and ODE encoder": ("field", "encoder", "covariates_to", "method"),
    "the other members, and bounds": ("n_members", "bounds"),
}

Experiment = Callable[[Path, int], float]  # of the data folder and the seed


def hour_ahead(
    name: str, model: str, months: int | None, size: str, folder: Path, seed: int
) -> float:
    task, lead = load_task(folder, name), LEADS[name]
    settings = FIXED_STEP | {"hidden_dim": WIDTHS[size], "random_state": seed}
    if months:
        settings["max_epochs"] = max(200 // months, 20)  # about the thesis's 2,000 steps
        start = task.first - months * MONTH
        task = Task(task.X[start:], task.y[start:], task.truth[start:], months * MONTH)
    if model == "Persistence":
        forecast = persistence(task, lead, seed)
    elif model == "CatBoost":
        forecast = on_lags(boosted_trees(seed).set_params(depth=DEPTHS[size]), task, lead)
    elif model == "ODERegressor":
        forecast = on_lags(ODERegressor.from_paper(**settings), task, lead)
    else:
        regressor = LatentODERegressor.from_paper(model, horizon=lead, **settings)
        regressor.fit(task.X[: task.first], task.y[: task.first])
        forecast = regressor.predict(task.X[task.first :], task.y[task.first :], lead)
    return task.error(forecast, np.arange(task.first, len(task.y)))


def day_ahead(name: str, settings: dict[str, object], folder: Path, seed: int) -> float:
    task = load_task(folder, name)
    model = LatentODERegressor.from_paper("v3", random_state=seed, **FIXED_STEP | settings)
    start = task.y.index[task.first]
    result = backtest(model, task.y, task.X, horizon=HORIZON, start=start, step=STRIDE)
    return float(result.scores["mae"].item())


def _with_defaults(n_additions: int) -> dict[str, object]:
    defaults = LatentODERegressor().get_params()
    added = list(ADDITIONS.values())[:n_additions]
    return PLAIN_V3 | {name: defaults[name] for names in added for name in names}


SWEEPS: dict[str, dict[tuple[str, str], Experiment]] = {
    "data": {
        (model, f"{months} months"): partial(hour_ahead, "wind", model, months, "medium")
        for model in ("Persistence", "CatBoost", "ODERegressor", "latent-ode", "v1")
        for months in (1, 6, 12)
    },
    "size": {
        (model, size): partial(hour_ahead, "office", model, None, size)
        for model in ("Persistence", "CatBoost", "ODERegressor", "latent-ode", "v2")
        for size in WIDTHS
    },
    "latent": {
        (label, loss): partial(day_ahead, "load", {"latent_dim": size, "kl_weight": kl})
        for label, size in (("1 state", 1), ("half the features", 0.5))
        for loss, kl in (("with KL", 1.0), ("without KL", 0.0))
    },
    "additions": {
        (addition, name): partial(day_ahead, name, _with_defaults(k + 1))
        for k, addition in enumerate(ADDITIONS)
        for name in ("load", "office")
    },
}


def run(folder: Path, sweep: str, cell: tuple[str, str], seed: int) -> float:
    return SWEEPS[sweep][cell](folder, seed)


def main() -> None:
    options = parser(__doc__, list(SWEEPS)).parse_args()
    for sweep in options.tasks:
        cases = [(options.data, sweep, cell, s) for cell in SWEEPS[sweep] for s in options.seeds]
        errors, rows = run_all(run, cases, options.jobs), {}
        for row, column in SWEEPS[sweep]:
            runs = [errors[options.data, sweep, (row, column), seed] for seed in options.seeds]
            rows.setdefault(row, {sweep: row})[column] = mean_sd(runs)
        print_table(list(rows.values()))


if __name__ == "__main__":
    main()
