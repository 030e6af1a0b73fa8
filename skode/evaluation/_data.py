"""The table of a backtest, and the origins at which it is cut."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.data._columns import TargetColumns, as_frame
from skode.data._frames import with_time_index
from skode.data._index_spec import IndexSpec
from skode.data._time_axis import TimeAxis
from skode.data._times import Span, read_times
from skode.evaluation._folds import Fold, cut_fold

_TEST_FRACTION = 0.2


@dataclass(frozen=True, eq=False)
class BacktestData:
    """The rows of all series, sorted by time, which is the last level of their index."""

    X: pd.DataFrame
    y: pd.DataFrame
    time_axis: TimeAxis
    time: np.ndarray  # (rows,) positions
    series: np.ndarray  # (rows,) codes
    series_labels: pd.Index  # by code

    @classmethod
    def of(
        cls, y: Any, X: Any, time_column: Hashable | None, series_column: Hashable | None
    ) -> Self:
        X, y = _on_common_index(y, X, time_column, series_column)
        has_value = y.notna().any(axis=1).to_numpy() | X.notna().any(axis=1).to_numpy()
        X, y = X[has_value], y[has_value]
        spec = IndexSpec(time_in_index=True, series_levels=y.index.nlevels - 1)
        times, (series, labels) = spec.times(y), pd.factorize(spec.series(y), sort=True)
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
        """A fold at each origin whose horizon lies within the table and has an observed target."""
        length, resolution = self.time_axis.steps(horizon, "horizon"), self.time_axis.resolution
        stride = length if step is None else self.time_axis.steps(step, "step")
        target_time = self.time[self.y.notna().any(axis=1).to_numpy()]
        test_start = self._test_start(start, target_time, length)
        if not target_time[0] < test_start <= target_time[-1]:
            raise ValueError(
                f"start={start!r} with horizon={horizon!r} leaves nothing to fit or nothing to "
                f"forecast: the targets run from {self.times[0]} to {self.times[-1]}."
            )
        first_origin = max(test_start - 1, self.time[self.time < test_start][-1])
        n_origins = max((target_time[-1] - length - first_origin + resolution) // stride, 0) + 1
        folds = []
        for origin in first_origin + stride * np.arange(n_origins):
            cutoff, end = origin + resolution / 2, origin + length + resolution / 2
            if fold := cut_fold(self.time, target_time, origin, (-np.inf, cutoff), (cutoff, end)):
                folds.append(fold)
        if not folds:
            raise ValueError(
                f"No target lies within horizon={horizon!r} of an origin. Lengthen it."
            )
        return folds

    def refit_windows(self, folds: list[Fold], refit: Any) -> list[list[Fold]]:
        """The folds, in consecutive groups that each share one fit."""
        if isinstance(refit, bool | np.bool_):
            return [[fold] for fold in folds] if refit else [folds]
        span, resolution = self.time_axis.steps(refit, "refit"), self.time_axis.resolution
        windows = groupby(folds, lambda fold: (fold.origin - folds[0].origin + resolution) // span)
        return [list(window) for _, window in windows]

    def _test_start(self, start: Any, target_time: np.ndarray, length: float) -> float:
        """The position of `start`. By default, the whole horizons in the last fifth are tested."""
        if start is None:
            n_horizons = max(_TEST_FRACTION * (target_time[-1] - target_time[0]) // length, 1)
            return float(target_time[-1] + 1 - n_horizons * length)
        if self.time_axis.is_dated:
            try:
                start = start.start_time if isinstance(start, pd.Period) else pd.Timestamp(start)
            except (ValueError, TypeError) as error:
                raise ValueError(
                    f"start={start!r} must be a time, such as '2024-03-31'."
                ) from error
            start = start if start.tz else start.tz_localize(self.time_axis.start.tz)
        return float(self.time_axis.positions(pd.Index([start]))[0])


def _on_common_index(
    y: Any, X: Any, time_column: Hashable | None, series_column: Hashable | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """X and y on one index, whose last level is the time and whose other levels name the series."""
    y = with_time_index(y)
    targets, values = TargetColumns.fit(y, len(y))
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(y))
    y = pd.DataFrame(values, index, list(targets.names))
    X = pd.DataFrame(index=index) if X is None else as_frame(X)
    spec = IndexSpec.find(X, time_column, series_column)
    y_has_time = IndexSpec.find(y[[]], None, None).has_time
    if spec.time_in_index and y_has_time:
        X, y = _aligned(X, y, spec)
    elif len(X) != len(y):
        raise ValueError(f"X has {len(X)} rows and y has {len(y)}. Give both the same index.")
    elif not spec.has_time:
        X = X.set_axis(index)
    elif index.nlevels > 1 and not spec.has_series:
        raise ValueError("y has a MultiIndex, but X names no series. Give both the same index.")
    if spec.series_column is not None:
        levels = [spec.series(X)]
    else:
        levels = [X.index.get_level_values(level) for level in range(X.index.nlevels - 1)]
    time = _time_level(X, spec, has_no_time=not (spec.has_time or y_has_time))
    index = pd.MultiIndex.from_arrays([*levels, time]) if levels else time
    return X.drop(columns=spec.columns).set_axis(index), y.set_axis(index)


def _aligned(
    X: pd.DataFrame, y: pd.DataFrame, spec: IndexSpec
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if X.index.equals(y.index):
        return X, y
    if spec.series_column is not None or X.index.nlevels != y.index.nlevels:
        raise ValueError(
            f"The rows of X, such as {X.index[0]}, cannot be matched to those of y, such as "
            f"{y.index[0]}. Give both the same index."
        )
    return X.align(y.rename_axis(X.index.names) if spec.series_levels else y, axis=0)


def _time_level(X: pd.DataFrame, spec: IndexSpec, has_no_time: bool) -> pd.Index:
    """The time of each row. Rows without a time are numbered within their series."""
    if spec.time_column is not None:
        given = pd.Index(X[spec.time_column])
    elif has_no_time and spec.series_column is not None:
        given = pd.Index(X.groupby(spec.series_column).cumcount())
    else:
        given = X.index.get_level_values(-1)
    times = read_times(given, "the index")
    return (given if isinstance(given, pd.PeriodIndex) else times).rename(given.name or "time")
