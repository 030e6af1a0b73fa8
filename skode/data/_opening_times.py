"""The weekdays and hours at which a dated series has rows, and steps that skip the others."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from skode.data._time_axis import TimeAxis
from skode.data._times import DAY

_MINUTE, _HOUR = 60, 3600
_WIDTHS = _MINUTE * np.array([720, 480, 360, 240, 180, 120, 90, 60, 45, 30, 20, 15, 10, 5, 2, 1])
_SIGNIFICANCE = 0.01
_MIN_ROWS = 6


@dataclass(frozen=True, eq=False)
class OpeningTimes:
    """The week of one series on the wall clock, as equal slots that are open or closed.

    Attributes
    ----------
    start : float
        Where slot zero starts, in seconds since 1970.
    width : float
        The seconds in a slot, which divide a day.
    is_open : ndarray of shape (slots in a week,)
    step : float
        The typical gap between rows, in seconds of open time.
    """

    start: float
    width: float
    is_open: np.ndarray
    step: float

    @classmethod
    def find(cls, seconds: np.ndarray) -> Self | None:
        """From sorted, unique seconds on the wall clock. None if no slot is clearly closed."""
        gap = _typical_gap(seconds)
        if gap > 6.5 * DAY:
            return None
        start, width, is_on_grid = _grid(seconds, gap)
        slots = np.unique((seconds - start) // width).astype(np.int64)
        is_open = _open_slots(slots, round(DAY / width))
        if is_open.all():
            return None
        times = start + (slots + 0.5) * width if is_on_grid else seconds
        step = _typical_gap(cls(start, width, is_open, width)._open_seconds(times))
        return cls(start, width, is_open, step)

    def after(self, cutoff: pd.DatetimeIndex, steps: np.ndarray) -> pd.DatetimeIndex:
        """The times so many steps after the one time in `cutoff`, or before it if negative."""
        # Spare steps take the place of those in an hour that a clock change leaves out.
        spare = 0 if cutoff.tz is None else np.abs(steps).max() // 10 + math.ceil(_HOUR / self.step)
        counts = np.arange(min(steps.min(), 0) - spare, max(steps.max(), 0) + spare + 1)
        position = self._open_seconds(_wall_seconds(cutoff))
        moved = self._seconds(position + self.step * counts) - self._seconds(position)
        shifts = pd.to_timedelta(np.rint(moved * 1e6).astype(np.int64), "us")
        times = cutoff.tz_localize(None)[0] + shifts
        if cutoff.tz is not None:
            times = self._localized(times, cutoff)
        times = times[times.searchsorted(cutoff[0]) + steps]
        in_unit = times.as_unit(cutoff.unit)
        return in_unit if (in_unit == times).all() else times

    def count_within(self, cutoff: pd.DatetimeIndex, seconds: float) -> int:
        """How many steps lie in so many seconds after the one time in `cutoff`."""
        first, last = self._open_seconds(_wall_seconds(cutoff) + np.array([0, seconds]))
        return math.floor((last - first) / self.step + 1e-6)

    def _open_seconds(self, seconds: np.ndarray) -> np.ndarray:
        """The open time since `start`. A closed time counts as the end of the last open slot."""
        slots, within = np.divmod(seconds - self.start, self.width)
        weeks, slot = np.divmod(slots.astype(np.int64), len(self.is_open))
        before = weeks * self.is_open.sum() + (self.is_open.cumsum() - self.is_open)[slot]
        return before * self.width + np.where(self.is_open[slot], within, -1e-3 * self.width)

    def _seconds(self, open_seconds: np.ndarray) -> np.ndarray:
        """The inverse of `_open_seconds`."""
        slots, within = np.divmod(open_seconds, self.width)
        weeks, rank = np.divmod(slots.astype(np.int64), self.is_open.sum())
        slot = weeks * len(self.is_open) + np.flatnonzero(self.is_open)[rank]
        return self.start + slot * self.width + within

    def _localized(self, times: pd.DatetimeIndex, cutoff: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Steps of up to an hour pass twice through a repeated hour, and skip one left out."""
        if self.step > _HOUR:
            is_summer = np.full(len(times), bool(cutoff[0].dst()))
            return times.tz_localize(cutoff.tz, ambiguous=is_summer, nonexistent="shift_forward")
        summer, winter = (
            times.tz_localize(cutoff.tz, ambiguous=np.full(len(times), flag), nonexistent="NaT")
            for flag in (True, False)
        )
        return summer.append(winter).dropna().unique().sort_values()


