"""Weekdays, workdays and public holidays, of days since 1970 on the wall clock."""

import functools

import holidays
import numpy as np

from skode.data._time_axis import TimeAxis

_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday


def weekday(local_days: np.ndarray) -> np.ndarray:
    """0 for Monday to 6 for Sunday."""
    return (np.floor(local_days).astype(np.int64) + _EPOCH_WEEKDAY) % 7


def is_holiday(local_days: np.ndarray, country: str) -> np.ndarray:
    days = np.floor(local_days).astype(np.int64)
    years = np.unique(np.unique(days).astype("datetime64[D]").astype("datetime64[Y]"))
    dates = [day for year in years.astype(int) + 1970 for day in _holidays_in(country, int(year))]
    return np.isin(days, np.array(dates, "datetime64[D]").astype(np.int64))


def is_workday(local_days: np.ndarray, country: str | None) -> np.ndarray:
    """Neither the country's weekend, by default Saturday and Sunday, nor a public holiday."""
    if country is None:
        return weekday(local_days) < 5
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
    country, _, region = code.upper().partition("-")
    return holidays.country_holidays(country, subdiv=region or None, years=year)


@functools.lru_cache(maxsize=1024)
def _holidays_in(country: str, year: int) -> tuple[object, ...]:
    return tuple(_country(country, year))
