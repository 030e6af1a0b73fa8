"""Local models that repeat or average earlier values. Periods are in steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skode.data._store import InterpolatedValues
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._spec import TOLERANCE


@dataclass(frozen=True)
class NaiveModel:
    """The last value, or with a period the latest of `n_seasons` that has a value at the phase.

    If none has, the latest season is interpolated.
    """

    period: float | None = None
    n_seasons: int = 1

    def predict_at(self, history: SeriesHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        read = _earlier_seasons(history, origin, at, self.period, self.n_seasons)
        season = (read.distance <= TOLERANCE).argmax(1)[:, None]
        value = np.take_along_axis(read.value, season, 1)[:, 0]
        return np.where(np.isfinite(read.distance[:, 0]), value, np.nan)


@dataclass(frozen=True)
class SeasonalMeanModel:
    """The weighted mean of earlier seasons at the phase, or else the mean of all history."""

    period: float | None
    n_seasons: int
    decay: float

    def predict_at(self, history: SeriesHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        rows = history.observed
        sums, counts = (
            pd.DataFrame(part).groupby(rows.series).cumsum().to_numpy()[origin]
            for part in (np.nan_to_num(rows.targets), 1.0 * ~np.isnan(rows.targets))
        )
        overall = sums / np.where(counts > 0, counts, np.nan)
        if self.period is None:
            return overall
        read = _earlier_seasons(history, origin, at, self.period, self.n_seasons)
        is_near = read.distance <= max(TOLERANCE, self.period / 16)
        weight = is_near * self.decay ** np.arange(self.n_seasons, dtype=float)[:, None]
        total = weight.sum(1)
        return np.divide((weight * read.value).sum(1), total, out=overall.copy(), where=total > 0)


def _earlier_seasons(
    history: SeriesHistory, origin: np.ndarray, at: np.ndarray, period: float | None, count: int
) -> InterpolatedValues:
    """The targets at the phase of `at` in the seasons up to each origin, the latest first."""
    origins = history.origins(origin)
    if period is None:
        return origins.read_targets(origins.time)
    cycles = np.maximum(np.ceil((at[:, None] - origins.time - TOLERANCE) / period), 1)
    return origins.read_targets(at[:, None] - period * (cycles + np.arange(count)))
