"""The table of a backtest, and the origins at which it is cut."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.data._clock import Clock
from skode.data._columns import Targets, as_frame
from skode.data._keys import Keys
from skode.data._times import Span, read_times

_TEST_SHARE = 0.2


@dataclass(frozen=True)
class Fold:
    """Rows before `first` are known at the origin, and those from there to `stop` are forecast."""

    origin: float  # a position
    first: int
    stop: int


@dataclass(frozen=True, eq=False)
class Schedule:
    """One series sorted by time, with the time in its index."""

    X: pd.DataFrame
    y: pd.DataFrame
    clock: Clock
    time: np.ndarray  # positions

    @classmethod
    def of(cls, y: Any, X: Any, time_column: Hashable | None) -> Self:
        targets, values = Targets.fit(y, len(y))
        index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(y))
        y = pd.DataFrame(values, index, list(targets.names))
        X = pd.DataFrame(index=index) if X is None else as_frame(X)
        if index.nlevels > 1:
            raise ValueError("backtest takes one series, but y has a MultiIndex. Pass each alone.")
        keys = Keys.find(X, time_column, None)
        if keys.time_in_index and Keys.find(y[[]], None, None).has_time:
            X, y = X.align(y, axis=0)
        elif len(X) != len(y):
            raise ValueError(f"X has {len(X)} rows and y has {len(y)}. Give both the same index.")
        elif keys.time_column is not None:
            X = X.set_index(keys.time_column)
        elif not keys.time_in_index:
            X = X.set_axis(index)
        times = read_times(X.index, "the index")
        index = (X.index if isinstance(X.index, pd.PeriodIndex) else times).rename(
            X.index.name or "time"
        )
        is_empty = y.isna().all(axis=1).to_numpy() & X.isna().all(axis=1).to_numpy()
        order = np.flatnonzero(~is_empty)[times[~is_empty].argsort(kind="stable")]
        clock = Clock.of_one_series(times[order])
        return cls(
            X.set_axis(index).iloc[order],
            y.set_axis(index).iloc[order],
            clock,
            clock.positions(times[order]),
        )

    def folds(self, horizon: Span, start: Any, step: Span | None) -> list[Fold]:
        """A fold at each origin whose whole horizon the table covers, if that has a target."""
        length = self.clock.steps(horizon, "horizon")
        stride = length if step is None else self.clock.steps(step, "step")
        has_target = self.y.notna().any(axis=1).to_numpy()
        known = self.time[has_target]
        begin = self._start(start, known, length)
        if not known[0] < begin <= known[-1]:
            raise ValueError(
                f"start={start!r} with horizon={horizon!r} leaves nothing to fit or nothing to "
                f"forecast: the targets run from {self.y.index[0]} to {self.y.index[-1]}."
            )
        first_origin = max(begin - 1, self.time[self.time < begin][-1])
        n_origins = (
            max((known[-1] - length - first_origin + self.clock.resolution) // stride, 0) + 1
        )
        origins = first_origin + stride * np.arange(n_origins)
        slack = self.clock.resolution / 2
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
        span = self.clock.steps(refit, "refit")
        runs = groupby(
            folds, lambda fold: (fold.origin - folds[0].origin + self.clock.resolution) // span
        )
        return [list(run) for _, run in runs]

    def _start(self, start: Any, known: np.ndarray, length: float) -> float:
        if start is None:
            n_horizons = max(_TEST_SHARE * (known[-1] - known[0]) // length, 1)
            return float(known[-1] + 1 - n_horizons * length)
        if self.clock.is_dated:
            try:
                start = start.start_time if isinstance(start, pd.Period) else pd.Timestamp(start)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    f"start={start!r} must be a time, such as '2024-03-31'."
                ) from error
            start = start if start.tz else start.tz_localize(self.clock.start.tz)
        return float(self.clock.positions(pd.Index([start]))[0])
