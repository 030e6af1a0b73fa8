"""Find the columns that hold the time, and parse them."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import as_list, listing
from skode.io._dates import check_parsed, parse_dates
from skode.io._names import find_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import DATE, NUMBER, TIME, TIME_OF_DAY, TIME_WORD, is_missing, matches

_SAMPLE_ROWS = 1000
_HOUR_WORD, _HOUR = r"hour(?:[^s].*)?|hr|he|stunde|heure|hora|ora", r"[012]?\d(?:\.\d\d)?"
_MIDNIGHT = r"[ T]00:00(?::00)?$"
# The epoch of each numeric time format, and its unit in seconds.
_EPOCHS = {"excel": ("1899-12-30", 86_400), "unix": ("1970", 1), "unix-ms": ("1970", 1e-3)}


@dataclass(frozen=True)
class TimeColumns:
    """One column, or one of dates and one of times of day."""

    names: tuple[str, ...]
    is_numeric: bool

    @classmethod
    def find(cls, cells: pd.DataFrame, options: ReadOptions) -> Self:
        head = cells.head(_SAMPLE_ROWS).astype("str")
        head = head.mask(np.column_stack([is_missing(c, options.missing) for _, c in head.items()]))
        numeric = [find_name(name, cells.columns) for name in as_list(options.numbers)]
        names = [find_name(name, cells.columns) for name in as_list(options.time)]
        if len(names) > 2 or len(set(names)) < len(names):
            raise ValueError(f"time={options.time!r} must name one column, or a date and a clock.")
        if not names:
            names = _guess_columns(head.drop(columns=numeric))
        first = head[names[0]]
        holds_numbers = _mostly_match(first, NUMBER) and not _mostly_match(first, TIME)
        is_number = names[0] in numeric or holds_numbers
        is_text = len(names) > 1 or options.time_format not in (None, *_EPOCHS)
        return cls(tuple(names), is_number and not is_text)

    def has_time(self, cells: pd.DataFrame) -> np.ndarray:
        """Which rows hold something like a time, even an invalid one."""
        column = cells[self.names[0]]
        if column.dtype.kind != "O":
            return column.notna().to_numpy()
        return matches(column, NUMBER if self.is_numeric else rf"{TIME}|\d+(?:[^ \d].*| \d.*)?")

    def parse(self, values: pd.DataFrame, options: ReadOptions, report: ParseReport) -> pd.Series:
        """In `values` a numeric time is numbers already. The result has the same index."""
        for name in self.names:
            if values[name].hasnans:
                raise ValueError(
                    f"Row {values[name].isna().idxmax()} has no time in column {name!r}. Fill it "
                    f"in or delete the row, or name another column with {option('time')}."
                )
        times = values[self.names[0]]
        if len(self.names) > 1:
            dates = times.astype("str").str.replace(_MIDNIGHT, "", regex=True)
            times = (dates + " " + values[self.names[1]].astype("str")).rename(times.name)
        if self.is_numeric:
            check_parsed(times.astype("str"), ~np.isfinite(times.astype(float)))
        if options.time_format is not None and times.dtype.kind not in "mM":
            report.facts["Dates"] = options.time_format
            return _parse_format(times, options.time_format)
        return parse_dates(times, options.date_order, report) if times.dtype.kind == "O" else times


def to_timezone(times: pd.Series, zone: str, is_repeat: np.ndarray) -> pd.Series:
    """Convert or localise. Where clocks go back, a repeated time is taken as standard time."""
    if times.dtype.kind != "M":
        raise ValueError(f"timezone={zone!r} needs dates, but the times are numbers.")
    if times.dt.tz is not None:
        return times.dt.tz_convert(zone)
    local = times.dt.tz_localize(zone, ambiguous=~is_repeat, nonexistent="NaT")
    if local.hasnans:
        row = local.isna().idxmax()
        raise ValueError(
            f"The time {times[row]} in row {row} does not exist in {zone}, as clocks went forward. "
            f"Name the zone that the file was written in with {option('timezone')}."
        )
    return local


def _mostly_match(cells: pd.Series, pattern: str) -> bool:
    """Whether at least half match: up to half of a short table may be rows of totals."""
    return bool(2 * matches(cells, pattern).sum() >= max(cells.count(), 1))


def _guess_columns(head: pd.DataFrame) -> list[str]:
    """The first column of dates, and the nearest one of times of day if the dates have none."""
    dated = [name for name, cells in head.items() if _mostly_match(cells, TIME)]
    if not dated:
        raise ValueError(
            f"The file has no column of dates such as '2024-03-31 14:00'. Name the time with "
            f"{option('time')}; the header has {listing(head.columns)}. For numbers that stand for "
            f"dates, also give {option('time_format')} as one of {', '.join(_EPOCHS)}."
        )
    date = dated[0]
    days = head[date].dropna().str.replace(_MIDNIGHT, "", regex=True)
    if not matches(days[matches(days, TIME)], DATE).all():
        return [date]
    at, repeats = head.columns.get_loc(date), days.duplicated().any()
    by_distance = sorted(head.columns, key=lambda n: abs(head.columns.get_loc(n) - at - 0.25))
    clocks = (name for name in by_distance if _is_clock(head[name], dates_repeat=repeats))
    return [date, *list(clocks)[:1]]


def _is_clock(cells: pd.Series, *, dates_repeat: bool) -> bool:
    """Whether a column is the rows' time of day, and not a value such as a daily sunrise."""
    name = pd.Series([cells.name], dtype="str")
    if _mostly_match(cells, TIME_OF_DAY):
        return dates_repeat or matches(name, TIME_WORD)[0]
    return dates_repeat and matches(name, _HOUR_WORD)[0] and _mostly_match(cells, _HOUR)


def _parse_format(values: pd.Series, form: str) -> pd.Series:
    text = values.astype("str")
    if form in _EPOCHS:
        epoch, unit = _EPOCHS[form]
        seconds = pd.to_numeric(values, errors="coerce").astype(float) * unit
        check_parsed(text, ~(seconds.abs() < 2e11))
        # Excel's day numbers are seldom exact to the millisecond, so they are rounded to 0.1 s.
        microseconds = (seconds.round(1 if form == "excel" else 6) * 1e6).round().astype(np.int64)
        return pd.Timestamp(epoch) + microseconds.astype("timedelta64[us]")
    message = (
        f"time_format={form!r} must be a form such as '%d/%m/%Y %H:%M', or one of "
        f"{', '.join(_EPOCHS)}."
    )
    if "%" not in form:
        raise ValueError(message)
    try:
        times = pd.to_datetime(text, format=form, errors="coerce", utc="%z" in form.lower())
    except (ValueError, re.error) as error:
        raise ValueError(message) from error
    check_parsed(text, times.isna())
    return times
