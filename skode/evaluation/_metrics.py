"""The forecasts of a backtest as arrays, their error metrics, and bins of leads to average in."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from skode.evaluation._data import BacktestData
from skode.evaluation._folds import Fold
from skode.forecasting.explanation._explanation import Explanation

QUANTILES = np.array([0.05, 0.5, 0.95])
METRICS = ["mae", "rmse", "mase", "pinball", "coverage"]
_MAX_LEAD_BINS = 48
_UNITS = (("days", "1D"), ("hours", "1h"), ("minutes", "1min"), ("seconds", "1s"))


@dataclass(frozen=True, eq=False)
class BacktestForecasts:
    """Arrays over the test rows, fold after fold. A row in several folds is repeated."""

    data: BacktestData
    folds: list[Fold]
    horizon: float  # in steps
    by_model: dict[Hashable, np.ndarray]  # (test rows, targets, 3): point forecast, lower, upper
    known_ahead: tuple[Hashable, ...] = ()  # the covariates that were read past the origins
    # Of the last fold's rows that `is_explained` marks, for the models that give one.
    explanations: dict[Hashable, Explanation] = field(default_factory=dict)
    regridded: tuple[Hashable, ...] = ()  # the models that got the rows on a grid

    @cached_property
    def rows(self) -> np.ndarray:
        """(test rows,) indices into the data."""
        return np.concatenate([fold.test_rows for fold in self.folds])

    @cached_property
    def origins(self) -> np.ndarray:
        """(test rows,) positions."""
        return np.concatenate([np.full(len(fold.test_rows), fold.origin) for fold in self.folds])

    @cached_property
    def series(self) -> np.ndarray:
        return self.data.series[self.rows]

    @cached_property
    def actual(self) -> np.ndarray:
        """(test rows, targets)."""
        return np.asarray(self.data.y)[self.rows]

    @cached_property
    def mase_scales(self) -> np.ndarray:
        """(series, targets): the mean absolute change between observations up to the first origin.

        A series of a panel that does not change there is measured over all its rows, which leaks
        nothing, as no model sees the scale. The scale is NaN where there is no change to measure.
        """
        y, series = pd.DataFrame(self.data.y.to_numpy()), self.data.series
        changes = (y - y.groupby(series).ffill().groupby(series).shift()).abs()
        in_train = changes.where(pd.Series(y.index < self.folds[0].train.stop), axis=0)
        train, overall = (part.groupby(series).mean() for part in (in_train, changes))
        scales = train.where(train > 0, overall) if self.data.is_panel else train
        return np.asarray(scales.where(scales > 0))

    def absolute_errors(self, model: Hashable) -> np.ndarray:
        """(test rows, targets), with NaN where the actual value is missing."""
        return np.abs(self.actual - self.by_model[model][..., 0])

    def covered(self, model: Hashable) -> np.ndarray:
        """(test rows, targets): 1 inside the interval, 0 outside, NaN with no value or interval."""
        lower, upper = np.moveaxis(self.by_model[model][..., 1:], -1, 0)
        is_inside = (lower <= self.actual) & (self.actual <= upper)
        return np.where(np.isnan(self.actual + lower), np.nan, is_inside)

    def mae_by_series(self, model: Hashable) -> pd.DataFrame:
        """(series, targets)."""
        mae = pd.DataFrame(self.absolute_errors(model)).groupby(self.series).mean()
        return mae.reindex(range(len(self.data.series_labels)))

    def scores(self, model: Hashable) -> pd.Series:
        """Each metric on a target's observed values, averaged over the targets that have any."""
        residuals = self.actual[..., None] - self.by_model[model][..., [1, 0, 2]]
        pinball = np.maximum(QUANTILES * residuals, (QUANTILES - 1) * residuals).mean(-1)
        errors = pd.DataFrame(self.absolute_errors(model))
        by_target = [
            errors.mean(),
            np.sqrt((errors**2).mean()),
            (self.mae_by_series(model) / self.mase_scales).mean(),
            pd.DataFrame(pinball).mean(),
            pd.DataFrame(self.covered(model)).mean(),
        ]
        scored = pd.DataFrame(by_target, METRICS).loc[:, errors.notna().any()]
        return scored.mean(axis=1, skipna=self.data.is_panel)

    def predictions(self) -> pd.DataFrame:
        """A row for each model, test row and target."""
        data, n_targets = self.data, self.actual.shape[1]
        labels = data.series_labels[self.series].repeat(n_targets)
        shared = {
            **({"series": labels} if data.is_panel else {}),
            "origin": data.time_axis.times(self.origins).repeat(n_targets),
            "time": data.times[self.rows].repeat(n_targets),
            **({"target": np.tile(data.y.columns, len(self.rows))} if n_targets > 1 else {}),
            "actual": self.actual.ravel(),
        }

        def frame(name: Hashable, values: np.ndarray) -> pd.DataFrame:
            columns = zip(("forecast", "lower", "upper"), values.reshape(-1, 3).T, strict=True)
            return pd.DataFrame({"model": [name] * self.actual.size, **shared, **dict(columns)})

        if not self.by_model:
            return frame("", np.zeros(3 * self.actual.size))[:0]
        return pd.concat([frame(*item) for item in self.by_model.items()], ignore_index=True)


def binned_leads(lead: pd.Series, max_rows_per_origin: int) -> tuple[pd.Series, str]:
    """Each lead as a number, and the name of its unit."""
    lead, unit = spans_as_numbers(lead)
    # With irregular times each origin has different leads, which are pooled in bins.
    n_bins = min(max_rows_per_origin, _MAX_LEAD_BINS)
    if lead.nunique() > n_bins:
        width = lead.max() / n_bins
        lead = lead.groupby(np.ceil(lead / width - 0.1)).transform("mean")
    return lead, unit


def spans_as_numbers(spans: pd.Series) -> tuple[pd.Series, str]:
    """Durations in a unit that suits the longest, and its name."""
    if spans.dtype.kind != "m":
        return spans, ""
    name, length = next((u for u in _UNITS if spans.max() >= 3 * pd.Timedelta(u[1])), _UNITS[-1])
    return spans / pd.Timedelta(length), name
