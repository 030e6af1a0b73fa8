"""Delimited text as a frame indexed by time."""

import codecs
import csv
import difflib
import io
import re
from collections.abc import Hashable, Iterable
from pathlib import Path

import pandas as pd
from pandas.io.common import get_handle

from skode._checks import listing
from skode.data._times import is_dated, read_times

_DELIMITERS = ",;\t|"
_MISSING = {"", "-", "--", "?", "n/a", "#n/a", "<na>", "na", "nan", "null", "none"}
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
# With signs, separators or symbols around it, or a decimal number with a unit.
_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d[\d.,'\s]*\W{0,3}|\W?\d+[.,]\d+\s?\S{1,5}")
_WITH_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def read_table(path: Path, time: str | None = None) -> pd.DataFrame:
    """Read a file whose time is in the column `time`, or else in its first column of dates."""
    cells = read_cells(path)
    name = find_time(cells, time, path)
    table = pd.DataFrame({column: typed(cells[column]) for column in cells.columns})
    return table.drop(columns=name).set_index(
        read_times(table[name], f"column {name!r}").rename(name)
    )


def find_time(cells: pd.DataFrame, time: str | None, path: Path) -> Hashable:
    dated = [name for name in cells.columns if is_dated(cells[name])]
    if time is None and not dated:
        raise ValueError(
            f"{path} has no column of dates such as '2024-03-31 14:00'. Name the time with --time; "
            f"the first line, which must be the header, names {listing(cells.columns)}."
        )
    return dated[0] if time is None else find_column(time, cells.columns)


def find_column(name: str, columns: Iterable[Hashable]) -> Hashable:
    """The column of that name, in any letter case."""
    known = {str(column): column for column in columns}
    alike = [text for text in known if text.casefold() == name.strip().casefold()]
    if name in known or len(alike) == 1:
        return known.get(name, known[alike[0]])
    nearest = difflib.get_close_matches(name, known, 1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The columns are {listing(known)}."
    raise ValueError(f"There is no column {name!r}. {hint}")


def read_cells(path: Path) -> pd.DataFrame:
    """The file as text, with NaN for a missing value and no empty row or unnamed empty column."""
    text = _decoded(path).lstrip("\r\n")
    if hint := re.match(r"sep=.\r?\n", text):
        text = text[hint.end() :]
    unquoted = re.sub(r'"[^"]*"', "", text[:100_000]).splitlines()
    header = next((line for line in unquoted if set(line) & set(_DELIMITERS)), ",")
    delimiter = max(reversed(_DELIMITERS), key=header.count)
    try:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
        )
        lines = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise ValueError(f"{path} cannot be read as delimited text: {error}.") from error
    if len(lines) < 2:
        raise ValueError(f"{path} has no rows under a header.")
    names = [name.strip() for name in lines[0][1]]
    for number, row in lines:
        if "".join(row[len(names) :]).strip():
            raise ValueError(
                f"Line {number} of {path} has {len(row)} cells, but the header has {len(names)}. "
                "The header must be the first line."
            )
    cells = pd.DataFrame([row[: len(names)] for _, row in lines[1:]], dtype="str")
    cells = cells.reindex(columns=range(len(names))).astype("str").apply(lambda c: c.str.strip())
    cells = cells.mask(cells.apply(lambda column: column.str.lower().isin(_MISSING)))
    cells.columns = [name or f"column {k + 1}" for k, name in enumerate(names)]
    if cells.columns.has_duplicates:
        repeated = listing(cells.columns[cells.columns.duplicated()])
        raise ValueError(f"{path} has more than one column named {repeated}. Rename them.")
    return cells.loc[:, cells.notna().any().to_numpy() | [bool(name) for name in names]]


def _decoded(path: Path) -> str:
    with get_handle(path, "rb", compression="infer", is_text=False) as handles:
        data: bytes = handles.handle.read()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data:
        raise ValueError(f"{path} is not a text file. Save it as CSV.")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def typed(column: pd.Series) -> pd.Series:
    """Numbers as numbers. A column of numbers with some text is refused, not made a category."""
    column = column.str.replace("^\u2212(?=[0-9.,])", "-", regex=True)
    text = column.dropna()
    with_comma = text[text.str.fullmatch(_WITH_DECIMAL_COMMA)]
    if len(with_comma) and not text.str.contains(".", regex=False).any():
        if with_comma.str.fullmatch(_WITH_THOUSANDS).all():
            raise ValueError(
                f"In column {column.name!r}, the comma of {with_comma.iloc[0]!r} may mark decimals "
                "or thousands. Write the numbers with a decimal point and no separator."
            )
        column = column.str.replace(",", ".", regex=False)
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    unread = text[numbers[text.index].isna()]
    if not len(unread):
        return numbers
    is_numeric = text.map(lambda cell: bool(_LIKE_A_NUMBER.fullmatch(cell)))
    if is_numeric.mean() > 0.5 and not is_dated(text):
        raise ValueError(
            f"Column {column.name!r} holds {unread.iloc[0]!r} in row {unread.index[0] + 1}, which "
            "is not a plain number. Correct it, or leave the cell empty."
        )
    return column
