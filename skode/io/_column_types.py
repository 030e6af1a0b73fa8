"""Infer whether each column of text holds numbers, booleans or labels, and convert it."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from pyarrow import compute

from skode._checks import as_list
from skode.io._cell_grid import CellGrid
from skode.io._missing import MissingValues, is_missing, is_missing_word, may_be_a_label
from skode.io._names import find_name
from skode.io._numbers import NumericCells, as_numbers
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY
from skode.io._text import distinct, matches, matches_all, to_arrow, without
from skode.io._time_columns import TimeColumns

_NON_LETTER = r"[^\w\x{c0}-\x{1fff}\x{2e80}-\x{ffff}]"  # in any script
# With signs, separators or symbols around it, or a number with a unit.
_LIKE_A_NUMBER = (
    rf"{NUMBER}|{_NON_LETTER}{{0,3}}\d[\d.,'\s\xa0]*{_NON_LETTER}{{0,3}}"
    rf"|{_NON_LETTER}?\d+(?:[.,]\d+ ?| )\S{{1,5}}"
)
_MARK_NAMES = {".": "point", ",": "comma"}
_MAX_LABELS, _MAX_SPELLED_ROWS = 10_000, 10**6
_PLAIN_INTEGER = r"0|-?[1-9]\d{0,17}"


def convert_columns(
    grid: CellGrid,
    time: TimeColumns,
    series: str | None,
    unused: Collection[str],
    options: ReadOptions,
    report: ParseReport,
    *,
    keep_text: bool,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each column's values, and with `keep_text` its cells, whose numbers are normalised.

    Dates stay text. `unused` columns are not looked into, and have no values.
    """
    columns = {name: cells for name, cells in grid.cells.items() if name not in unused}
    text, numbers = (
        {find_name(name, grid.cells.columns) for name in as_list(names)}
        for names in (options.text, options.numbers)
    )
    (numbers if time.is_numeric else text).update(time.names)
    text |= {name for name in columns if name in grid.text_columns and name not in numbers}
    missing, found, values = MissingValues(options.missing), {}, dict[str, Any]()
    for name, cells in columns.items():
        if cells.dtype.kind != "O":
            continue
        # NA is a valid series id, so only an empty one is missing.
        is_absent = is_missing(cells, () if name == series else options.missing)
        present = without(cells, is_absent)
        if name == series:
            if name not in text and matches(present, _PLAIN_INTEGER).all():
                values[name] = as_numbers(present)
        elif name not in text:
            native = grid.is_native(name) & ~is_absent
            if numeric := _find_numbers(present, native, name in numbers, missing, report):
                found[name] = numeric, native
            elif present.count() and matches_all(present, "true|false"):
                values[name] = _as_booleans(present)
        if name not in found and name not in values and name not in time.names:
            if options.missing is None and is_absent.any():
                is_absent = is_absent & ~may_be_a_label(cells)
            _check_spellings(without(cells, is_absent), report)
        columns[name] = missing.remove(cells, is_absent)

    marks = {numeric.marks[0] for numeric, _ in found.values() if len(numeric.marks) == 1}
    if shown := [options.decimal] if options.decimal else sorted(marks):
        report.facts["Decimal mark"] = " and ".join(_MARK_NAMES[mark] for mark in shown)
    for name in list(found):
        numeric, native = found.pop(name)
        mark = numeric.choose_mark(options.decimal, marks, report)
        if keep_text or native.any():
            columns[name] = numeric.plain(mark).mask(native, columns[name].array)
        values[name] = as_numbers(columns[name]) if native.any() else numeric.numbers(mark)

    values = {name: values.get(name, cells.array) for name, cells in columns.items()}
    measured = {
        name: np.asarray(column)
        for name, column in values.items()
        if column.dtype.kind in "iuf" and name != series and name not in time.names
    }
    for name, column in missing.remove_codes(measured).items():
        values[name] = column
        if keep_text:
            columns[name] = columns[name].mask(np.isnan(column))
    missing.write_to(report)
    if not keep_text:
        return values, {}
    return values, {name: columns.get(name, cells).array for name, cells in grid.cells.items()}


def _find_numbers(
    cells: pd.Series, native: np.ndarray, must: bool, missing: MissingValues, report: ParseReport
) -> NumericCells | None:
    """The column's cells but for the `native` numbers of a workbook, or None if it is text."""
    if plain := NumericCells.of_plain(without(cells, native)):
        return plain if must or not _are_ids(cells) else None
    # A column of labels has few distinct ones, and mostly none of them is like a number.
    if not must and not matches(distinct(cells), _LIKE_A_NUMBER).any():
        return None
    is_word = is_missing_word(cells) if missing.given is None else np.zeros(len(cells), bool)
    others = without(cells, is_word)
    if not must and not (others.count() and _holds_numbers(others, report)):
        return None
    written = without(missing.remove(cells, is_word, is_inferred=True), native)
    plain = NumericCells.of_plain(written) if is_word.any() else None
    return plain or NumericCells.of(written, report)


def _check_spellings(labels: pd.Series, report: ParseReport) -> None:
    """Warn of labels such as "North" and "north.", which are not merged."""
    names = distinct(labels.head(_MAX_SPELLED_ROWS)).head(_MAX_LABELS)
    normalised = names.str.normalize("NFKC").str.casefold().str.rstrip(".")
    if normalised.duplicated().any():
        first, second, *_ = names[normalised == normalised[normalised.duplicated()].iloc[0]]
        report.warnings.append(
            f"Column {labels.name!r} has both {first!r} and {second!r}, which count as two labels. "
            "If they are one, write them alike."
        )


def _as_booleans(cells: pd.Series) -> Any:
    flags = matches(cells, "true")
    return pd.arrays.BooleanArray(flags, cells.isna().to_numpy()) if cells.hasnans else flags


def _holds_numbers(cells: pd.Series, report: ParseReport) -> bool:
    """Whether a column is numeric. Text among its numbers is then an error, not a label."""
    if matches_all(cells, NUMBER):
        return not _are_ids(cells)
    is_like, count = matches(cells, _LIKE_A_NUMBER), cells.count()
    if not is_like.any() or matches(cells, f"{TIME}|{TIME_OF_DAY}").sum() > count / 2:
        return False
    if is_like.sum() < count / 2:
        report.warnings.append(
            f"Column {cells.name!r} was read as text, as it has more words, such as "
            f"{cells[~is_like].dropna().iloc[0]!r}, than numbers. Say which it is with "
            f"{option('text')}, or name the words that mean no value with {option('missing')}."
        )
    return bool(is_like.sum() >= count / 2)


def _are_ids(cells: pd.Series) -> bool:
    """Whether these are zero-padded ids such as 007. Ids repeat; padded measurements do not."""
    array = to_arrow(cells)
    if not all(
        compute.all(compute.ascii_is_decimal(a), min_count=0).as_py() for a in (array[:9], array)
    ):
        return False
    padded = array.filter(compute.starts_with(array, "0"))
    is_padded = (compute.max(compute.binary_length(padded)).as_py() or 0) > 2
    return bool(is_padded and cells.nunique() <= cells.count() / 2)
