"""Polars and Arrow frames, to pandas and back. They have named columns, and no index."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from skode.data._times import is_dated


def to_pandas(value: Any) -> Any:
    """Another library's frame or series as pandas's, with numbered rows. All else is unchanged."""
    other = _wrapped(value)
    if other is None:
        return value
    if isinstance(other, nw.Series):
        return _converted(other.to_frame()).iloc[:, 0].rename(other.name or None)
    return _converted(other)


def has_column_names(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series) or _wrapped(value) is not None


def with_time_index(value: Any) -> Any:
    """`to_pandas`, with another library's only date column as the index."""
    table = to_pandas(value)
    if table is value or not isinstance(table, pd.DataFrame):
        return table
    dated = [name for name, column in table.items() if is_dated(column)]
    return table.set_index(dated[0]) if len(dated) == 1 else table


def in_form_of(X: Any, result: pd.DataFrame, transformer: Any) -> Any:
    """A transformer's result as a table of X's library, or as an array if X is one.

    A table of numbers alone gives an array too, as in scikit-learn and in skode 0.1. Columns that
    are not numbers pass through a transformer, so they are taken from X itself.
    """
    from sklearn.utils._set_output import _get_output_config

    if isinstance(X, pd.DataFrame | pd.Series):
        return result
    other = _wrapped(X)
    if other is None:
        return result.to_numpy(copy=True)
    if _get_output_config("transform", transformer)["dense"] != "default":
        return result
    given = other.to_frame() if isinstance(other, nw.Series) else other
    if all(dtype.is_numeric() for dtype in given.schema.values()):
        return result.to_numpy(float, copy=True)
    table = nw.from_arrow(
        pa.Table.from_pandas(result, preserve_index=False).replace_schema_metadata(),
        backend=given.implementation,
    )
    shared = (column for column in given.iter_columns() if column.name in table.columns)
    table = table.with_columns(column for column in shared if not column.dtype.is_numeric())
    return table.to_native()


def has_categories(column: pd.Series) -> bool:
    """Whether the column's type is pandas's category, or Arrow's dictionary."""
    return isinstance(column.dtype, pd.CategoricalDtype) or _is_dictionary(column.dtype)


def decoded(column: pd.Series) -> pd.Series:
    """A column of Arrow's dictionary type as one of its values. Any other is unchanged."""
    if not _is_dictionary(column.dtype):
        return column
    return column.astype(pd.ArrowDtype(column.dtype.pyarrow_dtype.value_type))


def _is_dictionary(dtype: Any) -> bool:
    return isinstance(dtype, pd.ArrowDtype) and pa.types.is_dictionary(dtype.pyarrow_dtype)


def _wrapped(value: Any) -> nw.DataFrame[Any] | nw.Series[Any] | None:
    if value is None or isinstance(value, pd.DataFrame | pd.Series | pd.Index | np.ndarray):
        return None
    if isinstance(value, pa.RecordBatch):
        value = pa.Table.from_batches([value])
    other = nw.from_native(value, pass_through=True, allow_series=True)
    if isinstance(other, nw.LazyFrame):
        return other.collect()
    return other if isinstance(other, nw.DataFrame | nw.Series) else None


def _converted(frame: nw.DataFrame[Any]) -> pd.DataFrame:
    if frame.implementation.is_pandas_like():
        return frame.to_pandas().reset_index(drop=True)
    # A new table has no metadata, which would turn some of the columns into an index.
    given = frame.to_arrow()
    table = pa.table([_with_signed_codes(column) for column in given.columns], given.column_names)
    return table.to_pandas(date_as_object=False)


def _with_signed_codes(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Polars numbers its categories without a sign, which an older pyarrow cannot give pandas."""
    if not pa.types.is_dictionary(column.type):
        return column
    return column.cast(pa.dictionary(pa.int32(), column.type.value_type, column.type.ordered))
