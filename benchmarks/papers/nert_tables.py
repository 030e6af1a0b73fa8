"""NeRT's table 2: fill 30% of the cells of a table. MSE in z-scores."""

from benchmarks import gaps
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.runner import Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from skode import NeRTImputer


def fill(setup: Setup, table: str, seed: int) -> Result:
    truth, hidden = gaps.load(setup.data, f"{table}-30")
    imputer = NeRTImputer.from_paper(gaps.EXPERIMENTS[table], random_state=seed, **setup.epochs())
    holed = truth.mask(hidden)
    fills = {
        "NeRT": imputer.fit_transform(holed),
        "Linear": holed.interpolate("time", limit_direction="both"),
    }
    errors = {name: ((v - truth) ** 2).to_numpy()[hidden].mean() for name, v in fills.items()}
    return errors | losses(imputer)


def report(runner: Runner) -> None:
    tables = runner.setup.choose(list(gaps.EXPERIMENTS), ["ili"])
    results = runner.run(fill, [(table, 0) for table in tables])
    print_table(
        [
            {"Table": table}
            | {name: mean_sd(result[name]) for name in ("NeRT", "Linear")}
            | {"Converged": converged([result])}
            for (table, _), result in results.items()
        ]
    )
