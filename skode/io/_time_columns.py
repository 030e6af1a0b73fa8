"""Find the columns that hold the time, and parse them."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import as_list, listing
from skode.io._date_parts import PARTS, find_parts, join_parts
from skode.io._dates import check_parsed, parse_dates
from skode.io._intervals import interval_starts
from skode.io._missing import is_missing
from skode.io._names import find_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import DATE, NUMBER, TIME, TIME_OF_DAY, TIME_WORD, UNTIL
from skode.io._text import TEXT, flatten, matches, matches_all

_SAMPLE_ROWS = 1000
_HOUR_WORD, _HOUR = r"hour(?:[^s].*)?|hr|hh|he|uur|stunde|heure|hora|ora", r"[012]?\d(?:\.\d\d)?"
_CLOCK_WORD = rf"{_HOUR_WORD}|(?:time|(?:uhr)?zeit|tijd|tid|aika|klo|klokkeslett|hh?r?mm?n?)\b.*"
_DOTTED_CLOCK = r"[012]?\d\.[0-5]\d\.[0-5]\d(?:[.,]\d+)?"
# Clocks that could be numbers, such as 18.30 and 1830, or 18h30.
_BARE_CLOCK, _COMPACT_CLOCK = rf"[012]?\d[.h][0-5]\d(?:{UNTIL}.*)?", r"\d|(?:[012]?\d)?[0-5]\d"
_MIDNIGHT = r"[ T]00:00(?::00)?$"
# Each numeric time format's epoch, its unit in seconds, and the years in which it is guessed.
_EPOCHS = {
    "excel": ("1899-12-30", 86_400, (1970, 2060)),
    "unix": ("1970", 1, (1990, 2060)),
    "unix-ms": ("1970", 1e-3, (1990, 2060)),
}


@dataclass(frozen=True)
class TimeColumns:
    """One column; one of dates and one of times of day; or one for each part of a time."""

    names: tuple[str, ...]
    is_numeric: bool = False
    parts: tuple[str, ...] = ()  # for each column "year", "month" and so on, if it holds a part
    guessed_format: str | None = None  # of numbers that count time

    @classmethod
    def find(cls, cells: pd.DataFrame, options: ReadOptions) -> Self:
        numeric = [find_name(name, cells.columns) for name in as_list(options.numbers)]
        names = [find_name(name, cells.columns) for name in as_list(options.time)]
        if len(names) > 6 or len(set(names)) < len(names):
            raise ValueError(
                f"time={options.time!r} must name one column, a date and a clock, or the year, "
                "month, day, hour, minute and second."
            )
        head = _Head.of(cells[names] if names else cells.drop(columns=numeric), options)
        if not names and not head.is_dated.any():
            return cls._find_undated(head, options)
        names = names or head.date_and_clock()
        is_dated = head.is_dated[names[0]]
        parts = find_parts(names)
        if len(parts) == len(names) > 1 and not is_dated:
            return cls(tuple(parts.values()), parts=tuple(parts))
        if len(names) > 2:
            order = ("date", *PARTS[3:]) if is_dated else PARTS
            return cls(tuple(names[: len(order)]), parts=order[: len(names)])
        is_number = names[0] in numeric or (_mostly_match(head[names[0]], NUMBER) and not is_dated)
        is_text = len(names) > 1 or options.time_format not in (None, *_EPOCHS)
        return cls(tuple(names), is_number and not is_text)

    @classmethod
    def _find_undated(cls, head: "_Head", options: ReadOptions) -> Self:
        names = head.is_dated.index
        if len(parts := find_parts(names)) > 1:
            return cls(tuple(parts.values()), parts=tuple(parts))
        for name in names[matches(pd.Series(names), TIME_WORD)][:9]:
            if form := _guess_epoch(head[name], options.time_format):
                return cls((name,), is_numeric=True, guessed_format=form)
        raise ValueError(
            f"The file has no column of dates such as '2024-03-31 14:00'. Name the time with "
            f"{option('time')}; the header has {listing(names)}. For numbers that stand for "
            f"dates, also give {option('time_format')} as one of {', '.join(_EPOCHS)}."
        )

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
        times, form, order = values[self.names[0]], options.time_format, options.date_order
        if self.parts and not (form and len(self.names) == 2):
            times = join_parts(dict(zip(self.parts, map(values.get, self.names), strict=True)))
            order = order if "date" in self.parts else "ymd"
        elif len(self.names) > 1:
            dates = times.astype(TEXT).str.replace(_MIDNIGHT, "", regex=True)
            clocks = values[self.names[1]].astype(TEXT)
            times = (dates + " " + (clocks if form else _padded(clocks))).rename(times.name)
        if self.is_numeric and not np.isfinite(times.astype(float)).all():
            check_parsed(times.astype(TEXT), ~np.isfinite(times.astype(float)))
        if form is None and (form := self.guessed_format):
            report.warnings.append(
                f"The numbers in column {times.name!r} were read as {form} times. To keep them as "
                f"numbers, name the column with {option('time')}."
            )
        if form is not None and times.dtype.kind not in "mM":
            report.facts["Dates"] = form
            return _parse_format(times, form)
        if times.dtype.kind != "O":
            return times
        return parse_dates(interval_starts(times, report), order, report)


@dataclass(frozen=True, eq=False)
class _Head:
    """The first rows of a table, from which its time is guessed."""

    cells: pd.DataFrame
    is_absent: pd.DataFrame
    is_dated: pd.Series  # by column

    @classmethod
    def of(cls, cells: pd.DataFrame, options: ReadOptions) -> Self:
        head = cells.head(max(min(_SAMPLE_ROWS, 10**6 // max(cells.shape[1], 1)), 100))
        flat, shape = flatten(head), head.shape[::-1]
        is_absent = is_missing(flat, options.missing).reshape(shape)
        n_times = (matches(flat, TIME).reshape(shape) & ~is_absent).sum(1)
        is_dated = pd.Series(2 * n_times >= np.maximum((~is_absent).sum(1), 1), head.columns)
        return cls(head, pd.DataFrame(is_absent.T, columns=head.columns), is_dated)

    def __getitem__(self, name: str) -> pd.Series:
        """The cells that are not missing, as text."""
        return self.cells[name].astype(TEXT)[~self.is_absent[name].to_numpy()]

    def date_and_clock(self) -> list[str]:
        """The first column of dates, and the nearest one of times of day if the dates have none."""
        names = list(self.is_dated.index)
        dated = [name for name in names if self.is_dated[name]]
        date = next((name for name in dated if not _is_dotted_clock(self[name])), dated[0])
        days = self[date].str.replace(_MIDNIGHT, "", regex=True)
        if not matches_all(days[matches(days, TIME)], DATE):
            return [date]
        at, repeats = names.index(date), days.duplicated().any()
        by_distance = sorted(range(len(names)), key=lambda k: abs(k - at - 0.25))
        others = (names[k] for k in by_distance[1:100])
        clock = next((n for n in others if _is_clock(self[n], dates_repeat=repeats)), None)
        if clock is None:
            return [date]
        parts = find_parts(names, "hour")
        has_minutes = parts.get("hour") == clock and matches_all(self[clock], r"\d\d?")
        return [date, *(parts.values() if has_minutes else [clock])]


def _mostly_match(cells: pd.Series, pattern: str) -> bool:
    """Whether at least half match: up to half of a short table may be rows of totals."""
    return bool(2 * matches(cells, pattern).sum() >= max(cells.count(), 1))


def _is_dotted_clock(cells: pd.Series) -> bool:
    """18.00.00 has the form of a date, but a date has no 00 for its day or month."""
    is_no_date = matches(cells, r"00?\..*|\d+\.(?:00|[45]\d).*")
    return _mostly_match(cells, _DOTTED_CLOCK) and bool(is_no_date.any())


def _is_clock(cells: pd.Series, *, dates_repeat: bool) -> bool:
    """Whether a column is the rows' time of day, and not a value such as a daily sunrise."""
    name = pd.Series([cells.name], dtype=TEXT)
    if _mostly_match(cells, TIME_OF_DAY) or _is_dotted_clock(cells):
        return dates_repeat or matches(name, TIME_WORD)[0]
    if not dates_repeat or not matches(name, _CLOCK_WORD)[0]:
        return False
    if matches(name, _HOUR_WORD)[0] and _mostly_match(cells, _HOUR):
        return True
    is_bare = matches(cells, f"{_DOTTED_CLOCK}|{_BARE_CLOCK}").mean() > 0.9
    return is_bare or _are_compact(cells[matches(cells, NUMBER)])


