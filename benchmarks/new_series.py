"""What modulation gains on a series that `fit` never saw. MSE in the series's own z-scores.

Five of the ten traffic sensors train the model, on 20 weeks. Each of the other five is observed
for its first few days, and the rest of four weeks is estimated.
"""

from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.jobs import run_all
from benchmarks.report import mean_sd, print_table
from benchmarks.tasks import parser, read
from skode import NeRTRegressor

DAYS = (1, 3, 7)
MODELS = {
    "Function alone": {"neighbours": False, "coordinates": "phases", "latent_dim": 0},
    "Modulated": {"neighbours": False, "coordinates": "phases"},
    "Corrected": {"latent_dim": 0},
    "Both, the default": {},
}


def run(folder: Path, model: str, seed: int) -> dict[int, float]:
    table = read(folder, "traffic_hourly.csv.gz")[: 20 * 168]
    old, new = table.iloc[:, ::2].unstack(), table.iloc[-4 * 168 :, 1::2]
    regressor = NeRTRegressor(random_state=seed, **MODELS[model]).fit(old.to_frame()[[]], old)
    errors = {}
    for days in DAYS:
        observed, truth = new[: 24 * days].unstack(), new[24 * DAYS[-1] :].unstack()
        error = truth - regressor.predict(truth.to_frame()[[]], observed=observed)
        errors[days] = float(np.mean(error.div(new.std(), level=0) ** 2))
    return errors


def main() -> None:
    options = parser(__doc__, ["traffic"]).parse_args()
    errors = run_all(run, product([options.data], MODELS, options.seeds), options.jobs)
    print_table(
        [
            {"Days shown": str(days)}
            | {
                m: mean_sd([errors[options.data, m, s][days] for s in options.seeds])
                for m in MODELS
            }
            for days in DAYS
        ]
    )


if __name__ == "__main__":
    main()
