"""The Latent ODE-LSTM paper's spirals (RMSE), and the gradients of its models on them."""

from benchmarks import spirals
from benchmarks.papers import gradients
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.ode_lstm import MODELS
from benchmarks.papers.runner import Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import SEEDS
from skode import ODELSTMForecaster

# The paper's unclipped models diverged at 250 points. The other cases run with one seed.
SEEDED = (250, "ODE-LSTM, clipped")
EPOCHS = {30: 72, 50: 42, 100: 36, 250: 36}  # about 7,200 steps, twice those of `from_paper`


def follow(setup: Setup, size: int, model: str, seed: int) -> Result:
    training, test, truth = spirals.task(size, setup.choose(spirals.N_TRAINED, 10))
    forecaster = ODELSTMForecaster.from_paper(
        "spirals",
        horizon=spirals.HORIZON,
        context=spirals.SEGMENT,
        callbacks=[("watch", gradients.GradientWatch())],
        random_state=seed,
        **MODELS[model] | setup.epochs(EPOCHS[size]),
    ).pretrain(training)
    errors = spirals.scored(spirals.paths_of(forecaster, test), test, truth)
    watch = dict(forecaster.net_.callbacks_)["watch"]
    return errors | losses(forecaster) | watch.result(forecaster.net_.module_)


def report(runner: Runner) -> None:
    sizes, seeds = runner.setup.choose((spirals.SIZES, SEEDS), ([30], [0]))
    cases = [(n, m, s) for s in seeds for n in sizes for m in MODELS if not s or (n, m) == SEEDED]
    results, table = runner.run(follow, cases), []
    first = {(size, model): results[size, model, 0] for size in sizes for model in MODELS}
    for size, model in first:
        runs = [result for case, result in results.items() if case[:2] == (size, model)]
        table.append(
            {"Points": str(size), "Model": model}
            | {part: mean_sd([run[part] for run in runs]) for part in spirals.PARTS}
            | {"Steps not finite": str(sum(run["not finite"] for run in runs))}
            | {"Converged": converged(runs)}
        )
    print_table(table)
    print_table(
        [
            {"Points": str(size), "Model": model}
            | {title: f"{result[name]:.2g}" for name, title in gradients.PANELS.items()}
            for (size, model), result in first.items()
        ]
    )
    runner.keep(spirals.draw(first), "spirals")
    runner.keep(gradients.draw(first), "gradients")
