"""NeRT's table 16: hidden blocks of series that training never saw. MSE on 0..1."""

from itertools import product

import numpy as np
import pandas as pd
import torch

from benchmarks import blocks
from benchmarks.implicit_networks import n_weights
from benchmarks.papers.convergence import converged, losses
from benchmarks.papers.modulated_networks import ModulatedNetwork
from benchmarks.papers.nert_blocks import SIZES, calendar
from benchmarks.papers.runner import Result, Runner, Setup
from benchmarks.report import mean_sd, print_table
from skode import NeRTRegressor

N_UNSEEN, N_READ = 3, 4000  # the last series, and how many of their latest values give their codes
OURS = {
    "NeRT, scale and period": {},
    "NeRT, scale": {"modulation": "meta_scale"},
    "NeRT, no modulation": {"latent_dim": 0},
}
MODELS = [*OURS, "SIREN", "FFN", "Hour-of-day mean", "Hour-of-week mean"]


def estimate(setup: Setup, name: str, model: str) -> Result:
    table, roles = blocks.load(setup.data, name, 1)
    known, times = table.where(roles == "training"), table.index
    seen, unseen = known.iloc[:, :-N_UNSEEN], known.iloc[:, -N_UNSEEN:]
    result: Result = {}
    if model in OURS:
        settings = SIZES[name] | OURS[model] | setup.epochs()
        training, observed = seen.unstack(), unseen.unstack()
        nert = NeRTRegressor.from_paper("modulated", random_state=0, **settings)
        nert.fit(training.to_frame()[[]], training)
        values = nert.predict(observed.to_frame()[[]], observed).reshape(N_UNSEEN, -1).T
        result = losses(nert)
    elif model in ("SIREN", "FFN"):
        plain = NeRTRegressor.from_paper(max_epochs=0, **SIZES[name]).fit(seen[[]], seen.iloc[:, 0])
        size = n_weights(plain.net_.module_)
        values, result["losses"] = _by_other(model, size, seen, unseen, setup.choose(2000, 2))
    else:
        keys = [times.day_of_week, times.hour] if model == "Hour-of-week mean" else times.hour
        values = unseen.groupby(keys).transform("mean").to_numpy()
    errors = (table[unseen.columns] - values) ** 2
    return result | {place: errors.where(roles == place).mean().mean() for place in blocks.PLACES}


def _by_other(
    kind: str, size: int, seen: pd.DataFrame, unseen: pd.DataFrame, n_steps: int
) -> tuple[np.ndarray, list[float]]:
    torch.manual_seed(0)
    parts = calendar(seen.index)
    x = torch.tensor(2 * (parts - parts.min(0)) / np.ptp(parts, axis=0) - 1).float()
    network = ModulatedNetwork(kind, size, x.shape[1])
    curve = network.meta_learn(x, torch.tensor(seen.to_numpy().T).float(), n_steps)
    values = []
    for y in torch.tensor(unseen.to_numpy().T).float():
        read = y.isfinite().nonzero()[-N_READ:].T
        values.append(network(x[None], network.inner_loop(x[read], y[read])).detach())
    return torch.cat(values).T.numpy(), curve


def report(runner: Runner) -> None:
    results = runner.run(estimate, product(runner.setup.choose(SIZES, ["electricity"]), MODELS))
    print_table(
        [
            {"Data": name, "Model": model}
            | {place: mean_sd(result[place]) for place in blocks.PLACES}
            | {"Converged": converged([result])}
            for (name, model), result in results.items()
        ]
    )
