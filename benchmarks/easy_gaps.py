"""Simulated tables on which little can beat linear interpolation. MSE relative to it."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import ndimage

from benchmarks.jobs import run_all
from benchmarks.report import print_table
from benchmarks.tasks import SEEDS
from skode import NeRTImputer

KINDS = {
    "random walk": lambda noise: noise.cumsum(0),
    "smooth": lambda noise: ndimage.gaussian_filter1d(noise, 20, axis=0),
    "steps": lambda noise: (noise * (np.abs(noise) > 2)).cumsum(0) + 0.01 * noise,
    "noise": lambda noise: noise,
}
ROWS = (10, 30, 100, 2000)


def run(kind: str, n_rows: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    truth = pd.DataFrame(KINDS[kind](rng.normal(size=(n_rows + 200, 3)))[100:-100])
    table = truth.mask(rng.random(truth.shape) < 0.25)
    ours = NeRTImputer(random_state=seed).fit_transform(table)
    errors = [
        ((fill - truth) ** 2).sum(axis=None)
        for fill in (ours, table.interpolate(limit_direction="both"))
    ]
    return float(errors[0] / errors[1])


def main() -> None:
    ratios = run_all(run, product(KINDS, ROWS, SEEDS), n_jobs=2)
    print_table(
        [
            {"Table, the worst seed": kind}
            | {f"{n} rows": f"{max(ratios[kind, n, seed] for seed in SEEDS):.3f}" for n in ROWS}
            for kind in KINDS
        ]
    )


if __name__ == "__main__":
    main()
