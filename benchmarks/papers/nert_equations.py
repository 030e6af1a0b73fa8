"""NeRT's table 6 and its other equations: fit a part of a known solution, score the rest. MSE."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.equations import PROBLEMS
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.runner import Result, Runner, Setup
from benchmarks.report import print_table
from skode import NeRTRegressor

# The paper gives no sizes or frequencies. These start below 64 radians per span of the training
# data, a range that holds those of every solution.
SETTINGS = {"max_frequency": 64.0, "n_frequencies": 50, "fourier_dim": 30}
PAPERS_EPOCHS = 200  # its 2,000 steps


def fit(setup: Setup, name: str) -> Result:
    x, y, is_training = PROBLEMS[name]()
    nert = NeRTRegressor.from_paper(random_state=0, **SETTINGS | setup.epochs(PAPERS_EPOCHS))
    values = nert.fit(x[is_training], y[is_training]).predict(x)
    errors = (values - y) ** 2
    return losses(nert) | {
        "Training": errors[is_training].mean(),
        "The rest": errors[~is_training].mean(),
        "Zero on the rest": np.mean(y[~is_training] ** 2),
        "values": values[:, 0],
    }


def report(runner: Runner) -> None:
    names = runner.setup.choose(list(PROBLEMS), ["springs", "Helmholtz"])
    results, table = runner.run(fit, [(name,) for name in names]), []
    picture = Figure(figsize=(11, 7), dpi=80, layout="constrained")
    for ((name,), result), axes in zip(results.items(), picture.subplots(4, 2).flat, strict=False):
        parts = ("Training", "The rest", "Zero on the rest")
        cells = {part: f"{result[part]:.2g}" for part in parts}
        table.append({"Problem": name} | cells | {"Converged": converged([result])})
        (x, y, is_training), values = PROBLEMS[name](), np.array(result["values"])
        if x.shape[1] == 2:
            line = x[:, 1] == np.unique(x[:, 1])[20]
            x, y, is_training, values = (part[line] for part in (x, y, is_training, values))
            name = f"{name}, along y = {x[0, 1]:.1f}"
        limit = 1.3 * np.abs(y).max()
        axes.fill_between(x[:, 0], -limit, limit, is_training, color="0.92", label="training")
        axes.plot(x[:, 0], y[:, 0], color="0.6", linewidth=3, label="solution")
        axes.plot(x[:, 0], values, color="#1f4fb2", linewidth=1, label="NeRT")
        axes.set(title=name, ylim=(-limit, limit))
    handles, _ = picture.axes[0].get_legend_handles_labels()
    picture.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    print_table(table)
    runner.keep(picture, "nert-equations")
