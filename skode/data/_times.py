"""Times and spans as users write them."""

import contextlib
import datetime
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.tseries.api import guess_datetime_format

DAY = 86_400.0
YEAR = 365.2425 * DAY
MONTH = YEAR / 12

Span = str | float | datetime.timedelta | np.timedelta64

_WRITTEN_DATE = re.compile(r"\s*(\d{4}([-/])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})([ T]|$)")
_MONTHS = re.compile(r"\s*(\d*)\s*(M|MS|ME|mo|months?|Q|QS|QE|quarters?|Y|YS|YE|y|years?)\s*")
_MONTHS_IN = {"m": 1, "q": 3, "y": 12}


def holds_objects(values: pd.Index | pd.Series) -> bool:
    """Whether the values are text, categories or Python objects. Arrow's text has a kind apart."""
    return values.dtype.kind in "OSU"


def is_dated(values: pd.Index | pd.Series) -> bool:
    """Whether the values are dates, or text whose first entry is written as one."""
    if isinstance(values.dtype, pd.PeriodDtype) or values.dtype.kind == "M":
        return True
    if not holds_objects(values):
        return False
    first = next((value for value in values if pd.isna(value) is not True), None)
    if isinstance(first, str):
        return bool(_WRITTEN_DATE.match(first))
    return isinstance(first, datetime.date | np.datetime64)


def read_times(values: pd.Index | pd.Series, name: str) -> pd.Index:
    """The values as an index of dates, durations, int64 or floats. `name` is for messages."""
    times = values if isinstance(values, pd.Index) else pd.Index(values)
    if times.hasnans:
        raise ValueError(
            f"The time in {name} is missing in {times.isna().sum()} of {len(times)} rows, first at "
            f"position {times.isna().argmax()}. Fill it in, or drop those rows."
        )
    if isinstance(times, pd.DatetimeIndex):
        return times
    if holds_objects(times) and not isinstance(times, pd.PeriodIndex):
        times = pd.Index(times.to_numpy(object)).infer_objects()
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    if times.dtype.kind in "mM":
        return pd.DatetimeIndex(times) if times.dtype.kind == "M" else pd.TimedeltaIndex(times)
    if types.is_integer_dtype(times):
        return pd.Index(times.to_numpy(np.int64))
    if types.is_float_dtype(times):
        if not np.isfinite(times.to_numpy(float)).all():
            raise ValueError(f"The time in {name} holds an infinity. Drop those rows.")
        return pd.Index(times.to_numpy(np.float32 if times.dtype == np.float32 else float))
    return _parse_dates(times.astype(str).str.strip(), name)


def seconds_in(span: Any) -> float | None:
    """The length of a duration such as "24h" or "3 months", or None if it is not one."""
    if isinstance(span, pd.offsets.BaseOffset):
        span = span.freqstr.partition("-")[0]
    if not isinstance(span, str | datetime.timedelta | np.timedelta64):
        return None
    if isinstance(span, str):
        if months := _MONTHS.fullmatch(span):
            return int(months[1] or 1) * _MONTHS_IN[months[2][0].lower()] * MONTH
        # pandas has dropped, or is dropping, spellings that people still write.
        span = re.sub(r"(?<![a-zA-Z])[dwHS](?![a-zA-Z])", lambda unit: unit[0].swapcase(), span)
        span = re.sub(r"(?<![a-zA-Z])weeks?\b", "W", span)
        span = "1" + span if span.isalpha() else span
    try:
        return float(pd.Timedelta(span) / pd.Timedelta(seconds=1))
    except (ValueError, OverflowError):
        return None


def _parse_dates(text: pd.Index, name: str) -> pd.DatetimeIndex:
    candidates = [_read_as(text, "ISO8601")]
    if candidates[0].hasnans:
        with warnings.catch_warnings(action="ignore"):
            formats = {guess_datetime_format(text[0], dayfirst=first) for first in (False, True)}
        forms = [form for form in sorted(formats - {None}) if "%Y-%d" not in form]
        candidates += [_read_as(text, form) for form in forms]
    complete = [times for times in candidates if not times.hasnans]
    if not complete:
        unread = min((times.isna() for times in candidates), key=np.sum)
        raise ValueError(
            f"The time {text[unread][0]!r} in {name} cannot be read. Write every time in one form, "
            "such as '2024-03-31 14:00'."
        )
    if not complete[0].equals(complete[-1]):
        raise ValueError(
            f"The times in {name}, such as {text[-1]!r}, can be read with the day or the month "
            "first. Write them year first, such as '2024-03-31 14:00'."
        )
    return complete[0]


def _read_as(text: pd.Index, form: str) -> pd.DatetimeIndex:
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        times = pd.to_datetime(text, format=form, errors="coerce")
        if isinstance(times, pd.DatetimeIndex):
            return times
    # The UTC offsets differ, as across a clock change. pandas 3 raises, and 2 gives objects.
    return pd.to_datetime(text, format=form, errors="coerce", utc=True)
