"""Split delimited text into cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from skode.io._cell_grid import CellGrid
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY, matches

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
_SAMPLE_CHARACTERS, _SAMPLE_ROWS, _CHUNK_ROWS = 100_000, 300, 500
_ROW_TYPE = pa.large_list(pa.large_string())


def split_cells(text: str, options: ReadOptions, report: ParseReport) -> CellGrid:
    hint = re.match(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', text)
    text = text[hint.end() :] if hint else text
    delimiter = _as_character(options.delimiter or (hint[1] if hint else _guess_delimiter(text)))
    names = {character: name for name, character in _DELIMITERS.items()}
    report.facts["Delimiter"] = names.get(delimiter, delimiter)
    options.check_shape(1, max(map(len, _sample(text, delimiter)), default=0))
    try:
        grid = _to_grid(_rows(text, delimiter), options)
    except csv.Error:
        _check_quotes(text, delimiter)
        raise
    if '"' in text and any(cells.str.contains("\n").any() for _, cells in grid.cells.items()):
        _check_quotes(text, delimiter)
    return grid


def _as_character(delimiter: str) -> str:
    character = _DELIMITERS.get(delimiter, delimiter.replace("\\t", "\t"))
    if len(character) != 1 or character in '"\r\n':
        raise ValueError(
            f"delimiter={delimiter!r} must be one character, or one of {', '.join(_DELIMITERS)}."
        )
    return character


def _rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    # Unlike pandas's reader, this one accepts rows of any length, and does not pad them.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample(text: str, delimiter: str) -> list[list[str]]:
    rows = filter(None, _rows(text[:_SAMPLE_CHARACTERS], delimiter))
    return list(itertools.islice(rows, _SAMPLE_ROWS))


def _guess_delimiter(text: str) -> str:
    """The delimiter that gives the most characters in cells that are times or numbers."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = _sample(text, delimiter)
        # Spaces also occur inside times and titles, so they count only if no row's width differs.
        if delimiter == " " and len(set(map(len, rows))) > 1:
            return 0, 0
        cells = pd.Series([cell.strip() for row in rows if row[1:] for cell in row], dtype="str")
        values = cells[matches(cells, f"{TIME}|{TIME_OF_DAY}|{NUMBER}")]
        return values.str.len().sum() // (2 if delimiter == " " else 1), len(cells)

    return max(_DELIMITERS.values(), key=score)


def _to_grid(rows: Iterator[list[str]], options: ReadOptions) -> CellGrid:
    chunks, n_rows, width = [pa.array([], _ROW_TYPE)], 0, 0
    while chunk := list(itertools.islice(rows, _CHUNK_ROWS)):
        n_rows, width = n_rows + len(chunk), max(width, *map(len, chunk))
        options.check_shape(n_rows, width)
        chunks.append(pa.array(chunk, _ROW_TYPE))
    lists = pa.concat_arrays(chunks)
    cells, bounds = compute.utf8_trim_whitespace(lists.flatten()), lists.offsets.to_numpy()
    indices = (np.ma.masked_where(np.diff(bounds) <= k, bounds[:-1] + k) for k in range(width))
    columns = {k: pd.array(cells.take(pa.array(index)), "str") for k, index in enumerate(indices)}
    return CellGrid(pd.DataFrame(columns, pd.RangeIndex(1, n_rows + 1)))


def _check_quotes(text: str, delimiter: str) -> None:
    """Refuse an unclosed quote, which would merge the rows after it into one cell."""
    closed = text if delimiter == " " else re.sub(r'" +', '"', text)
    number = 1
    try:
        for _ in _rows(closed, delimiter, strict=True):
            number += 1
    except csv.Error as error:
        raise ValueError(
            f"Row {number} has a quote that is not closed, or a cell that is too long "
            f"({error}). Correct it, or name the delimiter with {option('delimiter')}."
        ) from error
