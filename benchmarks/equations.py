"""The NeRT paper's equations: fit a part of a known solution, and score the rest. MSE."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import linalg

from benchmarks.implicit_networks import KINDS, fit_and_predict, n_weights
from benchmarks.jobs import run_all
from benchmarks.report import print_table
from benchmarks.tasks import SEEDS
from skode import NeRTRegressor

Problem = tuple[np.ndarray, np.ndarray, np.ndarray]  # coordinates, solution, which to train on
SPANS = {
    "interpolation": [(1, 1.2), (1.8, 2)],
    "extrapolation": [(1, 1.4)],
    "both": [(1, 1.2), (1.5, 1.8)],
}
OURS = "NeRTRegressor"


def oscillator(damping: float, spans: list[tuple[float, float]]) -> Problem:
    t = np.linspace(1, 2, 1000)
    is_training = np.any([(start <= t) & (t <= end) for start, end in spans], 0)
    return t[:, None], (10 * np.exp(-damping * t / 2) * np.cos(50 * t))[:, None], is_training


def helmholtz() -> Problem:
    xy = np.stack(np.meshgrid(*[np.linspace(1, 2, 100)] * 2), -1).reshape(-1, 2)
    return xy, np.sin(np.pi * xy * [8, 12]).prod(1, keepdims=True), (xy <= 1.5).all(1)


def springs() -> Problem:
    """Two unit masses between walls, on springs of 10, 15 and 10, with a damping of 0.5."""
    stiffness = np.array([[25, -15], [-15, 25]])
    system = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, -0.5 * np.eye(2)]])
    t = np.linspace(0, 10, 1000)
    return t[:, None], (linalg.expm(t[:, None, None] * system) @ [1, -1, 0, 0])[:, :2], t <= 3


PROBLEMS: dict[str, Callable[[], Problem]] = {
    **{
        f"{label}, {name}": partial(oscillator, damping, spans)
        for label, damping in (("undamped", 0), ("damped", 4))
        for name, spans in SPANS.items()
    },
    "springs": springs,
    "Helmholtz": helmholtz,
}


def run(name: str, model: str, seed: int) -> np.ndarray:
    x, y, is_training = PROBLEMS[name]()
    training = x[is_training], y[is_training]
    if model == OURS:
        return NeRTRegressor(random_state=seed).fit(*training).predict(x)
    size = n_weights(NeRTRegressor(max_epochs=0).fit(*training).net_.module_)
    return fit_and_predict(model, size, *training, x, seed)


def draw(results: dict[tuple[str, str, int], np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(12, 10), dpi=80, layout="constrained")
    curves, fields = figure.subfigures(2, height_ratios=[3, 1.1])
    grid = curves.subplot_mosaic([[k, k + 3] for k in range(3)] + [[6, 6]])
    for k, name in enumerate(list(PROBLEMS)[:-1]):
        (x, y, is_training), axes = PROBLEMS[name](), grid[k]
        limit = 1.3 * np.abs(y).max()
        axes.fill_between(x[:, 0], -limit, limit, is_training, color="0.92", label="training")
        axes.plot(x, y[:, 0], color="0.6", linewidth=3.5, label="solution")
        for model, colour in (("SIREN", "#e6a23c"), (OURS, "#1f4fb2")):
            axes.plot(x, results[name, model, 0][:, 0], color=colour, linewidth=1, label=model)
        axes.set(title=name, ylim=(-limit, limit))
    curves.legend(
        *grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False
    )
    panels = {"Helmholtz": helmholtz()[1]} | {
        m: results["Helmholtz", m, 0] for m in (OURS, "SIREN", "FFN", "WIRE")
    }
    for axes, (title, values) in zip(fields.subplots(1, 5), panels.items(), strict=True):
        axes.imshow(
            np.reshape(values, (100, 100)),
            "RdBu",
            vmin=-1,
            vmax=1,
            origin="lower",
            extent=(1, 2, 1, 2),
        )
        axes.plot([1, 1.5, 1.5], [1.5, 1.5, 1], color="black")
        axes.set_title(title)
    figure.savefig(path)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--plot", type=Path, default=Path("equations.png"))
    path = arguments.parse_args().plot
    seeds = {model: SEEDS[: None if model == OURS else 1] for model in (OURS, *KINDS)}
    cases = [(name, model, seed) for name in PROBLEMS for model in seeds for seed in seeds[model]]
    results, table = run_all(run, cases, n_jobs=2), []
    for name, problem in PROBLEMS.items():
        _, y, is_training = problem()
        errors = {m: [(results[name, m, s] - y)[~is_training] for s in seeds[m]] for m in seeds}
        table.append(
            {"Problem": name} | {m: f"{np.mean(np.square(e)):.2g}" for m, e in errors.items()}
        )
    print_table(table)
    draw(results, path)


if __name__ == "__main__":
    main()
