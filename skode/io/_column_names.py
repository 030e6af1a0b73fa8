"""Name the columns: join stacked header rows, and number the names that still repeat."""

from collections.abc import Iterable

import pandas as pd

from skode._checks import listing
from skode.io._parse_report import ParseReport
from skode.io._patterns import TIME_WORD
from skode.io._text import TEXT, matches


def join_stacked(names: pd.Series, others: pd.DataFrame) -> tuple[pd.Series, list[int]]:
    """The names, joined with those of the other rows that tell more columns apart, and those rows.

    `names` is the header's row, with its number as its name. `others` come nearest first.
    """
    rows, joined = [names], names
    for _, row in others[names.index].fillna("").iterrows():
        if _n_unclear(joined) > _n_unclear(longer := _join([*rows, row])):
            rows, joined = [*rows, row], longer
    return joined, [row.name for row in rows[1:]]


def numbered_apart(names: Iterable[str], report: ParseReport) -> list[str]:
    """A name that repeats becomes 'Usage 2', 'Usage 3' and so on."""
    given, distinct, renamed = list(names), [], []
    taken, counts = set(given), dict[str, int]()
    for name in given:
        new = name
        while name in counts and new in taken:
            counts[name] += 1
            new = f"{name} {counts[name]}"
        counts.setdefault(name, 1)
        taken.add(new)
        distinct.append(new)
        renamed += [new] * (new != name)
    if renamed:
        report.warnings.append(f"Column names repeat, so the later ones are {listing(renamed)}.")
    return distinct


def _n_unclear(names: pd.Series) -> int:
    """How many names repeat or are empty. The first may be empty, as that of an index often is."""
    return int((names.duplicated() | (names == "")).iloc[1:].sum())


def _join(rows: list[pd.Series]) -> pd.Series:
    """From the top down. A merged cell is written once, and spans the empty ones to its right."""
    *upper, lowest = sorted(rows, key=lambda row: row.name)
    spanning = [pd.concat([row[:1], row[1:].mask(row[1:] == "").ffill()]) for row in upper]
    names = []
    for column in zip(*(row.fillna("") for row in spanning), lowest, strict=True):
        names.append(" ".join(dict.fromkeys(filter(None, column))))
    joined = pd.Series(names, lowest.index, TEXT)
    # The other cells above or below a time's name label their rows, not its column.
    for row in rows[::-1]:
        joined = joined.mask(matches(row, TIME_WORD) & (joined.index == joined.index[0]), row)
    return joined
