"""The table of a backtest, and the origins at which it is cut."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.data._index_spec import IndexSpec
from skode.data._time_axis import TimeAxis
from skode.data._times import Span, read_times
from skode.evaluation._indexing import indexed

_TEST_SHARE = 0.2


@dataclass(frozen=True)
class Fold:
    """Rows before `first` are known at the origin, and those from there to `stop` are forecast."""

    origin: float  # a position
    first: int
    stop: int


@dataclass(frozen=True, eq=False)
class Schedule:
    """The rows of all series, sorted by time, which is the last level of their index."""

    X: pd.DataFrame
    y: pd.DataFrame
    time_axis: TimeAxis
    time: np.ndarray  # (rows,) positions
    series: np.ndarray  # (rows,) codes
    labels: pd.Index  # of the series, by code

    @classmethod
    def of(
        cls, y: Any, X: Any, time_column: Hashable | None, series_column: Hashable | None
    ) -> Self:
        X, y = indexed(y, X, time_column, series_column)
        has_value = y.notna().any(axis=1).to_numpy() | X.notna().any(axis=1).to_numpy()
        X, y = X[has_value], y[has_value]
        keys = IndexSpec(time_in_index=True, series_levels=y.index.nlevels - 1)
        times, (series, labels) = keys.times(y), pd.factorize(keys.series(y), sort=True)
        time_axis = TimeAxis.fit(times, series)
        time = time_axis.positions(times)
        order = np.lexsort((series, time))
        return cls(X.iloc[order], y.iloc[order], time_axis, time[order], series[order], labels)

    @property
    def is_panel(self) -> bool:
        return bool(self.y.index.nlevels > 1)

    @property
    def times(self) -> pd.Index:
        return read_times(self.y.index.get_level_values(-1), "the index")

    def folds(self, horizon: Span, start: Any, step: Span | None) -> list[Fold]:
        """A fold at each origin whose whole horizon the table covers, if that has a target."""
        length = self.time_axis.steps(horizon, "horizon")
        stride = length if step is None else self.time_axis.steps(step, "step")
        has_target = self.y.notna().any(axis=1).to_numpy()
        known = self.time[has_target]
        begin = self._start(start, known, length)
        if not known[0] < begin <= known[-1]:
            raise ValueError(
                f"start={start!r} with horizon={horizon!r} leaves nothing to fit or nothing to "
                f"forecast: the targets run from {self.times[0]} to {self.times[-1]}."
            )
        first_origin = max(begin - 1, self.time[self.time < begin][-1])
        n_origins = (
            max((known[-1] - length - first_origin + self.time_axis.resolution) // stride, 0) + 1
        )
        origins = first_origin + stride * np.arange(n_origins)
        slack = self.time_axis.resolution / 2
        first, stop = (np.searchsorted(self.time, origins + shift + slack) for shift in (0, length))
        n_targets = np.append(0, np.cumsum(has_target))
        folds = [
            Fold(*fold)
            for fold in zip(origins, first, stop, strict=True)
            if n_targets[fold[2]] > n_targets[fold[1]]
        ]
        if not folds:
            raise ValueError(
                f"No target lies within horizon={horizon!r} of an origin. Lengthen it."
            )
        return folds

    def stints(self, folds: list[Fold], refit: Any) -> list[list[Fold]]:
        """The folds in runs that share one fit."""
        if isinstance(refit, bool | np.bool_):
            return [[fold] for fold in folds] if refit else [folds]
        span = self.time_axis.steps(refit, "refit")
        runs = groupby(
            folds, lambda fold: (fold.origin - folds[0].origin + self.time_axis.resolution) // span
        )
        return [list(run) for _, run in runs]

    def _start(self, start: Any, known: np.ndarray, length: float) -> float:
        if start is None:
            n_horizons = max(_TEST_SHARE * (known[-1] - known[0]) // length, 1)
            return float(known[-1] + 1 - n_horizons * length)
        if self.time_axis.is_dated:
            try:
                start = start.start_time if isinstance(start, pd.Period) else pd.Timestamp(start)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    f"start={start!r} must be a time, such as '2024-03-31'."
                ) from error
            start = start if start.tz else start.tz_localize(self.time_axis.start.tz)
        return float(self.time_axis.positions(pd.Index([start]))[0])
