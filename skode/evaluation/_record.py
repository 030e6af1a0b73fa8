"""What a backtest asked and what the models answered, as arrays."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from skode.evaluation._schedule import Fold, Schedule

QUANTILES = np.array([0.05, 0.5, 0.95])
SCORES = ["mae", "rmse", "mase", "pinball", "coverage"]


@dataclass(frozen=True, eq=False)
class Record:
    """A *case* is one row of the schedule as forecast from one origin. They run fold by fold."""

    schedule: Schedule
    folds: list[Fold]
    horizon: float  # in steps
    forecasts: dict[Hashable, np.ndarray]  # by model, (cases, targets, 3): forecast, lower, upper

    @cached_property
    def rows(self) -> np.ndarray:
        return np.concatenate([np.arange(fold.first, fold.stop) for fold in self.folds])

    @cached_property
    def origins(self) -> np.ndarray:
        """(cases,) positions."""
        return np.concatenate([np.full(fold.stop - fold.first, fold.origin) for fold in self.folds])

    @cached_property
    def series(self) -> np.ndarray:
        return self.schedule.series[self.rows]

    @cached_property
    def actual(self) -> np.ndarray:
        """(cases, targets)."""
        return np.asarray(self.schedule.y)[self.rows]

    @cached_property
    def scales(self) -> np.ndarray:
        """(series, targets): the mean change between observations before the first origin.

        A series of a panel that has no change there is measured over all its rows. That is no
        leak, as no model sees it. What never changes has NaN.
        """
        schedule = self.schedule
        y = pd.DataFrame(schedule.y.to_numpy())
        changes = (y - y.groupby(schedule.series).ffill().groupby(schedule.series).shift()).abs()
        early = changes.where(pd.Series(y.index < self.folds[0].first), axis=0)
        before, overall = (part.groupby(schedule.series).mean() for part in (early, changes))
        scales = before.where(before > 0, overall) if schedule.is_panel else before
        return np.asarray(scales.where(scales > 0))

    def errors(self, model: Hashable) -> np.ndarray:
        """(cases, targets): the absolute errors, with NaN where nothing was observed."""
        return np.abs(self.actual - self.forecasts[model][..., 0])

    def hits(self, model: Hashable) -> np.ndarray:
        """(cases, targets): 1 inside the interval and 0 outside, or NaN if either is unknown."""
        lower, upper = np.moveaxis(self.forecasts[model][..., 1:], -1, 0)
        is_inside = (lower <= self.actual) & (self.actual <= upper)
        return np.where(np.isnan(self.actual + lower), np.nan, is_inside)

    def mae_by_series(self, model: Hashable) -> pd.DataFrame:
        """(series, targets)."""
        mae = pd.DataFrame(self.errors(model)).groupby(self.series).mean()
        return mae.reindex(range(len(self.schedule.labels)))

    def scores(self, model: Hashable) -> pd.Series:
        """The scores of each target on its observed values, averaged over those that have any."""
        miss = self.actual[..., None] - self.forecasts[model][..., [1, 0, 2]]
        errors = pd.DataFrame(self.errors(model))
        by_target = [
            errors.mean(),
            np.sqrt((errors**2).mean()),
            (self.mae_by_series(model) / self.scales).mean(),
            pd.DataFrame(np.maximum(QUANTILES * miss, (QUANTILES - 1) * miss).mean(-1)).mean(),
            pd.DataFrame(self.hits(model)).mean(),
        ]
        scored = pd.DataFrame(by_target, SCORES).loc[:, errors.notna().any()]
        return scored.mean(axis=1, skipna=self.schedule.is_panel)

    def predictions(self) -> pd.DataFrame:
        """A row for each model, case and target."""
        schedule, n_targets = self.schedule, self.actual.shape[1]
        labels = schedule.labels[self.series].repeat(n_targets)
        shared = {
            **({"series": labels} if schedule.is_panel else {}),
            "origin": schedule.time_axis.times(self.origins).repeat(n_targets),
            "time": schedule.times[self.rows].repeat(n_targets),
            **({"target": np.tile(schedule.y.columns, len(self.rows))} if n_targets > 1 else {}),
            "actual": self.actual.ravel(),
        }

        def sorted_unique(name: Hashable, values: np.ndarray) -> pd.DataFrame:
            columns = zip(("forecast", "lower", "upper"), values.reshape(-1, 3).T, strict=True)
            return pd.DataFrame({"model": [name] * self.actual.size, **shared, **dict(columns)})

        if not self.forecasts:
            return sorted_unique("", np.zeros(3 * self.actual.size))[:0]
        return pd.concat(
            [sorted_unique(*item) for item in self.forecasts.items()], ignore_index=True
        )
