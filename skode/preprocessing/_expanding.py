"""The loc and scale of each series of a panel, from its values up to each time.

A scale taken from a whole series would leak a short one's future into training, and could not be
had for a new one.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.indexers import BaseIndexer

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.stats._ridge import Ridge

_MAX_WINDOW = 4096  # values
_DECILES_APART = 2.563  # standard deviations, in a normal distribution
_PRIOR_COUNT, _MIN_COUNT = 4, 8  # values
# A panel is heterogeneous if the deciles of its series's scales are this many times apart. In
# any other, a series is atypical if it is that many times off the usual scale.
_HETEROGENEOUS, _ATYPICAL = 10.0, 20.0


@dataclass(frozen=True)
class LocScale:
    """(value - loc) / scale puts a series in the units of a typical one."""

    loc: np.ndarray
    scale: np.ndarray
    imputed_level: np.ndarray  # in those units, of a target that the series has not had yet

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.loc[index], self.scale[index], self.imputed_level[index])

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.loc) / self.scale

    def invert(self, values: np.ndarray) -> np.ndarray:
        return values * self.scale + self.loc


@dataclass(frozen=True)
class ExpandingLocScale:
    """The loc and scale of every series after each of its values."""

    scaler: "ExpandingScaler"
    loc: SeriesStore
    scale: SeriesStore  # zero where the series keeps the panel's loc and scale

    def at(self, series: np.ndarray, time: np.ndarray) -> LocScale:
        """(rows, targets)"""
        loc, scale = (
            store.read(series, time[:, None], time[:, None]).value[:, 0]
            for store in (self.loc, self.scale)
        )
        scaler, is_own = self.scaler, scale > 0
        usual = np.where(scaler.is_heterogeneous, scaler.usual_scale, 1)
        imputed_level = (loc * ~is_own) @ scaler.cross_target_weights
        return LocScale(loc * is_own, np.where(is_own, scale, usual), imputed_level)


@dataclass(frozen=True)
class ExpandingScaler:
    """What `fit` found about the scales of a panel's series. Each attribute ends in (targets,).

    Attributes
    ----------
    zero : the targets' own zero, in the units of the rows
    usual_scale : that of the median series
    relative_scale : the usual ratio of scale to magnitude, the prior of a series with few values
    is_heterogeneous : whether every series gets its own scale, and not just an atypical one
    cross_target_weights : a regression of each target's level on those of the others
    """

    zero: np.ndarray
    usual_scale: np.ndarray
    relative_scale: np.ndarray
    is_heterogeneous: np.ndarray
    cross_target_weights: np.ndarray

    @classmethod
    def fit(cls, rows: Rows, zero: np.ndarray) -> Self:
        store = SeriesStore.of(rows.series, rows.time, rows.targets)
        has_values = np.diff(store.starts) > 0
        final = _expanding_deciles(store, zero).iloc[store.starts[:, 1:][has_values] - 1]
        varying = final.query("scale > 0")
        longest = varying.groupby("column")["count"].transform("max")
        long = varying[varying["count"] >= longest.clip(0, _MIN_COUNT)]
        columns = long.eval("relative = scale / magnitude").groupby("column")
        scales = columns["scale"]
        ratio = scales.quantile(0.9, "higher") / scales.quantile(0.1, "lower")
        usual, relative, ratio = (
            part.reindex(range(len(zero)), fill_value=1.0).to_numpy()
            for part in (scales.median(), columns["relative"].median(), ratio)
        )
        # Among many targets some skewed one always passes, so alone it must pass by more.
        most_pass = np.log(ratio).mean() > np.log(_HETEROGENEOUS)
        is_heterogeneous = ratio > (_HETEROGENEOUS if most_pass else _HETEROGENEOUS**2)
        levels = np.full((store.starts.shape[1] - 1, len(zero)), np.nan)
        levels.T[has_values] = final["loc"]
        levels[(np.abs(levels) > _ATYPICAL) | is_heterogeneous] = np.nan
        return cls(zero, usual, relative, is_heterogeneous, _cross_target_weights(levels))

    def loc_scale(self, rows: Rows) -> ExpandingLocScale:
        """From sorted, unique rows."""
        store = SeriesStore.of(rows.series, rows.time, rows.targets)
        deciles = _expanding_deciles(store, self.zero)
        column, count, loc, raw, magnitude = (
            part.to_numpy(copy=True) for _, part in deciles.items()
        )
        usual = self.usual_scale[column]
        prior = self.relative_scale[column] * magnitude
        prior = np.where(prior > 0, prior, usual / _ATYPICAL)
        weight = count / (count + _PRIOR_COUNT) * (raw > 0)
        shrunk = raw**weight * prior ** (1 - weight)
        is_atypical = (count >= _MIN_COUNT) & (
            (np.maximum(np.abs(loc), raw) > _ATYPICAL)
            | (np.maximum(raw, prior) < usual / _ATYPICAL) & (raw > 0)
        )
        scale = np.select([self.is_heterogeneous[column], is_atypical], [shrunk, shrunk / usual])
        return ExpandingLocScale(self, replace(store, values=loc), replace(store, values=scale))


def _cross_target_weights(levels: np.ndarray) -> np.ndarray:
    """A regression of each column of (series, targets) on the others."""
    n_targets = levels.shape[1]
    weights = np.zeros((n_targets, n_targets))
    for k in range(n_targets if n_targets > 1 else 0):
        others = np.arange(n_targets) != k
        ridge = Ridge.with_intercept(np.nan_to_num(levels[:, others]), levels[:, [k]])
        weights[others, k] = ridge.solve(ridge.cross_validate()[0], absolute=False)[:-1, 0]
    return weights


def _expanding_deciles(store: SeriesStore, zero: np.ndarray) -> pd.DataFrame:
    """For each value of the store, statistics from the outer deciles of its run up to it."""
    column = np.repeat(np.arange(len(zero)), np.ptp(store.starts, axis=1))
    values = store.values - zero[column]
    low = expanding_window(store, values).quantile(0.1, "higher").to_numpy()
    high = expanding_window(store, values).quantile(0.9, "lower").to_numpy()
    magnitude = np.maximum(np.abs(low), np.abs(high))
    if (is_intermittent := magnitude < 1e-12 * np.abs(zero[column]) + 1e-300).any():
        # Both deciles are zero, so the magnitude must come from the rare other values.
        mean = expanding_window(store, np.abs(values)).mean().to_numpy()
        magnitude = np.where(is_intermittent, _PRIOR_COUNT * mean, magnitude)
    statistics = {
        "column": column,
        "count": np.arange(1, len(values) + 1) - _first_of_run(store),
        "loc": (low + high) / 2 + zero[column],
        "scale": np.maximum(high - low, 0) / _DECILES_APART,
        "magnitude": magnitude,
    }
    return pd.DataFrame(statistics, copy=False)


def expanding_window(store: SeriesStore, values: np.ndarray) -> Any:
    """A pandas window over values in a store's order, from the start of each one's run up to it."""
    return pd.Series(values).rolling(_RunIndexer(first=_first_of_run(store)), min_periods=1)


def _first_of_run(store: SeriesStore) -> np.ndarray:
    return np.repeat(store.starts[:, :-1].ravel(), np.diff(store.starts).ravel())


class _RunIndexer(BaseIndexer):
    """pandas's own windows by group loop over the groups in Python."""

    def get_window_bounds(
        self,
        num_values: int = 0,
        min_periods: int | None = None,
        center: bool | None = None,
        closed: str | None = None,
        step: int | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        stop = np.arange(1, num_values + 1)
        return np.maximum(self.first, stop - _MAX_WINDOW), stop
