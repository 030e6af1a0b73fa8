"""The Progressive NODE paper's tasks: from the first half of a series, forecast the second. MSE."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import parser, read
from skode import ProgressiveNODE, as_regressor, baselines

OURS = {
    "default": ProgressiveNODE,
    "unstaged": partial(ProgressiveNODE, n_stages=1),
    "no-oscillators": partial(ProgressiveNODE, n_oscillators=0),
}
BASELINES = ["Persistence", "HistoricalAverage"]
N_DAYS, PER_DAY = 34, 288  # of PeMS, to train on


@dataclass(frozen=True)
class Forecasts:
    forecaster: Any  # fitted
    times: np.ndarray  # (series, points)
    truth: np.ndarray  # (series, points)
    forecast: Callable[[], np.ndarray]  # gives (series, points / 2)

    def mse(self) -> float:
        late = self.truth[:, self.truth.shape[1] // 2 :]
        return float(np.mean((self.forecast() - late) ** 2))


def curves(seed: int = 0) -> pd.Series:
    """exp(c x) + sin(t1 x) + sin(t2 x) + noise, by curve and x."""
    rng = np.random.default_rng(seed)
    x = np.sort(rng.uniform(0, 10, (1000, 200)), axis=1)
    c, t1, t2 = (rng.uniform(*bounds, (1000, 1)) for bounds in ((0.1, 0.33), (1, 2), (4, 6)))
    y = np.exp(c * x) + np.sin(t1 * x) + np.sin(t2 * x) + rng.normal(0, 0.1, x.shape)
    return pd.Series(y.ravel(), [np.arange(1000).repeat(200), x.ravel()])


def on_curves(forecaster: object, y: pd.Series) -> Forecasts:
    """Four fifths of the curves train the model."""
    training, test = y.iloc[: len(y) * 4 // 5], y.iloc[len(y) * 4 // 5 :]
    model = as_regressor(forecaster, horizon=6).fit(training.to_frame()[[]], training)
    is_late = np.arange(len(test)) % 200 >= 100

    def forecast() -> np.ndarray:
        return model.predict(test[is_late].to_frame()[[]], observed=test[~is_late]).reshape(-1, 100)

    times, truth = (np.reshape(v, (-1, 200)) for v in (test.index.get_level_values(1), test))
    return Forecasts(model.forecaster_, times, truth, forecast)


def on_pems(forecaster: object, folder: Path, share_dropped: float = 0.0) -> Forecasts:
    truth = read(folder, "pems_flow_5min.csv")["flow"].astype(float)
    y = truth.mask(np.random.default_rng(0).random(len(truth)) < share_dropped)
    X, first, half = y.to_frame()[[]], N_DAYS * PER_DAY, PER_DAY // 2
    model = as_regressor(forecaster, horizon="12h").fit(X[:first], y[:first])

    def forecast() -> np.ndarray:
        noons = range(first + half, len(y), PER_DAY)
        return np.array([model.predict(X[k : k + half], observed=y[first:k]) for k in noons])

    days = truth.to_numpy()[first:].reshape(-1, PER_DAY)
    hours = np.broadcast_to(np.arange(PER_DAY) * 24 / PER_DAY, days.shape)
    return Forecasts(model.forecaster_, hours, days, forecast)


def run(folder: Path, name: str, model: str, seed: int) -> float:
    forecaster = OURS[model](random_state=seed) if model in OURS else getattr(baselines, model)()
    if name == "curves":
        return on_curves(forecaster, curves()).mse()
    return on_pems(forecaster, folder, 0.5 * name.endswith("thin")).mse()


def main() -> None:
    arguments = parser(__doc__, ["curves", "pems", "pems-thin"])
    models = [*BASELINES, *OURS]
    arguments.add_argument("--models", nargs="+", choices=[*models, "ARIMA"], default=models)
    options = arguments.parse_args()
    seeds = {model: options.seeds[: None if model in OURS else 1] for model in options.models}
    cases = [(options.data, n, m, s) for n, m in product(options.tasks, seeds) for s in seeds[m]]
    errors = run_all(run, cases, options.jobs)
    print_table(
        [
            {"Model": m}
            | {n: mean_sd([errors[options.data, n, m, s] for s in seeds[m]]) for n in options.tasks}
            for m in seeds
        ]
    )


if __name__ == "__main__":
    main()
