"""A time that is spread over columns of year, month, day, hour, minute and second."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from skode.io._dates import check_parsed
from skode.io._names import fold_name
from skode.io._text import TEXT, matches, matches_all

PARTS = ("year", "month", "day", "hour", "minute", "second")
# MM is the month or the minute, so each part takes the first name that is still free.
_NAMES = {
    "year": "year|yr|yy|yyyy|jahr|ann[ée]e|an|a[ñn]o|anno|jaar|år|rok|vuosi",
    "month": "month|mon?|mm|mn|monat|mois|m[eê]s|mese|maand|månad|måned|miesiąc|kuukausi|kk",
    "day": "day|day.of.month|dy|da|dd|tag|jour|d[ií]a|giorno|dag|dzień|päivä|pv",
    "day of the year": "doy|day.of.year|yday|jday|julian.day",
    "hour": "hour|hour.ending|hr|hh|he|stunde|heure|hora|ora|uur|timme|godzina|time|klo|aika",
    "minute": "minute|min|mm|mi|mn|minuto|minuut|minut|minuta",
    "second": "second|sec|ss|sekunde|seconde|segundo|secondo",
}


def find_parts(names: Iterable[str], first: str = "year") -> dict[str, str]:
    """The column of each part, from `first` down to the last that follows with none left out."""
    free = {name: re.sub(r"^#| ?[(\[].*", "", fold_name(name)) for name in names}
    found: dict[str, str] = {}
    for part in PARTS[PARTS.index(first) :]:
        if part == "day" and "day of the year" in found:
            continue
        for kind in (part, "day of the year") if part == "month" else (part,):
            if name := next((n for n in free if re.fullmatch(_NAMES[kind], free[n])), None):
                found[kind] = name
                del free[name]
                break
        else:
            break
    return found


def join_parts(columns: Mapping[str, pd.Series]) -> pd.Series:
    """Text such as '2018-7-1 0:30', with the year first unless a part is the whole "date"."""
    parts = {
        part: cells.astype(TEXT).str.replace(r"\.0+$| 00:00:00$", "", regex=True)
        for part, cells in columns.items()
    }
    if "date" in parts:
        text = parts["date"]
    elif "day of the year" in parts:
        days = parts["year"] + "-" + parts["day of the year"]
        dates = pd.to_datetime(days, format="%Y-%j", errors="coerce")
        is_other_year = dates.dt.year != pd.to_numeric(
            parts["year"].astype(object), errors="coerce"
        )
        check_parsed(days.rename(parts["year"].name), is_other_year)
        text = dates.dt.strftime("%Y-%m-%d").astype(TEXT)
    else:
        year = parts["year"].mask(matches(parts["year"], r"\d"), "0" + parts["year"])
        text = year + "-" + parts.get("month", "1") + "-" + parts.get("day", "1")
    if "hour" in parts:
        clock = parts["hour"]
        if matches_all(clock, r"\d+") and matches(clock, r"\d{3,4}").any():
            clock = clock.str.pad(4, "left", "0")
        elif matches_all(clock, r"\d\d?"):
            for part in ("minute", "second"):
                clock = (
                    clock + ":" + (parts[part].str.pad(2, "left", "0") if part in parts else "00")
                )
        text = text + " " + clock
    return text.rename(", ".join(str(cells.name) for cells in columns.values()))
