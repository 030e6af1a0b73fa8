"""Codecs of pandas's tables, indexes and columns."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from skode.saving._codecs import Codec, Unstorable, ValueCodec, constant, expect, vector

_INTEGERS = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)]
_IN_ARROW = [
    *(name.lower() for name in _INTEGERS),
    *("float", "double", "bool", "string", "large_string", "date32[day]"),
    *(f"timestamp[{unit}]" for unit in ("s", "ms", "us", "ns")),
]
_NULLABLE = {
    *_INTEGERS,
    *("Float32", "Float64", "boolean", "str", "string"),
    *(f"{name}[pyarrow]" for name in _IN_ARROW),
}
# pandas takes the name that it prints for Arrow's strings for that of its own, and pandas 2 takes
# "str" for NumPy's text, which has no missing value.
_MISREAD_NAMES = {"string[pyarrow]": "utf8[pyarrow]", "str": pd.StringDtype(na_value=np.nan)}


def _items(holder: pd.Series | pd.Index) -> Any:
    is_plain = isinstance(holder.dtype, np.dtype) and holder.dtype.kind not in "mM"
    return holder.to_numpy() if is_plain else holder.array


def _dtype_of(items: Any) -> Any:
    return (items if isinstance(items, ExtensionArray) else vector(items)).dtype


def _encode_nullable(column: ExtensionArray) -> tuple[str, list[Any]]:
    if str(column.dtype) not in _NULLABLE:
        raise Unstorable(f"a column of {column.dtype}")
    return str(column.dtype), column.to_numpy(object, na_value=None).tolist()


def _decode_nullable(dtype: str, items: Any) -> ExtensionArray:
    if dtype not in _NULLABLE:
        raise ValueError(f"the dtype {dtype!r} is not known")
    return pd.array(expect(items, list), _MISREAD_NAMES.get(dtype, dtype))


def _encode_index(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index, pd.RangeIndex):
        return range(index.start, index.stop, index.step), index.name, None
    is_spaced = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    return _items(index), index.name, index.freq if is_spaced else None


def _decode_index(items: Any, name: Any, frequency: Any) -> pd.Index:
    dtype = None if isinstance(items, range) else _dtype_of(items)
    index = pd.Index(items, dtype, name=name, tupleize_cols=False)
    return index if frequency is None else type(index)(index, freq=frequency)


def _decode_levels(levels: Any, codes: Any, names: Any) -> pd.MultiIndex:
    levels = [expect(level, pd.Index) for level in levels]
    return pd.MultiIndex(levels, [vector(part) for part in codes], names=expect(names, list))


def _decode_series(items: Any, index: Any, name: Any) -> pd.Series:
    if len(items) != len(expect(index, pd.Index)):
        raise ValueError(f"a column has {len(items)} values for {len(index)} rows")
    return pd.Series(items, dtype=_dtype_of(items), name=name).set_axis(index)


def _encode_frame(frame: pd.DataFrame) -> tuple[Any, ...]:
    return [_items(column) for _, column in frame.items()], frame.index, frame.columns


def _decode_frame(columns: Any, index: Any, names: Any) -> pd.DataFrame:
    rows = pd.RangeIndex(len(expect(index, pd.Index)))
    numbered = {k: _decode_series(items, rows, None) for k, items in enumerate(columns)}
    return pd.DataFrame(numbered, rows).set_axis(index).set_axis(expect(names, pd.Index), axis=1)


def _decode_categories(codes: Any, categories: Any, ordered: bool) -> pd.Categorical:
    dtype = pd.CategoricalDtype(expect(categories, pd.Index), ordered)
    return pd.Categorical.from_codes(vector(codes), dtype=dtype)


def _ends(interval: Any) -> tuple[Any, ...]:
    return interval.left, interval.right, interval.closed


def _decode_intervals(left: Any, right: Any, closed: str) -> Any:
    ends = expect(left, pd.Index), expect(right, pd.Index)
    return pd.arrays.IntervalArray.from_arrays(*ends, closed)


FRAMES: dict[str, Codec] = {
    "missing": constant(type(pd.NA), pd.NA),
    "interval": ValueCodec(
        pd.Interval, _ends, lambda left, right, closed: pd.Interval(left, right, closed)
    ),
    "intervals": ValueCodec(pd.arrays.IntervalArray, _ends, _decode_intervals),
    "categories": ValueCodec(
        pd.Categorical, lambda c: (c.codes, c.categories, c.ordered), _decode_categories
    ),
    "nullable": ValueCodec(
        ExtensionArray, _encode_nullable, _decode_nullable, covers_subclasses=True
    ),
    "index": ValueCodec(pd.Index, _encode_index, _decode_index, covers_subclasses=True),
    "multi_index": ValueCodec(
        pd.MultiIndex, lambda i: (list(i.levels), list(i.codes), list(i.names)), _decode_levels
    ),
    "series": ValueCodec(pd.Series, lambda s: (_items(s), s.index, s.name), _decode_series),
    "frame": ValueCodec(pd.DataFrame, _encode_frame, _decode_frame),
}
