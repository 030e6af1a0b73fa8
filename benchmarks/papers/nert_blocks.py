"""NeRT's table 1 and its ablations: blocks hidden inside a series and at its end. MSE on 0..1."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from skorch.callbacks import Freezer

from benchmarks import blocks
from benchmarks.implicit_networks import fit_and_predict, n_weights
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.runner import Case, Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from skode import NeRTRegressor

# Table 9, where it differs from the settings for traffic.
SIZES: dict[str, dict[str, Any]] = {
    "traffic": {},
    "electricity": {"max_frequency": 5.0, "fourier_dim": 30, "hidden_dim": 10, "scale_dim": 30},
}
EQUATION_2 = [f"fourier_features.{name}" for name in ("omega", "amplitude", "bias")]
VARIANTS: dict[str, dict[str, Any]] = {
    "NeRT": {},
    "NeRT, fixed Fourier features": {"callbacks": [Freezer(EQUATION_2)]},
    "NeRT, time alone": {"coordinates": "elapsed", "max_frequency": 30.0},  # appendix C.1
}
OTHERS = ["SIREN", "SIREN, time alone", "FFN", "FFN, time alone"]
PAPERS_EPOCHS = 100  # about the paper's 2,000 steps
SHOWN = 240  # hours of each block, in the picture


def calendar(times: pd.DatetimeIndex) -> np.ndarray:
    """The coordinates that NeRT takes from a time, without those that never change."""
    parts = np.column_stack([times.year, times.month, times.day, times.hour]).astype(float)
    return parts[:, np.ptp(parts, axis=0) > 0]


def estimate(
    setup: Setup, name: str, column: int, n_blocks: int, model: str, epochs: int | None
) -> Result:
    table, roles = blocks.load(setup.data, name, n_blocks)
    truth, role, times = table.iloc[:, column], roles.iloc[:, column], table.index
    y, result = truth.where(role == "training"), {}
    if model in VARIANTS:
        settings = SIZES[name] | VARIANTS[model] | setup.epochs(epochs)
        nert = NeRTRegressor.from_paper(random_state=0, **settings).fit(table[[]], y)
        values, result = nert.predict(table[[]]), losses(nert)
    elif model in OTHERS:
        nert = NeRTRegressor.from_paper(max_epochs=0, **SIZES[name]).fit(table[[]], y)
        kind, _, is_plain = model.partition(",")
        x = times.asi8[:, None].astype(float) if is_plain else calendar(times)
        training = x[y.notna()], y.dropna().to_numpy()[:, None]
        size, steps = n_weights(nert.net_.module_), setup.choose(2000, 5)
        values = fit_and_predict(kind, size, *training, x, 0, steps)[:, 0]
    else:
        keys = [times.day_of_week, times.hour] if model == "Hour-of-week mean" else times.hour
        values = y.groupby(keys).transform("mean").to_numpy()
    for place in blocks.PLACES:
        pairs = np.array([truth, values])[:, role == place]
        result |= {place: np.mean((pairs[0] - pairs[1]) ** 2), f"{place} shown": pairs[:, :SHOWN]}
    return result


def _print(results: dict[Case, Result]) -> None:
    """Means over the series."""
    groups: dict[tuple[str, int, str], list[Result]] = {}
    for (name, _, n_blocks, model, _), result in results.items():
        groups.setdefault((name, n_blocks, model), []).append(result)
    print_table(
        [
            {"Data": f"{name}, {len(runs)} series", "Blocks": str(n_blocks), "Model": model}
            | {place: mean_sd(np.mean([run[place] for run in runs])) for place in blocks.PLACES}
            | {"Converged": converged(runs)}
            for (name, n_blocks, model), runs in groups.items()
        ]
    )


def _draw(by_model: dict[str, Result]) -> Figure:
    picture = Figure(figsize=(11, 5.5), dpi=80, layout="constrained")
    grid = picture.subplots(3, 2, sharex=True, sharey=True)
    for row, kind in zip(grid, ("NeRT", "SIREN", "FFN"), strict=True):
        for axes, place in zip(row, blocks.PLACES, strict=True):
            truth, values = by_model[kind][f"{place} shown"]
            axes.plot(truth, color="0.7", linewidth=2.5, label="truth")
            plain = by_model[f"{kind}, time alone"][f"{place} shown"][1]
            axes.plot(plain, color="#e6a23c", linewidth=1, label="from the time alone")
            axes.plot(values, color="#1f4fb2", linewidth=1, label="from the calendar")
            axes.set(title=f"{kind}, block {place}", ylim=(-0.1, 1.1))
    for axes in grid[-1]:
        axes.set_xlabel("hours into the block")
    picture.legend(handles=grid[0, 0].lines, loc="outside lower center", ncols=3, frameon=False)
    return picture


def report(runner: Runner) -> None:
    choose, means = runner.setup.choose, ["Hour-of-day mean", "Hour-of-week mean"]
    cases = product(["traffic"], range(choose(10, 1)), (1, 3), ["NeRT", *means], [None])
    _print(runner.run(estimate, cases))
    # The first and third electricity meters are nearly constant for months.
    columns, models = choose((1, 3, 4), [1]), [*VARIANTS, *OTHERS, means[0]]
    ablations = runner.run(
        estimate, product(["electricity"], columns, [1], models, [PAPERS_EPOCHS])
    )
    _print(ablations)
    first = {case[3]: result for case, result in ablations.items() if case[1] == columns[0]}
    runner.keep(_draw(first), "nert-coordinates")
