"""What each of our defaults adds to the energy thesis's last model. MAE a day ahead."""

from itertools import product
from pathlib import Path

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import HORIZON, STRIDE, load_task, parser
from skode import LatentODERegressor, backtest

# v3 with the covariates alone, and with the size and the rate of the thesis's other models.
PLAIN_V3 = {
    "extra_features": (),
    "kl_weight": 1.0,
    "hidden_dim": 20,
    "n_layers": 2,
    "lr": 1e-3,
    "max_epochs": 20,
    "method": "rk4",
}
# Each is added to all before it, and the last gives the default.
ADDITIONS = {
    "the plain v3": (),
    "no KL term, and a larger network": ("kl_weight", "latent_dim", "hidden_dim", "n_layers"),
    "our rate, scaling and activation": ("lr", "max_epochs", "scaling", "activation"),
    "the absolute error": ("loss",),
    "seasons, and a context of a day": ("periods", "context"),
    "the level and the linear start": ("linear_start",),
    "the driven, leaky field and ODE encoder": ("field", "encoder", "covariates_to", "method"),
    "the other members, and bounds": ("n_members", "bounds"),
}


def run(folder: Path, name: str, n_additions: int, seed: int) -> float:
    task, defaults = load_task(folder, name), LatentODERegressor().get_params()
    added = list(ADDITIONS.values())[: n_additions + 1]
    settings = PLAIN_V3 | {parameter: defaults[parameter] for names in added for parameter in names}
    model = LatentODERegressor.from_paper("v3", random_state=seed, **settings)
    start = task.y.index[task.first]
    result = backtest(model, task.y, task.X, horizon=HORIZON, start=start, step=STRIDE)
    return float(result.scores["mae"].item())


def main() -> None:
    options = parser(__doc__, ["load", "office"]).parse_args()
    cases = product([options.data], options.tasks, range(len(ADDITIONS)), options.seeds)
    errors = run_all(run, cases, options.jobs)
    print_table(
        [
            {"Model": addition}
            | {
                name: mean_sd([errors[options.data, name, k, seed] for seed in options.seeds])
                for name in options.tasks
            }
            for k, addition in enumerate(ADDITIONS)
        ]
    )


if __name__ == "__main__":
    main()
