"""Parse dates and times of day.

The two are parsed separately, as each has few distinct values, however long the file.
"""

import contextlib
import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from skode.data._time_axis import TimeAxis
from skode.io._month_names import in_english
from skode.io._options import option
from skode.io._parse_report import ParseReport
from skode.io._patterns import BEFORE_CLOCK, CLOCK, COMPACT_TIMESTAMP, DATE, TIMESTAMP, ZONES
from skode.io._text import TEXT, extract, first_of, from_arrow, matches, matches_all, to_arrow

_UNAMBIGUOUS = (
    *("%Y-%m-%d", "%Y%m%d", "%Y-%m", "%m-%Y"),
    *("%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y", "%Y-%b"),
)
_FORMATS = {
    "dmy": (*_UNAMBIGUOUS, "%d-%m-%Y", "%d-%m-%y", "%d-%b-%y", "%b-%d-%y"),
    "mdy": (*_UNAMBIGUOUS, "%m-%d-%Y", "%m-%d-%y", "%d-%b-%y", "%b-%d-%y"),
    "ymd": (*_UNAMBIGUOUS, "%y-%m-%d", "%y-%b-%d"),
}
_LABELS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ISO = r"\d{4}-\d\d-\d\d(?:[ T](?:[01]\d|2[0-3]):\d\d(?::[0-5]\d(?:\.\d{1,6})?)?)?"
_HEAD_ROWS = 1000
_MIN_SPAN_RATIO = 3  # a date order wins if the others' spans are this many times as long


def parse_dates(text: pd.Series, order: str | None, report: ParseReport) -> pd.Series:
    """`text` is indexed by row number, and `order` resolves ambiguous dates such as 01/02/2024."""
    if matches_all(text.head(_HEAD_ROWS), _ISO):
        with contextlib.suppress(pa.ArrowInvalid):  # The slower way below names the row.
            times = np.asarray(to_arrow(text).cast(pa.timestamp("us")))
            report.facts["Dates"] = _LABELS["ymd"]
            return pd.Series(times, text.index, name=text.name)
    found = _split_at_one_place(text)
    if found is None:
        found = extract(text, TIMESTAMP)
        if found["date"].hasnans:
            found = found.fillna(extract(text, COMPACT_TIMESTAMP))
        check_parsed(text, found["date"].isna())
    clocks = _map_unique(found["clock"], _parse_clocks)
    check_parsed(text, clocks["elapsed"].isna())
    days = _map_unique(found["date"], _parse_days)[[order] if order else list(_FORMATS)]
    check_parsed(text, days[days.count().idxmax()].isna())
    by_order = {name: day + clocks["elapsed"] for name, day in days.dropna(axis=1).items()}
    chosen = _choose_order(by_order, text, report)
    return _with_offsets(chosen, clocks["offset"], text, report)


def check_parsed(text: pd.Series, is_invalid: pd.Series) -> None:
    if is_invalid.any():
        raise ValueError(
            f"The time {first_of(text, is_invalid)} of column {text.name!r} cannot be read. "
            f"Correct it, or give its form with {option('time_format')}. If the row is not data, "
            f"set {option('first_row')} or {option('last_row')}."
        )


def _split_at_one_place(text: pd.Series) -> pd.DataFrame | None:
    """The `date` and `clock`, if all dates are as long as the first. A pattern is slower."""
    first = extract(text.head(1), TIMESTAMP).iloc[0]
    if first.hasnans or not first["clock"]:
        return None
    array, at = to_arrow(text), len(text.iloc[0]) - len(first["clock"])
    start, clock = (
        from_arrow(compute.utf8_slice_codeunits(array, *bounds), text)
        for bounds in ((0, at), (at, 2**30))
    )
    found = _map_unique(start, lambda distinct: extract(distinct, DATE + BEFORE_CLOCK))
    return None if found["date"].hasnans or (clock == "").any() else found.assign(clock=clock)


def _map_unique(text: pd.Series, parse: Callable[[pd.Series], pd.DataFrame]) -> pd.DataFrame:
    codes, distinct = text.factorize()
    return parse(pd.Series(distinct, dtype=TEXT)).iloc[codes].set_axis(text.index)


def _parse_days(text: pd.Series) -> pd.DataFrame:
    """A column for each date order, with NaT where that gives no date."""
    text = text.str.lower().str.replace(r"(\d)(?:st|nd|rd|th|er)\b", r"\1", regex=True)
    text = text.str.replace("º| del? ", " ", regex=True)
    text = text.str.replace(r"[^\W\d]+", lambda name: f"-{in_english(name[0])}-", regex=True)
    text = text.str.replace(r"[-/., ]+", "-", regex=True).str.strip("-")
    days = pd.DataFrame({form: _in_format(text, form) for form in set().union(*_FORMATS.values())})
    return pd.DataFrame(
        {
            order: np.fmin.reduce(days[list(forms)].to_numpy(), 1)
            for order, forms in _FORMATS.items()
        }
    )


