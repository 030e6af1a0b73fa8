"""Read the numeric columns of the imputer's table as rows, and write the fills back into it."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skode._checks import is_number, listing
from skode.data._columns import as_fitted_frame, as_frame, is_categorical, read_numbers
from skode.data._frames import has_categories
from skode.data._index_spec import IndexSpec
from skode.data._missing_codes import warn_of_missing_codes
from skode.data._rows import Rows
from skode.data._timeline import Timeline, merge_repeats
from skode.data._times import holds_objects

_N_COMPARED = 8  # leading values, by which rows without a time are recognised as those of `fit`


@dataclass(frozen=True, eq=False)
class ImputerSchema:
    """What `fit` learned about the form of a table, and the values that it had."""

    columns: pd.Index
    filled: pd.Index  # the numeric columns that have a value
    timeline: Timeline
    rows: Rows  # sorted and unique

    @classmethod
    def fit(cls, X: Any, time_column: Hashable | None, series_column: Hashable | None) -> Self:
        frame = as_frame(X)
        spec = IndexSpec.find(frame, time_column, series_column)
        names = [name for name in frame.columns.drop(spec.columns) if _holds_numbers(frame[name])]
        empty = [name for name in names if frame[name].isna().all()]
        if len(empty) == len(names):
            raise ValueError(
                f"X has no number to learn from; its columns are {listing(frame.columns)}. Check "
                "that they are not all NaN, and that numbers were not read as text."
            )
        if empty:
            warnings.warn(f"{listing(empty)} has no value at all, and stays empty.", stacklevel=3)
        filled = frame.columns[frame.columns.isin(names) & ~frame.columns.isin(empty)]
        values = _values(frame, filled)
        warn_of_missing_codes(values, [f"Column {name!r}" for name in filled])
        timeline, rows = Timeline.fit(spec, frame, values, values[:, :0])
        return cls(frame.columns, filled, timeline, merge_repeats(rows))

    def read(self, X: Any, owner: str) -> tuple[pd.DataFrame, Rows, bool]:
        """X as a frame and as rows, in its order, and whether their times are only a guess.

        Rows without a time follow those of `fit`, unless they begin with the same values.
        """
        frame = as_fitted_frame(X, self.columns, owner)
        is_array = not isinstance(X, pd.DataFrame | pd.Series)
        timeline, values = self.timeline.with_new_series(frame), _values(frame, self.filled)
        rows = Rows(*timeline.locate(frame, was_array=is_array), values, values[:, :0])
        if timeline.index_spec.has_time and not (is_array and timeline.index_spec.time_in_index):
            return frame, rows, False
        from_start = replace(timeline, ends=timeline.ends[:0]).locate(frame, was_array=is_array)
        repeated = replace(rows, time=from_start[1])
        is_repeat = self._starts_like_fit(repeated)
        return frame, repeated if is_repeat else rows, not is_repeat

    def with_fitted_rows(self, rows: Rows) -> Rows:
        """These rows and those of `fit` at other times, sorted. Their missing values stay so."""
        is_replaced = np.zeros(len(self.rows) + 1, bool)
        is_replaced[self.rows.index_of(rows.series, rows.time)] = True
        return merge_repeats(self.rows[~is_replaced[:-1]], rows)

    def write_fills(self, frame: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
        """A copy of the frame with the values, (rows, filled), where it has none."""
        columns = dict(frame.items())
        for name, column in zip(self.filled, values.T, strict=True):
            if columns[name].hasnans:
                is_float = columns[name].dtype.kind == "f"
                is_nullable = isinstance(columns[name].dtype, pd.api.extensions.ExtensionDtype)
                dtype = columns[name].dtype if is_float else "Float64" if is_nullable else float
                columns[name] = pd.Series(column, frame.index).astype(dtype)
        arrays = {k: column.reset_index(drop=True) for k, column in enumerate(columns.values())}
        return pd.DataFrame(arrays).set_axis(frame.index).set_axis(frame.columns, axis=1)

    def _starts_like_fit(self, rows: Rows) -> bool:
        index = self.rows.index_of(rows.series, rows.time)
        given, fitted = rows.targets[index >= 0], self.rows.targets[index[index >= 0]]
        in_both = ~np.isnan(given + fitted)
        given, fitted = given[in_both][:_N_COMPARED], fitted[in_both][:_N_COMPARED]
        return len(given) > 0 and np.array_equal(given, fitted)


def _holds_numbers(column: pd.Series) -> bool:
    """Text among mostly numbers counts too, so that it raises an error and is not skipped."""
    if (
        not holds_objects(column)
        or has_categories(column)
        or isinstance(column.dtype, pd.PeriodDtype)
    ):
        return column.dtype.kind in "iufc"
    values = column.dropna()
    if not is_categorical(column):
        return not any(isinstance(value, bool | np.bool_) for value in values[:1])
    return bool(values.astype(object).map(is_number).mean() > 0.5)


def _values(frame: pd.DataFrame, names: pd.Index) -> np.ndarray:
    return np.column_stack([read_numbers(frame[name], f"Column {name!r}") for name in names])
