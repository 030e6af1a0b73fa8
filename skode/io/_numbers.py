"""Parse numbers. A column's ambiguous decimal mark is inferred from the other columns."""

import contextlib
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from skode.io._options import option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, number
from skode.io._text import extract, first_of, matches, matches_all, swap_marks, to_arrow

_HEAD_ROWS = 100
_INTEGER = r"[-+]?\d+"
_PLAIN_NUMBER = r"[-+]?\d*\.?\d+(?:e[-+]?\d+)?"
_EITHER_MARK = r"[-+]?(?:(?:\d+|[1-9]\d{0,2}[.,]\d{3})(?:e[-+]?\d+)?|inf(?:inity)?)"
_SYMBOL = "[$€£¥%°µ]"
_WITH_UNIT = (
    rf"(?P<before>{_SYMBOL}? ?)(?P<number>[-+]?\d(?:[\d.,' ]*\d)?)"
    rf"(?P<after>| ?{_SYMBOL}\S{{0,4}}| [a-z]\S{{0,5}})"
)
_REPLACEMENTS = {
    "[\u00a0\u202f\u2009]": " ",
    "^[\u2212\u2013]": "-",
    r"^\((\d[\d.,' ]*)\)$": r"-\1",
    r"^(\d[\d.,' ]*)-$": r"-\1",
}


@dataclass(frozen=True, eq=False)
class NumericCells:
    """The cells of a numeric column, indexed by row number, with NaN for a missing one."""

    raw: pd.Series
    text: pd.Series  # with any sign as ASCII and in front, and no unit
    marks: tuple[str, ...]  # the decimal marks with which every cell can be read
    values: np.ndarray | None = None  # if they are known for the first of the marks

    @classmethod
    def of(cls, raw: pd.Series, report: ParseReport) -> Self:
        text = raw
        if not matches_all(raw, NUMBER):
            for pattern, plain in _REPLACEMENTS.items():
                text = text.str.replace(pattern, plain, regex=True)
            text = _without_unit(text, report)
        return cls(raw, text, tuple(mark for mark in ".," if matches_all(text, number(mark))))

    @classmethod
    def of_plain(cls, raw: pd.Series) -> Self | None:
        """Quickly, for cells with one kind of mark, no separator and no unit. Otherwise None."""
        array = to_arrow(raw)
        head = array[:_HEAD_ROWS]
        for mark, other in (".,", ",."):
            # A cast is slow to fail, so the first cells are tried first.
            if len(array) > 10 * _HEAD_ROWS and _cast(head, mark) is None:
                continue
            if (values := _cast(array, mark)) is not None:
                is_open = values.dtype.kind == "i" or matches_all(raw, _EITHER_MARK)
                return cls(raw, raw, (mark, other) if is_open else (mark,), values)
        return None

    def choose_mark(self, decimal: str | None, others: Collection[str], report: ParseReport) -> str:
        """`others` are the unambiguous marks of the file's columns."""
        mark = decimal or self._infer_mark(others, report)
        if mark not in self.marks:
            is_invalid = ~matches(self.text, number(mark)) & self.text.notna()
            raise ValueError(
                f"Column {self.text.name!r} holds {first_of(self.raw, is_invalid)}, which is not a "
                f"number with the decimal mark {mark!r}. Correct it, count it as missing with "
                f"{option('missing')}, or keep the column as it is with {option('text')}."
            )
        return mark

    def plain(self, mark: str) -> pd.Series:
        """As text, with a decimal point and no separator."""
        if mark == "." and matches_all(self.text, _PLAIN_NUMBER):
            return self.text
        separators = "[ '\u2019,]" if mark == "." else "[ '\u2019.]"
        return self.text.str.replace(separators, "", regex=True).str.replace(",", ".")

    def numbers(self, mark: str) -> np.ndarray:
        if self.values is not None and (mark == self.marks[0] or self.values.dtype.kind == "i"):
            return self.values
        return as_numbers(self.plain(mark))

    def _infer_mark(self, others: Collection[str], report: ParseReport) -> str:
        if len(self.marks) == 1:
            return self.marks[0]
        if not self.marks:
            return max(".,", key=lambda mark: matches(self.text, number(mark)).sum())
        if self.values is not None and self.values.dtype.kind == "i":
            return "."
        is_marked = matches(self.text, ".*[.,].*")
        if not is_marked.any():
            return "."
        delimiter = report.facts.get("Delimiter")
        # In a comma-delimited file, one column's decimal commas are no evidence about another.
        if len(others) == 1 and not (delimiter == "comma" and "," in others):
            return next(iter(others))
        ambiguity = (
            f"In column {self.text.name!r}, the mark in {first_of(self.raw, is_marked)} may set "
            "apart decimals or thousands."
        )
        remedy = f"Give the decimal mark, '.' or ',', with {option('decimal')}."
        # Semicolons are the delimiter where the decimal mark is a comma.
        expects_comma, is_mixed = delimiter == "semicolon", is_marked.sum() < self.text.count()
        if "," in self.text.iloc[is_marked.argmax()] or others or (expects_comma and is_mixed):
            raise ValueError(f"{ambiguity} {remedy}")
        if expects_comma:
            report.warnings.append(f"{ambiguity} It was read as a decimal point. {remedy}")
        return "."


def as_numbers(plain: pd.Series) -> np.ndarray:
    """int64 if all are integers and none is missing. Arrow rounds exactly, unlike `to_numeric`."""
    values = _cast(to_arrow(plain), ".")
    assert values is not None
    return values


def _cast(array: pa.ChunkedArray, mark: str) -> np.ndarray | None:
    """None unless every cell is a number with this decimal mark and no separator."""
    may_be_whole = all(re.fullmatch(_INTEGER, cell or "") for cell in array[:5].to_pylist())
    if may_be_whole and not array.null_count and (digits := _as_integers(array)) is not None:
        with contextlib.suppress(pa.ArrowInvalid):  # too large
            return np.asarray(digits.cast(pa.int64()))
    try:
        array = array if mark == "." else swap_marks(array)
        values = np.asarray(array.cast(pa.float64()), float)
    except pa.ArrowInvalid:
        return None
    return values if np.isnan(values).sum() == array.null_count else None


def _as_integers(array: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Without a plus sign, which Arrow refuses. None unless all cells are integers."""
    signed = array.filter(compute.invert(compute.ascii_is_decimal(array)))
    if not len(signed):
        return array
    are_whole = compute.all(compute.match_substring_regex(signed, f"^{_INTEGER}$")).as_py()
    return compute.ascii_ltrim(array, "+") if are_whole else None


def _without_unit(text: pd.Series, report: ParseReport) -> pd.Series:
    """Strip a unit or a currency, if every cell has the same."""
    found = extract(text, _WITH_UNIT)
    units = (found["before"] + found["after"]).str.strip()[text.notna().to_numpy()]
    if units.hasnans or units.nunique() != 1 or not units.iloc[0]:
        return text
    report.facts[f"Unit of {text.name}"] = units.iloc[0]
    return found["number"].rename(text.name)
