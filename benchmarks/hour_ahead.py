"""Hour ahead: every test row, forecast from the targets at least a lead before it."""

from itertools import product
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks.jobs import run_all
from benchmarks.references import BoostedReference, boosted_trees
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import Task, load_task, parser
from skode import LatentODERegressor, ODERegressor
from skode.features import LagFeatures

LEADS = {"office": 1, "wind": 2}


def persistence(task: Task, lead: int, _: int) -> np.ndarray:
    return task.y.ffill().shift(lead).to_numpy()[task.first :]


def catboost(task: Task, lead: int, _: int) -> np.ndarray:
    model = BoostedReference(task, np.array([lead]), stride=1)
    return model.predict(np.arange(task.first, len(task.y)) - lead)[:, 0]


def latent_ode(task: Task, lead: int, seed: int) -> np.ndarray:
    model = LatentODERegressor(horizon=f"{lead}h", backend="fused", random_state=seed)
    model.fit(task.X[: task.first], task.y[: task.first])
    return model.predict(task.X[task.first :], observed=task.y[task.first :], lead=f"{lead}h")


def catboost_on_lags(task: Task, lead: int, seed: int) -> np.ndarray:
    return on_lags(boosted_trees(seed), task, lead)


def ode_on_lags(task: Task, lead: int, seed: int) -> np.ndarray:
    return on_lags(ODERegressor(backend="fused", random_state=seed), task, lead)


def on_lags(regressor: object, task: Task, lead: int) -> np.ndarray:
    """The thesis's features: four recent lags, a day and a week, and LagFeatures's defaults."""
    table = task.X.join(task.y)
    training = table[: task.first].dropna(subset=task.y.name)
    features = LagFeatures(task.y.name, lags=[*range(lead, lead + 4), 24, 168])
    pipeline = make_pipeline(features, regressor).fit(training, training[task.y.name])
    return pipeline.predict(table[task.first :])


MODELS = {
    "Persistence": persistence,
    "CatBoost": catboost,
    "LatentODERegressor": latent_ode,
    "CatBoost on lags": catboost_on_lags,
    "ODERegressor on lags": ode_on_lags,
}
_UNSEEDED = ("Persistence", "CatBoost")


def run(folder: Path, name: str, model: str, seed: int) -> float:
    task = load_task(folder, name)
    return task.error(MODELS[model](task, LEADS[name], seed), np.arange(task.first, len(task.y)))


def main() -> None:
    options = parser(__doc__, list(LEADS)).parse_args()
    seeds = {model: options.seeds[: 1 if model in _UNSEEDED else None] for model in MODELS}
    cases = [
        (options.data, name, model, seed)
        for name, model in product(options.tasks, MODELS)
        for seed in seeds[model]
    ]
    errors = run_all(run, cases, options.jobs)
    print_table(
        [
            {"Task": f"{name}, {LEADS[name]} h"}
            | {
                m: mean_sd([errors[options.data, name, m, seed] for seed in seeds[m]])
                for m in MODELS
            }
            for name in options.tasks
        ]
    )


if __name__ == "__main__":
    main()
