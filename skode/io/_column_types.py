"""Infer whether each column of text holds numbers, booleans or labels, and convert it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from skode._checks import as_list
from skode.io._cell_grid import CellGrid
from skode.io._names import find_name
from skode.io._numbers import NumericCells, as_numbers
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY, is_missing, matches, may_be_a_label
from skode.io._time_columns import TimeColumns

_NON_LETTER = r"[^\w\x{c0}-\x{1fff}\x{2e80}-\x{ffff}]"  # in any script
# With signs, separators or symbols around it, or a number with a unit.
_LIKE_A_NUMBER = (
    rf"{NUMBER}|{_NON_LETTER}{{0,3}}\d[\d.,'\s\xa0]*{_NON_LETTER}{{0,3}}"
    rf"|{_NON_LETTER}?\d+(?:[.,]\d+ ?| )\S{{1,5}}"
)
_MARK_NAMES = {".": "point", ",": "comma"}
_MAX_LABELS = 10_000
_PLAIN_INTEGER = r"0|-?[1-9]\d{0,17}"


def convert_columns(
    grid: CellGrid, time: TimeColumns, series: str | None, options: ReadOptions, report: ParseReport
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells as text, with numbers normalised, and their typed values. Dates stay text."""
    cells = grid.cells
    text, numbers = (
        [find_name(name, cells.columns) for name in as_list(names)]
        for names in (options.text, options.numbers)
    )
    (numbers if time.is_numeric else text).extend(time.names)
    raw = [name for name, column in cells.items() if column.dtype.kind == "O"]
    # NA is a valid series id, so only an empty one is missing.
    masked = {
        name: cells[name].mask(is_missing(cells[name], () if name == series else options.missing))
        for name in raw
    }
    untyped = [name for name in raw if name not in (*text, series)]
    candidates = pd.DataFrame({name: masked[name] for name in untyped}, cells.index)
    plain = _with_plain_numbers(replace(grid, cells=candidates), numbers, options, report)
    values = {name: as_numbers(column) for name, column in plain.items()}
    booleans = [name for name in untyped if _holds_booleans(masked[name])]
    values |= {name: _as_booleans(masked[name]) for name in booleans}
    if series and series in raw and series not in text and _holds_integers(masked[series]):
        values[series] = as_numbers(masked[series])
    for name in (name for name in raw if name not in values and name not in time.names):
        if options.missing is None:
            masked[name] = masked[name].mask(may_be_a_label(cells[name]), cells[name])
        _check_spellings(masked[name], report)
    _count_missing(cells, masked, report)
    columns = dict(cells.items()) | masked
    return pd.DataFrame(columns | plain), pd.DataFrame(columns | values)


def _check_spellings(labels: pd.Series, report: ParseReport) -> None:
    """Warn of labels such as "North" and "north.", which are not merged."""
    distinct = labels.dropna().drop_duplicates().head(_MAX_LABELS)
    normalised = distinct.str.normalize("NFKC").str.casefold().str.rstrip(".")
    if normalised.duplicated().any():
        first, second, *_ = distinct[normalised == normalised[normalised.duplicated()].iloc[0]]
        report.warnings.append(
            f"Column {labels.name!r} has both {first!r} and {second!r}, which count as two labels. "
            "If they are one, write them alike."
        )


def _count_missing(
    original: pd.DataFrame, masked: dict[str, pd.Series], report: ParseReport
) -> None:
    counts: Counter[str] = Counter()
    for name, column in masked.items():
        if column.hasnans:
            counts.update(original[name][column.isna()].dropna().tolist())
    del counts[""]
    if counts:
        report.facts["Read as missing"] = ", ".join(f"{w!r} ({n:,})" for w, n in counts.items())


def _with_plain_numbers(
    grid: CellGrid, numeric: Collection[str], options: ReadOptions, report: ParseReport
) -> dict[str, pd.Series]:
    """The columns that hold numbers, still as text but with a decimal point and no separator.

    The columns in `numeric` are known to hold numbers.
    """
    cells, is_native = grid.cells, grid.is_native_number.reindex(grid.cells.index)
    found = {
        name: NumericCells.of(column.mask(is_native.get(name, column.isna())).dropna(), report)
        for name, column in cells.items()
        if name in numeric or _holds_numbers(column.dropna(), report)
    }
    marks = {column.marks[0] for column in found.values() if len(column.marks) == 1}
    if shown := [options.decimal] if options.decimal else sorted(marks):
        report.facts["Decimal mark"] = " and ".join(_MARK_NAMES[mark] for mark in shown)
    return {
        name: column.plain(options.decimal, marks, report).reindex(cells.index).fillna(cells[name])
        for name, column in found.items()
    }


def _holds_booleans(cells: pd.Series) -> bool:
    return bool(0 < matches(cells, "true|false").sum() == cells.count())


def _as_booleans(cells: pd.Series) -> pd.Series:
    flags = cells.str.lower() == "true"
    return flags.astype("boolean").mask(cells.isna()) if cells.hasnans else flags


def _holds_integers(labels: pd.Series) -> bool:
    """Only if converting them loses nothing, so that 007 and 7 stay two series."""
    return bool(matches(labels, _PLAIN_INTEGER).all())


def _holds_numbers(cells: pd.Series, report: ParseReport) -> bool:
    """Whether a column is numeric. Text among its numbers is then an error, not a label."""
    if cells.empty:
        return True
    if matches(cells, NUMBER).all():
        return not _are_ids(cells)
    is_like = matches(cells, _LIKE_A_NUMBER)
    if not is_like.any() or matches(cells, f"{TIME}|{TIME_OF_DAY}").mean() > 0.5:
        return False
    if is_like.mean() < 0.5:
        report.warnings.append(
            f"Column {cells.name!r} was read as text, as it has more words, such as "
            f"{cells[~is_like].iloc[0]!r}, than numbers. Say which it is with {option('text')}, or "
            f"name the words that mean no value with {option('missing')}."
        )
    return bool(is_like.mean() >= 0.5)


def _are_ids(cells: pd.Series) -> bool:
    """Whether these are zero-padded ids such as 007. Ids repeat; padded measurements do not."""
    is_padded = matches(cells, r"\d+").all() and matches(cells, r"0\d\d+").any()
    return bool(is_padded and cells.nunique() <= len(cells) / 2)
