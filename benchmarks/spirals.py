"""The Latent ODE-LSTM paper's spirals: reconstruct a segment, extrapolate both ways. RMSE."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sktime.forecasting.base import ForecastingHorizon

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import SEEDS
from skode import ODELSTMForecaster

N_POINTS, SEGMENT, HORIZON, NOISE = 500, 250, 100, 0.1
N_TRAINED, N_TESTED = 1000, 40
SIZES = [30, 50, 100, 250]
TIMES = np.arange(-HORIZON, SEGMENT + HORIZON)
PARTS = {
    "backwards": TIMES < 0,
    "within": (TIMES >= 0) & (TIMES < SEGMENT),
    "forwards": TIMES >= SEGMENT,
}
COLOURS = {"backwards": "#1f6fb2", "within": "#2a9d55", "forwards": "#d1362f"}

_paper = partial(
    ODELSTMForecaster.from_paper,
    encoder_dim=20,
    hidden_dim=20,
    decoder_dim=20,
    method="rk4",
    lr=0.01,
    batch_size=64,
    max_epochs=20,
)
MODELS = {
    "ODE-RNN": partial(_paper, encoder="ode-rnn", max_grad_norm=None),
    "ODE-LSTM": partial(_paper, max_grad_norm=None),
    "ODE-LSTM, clipped": _paper,
    "default": ODELSTMForecaster,
}
SEEDED = "ODE-LSTM, clipped"  # the others run with one seed


def two_spirals() -> np.ndarray:
    """(2, points, 2): r = 0.3 t about (5, 0), and r = 15 / s about (-5, 0), s = 6 pi + 1 - t."""
    t = np.linspace(0, 6 * np.pi, N_POINTS)
    s = 6 * np.pi + 1 - t
    points = np.array([5 + 0.3 * t * np.exp(1j * t), -5 + 15 / s * np.exp(1j * s)])
    return np.stack([points.real, points.imag], -1)


def sampled(starts: np.ndarray, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Noisy points of a segment from each start, of the two spirals in turn."""
    series = np.arange(len(starts))
    times = np.sort(rng.random((len(starts), SEGMENT)).argsort(1)[:, :size])
    points = two_spirals()[series[:, None] % 2, starts[:, None] + times].reshape(-1, 2)
    index = pd.MultiIndex.from_arrays([series.repeat(size), times.ravel()], names=["spiral", "t"])
    return pd.DataFrame(points + rng.normal(0, NOISE, points.shape), index, ["x", "y"])


def task(size: int) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Segments to train on, new ones, and the (segments, times, 2) truth around those."""
    rng = np.random.default_rng(size)
    training = sampled(rng.integers(0, N_POINTS - SEGMENT, N_TRAINED, endpoint=True), size, rng)
    starts = rng.integers(HORIZON, (N_POINTS - SEGMENT) // 2, N_TESTED)
    truth = two_spirals()[np.arange(N_TESTED)[:, None] % 2, starts[:, None] + TIMES]
    return training, sampled(starts, size, rng), truth


def run(size: int, model: str, seed: int) -> np.ndarray:
    training, test, truth = task(size)
    forecaster = MODELS[model](horizon=HORIZON, random_state=seed).pretrain(training).fit(test)
    paths = forecaster.predict(ForecastingHorizon(TIMES, is_relative=False))
    return paths.to_numpy().reshape(truth.shape)


def draw(paths: dict[tuple[int, str, int], np.ndarray], sizes: list[int], seed: int) -> Figure:
    picture = Figure(figsize=(13, 1.9 * len(sizes) + 0.7), dpi=90, layout="constrained")
    grid = picture.subplots(len(sizes), len(MODELS), sharex=True, sharey=True, squeeze=False)
    for row, size in zip(grid, sizes, strict=True):
        _, test, truth = task(size)
        row[0].set_ylabel(f"{size} points")
        for axes, model in zip(row, MODELS, strict=True):
            for k in (0, 1):
                axes.plot(*truth[k].T, color="0.75", linewidth=2.5, label="truth")
                axes.plot(*test.loc[k].to_numpy().T, ".", color="0.2", markersize=2, label="seen")
                for part, colour in COLOURS.items():
                    axes.plot(*paths[size, model, seed][k, PARTS[part]].T, color=colour, label=part)
            axes.set(aspect="equal", xlim=(-11, 11), ylim=(-6, 6), xticks=[], yticks=[])
    for axes, model in zip(grid[0], MODELS, strict=True):
        axes.set_title(model)
    picture.legend(handles=grid[0, 0].lines[:5], loc="outside lower center", ncols=5, frameon=False)
    return picture


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    arguments.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    arguments.add_argument("--plot", type=Path, default=Path("spirals.png"))
    arguments.add_argument("--jobs", type=int, default=2)
    options = arguments.parse_args()
    seeds = {model: options.seeds[: None if model == SEEDED else 1] for model in MODELS}
    cases = [(size, model, s) for size in options.sizes for model in seeds for s in seeds[model]]
    paths = run_all(run, cases, options.jobs)
    table = []
    for size in options.sizes:
        for model in MODELS:
            errors = np.array([paths[size, model, seed] for seed in seeds[model]]) - task(size)[2]
            by_part = {
                name: mean_sd(np.sqrt(np.mean(errors[:, :, part] ** 2, (1, 2, 3))))
                for name, part in PARTS.items()
            }
            table.append({"Points": str(size), "Model": model} | by_part)
    print_table(table)
    draw(paths, options.sizes, options.seeds[0]).savefig(options.plot)


if __name__ == "__main__":
    main()
