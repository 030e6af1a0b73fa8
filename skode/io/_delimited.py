"""Delimited text as a grid."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from skode.io._account import Account
from skode.io._grid import Grid
from skode.io._options import Options, option
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY, matches

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
_SAMPLE_LENGTH, _SAMPLE_ROWS, _ROWS_AT_ONCE = 100_000, 300, 500
_ROWS = pa.large_list(pa.large_string())


def split(text: str, options: Options, account: Account) -> Grid:
    hint = re.match(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', text)
    text = text[hint.end() :] if hint else text
    delimiter = _named(options.delimiter or (hint[1] if hint else _guessed(text)))
    names = {character: name for name, character in _DELIMITERS.items()}
    account.facts["Delimiter"] = names.get(delimiter, delimiter)
    options.check_shape(1, max(map(len, _sample(text, delimiter)), default=0))
    try:
        grid = _grid(_rows(text, delimiter), options)
    except csv.Error:
        _check_quotes(text, delimiter)
        raise
    if '"' in text and any(cells.str.contains("\n").any() for _, cells in grid.cells.items()):
        _check_quotes(text, delimiter)
    return grid


def _named(delimiter: str) -> str:
    character = _DELIMITERS.get(delimiter, delimiter.replace("\\t", "\t"))
    if len(character) != 1 or character in '"\r\n':
        raise ValueError(
            f"delimiter={delimiter!r} must be one character, or one of {', '.join(_DELIMITERS)}."
        )
    return character


def _rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    # Unlike pandas's reader, this one takes rows of any length, and says how long each was.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample(text: str, delimiter: str) -> list[list[str]]:
    rows = filter(None, _rows(text[:_SAMPLE_LENGTH], delimiter))
    return list(itertools.islice(rows, _SAMPLE_ROWS))


def _guessed(text: str) -> str:
    """The delimiter that sets free the most text that reads as times and numbers."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _sample(text, delimiter)
        # Spaces stand within times and titles too, so they count only if every row agrees.
        if delimiter == " " and len(set(map(len, rows))) > 1:
            return 0, 0
        cells = pd.Series([cell.strip() for row in rows if row[1:] for cell in row], dtype="str")
        values = cells[matches(cells, f"{TIME}|{TIME_OF_DAY}|{NUMBER}")]
        return values.str.len().sum() // (2 if delimiter == " " else 1), len(cells)

    return max(_DELIMITERS.values(), key=merit)


def _grid(rows: Iterator[list[str]], options: Options) -> Grid:
    chunks, n_rows, width = [pa.array([], _ROWS)], 0, 0
    while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        n_rows, width = n_rows + len(chunk), max(width, *map(len, chunk))
        options.check_shape(n_rows, width)
        chunks.append(pa.array(chunk, _ROWS))
    whole = pa.concat_arrays(chunks)
    cells, bounds = compute.utf8_trim_whitespace(whole.flatten()), whole.offsets.to_numpy()
    places = (np.ma.masked_where(np.diff(bounds) <= k, bounds[:-1] + k) for k in range(width))
    columns = {k: pd.array(cells.take(pa.array(place)), "str") for k, place in enumerate(places)}
    return Grid(pd.DataFrame(columns, pd.RangeIndex(1, n_rows + 1)))


def _check_quotes(text: str, delimiter: str) -> None:
    """A quote that is never closed would take the rows after it for one cell."""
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
