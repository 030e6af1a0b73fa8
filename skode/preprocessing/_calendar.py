"""What is known about any time in advance: phases of seasons, weekdays and public holidays."""

import functools
from dataclasses import dataclass

import holidays
import numpy as np

from skode.data._time_axis import TimeAxis
from skode.data._times import DAY, YEAR
from skode.stats._fourier import fourier_terms

_HARMONICS = 4
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday


@dataclass(frozen=True)
class Calendar:
    """Features of a position in time. `periods` are in steps, and `country` names holidays.

    With a `direction` of -1, positions are those of a history that is read backwards.
    """

    time_axis: TimeAxis
    periods: tuple[float, ...] = ()
    country: str | None = None
    direction: int = 1

    def __post_init__(self) -> None:
        if self.country is not None:
            check_country(self.country, self.time_axis)

    def features(self, positions: np.ndarray) -> np.ndarray:
        """(..., features): sines and cosines of each season, weekdays for a week, and holidays."""
        blocks = [np.empty((*positions.shape, 0), np.float32)]
        for period in self.periods:
            n_harmonics = int(np.clip(period // 2, 1, _HARMONICS))
            if self._days_in(period) == 7:
                blocks.append(weekday(self._days(positions))[..., None] == np.arange(7))
                n_harmonics = 1
            blocks += fourier_terms(self.cycles(positions, period), np.arange(1, n_harmonics + 1))
        blocks.append(self.holidays(positions))
        return np.concatenate(blocks, -1, dtype=np.float32)

    def cycles(self, positions: np.ndarray, period: float) -> np.ndarray:
        """How many periods have passed: on the wall clock, for a season that follows it."""
        length = self._days_in(period)
        return self._days(positions) / length if length else positions / period

    def holidays(self, positions: np.ndarray) -> np.ndarray:
        """(..., 1) whether each time falls on a public holiday, or (..., 0) with no country."""
        if self.country is None:
            return np.empty((*positions.shape, 0), bool)
        return is_holiday(self._days(positions), self.country)[..., None]

    def _days(self, positions: np.ndarray) -> np.ndarray:
        return self.time_axis.local_days(self.direction * positions)

    def _days_in(self, period: float) -> float | None:
        """The length in days of a season that follows the wall clock, else None."""
        if not self.time_axis.is_dated or self.time_axis.step_seconds is None:
            return None
        days = period * self.time_axis.step_seconds / DAY
        for length in (max(round(days), 1), 1 / max(round(1 / days), 1), YEAR / DAY):
            if abs(days / length - 1) < 1e-5:
                return length
        return None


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
