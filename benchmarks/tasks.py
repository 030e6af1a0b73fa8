"""The tables of the benchmarks, and where each is split."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

HORIZON, STRIDE = 24, 25
SEEDS = (0, 1, 2)

_TABLES = {  # file, target, covariates, first test time
    "load": ("vic_elec_halfhourly.csv.gz", "demand", ["temperature", "holiday"], "2014-01-01"),
    "office": ("office_building_hourly.csv", "electricity", ["temperature"], "2016-09-01"),
    "wind": ("wind_gefcom2014_zone1.csv.gz", "power", ["U10", "V10", "U100", "V100"], "2013-04-01"),
}


@dataclass(frozen=True)
class Task:
    X: pd.DataFrame
    y: pd.Series  # the truth, less the values that the task hides
    truth: pd.Series
    first: int  # the first test row

    @property
    def test_rows(self) -> np.ndarray:
        """(origins, HORIZON), the rows of each day-ahead forecast."""
        starts = np.arange(self.first, len(self.y) - HORIZON + 1, STRIDE)
        return starts[:, None] + np.arange(HORIZON)

    def error(self, forecast: np.ndarray, rows: np.ndarray) -> float:
        if not np.isfinite(forecast).all():
            raise ValueError("A forecast is not finite.")
        return float(np.nanmean(np.abs(forecast - self.truth.to_numpy()[rows])))


def read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / name, parse_dates=[0], index_col=0)


def load_task(folder: Path, name: str) -> Task:
    """An hourly task. A name that ends in "-thin" hides half of the target at random."""
    base, _, thin = name.partition("-")
    file, target, covariates, split = _TABLES[base]
    table = read(folder, file)[[target, *covariates]].resample("h").mean()
    truth = table[target]
    y = truth.mask(np.random.default_rng(0).random(len(truth)) < 0.5) if thin else truth
    return Task(table[covariates], y, truth, int(table.index.searchsorted(split)))


def parser(description: str | None, tasks: list[str]) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--data", type=Path, required=True, help="the folder of the data files")
    result.add_argument("--tasks", nargs="+", choices=tasks, default=tasks)
    result.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    result.add_argument("--jobs", type=int, default=2, help="processes, of one thread each")
    return result