def opening_times(
    times: pd.Index, series: np.ndarray, requested: np.ndarray
) -> dict[int, OpeningTimes]:
    """Those of the requested series that are closed at some times, by position in `requested`."""
    if not isinstance(times, pd.DatetimeIndex):
        return {}
    order = np.lexsort((times.asi8, series))
    series, instants, seconds = series[order], times.asi8[order], _wall_seconds(times)[order]
    bounds = np.searchsorted(series, [requested, requested + 1]).T
    by_times: dict[bytes, OpeningTimes | None] = {}  # the series of a panel often share their times
    found = {}
    for position, (first, stop) in enumerate(bounds):
        own = np.unique(seconds[first:stop])
        if len(own) < _MIN_ROWS or _is_regular(own) or _is_regular(instants[first:stop]):
            continue
        key = own.tobytes()
        if key not in by_times:
            by_times[key] = OpeningTimes.find(own)
        if (opening := by_times[key]) is not None:
            found[position] = opening
    return found


def _wall_seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return times.tz_localize(None).as_unit("us").asi8 / 1e6


def _is_regular(times: np.ndarray) -> bool:
    return bool(np.ptp(np.diff(times)) == 0)


def _typical_gap(seconds: np.ndarray) -> float:
    microseconds = np.rint((seconds - seconds[0]) * 1e6).astype(np.int64)
    return TimeAxis.of_one_series(pd.Index(microseconds)).step / 1e6


def _grid(seconds: np.ndarray, gap: float) -> tuple[float, float, bool]:
    """The start and the width of the slots, and whether each row has a slot to itself.

    The slots are the widest in whose middle the rows gather. Irregular rows get those of the clock.
    """
    is_daily = gap > 0.75 * DAY
    for width in [DAY] if is_daily else _WIDTHS[1.1 * gap >= _WIDTHS]:
        mean = np.exp(2j * np.pi * (seconds % width) / width).mean()
        if is_daily or abs(mean) > 0.9:
            # Rows that are due at midnight belong to the new day, even if they come a little early.
            middle = (np.angle(mean) / (2 * np.pi) + 0.05) % 1 - 0.05
            return float(round((middle - 0.5) * width)), float(width), True
    return 0.0, _MINUTE if gap < _MINUTE else _HOUR, False


def _open_slots(slots: np.ndarray, per_day: int) -> np.ndarray:
    """(slots in a week,) from the sorted, unique slots that have a row.

    Closed are whole weekdays, then times of every day, then times of single weekdays.
    """
    days, *by_slot = _by_cycle(slots, per_day)
    is_closed = np.zeros((7, per_day), bool)
    is_closed[_closed(*_by_cycle(days, 7)[1:], min_misses=2)] = True
    if per_day > 1:
        has_row, in_span = by_slot
        is_closed[:, _closed(has_row, in_span, min_misses=3)] = True
        for weekday in np.unique(days % 7):
            own, rest = days % 7 == weekday, ~is_closed[weekday]
            is_closed[weekday, rest] = _closed(
                has_row[own][:, rest], in_span[own][:, rest], min_misses=3, n_tests=7
            )
    return ~is_closed.ravel()


def _by_cycle(slots: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days or weeks that have a row, and two masks of their slots, (cycles, length).

    One marks the slots that have a row, the other those from the first row to the last.
    """
    cycles, index = np.unique(slots // length, return_inverse=True)
    has_row = np.zeros((len(cycles), length), bool)
    has_row[index, slots % length] = True
    in_span = np.ones_like(has_row)
    in_span[0, : slots[0] % length] = in_span[-1, slots[-1] % length + 1 :] = False
    return cycles, has_row, in_span


def _closed(
    has_row: np.ndarray, in_span: np.ndarray, min_misses: int, n_tests: int = 1
) -> np.ndarray:
    """The runs of slots that never have a row, where random gaps would rarely leave them empty.

    If the other slots have r rows and a gaps, random gaps cover all m occurrences of a run with
    the probability C(a + m, m) / C(r + a + m, m). That is multiplied by the places where a run
    could start. The first row of a slot is not counted in r, since it only makes the slot open.
    """
    is_empty, occurrences = ~has_row.any(0), in_span.sum(0)
    rows = has_row.sum() - (~is_empty).sum()
    gaps = occurrences[~is_empty].sum() - has_row.sum()
    # The run at the end of the cycle goes on at its start.
    run = np.cumsum(~is_empty) % (~is_empty).sum()
    misses = np.bincount(run, occurrences * is_empty)
    log_chance = special.betaln(gaps + misses + 1, rows + 1) - special.betaln(gaps + 1, rows + 1)
    log_chance += np.log((gaps + rows + misses + 1) / (gaps + rows + 1))
    is_rare = log_chance + math.log(n_tests * has_row.shape[1]) < math.log(_SIGNIFICANCE)
    # One long outage is no evidence, however many slots it covers.
    repeats = misses >= min_misses * np.bincount(run, is_empty)
    return is_empty & (is_rare & repeats)[run]
