"""The column names of a wide table: dates, months, times of day, or numbered intervals."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skode.io._dates import parse_dates
from skode.io._intervals import interval_starts
from skode.io._month_names import MONTH, month_number
from skode.io._parse_report import ParseReport
from skode.io._patterns import TIME, TIME_OF_DAY, UNTIL
from skode.io._text import TEXT, extract, matches

_YEAR = r"(?:1[6-9]|2[01])\d\d"
# How periods that only a header holds are written, and their first day as `parse_dates` reads it.
_PERIODS: dict[str, str | Callable[[re.Match[str]], str]] = {
    rf"(?:[xyf]|yr|fy|year)?[ _]?({_YEAR})(?: \[.*\])?": r"\1-01",
    rf"({_YEAR})[- ]?m(\d\d)": r"\1-\2",
    rf"({_YEAR})(0[1-9]|1[0-2])": r"\1-\2",
    rf"({_YEAR})[- ]?q([1-4])": lambda found: f"{found[1]}-{3 * int(found[2]) - 2:02}",
    rf"q([1-4])[- /]?({_YEAR})": lambda found: f"{found[2]}-{3 * int(found[1]) - 2:02}",
    rf"({MONTH})[- ](\d\d)": r"1 \1 \2",
}
_NUMBERED = r"(?P<before>\D*)(?P<number>\d{1,4})(?P<after>\D*)"
_INTERVAL_WORD = (
    r"(?:d|day|h|he|hh|hr|hour|hour.ending|stunde|hora|ora|interval|period|p|q|value|v)?[ _]?"
)
_NAMED_YEAR = rf"(?P<name>\D+)(?P<year>{_YEAR})"
_MINUTES_A_DAY = 24 * 60
WITH_SPARE_HOUR = (25, 50, 100)  # counts of intervals

# From the labels and the start of each row, the time of each cell, row after row.
Times = Callable[[pd.Series, pd.Series], pd.DatetimeIndex]


@dataclass(frozen=True)
class LabelKind:
    """One way in which column names stand for times."""

    noun: str
    pattern: str
    times: Times | None  # None if the labels are whole times, so that the rows have none


def label_dates(labels: pd.Series, order: str | None, report: ParseReport) -> pd.DatetimeIndex:
    def spelled_out(label: str) -> str:
        for pattern, day in _PERIODS.items():
            if found := re.fullmatch(pattern, label, re.IGNORECASE):
                return found.expand(day) if isinstance(day, str) else day(found)
        return label

    if (found := extract(labels, _NAMED_YEAR))["name"].nunique(dropna=False) == 1:
        labels = found["year"].fillna(labels).rename(labels.name)
    text = interval_starts(labels.map(spelled_out).astype(TEXT), report)
    return pd.DatetimeIndex(parse_dates(text, order, report))


def consecutive(names: pd.Series) -> np.ndarray:
    """Which names make the longest run such as H1, H2, H3, that starts at 0 or 1."""
    found, best = extract(names, _NUMBERED).reset_index(drop=True), pd.Index([])
    for _, group in found.dropna().groupby(["before", "after"], sort=False):
        numbers = group["number"].astype(int).to_numpy()
        if numbers[0] <= 1 and (np.diff(numbers) == 1).all() and len(group) > len(best):
            best = group.index
    return np.isin(np.arange(len(names)), best)


def names_intervals(labels: pd.Series) -> bool:
    """Whether numbered columns are clearly the parts of a day or month, and not 24 sensors."""
    is_named = matches(labels, rf"{_INTERVAL_WORD}\d+h?").all()
    is_whole = _MINUTES_A_DAY % len(labels) == 0 or len(labels) in (31, *WITH_SPARE_HOUR)
    return bool(is_named and len(labels) >= 24 and is_whole)


def _months(labels: pd.Series, starts: pd.Series) -> pd.DatetimeIndex:
    months = labels.map(month_number).to_numpy(int) - 1
    if (np.diff(months) <= 0).any():
        raise ValueError(
            f"The months of the header run from {labels.iloc[0]!r} to {labels.iloc[-1]!r}, so "
            "their years are not clear. Write the year into each name, as in 'Oct 2023'."
        )
    return _add_months(starts, months)


def _clocks(labels: pd.Series, starts: pd.Series) -> pd.DatetimeIndex:
    """Each as it is written. A last 00:00 ends the day, and a repeat was numbered as '02:00 2'."""
    if len(names := labels.str.replace(r"\d.*", "", regex=True).unique()) > 1:
        raise ValueError(
            f"The header has times of day for both {names[0]!r} and {names[1]!r}. Only one "
            "quantity can be unpivoted, so export them apart."
        )
    clocks = labels.str.removeprefix(names[0]).str.replace(
        " [2-9]$| ?(?:-|\u2013|to |bis ).*", "", regex=True
    )
    times = parse_dates(("2000-01-01 " + clocks).rename(labels.name), None, ParseReport())
    elapsed = np.array(times.dt.tz_localize(None) - pd.Timestamp("2000-01-01"))
    # After midnight the next day begins. A smaller step back is a clock change.
    is_next_day = np.diff(elapsed, prepend=elapsed[:1]) < np.timedelta64(-12, "h")
    return _add(starts, elapsed + is_next_day.cumsum().astype("timedelta64[D]"))


def _numbered(labels: pd.Series, starts: pd.Series) -> pd.DatetimeIndex:
    """The equal parts of each row's year, month or day, each stamped at its start."""
    count, steps = len(labels), np.arange(len(labels))
    if starts.dt.is_year_start.all() and count in (4, 12):
        return _add_months(starts, steps * 12 // count)
    if starts.dt.is_month_start.all() and count == 31:
        times = _add(starts, steps.astype("timedelta64[D]"))
        return times.where(times.month == starts.dt.month.to_numpy().repeat(count))
    if _MINUTES_A_DAY % count:
        raise ValueError(
            f"The {count} columns from {labels.iloc[0]!r} to {labels.iloc[-1]!r} do not divide a "
            "day into whole minutes. Name each by its time of day, as in '00:30'."
        )
    return _add(starts, (steps * _MINUTES_A_DAY // count).astype("timedelta64[m]"))


def _add(starts: pd.Series, offsets: np.ndarray) -> pd.DatetimeIndex:
    repeated = pd.DatetimeIndex(starts).repeat(len(offsets))
    return repeated + np.tile(offsets.astype("timedelta64[us]"), len(starts))


def _add_months(starts: pd.Series, months: np.ndarray) -> pd.DatetimeIndex:
    years = starts.dt.tz_localize(None).to_numpy().astype("datetime64[Y]")
    times = years[:, None] + months.astype("timedelta64[M]")
    return pd.DatetimeIndex(times.ravel().astype("datetime64[us]"))


NUMBERED = LabelKind("interval", _NUMBERED, _numbered)
# The first that fits a header is taken.
KINDS = (
    LabelKind("time of day", rf"\D*(?:{TIME_OF_DAY})|\d\d?[.h]\d\d(?:(?:-|{UNTIL}).*)?", _clocks),
    LabelKind("date or period", "|".join([TIME, *_PERIODS]), None),
    LabelKind("time of day", r"[012]\d[0-5]\d", _clocks),
    LabelKind("month", MONTH, _months),
    LabelKind("year", _NAMED_YEAR, None),
    NUMBERED,
)
