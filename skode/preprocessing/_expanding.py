"""The scale of each of many series, as it is known at each of its observations.

A scale taken from a whole series would show a short one its own future in training, and could not
be had for a new one. This one reads nothing later than the time that it is asked for.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api.indexers import BaseIndexer

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.stats._ridge import Ridge

_MEMORY = 4096  # values
_DECILES_APART = 2.563  # standard deviations, in a normal distribution
_PRIOR_WEIGHT, _ENOUGH = 4, 8  # values
# Series differ in scale if the deciles of their spreads are this many times apart, and one series
# is unlike those of a panel on one scale if it is that many times off.
_VARIED, _UNLIKE = 10.0, 20.0


@dataclass(frozen=True)
class LocScale:
    """(value - centre) / size puts a series in the units of a usual one."""

    centre: np.ndarray
    size: np.ndarray
    guess: np.ndarray  # in those units, for a target that the series has not had

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.centre[index], self.size[index], self.guess[index])

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.size

    def invert(self, values: np.ndarray) -> np.ndarray:
        return values * self.size + self.centre


@dataclass(frozen=True)
class ExpandingLocScale:
    """The standing of every series after each of its values."""

    scale: "ExpandingScaler"
    middle: SeriesStore  # of the values so far
    size: SeriesStore  # zero where the series keeps the panel's scale

    def at(self, series: np.ndarray, time: np.ndarray) -> LocScale:
        """(rows, targets)"""
        middle, size = (
            panel.read(series, time[:, None], time[:, None]).value[:, 0]
            for panel in (self.middle, self.size)
        )
        usual, is_own = np.where(self.scale.is_varied, self.scale.spread, 1), size > 0
        guess = (middle * ~is_own) @ self.scale.stand_in
        return LocScale(middle * is_own, np.where(is_own, size, usual), guess)


@dataclass(frozen=True)
class ExpandingScaler:
    """What a panel taught about the scales of its series. Each attribute ends in (targets,).

    Attributes
    ----------
    zero : the targets' own zero, in the units of the rows
    spread : that of the median series
    share : the usual ratio of a series's spread to its magnitude, for one with few values
    is_varied : whether every series has its own scale, as meters do, and not just an odd one
    stand_in : the weights that guess a target which a series lacks, from those that it has
    """

    zero: np.ndarray
    spread: np.ndarray
    share: np.ndarray
    is_varied: np.ndarray
    stand_in: np.ndarray

    @classmethod
    def fit(cls, rows: Rows, zero: np.ndarray) -> Self:
        panel = SeriesStore.of(rows.series, rows.time, rows.targets)
        bulk, ends = _Bulk.of(panel, zero), panel.starts[:, 1:][np.diff(panel.starts) > 0] - 1
        last = pd.DataFrame(vars(bulk)).iloc[ends].query("spread > 0")
        is_long = last["count"] >= last.groupby("column")["count"].transform("max").clip(0, _ENOUGH)
        columns = last[is_long].eval("share = spread / magnitude").groupby("column")
        spreads = columns["spread"]
        ratio = spreads.quantile(0.9, "higher") / spreads.quantile(0.1, "lower")
        spread, share, ratio = (
            part.reindex(range(len(zero)), fill_value=1.0).to_numpy()
            for part in (spreads.median(), columns["share"].median(), ratio)
        )
        # Among many targets, some skewed one always looks varied.
        bar = _VARIED if np.log(ratio).mean() > np.log(_VARIED) else _VARIED**2
        middles = np.full((panel.starts.shape[1] - 1, len(zero)), np.nan)
        middles.T[np.diff(panel.starts) > 0] = bulk.centre[ends]
        middles[(np.abs(middles) > _UNLIKE) | (ratio > bar)] = np.nan
        return cls(zero, spread, share, ratio > bar, _stand_in(middles))

    def along(self, rows: Rows) -> ExpandingLocScale:
        """From tidy rows."""
        panel = SeriesStore.of(rows.series, rows.time, rows.targets)
        bulk = _Bulk.of(panel, self.zero)
        usual, is_varied = self.spread[bulk.column], self.is_varied[bulk.column]
        prior = self.share[bulk.column] * bulk.magnitude
        prior = np.where(prior > 0, prior, usual / _UNLIKE)
        weight = bulk.count / (bulk.count + _PRIOR_WEIGHT) * (bulk.spread > 0)
        spread = bulk.spread**weight * prior ** (1 - weight)
        is_unlike = (bulk.count >= _ENOUGH) & (
            (np.maximum(np.abs(bulk.centre), bulk.spread) > _UNLIKE)
            | (np.maximum(bulk.spread, prior) < usual / _UNLIKE) & (bulk.spread > 0)
        )
        size = np.select([is_varied, is_unlike], [spread, spread / usual])
        return ExpandingLocScale(
            self, replace(panel, values=bulk.centre), replace(panel, values=size)
        )


def _stand_in(middles: np.ndarray) -> np.ndarray:
    """A regression of each column of (series, targets) on the others."""
    n_targets = middles.shape[1]
    weights = np.zeros((n_targets, n_targets))
    for k in range(n_targets if n_targets > 1 else 0):
        others = np.arange(n_targets) != k
        ridge = Ridge.with_intercept(np.nan_to_num(middles[:, others]), middles[:, [k]])
        weights[others, k] = ridge.solve(ridge.cross_validate()[0], absolute=False)[:-1, 0]
    return weights


@dataclass(frozen=True)
class _Bulk:
    """Where the values of a run lie, up to each one. All are in the order of a panel's cells."""

    column: np.ndarray
    count: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    magnitude: np.ndarray

    @classmethod
    def of(cls, panel: SeriesStore, zero: np.ndarray) -> Self:
        column = np.repeat(np.arange(len(zero)), np.ptp(panel.starts, axis=1))
        values = panel.values - zero[column]
        low = so_far(panel, values).quantile(0.1, "higher").to_numpy()
        high = so_far(panel, values).quantile(0.9, "lower").to_numpy()
        magnitude = np.maximum(np.abs(low), np.abs(high))
        if (is_idle := magnitude < 1e-12 * np.abs(zero[column]) + 1e-300).any():
            # A meter that is mostly off has its size in its rare values.
            mean = so_far(panel, np.abs(values)).mean().to_numpy()
            magnitude = np.where(is_idle, _PRIOR_WEIGHT * mean, magnitude)
        count = np.arange(1, len(values) + 1) - _first_of_run(panel)
        spread = np.maximum(high - low, 0) / _DECILES_APART
        return cls(column, count, (low + high) / 2 + zero[column], spread, magnitude)


def so_far(panel: SeriesStore, values: np.ndarray) -> Any:
    """A pandas window over values in a panel's order, from the start of each one's run up to it."""
    return pd.Series(values).rolling(_SinceStart(first=_first_of_run(panel)), min_periods=1)


def _first_of_run(panel: SeriesStore) -> np.ndarray:
    return np.repeat(panel.starts[:, :-1].ravel(), np.diff(panel.starts).ravel())


class _SinceStart(BaseIndexer):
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
        return np.maximum(self.first, stop - _MEMORY), stop
