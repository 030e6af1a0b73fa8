"""Day ahead: fit once, then forecast 24 hours from an origin every 25 hours."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks.jobs import run_all
from benchmarks.references import BoostedReference, naive_forecasts
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import HORIZON, STRIDE, Task, load_task, parser
from skode import LatentODERegressor, ODELSTMForecaster, ProgressiveNODE, backtest, baselines

# "load-thin-dropped" has no row at all, covariates included, where "load-thin" has a NaN.
TASKS = ["load", "office", "wind", "load-thin", "load-thin-dropped"]
OURS = {model.__name__: model for model in (LatentODERegressor, ODELSTMForecaster, ProgressiveNODE)}
BASELINES = ["CatBoost", "ARIMA", "DNN", "LSTM"]
MODELS = ["best-naive", "reference-catboost", *OURS, *BASELINES]


@dataclass(frozen=True)
class Run:
    error: float
    seconds: float = np.nan
    coverage: np.ndarray = field(default_factory=lambda: np.full(HORIZON, np.nan), repr=False)


def run(folder: Path, name: str, model: str, seed: int) -> Run:
    task = load_task(folder, name)
    rows, origins = task.test_rows, task.test_rows[:, 0] - 1
    if model == "best-naive":
        return Run(min(task.error(f, rows) for f in naive_forecasts(task, origins[:, None], rows)))
    if model == "reference-catboost":
        start = time.perf_counter()
        trees = BoostedReference(task, np.arange(1, HORIZON + 1), stride=5)
        seconds = time.perf_counter() - start
        return Run(task.error(trees.predict(origins), rows), seconds)
    _warm_up_kernels()
    estimator = OURS[model](backend="fused") if model in OURS else getattr(baselines, model)()
    if "random_state" in estimator.get_params():
        estimator.set_params(random_state=seed)
    if name.endswith("dropped"):
        return _run_dropped(estimator, task)
    return _run_backtest(estimator, task)


def _run_backtest(estimator: object, task: Task) -> Run:
    # A missing last value would otherwise end the backtest early. No forecast can use that row.
    y = task.y.copy()
    y.iloc[-1] = task.truth.iloc[-1]
    result = backtest(estimator, y, task.X, horizon=HORIZON, start=y.index[task.first], step=STRIDE)
    values = result.predictions[["forecast", "lower", "upper"]].to_numpy()
    return _score(
        task, values.reshape(*task.test_rows.shape, 3), result.scores["fit_seconds"].item()
    )


def _run_dropped(estimator: LatentODERegressor, task: Task) -> Run:
    """The day to forecast has all its rows, and the history only those with a target."""
    X, y = task.X[task.y.notna()], task.y.dropna()
    split, began = task.y.index[task.first], time.perf_counter()
    estimator.set_params(horizon=HORIZON).fit(X[X.index < split], y[y.index < split])
    seconds, values = time.perf_counter() - began, []
    for day in task.test_rows:
        is_known = (task.y.notna() & (np.arange(len(task.y)) < day[0])).to_numpy()
        # The covariates of the last eight days are those that the model reads.
        rows = np.append(
            np.flatnonzero(is_known[: day[0]] & (np.arange(day[0]) >= day[0] - 192)), day
        )
        quantiles = estimator.predict_quantiles(
            task.X.iloc[rows], [0.5, 0.05, 0.95], task.y[is_known]
        )
        values.append(quantiles[-HORIZON:])
    return _score(task, np.array(values), seconds)


def _score(task: Task, values: np.ndarray, seconds: float) -> Run:
    """Score against the true values, including those hidden from the model."""
    forecast, lower, upper = np.moveaxis(values, -1, 0)
    truth = task.truth.to_numpy()[task.test_rows]
    coverage = ((lower <= truth) & (truth <= upper)).sum(0) / np.isfinite(truth).sum(0)
    return Run(task.error(forecast, task.test_rows), seconds, coverage)


def _warm_up_kernels() -> None:
    models = [make(max_epochs=1) for make in OURS.values()]
    backtest(models, np.random.default_rng(0).normal(size=50), horizon=2)


def main() -> None:
    arguments = parser(__doc__, TASKS)
    arguments.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    options = arguments.parse_args()
    seeds = {
        (name, model): options.seeds[: None if model in OURS else 1]
        for name in options.tasks
        for model in options.models
        if not name.endswith("dropped") or model == "LatentODERegressor"
    }
    cases = [(options.data, *key, seed) for key in seeds for seed in seeds[key]]
    results = run_all(run, cases, options.jobs)
    table = []
    for name, model in seeds:
        runs = [results[options.data, name, model, seed] for seed in seeds[name, model]]
        coverage = np.mean([run.coverage for run in runs], 0)
        cells = {
            "Task": name,
            "Model": model,
            "MAE": mean_sd([run.error for run in runs]),
            "90% coverage": f"{coverage.mean():.1%}",
            "By lead": f"{coverage.min():.0%} to {coverage.max():.0%}",
            "Fit, s": f"{np.mean([run.seconds for run in runs]):.0f}",
        }
        table.append({key: "" if cell.startswith("nan") else cell for key, cell in cells.items()})
    print_table(table)


if __name__ == "__main__":
    main()
