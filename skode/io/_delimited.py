"""Split delimited text into cells.

Arrow's reader is fast, but needs rows of one width. Python's reads the rows of another width, such
as titles, and the whole of a file that has padding before its quotes or line breaks in its cells.
"""

import contextlib
import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from skode.io._cell_grid import CellGrid
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY
from skode.io._spelling import column_to_half_width, without_formulas
from skode.io._text import TEXT, from_arrow, matches, trimmed

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
_SAMPLE_BYTES, _SAMPLE_ROWS = 100_000, 300
_BLOCK_BYTES, _BLOCK_CELLS, _MAX_ODD_ROWS = 2**21, 2**20, 1000


def split_cells(data: bytes, options: ReadOptions, report: ParseReport) -> CellGrid:
    """`data` is UTF-8."""
    start = data[:_SAMPLE_BYTES].decode(errors="ignore")
    hint = re.match(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', start)
    data = data[len(hint[0].encode()) :] if hint else data
    delimiter = _as_character(options.delimiter or (hint[1] if hint else _guess_delimiter(data)))
    names = {character: name for name, character in _DELIMITERS.items()}
    report.facts["Delimiter"] = names.get(delimiter, delimiter)
    try:
        columns = _read_with_arrow(data, delimiter, options)
        if columns is None:
            columns = _to_table(_rows(data, delimiter), options).columns
            if b'"' in data and _has_line_breaks(columns):
                _check_quotes(data, delimiter)
    except csv.Error:
        _check_quotes(data, delimiter)
        raise
    return _to_grid(columns)


def _as_character(delimiter: str) -> str:
    character = _DELIMITERS.get(delimiter, delimiter.replace("\\t", "\t"))
    if len(character) != 1 or character in '"\r\n':
        raise ValueError(
            f"delimiter={delimiter!r} must be one character, or one of {', '.join(_DELIMITERS)}."
        )
    return character


def _rows(data: bytes, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample(data: bytes, delimiter: str) -> list[list[str]]:
    return list(itertools.islice(filter(None, _rows(data, delimiter)), _SAMPLE_ROWS))


def _guess_delimiter(data: bytes) -> str:
    """The delimiter that gives the most characters in cells that are times or numbers."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = _sample(data[:_SAMPLE_BYTES], delimiter)
        # Spaces also occur inside times and titles, so they count only if the rows have one width.
        # A table of many columns may have titles above it.
        is_broad = rows and len(rows[-1]) > 4 and not re.search("[,;\t|]", "".join(rows[-1]))
        table = rows[len(rows) // 2 :] if is_broad else rows
        if delimiter == " " and len(set(map(len, table))) > 1:
            return 0, 0
        cells = pd.Series([cell.strip() for row in rows if row[1:] for cell in row], dtype=TEXT)
        if cells.empty:
            return 0, 0
        values = cells[matches(cells, f"{TIME}|{TIME_OF_DAY}|{NUMBER}")]
        return values.str.len().sum() // (2 if delimiter == " " else 1), len(cells)

    return max(_DELIMITERS.values(), key=score)


def _read_with_arrow(
    data: bytes, delimiter: str, options: ReadOptions
) -> list[pa.ChunkedArray] | None:
    """The columns, or None if the file needs Python's reader."""
    sample, has_quotes = _sample(data[: 40 * _SAMPLE_BYTES], delimiter), b'"' in data
    if not sample or (has_quotes and any("\n" in "".join(row) for row in sample)):
        return None
    widths = list(map(len, sample))
    options.check_shape(data.count(b"\n") or data.count(b"\r"), max(widths))
    if (
        delimiter == " "
        or not delimiter.isascii()
        or (has_quotes and _has_padding(data, delimiter))
    ):
        return None
    names = list(map(str, range(statistics.mode(widths[len(widths) // 2 :]))))
    block_bytes = min(max(_BLOCK_BYTES, 5000 * len(names)), 2**26)
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip" if len(odd) <= _MAX_ODD_ROWS else "error"

    with contextlib.suppress(pa.ArrowInvalid):
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(use_threads=False, block_size=block_bytes, column_names=names),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())
            ),
        )
        if re.search("[\r\n]", "".join(odd.values())):
            return None
        others = _to_table(
            (next(_rows(text.encode(), delimiter)) for text in odd.values()), options
        )
        options.check_shape(len(table) + len(odd), max(len(names), others.num_columns))
        columns = _merge(table, others, np.array(list(odd), int) - 1).columns
        return None if has_quotes and _has_line_breaks(columns) else columns
    return None


def _has_padding(data: bytes, delimiter: str) -> bool:
    """Whether spaces come between a cell's start and its opening quote."""
    before = re.escape(delimiter.encode()) + rb"\r\n"
    return b' "' in data and bool(re.search(rb'(?:^|[%b]) +"' % before, data))


def _merge(table: pa.Table, others: pa.Table, positions: np.ndarray) -> pa.Table:
    """The table with the other rows inserted, so that they come to lie at these positions."""
    if not len(positions):
        return table
    both = pa.concat_tables([table, others], promote_options="default")
    is_other = np.isin(np.arange(len(both)), positions)
    order = np.where(is_other, len(table) + is_other.cumsum(), (~is_other).cumsum()) - 1
    starts = np.flatnonzero(np.diff(order, prepend=-2) != 1)
    if len(starts) > 9:  # Slices copy nothing, but each one slows every later step.
        return both.take(order)
    lengths = np.diff(starts, append=len(order))
    return pa.concat_tables(map(both.slice, order[starts], lengths))


def _to_table(rows: Iterator[list[str]], options: ReadOptions) -> pa.Table:
    """Rows of any lengths, padded with nulls."""
    blocks, n_rows, width = [pa.table({})], 0, 1
    while block := list(itertools.islice(rows, min(_BLOCK_CELLS // width, n_rows) + 500)):
        n_rows, width = n_rows + len(block), max(width, *map(len, block))
        options.check_shape(n_rows, width)
        lists = pa.array(block, pa.large_list(pa.large_string()))
        cells, bounds = lists.flatten(), lists.offsets.to_numpy()
        indices = (pa.array(bounds[:-1] + k, mask=np.diff(bounds) <= k) for k in range(width))
        blocks.append(pa.table({str(k): cells.take(index) for k, index in enumerate(indices)}))
    return pa.concat_tables(blocks, promote_options="default")


def _byte_range(column: pa.ChunkedArray) -> tuple[int, int]:
    """The lowest and highest byte of a column, which cheaply rule out most characters."""
    buffers = (chunk.buffers()[2] for chunk in column.chunks)
    parts = [np.frombuffer(buffer, np.uint8) for buffer in buffers if buffer]
    return int(min(map(np.min, parts), default=255)), int(max(map(np.max, parts), default=0))


def _has_line_breaks(columns: list[pa.ChunkedArray]) -> bool:
    suspects = (column for column in columns if _byte_range(column)[0] <= ord("\r"))
    return any(compute.any(compute.match_substring_regex(c, "[\r\n]")).as_py() for c in suspects)


def _to_grid(columns: list[pa.ChunkedArray]) -> CellGrid:
    """Empties `columns`, so that each is freed once it is trimmed."""
    index = pd.RangeIndex(1, len(columns[0]) + 1 if columns else 1)
    cells, text_columns = {}, set()
    for k in range(len(columns)):
        column = columns.pop(0)
        low, high = _byte_range(column)
        text = from_arrow(trimmed(column) if low <= ord(" ") or high > 127 else column)
        if high >= 0xEF:  # the first byte of a full-width character
            text = column_to_half_width(text)
        if low <= ord('"') and text.str.startswith('="').any():
            text, is_text = without_formulas(text)
            text_columns |= {k} if is_text else set()
        cells[k] = text.array
    return CellGrid(pd.DataFrame(cells, index, copy=False), text_columns=frozenset(text_columns))


def _check_quotes(data: bytes, delimiter: str) -> None:
    """Refuse an unclosed quote, which would merge the rows after it into one cell."""
    closed = data if delimiter == " " else re.sub(rb'" +', b'"', data)
    number = 1
    try:
        for _ in _rows(closed, delimiter, strict=True):
            number += 1
    except csv.Error as error:
        raise ValueError(
            f"Row {number} has a quote that is not closed, or a cell that is too long "
            f"({error}). Correct it, or name the delimiter with {option('delimiter')}."
        ) from error
