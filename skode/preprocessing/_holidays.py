"""Weekdays, workdays and public holidays, of days since 1970 on the wall clock."""

import datetime
import functools
from collections.abc import Callable

import holidays
import numpy as np

from skode.data._time_axis import TimeAxis

_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday

_DayTest = Callable[[holidays.HolidayBase, datetime.date], bool]


def weekday(local_days: np.ndarray) -> np.ndarray:
    """0 for Monday to 6 for Sunday."""
    return (np.floor(local_days).astype(np.int64) + _EPOCH_WEEKDAY) % 7


def is_holiday(local_days: np.ndarray, country: str) -> np.ndarray:
    return _is_among(local_days, country, holidays.HolidayBase.__contains__)


def is_weekend(local_days: np.ndarray, country: str) -> np.ndarray:
    """By the weekend that the country had at the time."""
    return _is_among(local_days, country, holidays.HolidayBase.is_weekend)


def is_workday(local_days: np.ndarray, country: str | None) -> np.ndarray:
    """Neither a weekend nor a holiday, or a weekend day that is worked to make up for a holiday.

    With no country, the weekend is Saturday and Sunday.
    """
    if country is None:
        return weekday(local_days) < 5
    return _is_among(local_days, country, holidays.HolidayBase.is_working_day)


def is_workday_of_fixed_week(local_days: np.ndarray, country: str | None) -> np.ndarray:
    """`is_workday` with one weekend for all years, none of whose days is ever worked."""
    if country is None:
        return is_workday(local_days, None)
    weekend = np.isin(weekday(local_days), list(_country(country).weekend))
    return ~weekend & ~is_holiday(local_days, country)


def check_country(country: str, time_axis: TimeAxis) -> None:
    try:
        _country(country)
    except (NotImplementedError, AttributeError) as error:
        raise ValueError(
            f"holidays={country!r} is not known. Give a country code such as 'AU', or one with a "
            "region such as 'AU-VIC'."
        ) from error
    if not time_axis.is_dated:
        raise ValueError(
            f"holidays={country!r} needs dates, but the table has none. Put them in the index or "
            "in time_column."
        )


def _country(code: str, year: int | None = None) -> holidays.HolidayBase:
    """The case of the code does not matter, though the library spells some regions as words."""
    country, _, region = code.partition("-")
    whole = holidays.country_holidays(country.upper())
    spellings = {
        name.casefold(): name for name in (*whole.subdivisions_aliases, *whole.subdivisions)
    }
    region = spellings.get(region.casefold(), region.upper())
    return holidays.country_holidays(country.upper(), subdiv=region or None, years=year)


def _is_among(local_days: np.ndarray, country: str, test: _DayTest) -> np.ndarray:
    days = np.floor(local_days).astype(np.int64)
    years = np.unique(np.unique(days).astype("datetime64[D]").astype("datetime64[Y]"))
    found = [_days_in(country, int(year), test) for year in years.astype(int) + 1970]
    return np.isin(days, np.concatenate([np.empty(0, np.int64), *found]))


@functools.lru_cache(maxsize=1024)
def _days_in(country: str, year: int, test: _DayTest) -> np.ndarray:
    """The days of a year that pass the test."""
    calendar, start = _country(country, year), np.datetime64(year - 1970, "Y")
    days = np.arange(start, start + 1, dtype="datetime64[D]")
    return days[[test(calendar, day) for day in days.tolist()]].astype(np.int64)
