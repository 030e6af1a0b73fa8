"""The forecasts of a backtest, and their scores."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.data._times import read_times
from skode.evaluation._schedule import Fold, Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTILES = np.array([0.05, 0.5, 0.95])

_SCORES = ["mae", "rmse", "mase", "pinball", "coverage"]


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult:
    """What `backtest` returns.

    Attributes
    ----------
    scores : DataFrame
        By model: `mae`, `rmse`, `mase`, `pinball`, `coverage` and `fit_seconds`. With several
        targets each is the mean over them.
    predictions : DataFrame
        `model`, `origin`, `time`, `actual`, `forecast`, and the `lower` and `upper` bound of a 90%
        interval. With several targets it has `target` too.
    failures : dict
        The cause, for each model that failed.
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    failures: dict[Hashable, str]

    @classmethod
    def of(
        cls,
        schedule: Schedule,
        folds: list[Fold],
        forecasts: dict[Hashable, np.ndarray],
        seconds: dict[Hashable, float],
        failures: dict[Hashable, str],
    ) -> Self:
        """`forecasts` holds (rows of all folds, targets, 3): forecast, lower and upper."""
        y = schedule.y
        rows = np.concatenate([np.arange(fold.first, fold.stop) for fold in folds])
        origins = np.concatenate([np.full(fold.stop - fold.first, fold.origin) for fold in folds])
        actual = y.to_numpy()[rows]
        shared = {
            "origin": schedule.clock.times(origins).repeat(y.shape[1]),
            "time": read_times(y.index, "the index")[rows].repeat(y.shape[1]),
            **({"target": np.tile(y.columns, len(rows))} if y.shape[1] > 1 else {}),
            "actual": actual.ravel(),
        }

        def tidy(name: Hashable, values: np.ndarray) -> pd.DataFrame:
            columns = zip(("forecast", "lower", "upper"), values.reshape(-1, 3).T, strict=True)
            return pd.DataFrame({"model": [name] * actual.size, **shared, **dict(columns)})

        frames = [tidy(*item) for item in forecasts.items()] or [
            tidy("", np.zeros(3 * actual.size))[:0]
        ]
        naive = np.array([y[name][: folds[0].first].pipe(_naive_error) for name in y.columns])
        scores = pd.DataFrame(
            np.nan, pd.Index(list(seconds), name="model", tupleize_cols=False), _SCORES
        )
        for place, name in enumerate(seconds):
            if name in forecasts:
                scores.iloc[place] = _scores(actual, forecasts[name], naive)
        scores["fit_seconds"] = list(seconds.values())
        return cls(scores, pd.concat(frames, ignore_index=True), failures)

    def plot(self, target: Hashable | None = None) -> "Figure":
        """A figure of the latest forecasts, and of the error by lead. It shows one target."""
        from skode.evaluation._plot import plot_backtest

        predictions = self.predictions
        if not len(predictions):
            raise ValueError(f"There is nothing to plot, as every model failed: {self.failures}.")
        if "target" in predictions:
            targets = predictions["target"].unique().tolist()
            target = targets[0] if target is None else target
            if target not in targets:
                raise ValueError(f"target={target!r} is not one of {listing(targets)}.")
            predictions = predictions[predictions["target"] == target]
        return plot_backtest(predictions, target)

    def __repr__(self) -> str:
        failed = (f"{name} failed. {cause}" for name, cause in self.failures.items())
        return "\n".join([self.scores.to_string(float_format="{:.4g}".format), *failed])


def _naive_error(history: pd.Series) -> float:
    """The mean change from one observation to the next, or NaN if there is none."""
    return float(history.dropna().diff().abs().mean() or np.nan)


def _scores(actual: np.ndarray, values: np.ndarray, naive: np.ndarray) -> np.ndarray:
    """The scores of each target on its observed values, averaged over the targets that have any."""
    table = []
    for k in np.flatnonzero(~np.isnan(actual).all(0)):
        seen = ~np.isnan(actual[:, k])
        truth, (forecast, lower, upper) = actual[seen, k], values[seen, k].T
        error = truth[:, None] - np.column_stack([lower, forecast, upper])
        mae = np.abs(error[:, 1]).mean()
        pinball = np.maximum(QUANTILES * error, (QUANTILES - 1) * error).mean()
        coverage = np.where(np.isnan(lower), np.nan, (lower <= truth) & (truth <= upper)).mean()
        table.append([mae, np.sqrt(np.mean(error[:, 1] ** 2)), mae / naive[k], pinball, coverage])
    return np.mean(table, 0)
