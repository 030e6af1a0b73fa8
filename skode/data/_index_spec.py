"""Where a table keeps the time and the series of its rows."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.data._frames import decoded
from skode.data._times import is_dated, read_times

KEEP_THE_INDEX = (
    'If a Pipeline step dropped the index, call set_output(transform="pandas") on the Pipeline.'
)


@dataclass(frozen=True)
class IndexSpec:
    """Which columns or index levels of a table hold the time and the series.

    The time is in `time_column`, or in the index's last level, or nowhere. The series are named by
    `series_column`, or by the index's other levels, or there is only one.
    """

    time_column: Hashable | None = None
    time_in_index: bool = False
    series_column: Hashable | None = None
    series_levels: int = 0

    @classmethod
    def find(
        cls, frame: pd.DataFrame, time_column: Hashable | None, series_column: Hashable | None
    ) -> Self:
        index, last_level = frame.index, frame.index.get_level_values(-1)
        named_index = False
        if time_column not in frame.columns and time_column == last_level.name:
            time_column, named_index = None, time_column is not None
        if series_column not in frame.columns and series_column in index.names[:-1]:
            series_column = None
        for parameter, name in (("time_column", time_column), ("series_column", series_column)):
            if name is not None and name not in frame.columns:
                raise ValueError(
                    f"{parameter}={name!r} is not a column; X has {listing(frame.columns)}."
                )
        dated_index = is_dated(last_level) or last_level.dtype.kind == "m"
        index_is_time = named_index or dated_index or index.nlevels > 1
        if time_column is None and not index_is_time:
            time_column = _only_date_column(frame)
        time_in_index = time_column is None and (index_is_time or _is_numeric_time(index))
        series_levels = index.nlevels - 1 if series_column is None else 0
        return cls(time_column, time_in_index, series_column, series_levels)

    @property
    def has_time(self) -> bool:
        return self.time_in_index or self.time_column is not None

    @property
    def has_series(self) -> bool:
        return self.series_levels > 0 or self.series_column is not None

    @property
    def columns(self) -> list[Hashable]:
        return [name for name in (self.time_column, self.series_column) if name is not None]

    def times(self, frame: pd.DataFrame | pd.Series, argument: str = "X") -> pd.Index:
        if self.time_in_index:
            return read_times(frame.index.get_level_values(-1), f"the index of {argument}")
        return read_times(frame[self.time_column], f"column {self.time_column!r}")

    def series(self, frame: pd.DataFrame | pd.Series, argument: str = "X") -> pd.Index:
        """The label of each row's series."""
        if self.series_column is not None:
            labels = pd.Index(decoded(frame[self.series_column]))
        elif frame.index.nlevels != self.series_levels + 1:
            raise ValueError(
                f"The index of {argument} has {frame.index.nlevels} levels, but in fit it had "
                f"{self.series_levels + 1}. Name the series as in fit. {KEEP_THE_INDEX}"
            )
        elif self.series_levels:
            labels = frame.index.droplevel(-1).to_flat_index()
        else:
            labels = pd.Index(np.zeros(len(frame), np.int64))
        if labels.hasnans:
            raise ValueError(
                f"The series is missing in {labels.isna().sum()} rows of {argument}. Name it, or "
                "drop those rows."
            )
        return labels


def series_codes(table: pd.DataFrame, series: Hashable | None) -> np.ndarray:
    return pd.factorize(IndexSpec(series_column=series).series(table, "the table"), sort=True)[0]


def _only_date_column(frame: pd.DataFrame) -> Hashable | None:
    dated = [name for name in frame.columns if is_dated(frame[name])]
    if len(dated) > 1:
        raise ValueError(
            f"X has several date columns: {listing(dated)}. Name the time in time_column."
        )
    return dated[0] if dated else None


def _is_numeric_time(index: pd.Index) -> bool:
    counts_rows = index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))
    return index.dtype.kind in "iuf" and not (counts_rows and index.name is None)
