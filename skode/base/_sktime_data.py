"""Targets and covariates as sktime passes them: two frames, each with its own rows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from narwhals.dependencies import is_polars_dataframe

from skode._checks import listing
from skode.base._panel_index import multi_index, series_of
from skode.data._columns import as_fitted_frame
from skode.data._frames import to_pandas, with_time_index
from skode.data._time_axis import TimeAxis, check_alike
from skode.data._times import is_dated, read_times


@dataclass(frozen=True, eq=False)
class SktimeData:
    y: pd.DataFrame
    X: pd.DataFrame

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None, like: "SktimeData | None" = None) -> Self:
        """Copies, with plain times in the last level. With `like`, they get its columns."""
        y = _with_time_index(y if like is None else with_targets(y, like.y.columns), like)
        if X is None or not len(X) or (like is not None and not like.X.shape[1]):
            return cls(y, pd.DataFrame(index=y.index[:0]) if like is None else like.X[:0])
        X = X if like is None else as_fitted_frame(X, like.X.columns, "fit")
        return cls(y, _with_time_index(X, like))

    def emptied(self) -> Self:
        return type(self)(self.y[:0], self.X[:0])

    def merged(self, newer: Self) -> Self:
        """Both tables. Where both have a value, the newer wins."""
        return type(self)(_merged(self.y, newer.y), _merged(self.X, newer.X))

    def aligned(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """X and y with the same rows."""
        if not self.X.shape[1]:
            return pd.DataFrame(index=self.y.index), self.y
        return self.X.align(self.y, axis=0)

    def covariates_with(self, rows: pd.Index, known: Self) -> tuple[pd.DataFrame, np.ndarray]:
        """X extended to these rows, from `known` if it has them, and their positions in it."""
        times = _with_time_index(pd.DataFrame(index=rows), known).index
        X = _merged(known.X[known.X.index.isin(times)], self.X)
        absent = times[~times.isin(X.index)]
        X = pd.concat([X, X[:0].reindex(absent)]) if len(absent) else X
        first = np.flatnonzero(~X.index.duplicated())
        return X, first[X.index[first].get_indexer(times)]


def for_sktime(table: Any, *, indexed_by_time: bool = True) -> Any:
    """A Polars or Arrow table as pandas's, unless it is a Polars frame that sktime reads itself.

    sktime takes the columns whose names begin with `__index__` as the index, and knows no other
    date column.
    """
    converted = to_pandas(table)
    if is_polars_dataframe(table) and (
        any(name.startswith("__index__") for name in table.columns)
        or not any(is_dated(column) for _, column in converted.items())
    ):
        return table
    return with_time_index(table) if indexed_by_time else converted


def horizon_of(
    rows: pd.Index, cutoffs: pd.Index, requested: pd.Index, covered: list[int]
) -> float | None:
    """The usual span from a cutoff to its last requested time, at most half the longest series.

    `requested` holds as many times for each cutoff, one series after the other. The span is no
    shorter than that of the cutoffs at the positions `covered`.
    """
    series, times = series_of(rows)[0], rows.get_level_values(-1)
    time_axis = TimeAxis.fit(times, series)
    positions = pd.Series(time_axis.positions(times)).groupby(series)
    last = time_axis.positions(read_times(requested, "fh")).reshape(len(cutoffs), -1).max(1)
    leads = last - time_axis.positions(read_times(cutoffs, "the index"))
    lead = leads[covered].max(initial=np.median(leads))
    steps = min(lead, (positions.max() - positions.min()).max() / 2)
    return float(steps * (1 if time_axis.step_seconds else time_axis.step)) if steps > 0 else None


def with_targets(y: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """y with these columns: matched by name if it has them all, else by position."""
    if y.shape[1] != len(names):
        raise ValueError(
            f"y has the columns {listing(y.columns)}, but the targets are {listing(names)}. Give a "
            "column for each, with NaN where it is unknown."
        )
    return (y[names] if set(y.columns) == set(names) else y).set_axis(names, axis=1)


def _with_time_index(frame: pd.DataFrame, like: SktimeData | None) -> pd.DataFrame:
    index = frame.index
    # Named, so that an index of 0 to n-1 is read as times and not as row numbers.
    times = read_times(index.get_level_values(-1), "the index").rename(index.names[-1] or "time")
    if like is not None and len(times):
        fitted = like.y.index[:1].get_level_values(-1)
        check_alike(fitted[0], times[0])
        times = times.tz_convert(fitted.tz) if getattr(times, "tz", None) else times
    index = times if index.nlevels == 1 else multi_index(index.droplevel(-1), times)
    return frame.set_axis(index if like is None else index.set_names(like.y.index.names)).copy()


def _merged(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    if not len(old) or not len(new):
        return old if len(old) else new
    if old.index.is_unique and new.index.is_unique and new.isna().any(axis=None):
        return new.combine_first(old)[old.columns]
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index(kind="stable")
