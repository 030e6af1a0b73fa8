"""Operations on columns of text, which Arrow runs. Patterns are RE2's, and ignore case."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

TEXT = pd.StringDtype("pyarrow", np.nan)  # the default of pandas 3, but not of pandas 2
_HEAD_ROWS = 100
_SWAPPED_MARKS = bytes.maketrans(b".,", b",.")


def to_arrow(cells: pd.Series) -> pa.ChunkedArray:
    array = pa.array((cells if cells.dtype == TEXT else cells.astype(TEXT)).array)
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def from_arrow(array: pa.Array | pa.ChunkedArray, like: pd.Series | None = None) -> pd.Series:
    """With the index and the name of `like`."""
    index, name = (None, None) if like is None else (like.index, like.name)
    return pd.Series(TEXT.__from_arrow__(array), index, name=name, copy=False)


def to_mask(flags: pa.ChunkedArray) -> np.ndarray:
    return np.asarray(flags.fill_null(False) if flags.null_count else flags, bool)


def flatten(cells: pd.DataFrame) -> pd.Series:
    """All cells, column after column."""
    chunks = [chunk for _, column in cells.items() for chunk in to_arrow(column).chunks]
    return from_arrow(pa.chunked_array(chunks, pa.large_string()).combine_chunks())


def matches(cells: pd.Series, pattern: str) -> np.ndarray:
    """Which cells the pattern matches from end to end. A missing one does not."""
    return to_mask(compute.match_substring_regex(to_arrow(cells), f"(?i)^(?:{pattern})$"))


def matches_all(cells: pd.Series, pattern: str) -> bool:
    """Whether it matches every cell that is not missing. The first cells mostly settle that."""
    array = to_arrow(cells)
    parts = [array[:_HEAD_ROWS], array] if len(array) > _HEAD_ROWS else [array]
    found = (compute.match_substring_regex(part, f"(?i)^(?:{pattern})$") for part in parts)
    return all(compute.all(flags, min_count=0).as_py() for flags in found)


def matches_by_column(cells: pd.DataFrame, *patterns: str) -> np.ndarray:
    """(patterns, rows, columns) Which cells match. Each pattern is compiled only once."""
    flat = flatten(cells)
    return np.array([matches(flat, pattern).reshape(cells.shape[::-1]).T for pattern in patterns])


def extract(cells: pd.Series, pattern: str) -> pd.DataFrame:
    """A column per named group: empty if the group is unused, NaN if the cell does not match."""
    found = compute.extract_regex(to_arrow(cells), f"(?i)^(?:{pattern})$")
    groups = zip(found.type, found.flatten(), strict=True)
    return pd.DataFrame(
        {field.name: from_arrow(group).array for field, group in groups}, cells.index
    )


def distinct(cells: pd.Series) -> pd.Series:
    return from_arrow(to_arrow(cells).unique().drop_null())


def is_filled(cells: pd.Series) -> np.ndarray:
    lengths = compute.binary_length(to_arrow(cells))
    return to_mask(lengths.cast(pa.bool_()))


def ends_in_digit(array: pa.ChunkedArray) -> np.ndarray:
    return _has_digit(array, at_end=True)


def trimmed(array: pa.ChunkedArray) -> pa.ChunkedArray:
    """Without spaces around the cells. Chunks of times and numbers are not copied."""
    chunks = []
    for chunk in array.chunks:
        alone = pa.chunked_array([chunk])
        is_bare = all(_has_digit(alone, at_end=at_end).all() for at_end in (True, False))
        chunks.append(chunk if is_bare else compute.utf8_trim_whitespace(chunk))
    return pa.chunked_array(chunks, array.type)


def _has_digit(array: pa.ChunkedArray, *, at_end: bool) -> np.ndarray:
    """Read from the buffers, which is many times faster than a pattern."""
    parts = [np.zeros(0, bool)]
    for chunk in array.chunks:
        _, offsets, data = chunk.buffers()
        if not data:
            parts.append(np.zeros(len(chunk), bool))
            continue
        bounds = np.frombuffer(offsets, np.int64, len(chunk) + 1, 8 * chunk.offset)
        at = bounds[1:] - 1 if at_end else bounds[:-1]
        found = np.frombuffer(data, np.uint8).take(at, mode="clip")
        parts.append((found >= ord("0")) & (found <= ord("9")) & (bounds[1:] > bounds[:-1]))
    mask = np.concatenate(parts)
    return mask & to_mask(array.is_valid()) if array.null_count else mask


def swap_marks(array: pa.ChunkedArray) -> pa.ChunkedArray:
    """Commas become points and points commas. This is done in the buffers, for speed."""
    chunks = []
    for chunk in array.chunks:
        *layout, data = chunk.buffers()
        buffers = [*layout, pa.py_buffer(bytes(data or b"").translate(_SWAPPED_MARKS))]
        chunks.append(pa.Array.from_buffers(chunk.type, len(chunk), buffers, offset=chunk.offset))
    return pa.chunked_array(chunks, array.type)


def without(cells: pd.Series, is_removed: np.ndarray) -> pd.Series:
    """`cells.mask(is_removed)`, sharing the characters and not copying them."""
    if not is_removed.any():
        return cells
    is_kept, start, chunks = ~is_removed & cells.notna().to_numpy(), 0, []
    for chunk in to_arrow(cells).chunks:
        bits = np.r_[np.zeros(chunk.offset, bool), is_kept[start : start + len(chunk)]]
        buffers = [pa.py_buffer(np.packbits(bits, bitorder="little")), *chunk.buffers()[1:]]
        chunks.append(pa.Array.from_buffers(chunk.type, len(chunk), buffers, offset=chunk.offset))
        start += len(chunk)
    return from_arrow(pa.chunked_array(chunks), cells)


def first_of(cells: pd.Series, mask: np.ndarray | pd.Series) -> str:
    """The first cell of a mask and its row, for a message."""
    at = int(np.argmax(mask))
    return f"{cells.iloc[at]!r} in row {cells.index[at]}"