def _in_format(text: pd.Series, form: str) -> np.ndarray:
    """pandas is slow to refuse a date, so it gets only those that have the format's shape."""
    shape = re.sub("%[dmy]", r"\\d\\d?", form).replace("%Y", r"\d{4}").replace("%b", "[a-z]{3}")
    days, has_shape = np.full(len(text), np.datetime64("NaT", "us")), matches(text, shape)
    if has_shape.any():
        days[has_shape] = pd.to_datetime(text[has_shape], format=form, errors="coerce")
    return days


def _parse_clocks(text: pd.Series) -> pd.DataFrame:
    """The time `elapsed` since midnight, NaT if unreadable, and any `offset` in minutes."""
    found = extract(text.replace("", "0").str.replace("[\u00a0\u202f]", " ", regex=True), CLOCK)
    names = ("hour", "minute", "second", "offset_hours", "offset_minutes")
    hour, minute, second, offset_hours, offset_minutes = (
        found[name].replace("", "0").astype(float) for name in names
    )
    meridiem = found["meridiem"].str.lower()
    hour_of_24 = hour.where(hour <= 12) % 12 + 12 * (meridiem == "p")
    seconds = 3600 * hour.where(meridiem == "", hour_of_24) + 60 * minute + second
    # 24:00 is valid, as the end of the day; later times are not.
    elapsed = pd.to_timedelta(seconds.where(seconds <= 24 * 3600), "s").dt.as_unit("us")
    nanoseconds = found["fraction"].fillna("").str.pad(9, "right", "0").astype(np.int64)
    fraction = pd.to_timedelta(nanoseconds, "ns")
    elapsed += fraction if (nanoseconds % 1000).any() else fraction.dt.as_unit("us")
    written = found["sign"].map({"+": 1, "-": -1}).astype(float) * (
        60 * offset_hours + offset_minutes
    )
    offset = written.fillna(60 * found["zone"].str.upper().map(ZONES).astype(float))
    return pd.DataFrame({"elapsed": elapsed, "offset": offset})


def _choose_order(
    by_order: dict[str, pd.Series], text: pd.Series, report: ParseReport
) -> pd.Series:
    """Of the date orders that parse every row, take the only one, or the one without wide gaps."""
    (order, first), *others = by_order.items()
    if all(first.equals(other) for _, other in others):
        report.facts["Dates"] = "the same in any order" if others else _LABELS[order]
        return first
    spans = {name: _steps_spanned(times) for name, times in by_order.items()}
    # A two-digit year is taken to come last, unless year first gives a much shorter span.
    year_last_span = min(spans.get(name, np.inf) for name in ("dmy", "mdy"))
    if _MIN_SPAN_RATIO * spans.get("ymd", np.inf) > year_last_span:
        spans.pop("ymd", None)
    order = min(spans, key=spans.__getitem__)
    rivals = [name for name in spans if not by_order[name].equals(by_order[order])]
    is_close = any(spans[name] < _MIN_SPAN_RATIO * spans[order] for name in rivals)
    if is_close or (rivals and not _is_dense(by_order[order])):
        row = (by_order[order] != by_order[rivals[0]]).idxmax()
        raise ValueError(
            f"The dates in column {text.name!r}, such as {text[row]!r} in row {row}, can be read "
            f"with the day or the month first. Give {option('date_order')} as dmy or mdy."
        )
    report.facts["Dates"] = f"{_LABELS[order]}, by their spacing"
    return by_order[order]


def _steps_spanned(times: pd.Series) -> float:
    """The span in typical steps. A wrong date order puts months between consecutive days."""
    distinct = pd.DatetimeIndex(times.unique())
    return float(TimeAxis.of_one_series(distinct).positions(distinct).max()) + 1


def _is_dense(times: pd.Series) -> bool:
    """Whether the spacing can tell the date order. That of a few scattered dates cannot."""
    distinct = pd.DatetimeIndex(times.unique())
    several_a_day = len(distinct) >= 1.5 * distinct.normalize().nunique()
    return several_a_day or (len(distinct) > 3 and _steps_spanned(times) <= 3 * len(distinct))


def _with_offsets(
    times: pd.Series, minutes: pd.Series, text: pd.Series, report: ParseReport
) -> pd.Series:
    if minutes.isna().all():
        return times
    if minutes.hasnans:
        row = minutes.isna().idxmax()
        raise ValueError(
            f"The time {text[row]!r} in row {row} has no UTC offset, though others in column "
            f"{text.name!r} have. Give all of them one, or none."
        )
    utc = (times - pd.to_timedelta(minutes, "min").dt.as_unit("us")).dt.tz_localize("UTC")
    if minutes.nunique() > 1:
        report.facts["Offsets"] = "they change, so the times are in UTC unless a zone is named"
        return utc
    return utc.dt.tz_convert(datetime.timezone(datetime.timedelta(minutes=minutes.iloc[0])))
