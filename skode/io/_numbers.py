"""Written numbers, whose decimal mark the whole file helps to settle."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import pandas as pd

from skode.io._account import Account
from skode.io._options import option
from skode.io._patterns import NUMBER, matches, number, parts

_BARE = r"[-+]?\d*\.?\d+(?:e[-+]?\d+)?"
_SYMBOL = "[$€£¥%°µ]"
_WITH_UNIT = (
    rf"(?P<before>{_SYMBOL}? ?)(?P<number>[-+]?\d(?:[\d.,' ]*\d)?)"
    rf"(?P<after>| ?{_SYMBOL}\S{{0,4}}| [a-z]\S{{0,5}})"
)
_RESPELLINGS = {
    "[\u00a0\u202f\u2009]": " ",
    "^[\u2212\u2013]": "-",
    r"^\((\d[\d.,' ]*)\)$": r"-\1",
    r"^(\d[\d.,' ]*)-$": r"-\1",
}


@dataclass(frozen=True, eq=False)
class Numerals:
    """The filled cells of a column that holds numbers, by the row's number."""

    given: pd.Series
    text: pd.Series  # with a plain sign in front, and no unit
    marks: tuple[str, ...]  # the decimal marks with which every cell can be read

    @classmethod
    def of(cls, given: pd.Series, account: Account) -> Self:
        text = given
        if not matches(given, NUMBER).all():
            for written, plain in _RESPELLINGS.items():
                text = text.str.replace(written, plain, regex=True)
            text = _without_unit(text, account)
        return cls(given, text, tuple(mark for mark in ".," if matches(text, number(mark)).all()))

    def plain(self, decimal: str | None, others: Collection[str], account: Account) -> pd.Series:
        """With a decimal point and no separator. `others` are the file's certain marks."""
        mark = decimal or self._mark(others, account)
        if mark not in self.marks:
            row = self.text.index[matches(self.text, number(mark)).argmin()]
            raise ValueError(
                f"Column {self.text.name!r} holds {self.given[row]!r} in row {row}, which is not a "
                f"number with the decimal mark {mark!r}. Correct it, count it as missing with "
                f"{option('missing')}, or keep the column as it is with {option('text')}."
            )
        if mark == "." and matches(self.text, _BARE).all():
            return self.text
        separators = "[ '\u2019,]" if mark == "." else "[ '\u2019.]"
        return self.text.str.replace(separators, "", regex=True).str.replace(",", ".")

    def _mark(self, others: Collection[str], account: Account) -> str:
        if len(self.marks) < 2:
            return max(self.marks or ".,", key=lambda mark: matches(self.text, number(mark)).sum())
        is_marked = matches(self.text, ".*[.,].*")
        if not is_marked.any():
            return "."
        delimiter = account.facts.get("Delimiter")
        # Decimal commas between commas are so odd that they say nothing of another column.
        if len(others) == 1 and not (delimiter == "comma" and "," in others):
            return next(iter(others))
        row = self.text.index[is_marked.argmax()]
        doubt = (
            f"In column {self.text.name!r}, the mark in {self.given[row]!r} in row {row} may set "
            "apart decimals or thousands."
        )
        remedy = f"Give the decimal mark, '.' or ',', with {option('decimal')}."
        # Semicolons are the delimiter where the decimal mark is a comma.
        is_suspect = delimiter == "semicolon"
        if "," in self.text[row] or others or (is_suspect and not is_marked.all()):
            raise ValueError(f"{doubt} {remedy}")
        if is_suspect:
            account.cautions.append(f"{doubt} It was read as a decimal point. {remedy}")
        return "."


def as_numbers(plain: pd.Series) -> pd.Series:
    """Integers if all are, and none is missing. Arrow rounds exactly, as `to_numeric` does not."""
    plain = plain.str.removeprefix("+")
    if matches(plain, r"-?(?:\d{1,18}|[1-8]\d{18})").all():
        return plain.astype("int64[pyarrow]").astype("int64")
    return plain.astype("float64[pyarrow]").astype(float)


def _without_unit(text: pd.Series, account: Account) -> pd.Series:
    """Take off a unit or a currency, if every cell has the same."""
    found = parts(text, _WITH_UNIT)
    units = (found["before"] + found["after"]).str.strip()
    if units.hasnans or units.nunique() != 1 or not units.iloc[0]:
        return text
    account.facts[f"Unit of {text.name}"] = units.iloc[0]
    return found["number"].rename(text.name)
