"""The periods of the 50 RR Lyrae stars of lowest id, from their g band. Within 1% is correct."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.jobs import run_all
from benchmarks.report import print_table
from benchmarks.tasks import parser
from skode import NeRTRegressor

RANGE = (0.2, 1.2)  # days


def run(folder: Path, star: int) -> dict[str, float]:
    curve = pd.read_csv(folder / "rrlyrae_lightcurves.csv.gz").query(
        f"star_id == {star} and band == 'g'"
    )
    # The periods are found before any training, so they depend on no seed.
    model = NeRTRegressor(period_range=RANGE, time_column="mjd", max_epochs=0)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        periods = model.fit(curve[["mjd"]], curve["mag"]).periods_
    freqs = np.arange(1 / RANGE[1], 1 / RANGE[0], 0.1 / np.ptp(curve["mjd"]))
    power = signal.lombscargle(curve["mjd"], curve["mag"], 2 * np.pi * freqs, floating_mean=True)
    return {"Lomb-Scargle": 1 / freqs[power.argmax()], "NeRTRegressor": next(iter(periods), np.nan)}


def main() -> None:
    options = parser(__doc__, ["stars"]).parse_args()
    stars = pd.read_csv(options.data / "rrlyrae_stars.csv", index_col="star_id").sort_index()[:50]
    found = run_all(run, [(options.data, star) for star in stars.index], options.jobs)
    ratio = pd.DataFrame(found.values(), stars.index).div(stars["period_days"], axis=0)
    print_table([{model: f"{n} of 50" for model, n in ((ratio - 1).abs() < 0.01).sum().items()}])


if __name__ == "__main__":
    main()
