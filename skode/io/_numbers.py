"""Parse numbers. A column's ambiguous decimal mark is inferred from the other columns."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import pandas as pd

from skode.io._options import option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, extract, matches, number

_PLAIN_NUMBER = r"[-+]?\d*\.?\d+(?:e[-+]?\d+)?"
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
    """The non-missing cells of a numeric column, indexed by row number."""

    raw: pd.Series
    text: pd.Series  # with any sign as ASCII and in front, and no unit
    marks: tuple[str, ...]  # the decimal marks with which every cell can be read

    @classmethod
    def of(cls, raw: pd.Series, report: ParseReport) -> Self:
        text = raw
        if not matches(raw, NUMBER).all():
            for pattern, plain in _REPLACEMENTS.items():
                text = text.str.replace(pattern, plain, regex=True)
            text = _without_unit(text, report)
        return cls(raw, text, tuple(mark for mark in ".," if matches(text, number(mark)).all()))

    def plain(self, decimal: str | None, others: Collection[str], report: ParseReport) -> pd.Series:
        """With a decimal point and no separator. `others` are the file's unambiguous marks."""
        mark = decimal or self._infer_mark(others, report)
        if mark not in self.marks:
            row = self.text.index[matches(self.text, number(mark)).argmin()]
            raise ValueError(
                f"Column {self.text.name!r} holds {self.raw[row]!r} in row {row}, which is not a "
                f"number with the decimal mark {mark!r}. Correct it, count it as missing with "
                f"{option('missing')}, or keep the column as it is with {option('text')}."
            )
        if mark == "." and matches(self.text, _PLAIN_NUMBER).all():
            return self.text
        separators = "[ '\u2019,]" if mark == "." else "[ '\u2019.]"
        return self.text.str.replace(separators, "", regex=True).str.replace(",", ".")

    def _infer_mark(self, others: Collection[str], report: ParseReport) -> str:
        if len(self.marks) < 2:
            return max(self.marks or ".,", key=lambda mark: matches(self.text, number(mark)).sum())
        is_marked = matches(self.text, ".*[.,].*")
        if not is_marked.any():
            return "."
        delimiter = report.facts.get("Delimiter")
        # In a comma-delimited file, one column's decimal commas are no evidence about another.
        if len(others) == 1 and not (delimiter == "comma" and "," in others):
            return next(iter(others))
        row = self.text.index[is_marked.argmax()]
        ambiguity = (
            f"In column {self.text.name!r}, the mark in {self.raw[row]!r} in row {row} may set "
            "apart decimals or thousands."
        )
        remedy = f"Give the decimal mark, '.' or ',', with {option('decimal')}."
        # Semicolons are the delimiter where the decimal mark is a comma.
        expects_comma = delimiter == "semicolon"
        if "," in self.text[row] or others or (expects_comma and not is_marked.all()):
            raise ValueError(f"{ambiguity} {remedy}")
        if expects_comma:
            report.warnings.append(f"{ambiguity} It was read as a decimal point. {remedy}")
        return "."


def as_numbers(plain: pd.Series) -> pd.Series:
    """int64 if all are integers and none is missing. Arrow rounds exactly, unlike `to_numeric`."""
    plain = plain.str.removeprefix("+")
    if matches(plain, r"-?(?:\d{1,18}|[1-8]\d{18})").all():
        return plain.astype("int64[pyarrow]").astype("int64")
    return plain.astype("float64[pyarrow]").astype(float)


def _without_unit(text: pd.Series, report: ParseReport) -> pd.Series:
    """Strip a unit or a currency, if every cell has the same."""
    found = extract(text, _WITH_UNIT)
    units = (found["before"] + found["after"]).str.strip()
    if units.hasnans or units.nunique() != 1 or not units.iloc[0]:
        return text
    report.facts[f"Unit of {text.name}"] = units.iloc[0]
    return found["number"].rename(text.name)