def _are_compact(clocks: pd.Series) -> bool:
    return matches_all(clocks, _COMPACT_CLOCK) and bool(matches(clocks, r"\d{3,4}").any())


def _padded(clocks: pd.Series) -> pd.Series:
    """Among clocks such as 1830, a 30 is half past midnight."""
    return clocks.str.pad(4, "left", "0") if _are_compact(clocks) else clocks


def _guess_epoch(cells: pd.Series, given: str | None) -> str | None:
    """The numeric time format under which all the numbers are recent times."""
    if not _mostly_match(cells, NUMBER):
        return None
    numbers = pd.to_numeric(cells.str.replace(",", ".").astype(object), errors="coerce").dropna()
    for form, (epoch, unit, years) in _EPOCHS.items():
        first, last = (
            (pd.Timestamp(year, 1, 1) - pd.Timestamp(epoch)).days * 86_400 for year in years
        )
        if form == given or (
            not given and len(numbers) and numbers.between(first / unit, last / unit).all()
        ):
            return form
    return None


def _parse_format(values: pd.Series, form: str) -> pd.Series:
    text = values.astype(TEXT)
    if form in _EPOCHS:
        epoch, unit, _ = _EPOCHS[form]
        seconds = pd.to_numeric(values, errors="coerce").astype(float) * unit
        check_parsed(text, ~(seconds.abs() < 2e11))
        # Excel's day numbers are seldom exact to the millisecond, so they are rounded to 0.1 s.
        microseconds = (seconds.round(1 if form == "excel" else 6) * 1e6).round().astype(np.int64)
        return pd.Timestamp(epoch).as_unit("us") + microseconds.astype("timedelta64[us]")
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
