"""What is known about any time in advance: phases of seasons, weekdays and public holidays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skode.data._time_axis import TimeAxis
from skode.data._times import DAY, YEAR
from skode.preprocessing._events import EVENTS
from skode.preprocessing._holidays import check_country, is_holiday, weekday
from skode.stats._fourier import fourier_terms

_HARMONICS = 4
_HOUR_ROUNDING = 1e-6
_EVENT_SIZE = 3.0  # of a flag, so that ridge shrinks a rare event less


@dataclass(frozen=True)
class Calendar:
    """Features of a position in time. `periods` are in steps, and `country` names holidays.

    With a `direction` of -1, positions are those of a history that is read backwards.
    """

    time_axis: TimeAxis
    periods: tuple[float, ...] = ()
    country: str | None = None
    direction: int = 1
    events: tuple[str, ...] = ()  # names in `EVENTS`

    def __post_init__(self) -> None:
        if self.country is not None:
            check_country(self.country, self.time_axis)

    def features(self, positions: np.ndarray) -> np.ndarray:
        """(..., features): sines and cosines of each season, weekdays, holidays and events."""
        return _tabulated(self._features, positions)

    def _features(self, positions: np.ndarray) -> np.ndarray:
        blocks = [np.empty((*positions.shape, 0), np.float32)]
        lengths = [self._days_in(period) for period in self.periods]
        days = self._days(positions) if any(lengths) else positions
        for period, length in zip(self.periods, lengths, strict=True):
            n_harmonics = int(min(max(period // 2, 1), _HARMONICS))
            if length == 7:
                blocks.append(weekday(days)[..., None] == np.arange(7))
                n_harmonics = 1
            cycles = days / length if length else positions / period
            blocks += fourier_terms(cycles, np.arange(1, n_harmonics + 1))
        blocks.append(self.holidays(positions))
        if self.events:
            blocks.append(self._events(positions))
        return np.concatenate(blocks, -1, dtype=np.float32)

    def cycles(self, positions: np.ndarray, period: float) -> np.ndarray:
        """How many periods have passed: on the wall clock, for a season that follows it."""
        length = self._days_in(period)
        return self._days(positions) / length if length else positions / period

    def holidays(self, positions: np.ndarray) -> np.ndarray:
        """(..., 1) whether each time falls on a public holiday, or (..., 0) with no country."""
        if self.country is None:
            return np.empty((*positions.shape, 0), bool)
        country = self.country
        return _tabulated(lambda at: is_holiday(self._days(at), country)[..., None], positions)

    def possible_events(self) -> list[str]:
        """Those that can differ between rows. Every month has the same edges, for example."""
        if not self.time_axis.is_dated or self._step_days > 100:
            return []
        names = ["holidays"] * (self.country is not None)
        return names + ["month_edges", "year_turn"] * (self._step_days < 20)

    def date_parts(self, positions: np.ndarray) -> np.ndarray:
        """(positions, parts): those of a date that `features` can express, for a tree."""
        if not self.time_axis.is_dated:
            return np.empty((len(positions), 0))
        days = self._days(positions)
        date = pd.DatetimeIndex(np.floor(days).astype("datetime64[D]"))
        parts = days % 1, date.day_of_week, date.is_month_start, date.is_month_end
        return np.column_stack([*parts, self.holidays(positions)])

    def date_indicators(self, positions: np.ndarray) -> list[np.ndarray]:
        """A weekend flag, and the month, weekday, season and hour one-hot. None without dates."""
        if not self.time_axis.is_dated:
            return []
        days = self._days(positions)
        month = np.floor(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
        hour = np.floor(days * 24 + _HOUR_ROUNDING) % 24
        parts = (month, 12), (weekday(days), 7), ((month + 1) // 3 % 4, 4), (hour, 24)
        one_hot = [part[..., None] == np.arange(count) for part, count in parts]
        return [weekday(days)[..., None] >= 5, *one_hot]

    def _events(self, positions: np.ndarray) -> np.ndarray:
        """The flags of a row's day, or on coarser rows their counts over the days of the row.

        Such a row may be dated at the start or at the end of its days, so both counts are given.
        """
        if self.time_axis.to_month_start is None:
            days = np.floor(self._days(positions))
        else:
            times = self.time_axis.times(self.direction * positions.ravel()).tz_localize(None)
            days = times.to_numpy("datetime64[D]").astype(np.int64)
        distinct, index = np.unique(days.astype(np.int64), return_inverse=True)
        offsets = np.arange(max(round(self._step_days), 1))
        counts = [
            flags.sum(1)
            for sign in ((1, -1) if len(offsets) > 1 else (1,))
            for name in self.events
            for flags in EVENTS[name](distinct[:, None] + sign * offsets, self.country)
        ]
        table = _EVENT_SIZE * np.column_stack(counts) / np.sqrt(len(offsets))
        return table[index.reshape(positions.shape)]

    @property
    def _step_days(self) -> float:
        return (self.time_axis.step_seconds or 0) / DAY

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


def _tabulated(function: Callable[[np.ndarray], np.ndarray], positions: np.ndarray) -> np.ndarray:
    """Overlapping windows repeat their positions. If those are whole, each is computed once."""
    if positions.size:
        first, last = positions.min(), positions.max()
        if 2 * (last - first + 1) < positions.size and first % 1 == 0:
            index = (positions - first).astype(np.int64)
            if (first + index == positions).all():
                return function(np.arange(first, last + 1)).take(index, 0)
    return function(positions)
