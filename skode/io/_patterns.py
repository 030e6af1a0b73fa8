"""How times, numbers and missing values are written. The patterns are RE2's, and ignore case."""

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from skode._checks import as_list
from skode.io._options import Names

_MISSING = (
    *("-", "--", "---", "\u2013", "\u2014", ".", "..", "?"),
    *("n/a", "n.a.", "na", "<na>", "nan", "nat", "null", "none", "missing", "\\n"),
    *("#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
)

# Unambiguous time zone abbreviations, as hours east of UTC.
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11}

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"(?:\d{4}|\d\d)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_DATES = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    rf"\d\d?[-/.]\d\d?[-/.]{_YEAR}",
    rf"{_DAY}\.?[-/ ]?{_MONTH}[-/ ]?{_YEAR}",
    rf"{_MONTH}[-/ ]{_DAY},?[-/ ]{_YEAR}",
    rf"\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?",
    rf"(?:{_MONTH}[-/ ]|(?:0[1-9]|1[0-2])[-/])\d{{4}}",
    r"\d{4}[-/](?:0[1-9]|1[0-2])",
    _COMPACT,
)
DATE = rf"{_WEEKDAY}(?P<date>{'|'.join(_DATES)})"
CLOCK = (
    r"(?P<hour>[012]?\d)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d)"
    r"(?:[.,](?P<fraction>\d{1,9}))?)?)? ?(?:(?P<meridiem>[ap])\.?m\.?)?"
    rf" ?(?P<zone>{'|'.join(ZONES)})?"
    r" ?(?:(?P<sign>[-+])(?P<offset_hours>[01]?\d):?(?P<offset_minutes>[0-5]\d)?)?"
)
# The rest of a time of day, valid or not. A comma may only start the fraction of a second.
_TAIL = r"[^,;|\t]*(?::\d\d,\d+[^,;|\t]*)?"
# Only a compact date needs no separator before its time. In others the year's end would be unclear.
TIMESTAMP = rf"{DATE}(?:(?:,? +|[T_])(?P<clock>\d{_TAIL}))?"
COMPACT_TIMESTAMP = rf"(?P<date>{_COMPACT})(?P<clock>[012]\d(?:[0-5]\d){{0,2}})"
TIME = f"{TIMESTAMP}|{COMPACT_TIMESTAMP}"
TIME_OF_DAY = rf"[012]?\d(?::[0-5]\d{_TAIL}| ?[ap]\.?m\.?)"
TIME_WORD = r".*(?:time|dat[eu]|zeit|fecha|hora|heure|hour|stunde|tijd).*|day|data|ora|tid|hr"


def number(decimal: str) -> str:
    """A number's pattern. The other mark (also in lakhs), a space or ' may separate thousands."""
    mark, other = ("[.]", ",") if decimal == "." else (",", "[.]")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{other}\d\d)*(?:{other}\d{{3}})+|(?:[ '\x{{2019}}]\d{{3}})+)"
    return rf"[-+]?(?:(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"


NUMBER = f"{number('.')}|{number(',')}"


def matches(cells: pd.Series, pattern: str) -> np.ndarray:
    """Which cells the pattern matches from end to end. A missing one does not."""
    found = compute.match_substring_regex(_arrow(cells), f"(?i)^(?:{pattern})$")
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def extract(cells: pd.Series, pattern: str) -> pd.DataFrame:
    """A column per named group: empty if the group is unused, NaN if the cell does not match."""
    found = compute.extract_regex(_arrow(cells), f"(?i)^(?:{pattern})$")
    names = [field.name for field in found.type]
    return pa.table(found.flatten(), names).to_pandas().set_axis(cells.index)


def is_missing(cells: pd.Series, words: Names | None) -> np.ndarray:
    """Which cells are missing values: the empty ones, and `words` or else the usual markers."""
    marks = _MISSING if words is None else [str(word).strip().lower() for word in as_list(words)]
    found = compute.is_in(compute.utf8_lower(_arrow(cells)), pa.array([None, "", *marks]))
    return found.to_numpy(zero_copy_only=False)


def may_be_a_label(cells: pd.Series) -> np.ndarray:
    """Words that a text column keeps, such as Na or none. NA, NaN and null are still missing."""
    return matches(cells, "[a-z]+") & ~matches(cells, "(?-i:NA|NaN|nan|NaT|null|NULL)")


def _arrow(cells: pd.Series) -> pa.Array:
    return pa.array(cells, pa.large_string(), from_pandas=True)
