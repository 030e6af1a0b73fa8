"""The Latent ODE-LSTM paper's spirals: reconstruct a segment, extrapolate both ways. RMSE.

This runs the default `ODELSTMForecaster`, and `benchmarks.papers` the paper's models.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sktime.forecasting.base import ForecastingHorizon

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import SEEDS
from skode import ODELSTMForecaster

N_POINTS, SEGMENT, HORIZON, NOISE = 500, 250, 100, 0.3
N_TRAINED, N_TESTED = 1000, 40
SIZES = [30, 50, 100, 250]
TIMES = np.arange(-HORIZON, SEGMENT + HORIZON)
PARTS = {
    "backwards": TIMES < 0,
    "within": (TIMES >= 0) & (TIMES < SEGMENT),
    "forwards": TIMES >= SEGMENT,
}
COLOURS = {"backwards": "#1f6fb2", "within": "#2a9d55", "forwards": "#d1362f"}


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


def task(size: int, n_trained: int = N_TRAINED) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Segments to train on, new ones, and the (segments, times, 2) truth around those."""
    rng = np.random.default_rng(size)
    training = sampled(rng.integers(0, N_POINTS - SEGMENT, n_trained, endpoint=True), size, rng)
    starts = rng.integers(HORIZON, (N_POINTS - SEGMENT) // 2, N_TESTED)
    truth = two_spirals()[np.arange(N_TESTED)[:, None] % 2, starts[:, None] + TIMES]
    return training, sampled(starts, size, rng), truth


def paths_of(forecaster: ODELSTMForecaster, test: pd.DataFrame) -> np.ndarray:
    """(segments, times, 2), from a pretrained forecaster."""
    paths = forecaster.fit(test).predict(ForecastingHorizon(TIMES, is_relative=False))
    return paths.to_numpy().reshape(N_TESTED, len(TIMES), 2)


def scored(paths: np.ndarray, test: pd.DataFrame, truth: np.ndarray) -> dict[str, Any]:
    """The RMSE of each part, and what `draw` shows: one segment of each spiral."""
    errors = {name: np.sqrt(np.mean((paths - truth)[:, at] ** 2)) for name, at in PARTS.items()}
    seen = [test.loc[k].to_numpy() for k in (0, 1)]
    return errors | {"paths": paths[:2], "truth": truth[:2], "seen": seen}


def run(size: int, seed: int) -> dict[str, Any]:
    training, test, truth = task(size)
    forecaster = ODELSTMForecaster(horizon=HORIZON, random_state=seed).pretrain(training)
    return scored(paths_of(forecaster, test), test, truth)


def draw(results: dict[tuple[int, str], dict[str, Any]]) -> Figure:
    """From the result for each size and model."""
    sizes, models = (list(dict.fromkeys(keys)) for keys in zip(*results, strict=True))
    shape = (max(3.8 * len(models), 7), 2.1 * len(sizes) + 0.7)
    picture = Figure(figsize=shape, dpi=80, layout="constrained")
    grid = picture.subplots(len(sizes), len(models), sharex=True, sharey=True, squeeze=False)
    for (size, model), result in results.items():
        axes = grid[sizes.index(size), models.index(model)]
        for k in (0, 1):
            truth, seen, path = (np.array(result[name][k]) for name in ("truth", "seen", "paths"))
            axes.plot(*truth.T, color="0.75", linewidth=2.5, label="truth")
            axes.plot(*seen.T, ".", color="0.2", markersize=2, label="seen")
            for part, colour in COLOURS.items():
                axes.plot(*path[PARTS[part]].T, color=colour, label=part)
        axes.set(aspect="equal", xlim=(-11, 11), ylim=(-6, 6), xticks=[], yticks=[])
        grid[0, models.index(model)].set_title(model)
        grid[sizes.index(size), 0].set_ylabel(f"{size} points")
    picture.legend(handles=grid[0, 0].lines[:5], loc="outside lower center", ncols=5, frameon=False)
    return picture


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    arguments.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    arguments.add_argument("--plot", type=Path, default=Path("spirals.png"))
    arguments.add_argument("--jobs", type=int, default=2)
    options = arguments.parse_args()
    results = run_all(run, product(options.sizes, options.seeds), options.jobs)
    print_table(
        [
            {"Points": str(size)}
            | {
                part: mean_sd([results[size, seed][part] for seed in options.seeds])
                for part in PARTS
            }
            for size in options.sizes
        ]
    )
    first = {(size, "default"): results[size, options.seeds[0]] for size in options.sizes}
    draw(first).savefig(options.plot)


if __name__ == "__main__":
    main()
