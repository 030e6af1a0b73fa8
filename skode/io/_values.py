"""Columns of text as numbers, booleans or labels."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from skode._checks import as_list
from skode.io._account import Account
from skode.io._grid import Grid
from skode.io._names import find_name
from skode.io._numbers import Numerals, as_numbers
from skode.io._options import Options, option
from skode.io._patterns import (
    NUMBER,
    TIME,
    TIME_OF_DAY,
    is_missing,
    matches,
    may_be_a_label,
)
from skode.io._timing import TimeColumns

_SIGN = r"[^\w\x{c0}-\x{1fff}\x{2e80}-\x{ffff}]"  # not a letter, in any script
# With signs, separators or symbols around it, or a number with a unit.
_LIKE_A_NUMBER = (
    rf"{NUMBER}|{_SIGN}{{0,3}}\d[\d.,'\s\xa0]*{_SIGN}{{0,3}}"
    rf"|{_SIGN}?\d+(?:[.,]\d+ ?| )\S{{1,5}}"
)
_MARKS = {".": "point", ",": "comma"}
_MAX_LABELS = 10_000
_PLAIN_INTEGER = r"0|-?[1-9]\d{0,17}"


def typed(
    grid: Grid,
    time: TimeColumns,
    series: str | None,
    options: Options,
    account: Account,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells with plain numbers, and their values. Dates are still text in both."""
    cells = grid.cells
    text, numbers = (
        [find_name(name, cells.columns) for name in as_list(names)]
        for names in (options.text, options.numbers)
    )
    (numbers if time.is_numeric else text).extend(time.names)
    written = [name for name, column in cells.items() if column.dtype.kind == "O"]
    # A series may well be called NA.
    known = {
        name: cells[name].mask(is_missing(cells[name], () if name == series else options.missing))
        for name in written
    }
    guessed = [name for name in written if name not in (*text, series)]
    candidates = pd.DataFrame({name: known[name] for name in guessed}, cells.index)
    plain = _with_plain_numbers(replace(grid, cells=candidates), numbers, options, account)
    values = {name: as_numbers(column) for name, column in plain.items()}
    values |= {name: _as_booleans(known[name]) for name in guessed if _holds_flags(known[name])}
    if series and series in written and series not in text and _holds_integers(known[series]):
        values[series] = as_numbers(known[series])
    for name in (name for name in written if name not in values and name not in time.names):
        if options.missing is None:
            known[name] = known[name].mask(may_be_a_label(cells[name]), cells[name])
        _check_spellings(known[name], account)
    _count_missing(cells, known, account)
    columns = dict(cells.items()) | known
    return pd.DataFrame(columns | plain), pd.DataFrame(columns | values)


def _check_spellings(labels: pd.Series, account: Account) -> None:
    """Whether "North" and "north." are one label is not for a reader to decide."""
    distinct = labels.dropna().drop_duplicates().head(_MAX_LABELS)
    bare = distinct.str.normalize("NFKC").str.casefold().str.rstrip(".")
    if bare.duplicated().any():
        first, second, *_ = distinct[bare == bare[bare.duplicated()].iloc[0]]
        account.cautions.append(
            f"Column {labels.name!r} has both {first!r} and {second!r}, which count as two labels. "
            "If they are one, write them alike."
        )


def _count_missing(given: pd.DataFrame, kept: dict[str, pd.Series], account: Account) -> None:
    counts: Counter[str] = Counter()
    for name, column in kept.items():
        if column.hasnans:
            counts.update(given[name][column.isna()].dropna().tolist())
    del counts[""]
    if counts:
        account.facts["Read as missing"] = ", ".join(f"{w!r} ({n:,})" for w, n in counts.items())


def _with_plain_numbers(
    grid: Grid,
    sure: Collection[str],
    options: Options,
    account: Account,
) -> dict[str, pd.Series]:
    """The columns that hold numbers, still as text but with a decimal point and no separator.

    The columns in `sure` are known to hold numbers.
    """
    cells, stored = grid.cells, grid.stored.reindex(grid.cells.index)
    written = {
        name: Numerals.of(column.mask(stored.get(name, column.isna())).dropna(), account)
        for name, column in cells.items()
        if name in sure or _holds_numbers(column.dropna(), account)
    }
    marks = {column.marks[0] for column in written.values() if len(column.marks) == 1}
    if shown := [options.decimal] if options.decimal else sorted(marks):
        account.facts["Decimal mark"] = " and ".join(_MARKS[mark] for mark in shown)
    return {
        name: column.plain(options.decimal, marks, account).reindex(cells.index).fillna(cells[name])
        for name, column in written.items()
    }


def _holds_flags(cells: pd.Series) -> bool:
    return bool(0 < matches(cells, "true|false").sum() == cells.count())


def _as_booleans(cells: pd.Series) -> pd.Series:
    flags = cells.str.lower() == "true"
    return flags.astype("boolean").mask(cells.isna()) if cells.hasnans else flags


def _holds_integers(labels: pd.Series) -> bool:
    """Only if they are written back the same, so that 007 and 7 stay two series."""
    return bool(matches(labels, _PLAIN_INTEGER).all())


def _holds_numbers(cells: pd.Series, account: Account) -> bool:
    """Some text among numbers is then an error, and does not turn them into categories."""
    if cells.empty:
        return True
    if matches(cells, NUMBER).all():
        return not _are_codes(cells)
    is_like = matches(cells, _LIKE_A_NUMBER)
    if not is_like.any() or matches(cells, f"{TIME}|{TIME_OF_DAY}").mean() > 0.5:
        return False
    if is_like.mean() < 0.5:
        account.cautions.append(
            f"Column {cells.name!r} was read as text, as it has more words, such as "
            f"{cells[~is_like].iloc[0]!r}, than numbers. Say which it is with {option('text')}, or "
            f"name the words that mean no value with {option('missing')}."
        )
    return bool(is_like.mean() >= 0.5)


def _are_codes(cells: pd.Series) -> bool:
    """Such as 007, which repeat, unlike a meter's padded readings."""
    is_padded = matches(cells, r"\d+").all() and matches(cells, r"0\d\d+").any()
    return bool(is_padded and cells.nunique() <= len(cells) / 2)
