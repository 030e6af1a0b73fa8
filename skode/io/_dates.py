"""Written dates and times of day as instants.

Dates and clocks are read apart, as each has few distinct values, however long the file.
"""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd

from skode.data._time_axis import TimeAxis
from skode.io._account import Account
from skode.io._options import option
from skode.io._patterns import CLOCK, COMPACT_STAMP, STAMP, ZONES, matches, parts

_PLAIN = ("%Y-%m-%d", "%Y%m%d", "%Y-%m", "%m-%Y", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d", "%b-%Y")
_FORMS = {
    "dmy": (*_PLAIN, "%d-%m-%Y", "%d-%m-%y", "%d-%b-%y", "%b-%d-%y"),
    "mdy": (*_PLAIN, "%m-%d-%Y", "%m-%d-%y", "%d-%b-%y", "%b-%d-%y"),
    "ymd": (*_PLAIN, "%y-%m-%d", "%y-%b-%d"),
}
_FIRST = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ISO = r"\d{4}-\d\d-\d\d(?:[ T](?:[01]\d|2[0-3]):\d\d(?::[0-5]\d(?:\.\d{1,6})?)?)?"
_CLEARLY = 3  # times as many steps, between the spans of two readings


def read_dates(text: pd.Series, order: str | None, account: Account) -> pd.Series:
    """`text` is indexed by the row's number, and `order` settles dates such as 01/02/2024."""
    if matches(text, _ISO).all():
        times = pd.to_datetime(text, format="ISO8601", errors="coerce")
        check_read(text, times.isna())
        account.facts["Dates"] = _FIRST["ymd"]
        return times
    found = parts(text, STAMP)
    if found["date"].hasnans:
        found = found.fillna(parts(text, COMPACT_STAMP))
    check_read(text, found["date"].isna())
    clocks = _once_each(found["clock"].replace("", "0"), _read_clocks)
    check_read(text, clocks["elapsed"].isna())
    days = _once_each(found["date"], _read_days)[[order] if order else list(_FORMS)]
    check_read(text, days[days.count().idxmax()].isna())
    readings = {name: day + clocks["elapsed"] for name, day in days.dropna(axis=1).items()}
    chosen = _chosen(readings, text, account)
    return _with_offsets(chosen, clocks["offset"], text, account)


def check_read(text: pd.Series, is_unread: pd.Series) -> None:
    if is_unread.any():
        row = is_unread.idxmax()
        raise ValueError(
            f"The time {text[row]!r} in row {row} of column {text.name!r} cannot be read. Correct "
            f"it, or give its form with {option('time_format')}. If the row is not data, set "
            f"{option('first_row')} or {option('last_row')}."
        )


def _once_each(text: pd.Series, read: Callable[[pd.Series], pd.DataFrame]) -> pd.DataFrame:
    codes, distinct = text.factorize()
    return read(pd.Series(distinct)).iloc[codes].set_axis(text.index)


def _read_days(text: pd.Series) -> pd.DataFrame:
    """A column for each order, with NaT where that gives no date."""
    text = text.str.lower().str.replace(r"(\d)(?:st|nd|rd|th)", r"\1", regex=True)
    text = text.str.replace(r"([a-z]{3})[a-z]*", r"-\1-", regex=True)
    text = text.str.replace(r"[-/., ]+", "-", regex=True).str.strip("-")
    by_form = {
        form: pd.to_datetime(text, format=form, errors="coerce").dt.as_unit("us")
        for form in set().union(*_FORMS.values())
    }
    days = pd.DataFrame(by_form)
    return pd.DataFrame({order: days[list(forms)].min(axis=1) for order, forms in _FORMS.items()})


def _read_clocks(text: pd.Series) -> pd.DataFrame:
    """The time `elapsed` since midnight, NaT if unreadable, and any `offset` in minutes."""
    found = parts(text.str.replace("[\u00a0\u202f]", " ", regex=True), CLOCK)
    hour, minute, second, east, rest = (
        found[name].replace("", "0").astype(float)
        for name in ("hour", "minute", "second", "east", "rest")
    )
    half = found["half"].str.lower()
    on_dial = hour.where(hour <= 12) % 12 + 12 * (half == "p")
    seconds = 3600 * hour.where(half == "", on_dial) + 60 * minute + second
    # 24:00 ends a day, and nothing comes after it.
    elapsed = pd.to_timedelta(seconds.where(seconds <= 24 * 3600), "s").dt.as_unit("us")
    nanoseconds = found["fraction"].fillna("").str.pad(9, "right", "0").astype(np.int64)
    fraction = pd.to_timedelta(nanoseconds, "ns")
    elapsed += fraction if (nanoseconds % 1000).any() else fraction.dt.as_unit("us")
    written = found["sign"].map({"+": 1, "-": -1}) * (60 * east + rest)
    offset = written.fillna(60 * found["zone"].str.upper().map(ZONES))
    return pd.DataFrame({"elapsed": elapsed, "offset": offset})


def _chosen(readings: dict[str, pd.Series], text: pd.Series, account: Account) -> pd.Series:
    """Of the readings that give every row a time, the only one, or the one without wide gaps."""
    (order, first), *others = readings.items()
    if all(first.equals(other) for _, other in others):
        account.facts["Dates"] = "the same in any order" if others else _FIRST[order]
        return first
    spans = {name: _steps_spanned(times) for name, times in readings.items()}
    # A year of two digits comes last, unless the spacing speaks against that.
    if _CLEARLY * spans.get("ymd", np.inf) > min(spans.get(n, np.inf) for n in ("dmy", "mdy")):
        spans.pop("ymd", None)
    order = min(spans, key=spans.__getitem__)
    rivals = [name for name in spans if not readings[name].equals(readings[order])]
    if any(spans[name] < _CLEARLY * spans[order] for name in rivals) or (
        rivals and not _has_rhythm(readings[order])
    ):
        row = (readings[order] != readings[rivals[0]]).idxmax()
        raise ValueError(
            f"The dates in column {text.name!r}, such as {text[row]!r} in row {row}, can be read "
            f"with the day or the month first. Give {option('date_order')} as dmy or mdy."
        )
    account.facts["Dates"] = f"{_FIRST[order]}, by their spacing"
    return readings[order]


def _steps_spanned(times: pd.Series) -> float:
    """A wrong order puts months between days that follow each other."""
    distinct = pd.DatetimeIndex(times.unique())
    return float(TimeAxis.of_one_series(distinct).positions(distinct).max()) + 1


def _has_rhythm(times: pd.Series) -> bool:
    """Whether spacing means anything. A few scattered dates may lie closer either way."""
    distinct = pd.DatetimeIndex(times.unique())
    several_a_day = len(distinct) >= 1.5 * distinct.normalize().nunique()
    return several_a_day or (len(distinct) > 3 and _steps_spanned(times) <= 3 * len(distinct))


def _with_offsets(
    times: pd.Series, minutes: pd.Series, text: pd.Series, account: Account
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
        account.facts["Offsets"] = "they change, so the times are in UTC unless a zone is named"
        return utc
    return utc.dt.tz_convert(datetime.timezone(datetime.timedelta(minutes=minutes.iloc[0])))
