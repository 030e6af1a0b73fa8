"""The Progressive NODE paper's table 1: the same network with and without stages. MSE."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks import progressive
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.runner import Case, Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import SEEDS
from skode import ProgressiveNODE, baselines

ARMS = {"Three stages": 3, "One stage": 1}
COLOURS = {"Three stages": "#1f4fb2", "One stage": "#e6a23c"}
CONTEXTS = {"curves": 5.0, "pems": "12h"}  # the first half of a series
N_SHOWN = 3
EPOCHS = 42  # after the 18 of `from_paper()`, the last stage is still improving fast


def forecast(setup: Setup, name: str, model: str, seed: int) -> Result:
    if model in ARMS:
        settings = {"n_stages": ARMS[model], "context": CONTEXTS[name], "random_state": seed}
        forecaster = ProgressiveNODE.from_paper(**settings | setup.epochs(EPOCHS))
    else:
        forecaster = getattr(baselines, model)()
    if name == "curves":
        made = progressive.on_curves(forecaster, progressive.curves()[: setup.choose(None, 1000)])
    else:
        made = progressive.on_pems(forecaster, setup.data)
    result = {"times": made.times[:N_SHOWN], "truth": made.truth[:N_SHOWN], "mse": made.mse()}
    if model not in ARMS:
        return result
    net, by_stage = made.forecaster.net_, []
    for module in [*dict(net.callbacks_)["stages"].modules_, net.module_]:
        vars(net)["module_"] = module
        by_stage.append(made.forecast()[:N_SHOWN])
    return result | losses(made.forecaster) | {"by stage": by_stage}


def _draw(results: dict[Case, Result], seeds: list[int]) -> Figure:
    picture = Figure(figsize=(11, 8), dpi=80, layout="constrained")
    *examples, (by_stage, *by_epoch) = picture.subplots(3, N_SHOWN)
    for name, row, history in zip(CONTEXTS, examples, by_epoch, strict=True):
        shown = results[name, "Three stages", 0]
        for k, (axes, times) in enumerate(zip(row, shown["times"], strict=False)):
            axes.plot(times, shown["truth"][k], ".", color="0.55", markersize=3, label="truth")
            for arm, colour in COLOURS.items():
                values = results[name, arm, 0]["by stage"][-1][k]
                axes.plot(times[-len(values) :], values, color=colour, label=arm)
            axes.set_title(f"{name}, test series {k + 1}")
        for arm, colour in COLOURS.items():
            for seed in seeds:
                curve = results[name, arm, seed]["losses"]
                history.semilogy(np.arange(len(curve)) + 1, curve, color=colour, linewidth=1)
        history.set(title=f"{name}, validation loss", xlabel="epoch")
    shown = results["curves", "Three stages", 0]
    times = shown["times"][0]
    by_stage.plot(times, shown["truth"][0], ".", color="0.55", markersize=3)
    for k, (values, *_) in enumerate(shown["by stage"]):
        by_stage.plot(times[-len(values) :], values, f"C{2 + k}", label=f"stage {k + 1}")
    by_stage.set_title("curves, test series 1, after each stage")
    by_stage.legend(frameon=False)
    examples[0][0].legend(frameon=False)
    return picture


def report(runner: Runner) -> None:
    seeds = runner.setup.choose(list(SEEDS), [0])
    cases = [(name, model, 0) for name in CONTEXTS for model in progressive.BASELINES]
    cases += [(name, arm, seed) for seed in seeds for name in CONTEXTS for arm in ARMS]
    results, table = runner.run(forecast, cases), []
    for name in CONTEXTS:
        for model in (*progressive.BASELINES, *ARMS):
            runs = [result for case, result in results.items() if case[:2] == (name, model)]
            table.append(
                {"Task": name, "Model": model, "MSE": mean_sd([run["mse"] for run in runs])}
                | {"Converged": converged(runs)}
            )
    print_table(table)
    runner.keep(_draw(results, seeds), "progressive")
