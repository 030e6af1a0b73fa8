"""A backtest's X and y on one index, whose last level is the time and whose others the series."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from skode.data._columns import Targets, as_frame
from skode.data._index_spec import IndexSpec
from skode.data._times import read_times


def indexed(
    y: Any, X: Any, time_column: Hashable | None, series_column: Hashable | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The covariates and the targets, with the columns that held time and series in the index."""
    targets, values = Targets.fit(y, len(y))
    index = y.index if isinstance(y, pd.Series | pd.DataFrame) else pd.RangeIndex(len(y))
    y = pd.DataFrame(values, index, list(targets.names))
    X = pd.DataFrame(index=index) if X is None else as_frame(X)
    keys = IndexSpec.find(X, time_column, series_column)
    y_has_time = IndexSpec.find(y[[]], None, None).has_time
    if keys.time_in_index and y_has_time:
        X, y = _aligned(X, y, keys)
    elif len(X) != len(y):
        raise ValueError(f"X has {len(X)} rows and y has {len(y)}. Give both the same index.")
    elif not keys.has_time:
        X = X.set_axis(index)
    elif index.nlevels > 1 and not (keys.series_levels or keys.series_column is not None):
        raise ValueError("y has a MultiIndex, but X names no series. Give both the same index.")
    levels = _series_levels(X, keys)
    time = _time_level(X, keys, is_ranked=not (keys.has_time or y_has_time))
    index = pd.MultiIndex.from_arrays([*levels, time]) if levels else time
    return X.drop(columns=keys.columns).set_axis(index), y.set_axis(index)


def _aligned(
    X: pd.DataFrame, y: pd.DataFrame, keys: IndexSpec
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if X.index.equals(y.index):
        return X, y
    if keys.series_column is not None or X.index.nlevels != y.index.nlevels:
        raise ValueError(
            f"The rows of X, such as {X.index[0]}, cannot be matched to those of y, such as "
            f"{y.index[0]}. Give both the same index."
        )
    return X.align(y.rename_axis(X.index.names) if keys.series_levels else y, axis=0)


def _series_levels(X: pd.DataFrame, keys: IndexSpec) -> list[pd.Index]:
    if keys.series_column is not None:
        return [keys.series(X)]
    return [X.index.get_level_values(level) for level in range(X.index.nlevels - 1)]


def _time_level(X: pd.DataFrame, keys: IndexSpec, is_ranked: bool) -> pd.Index:
    """Rows without a time are evenly spaced within their series."""
    if keys.time_column is not None:
        given = pd.Index(X[keys.time_column])
    elif is_ranked and keys.series_column is not None:
        given = pd.Index(X.groupby(keys.series_column).cumcount())
    else:
        given = X.index.get_level_values(-1)
    times = read_times(given, "the index")
    return (given if isinstance(given, pd.PeriodIndex) else times).rename(given.name or "time")
