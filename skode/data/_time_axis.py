"""The time axis: any kind of time as a *position*, in typical steps since the first row.

Positions are float64 and free of the time's unit and origin, and so is all that is built on them.
"""

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skode._checks import is_number
from skode.data._times import DAY, MONTH, Span, seconds_in

_SECOND = pd.Timedelta(seconds=1)
_FINEST, _COARSEST = 2.0**-20, 2.0**-6
_QUARTER_HOUR = 900


@dataclass(frozen=True)
class TimeAxis:
    """The map between times and positions.

    Attributes
    ----------
    start : Timestamp, Timedelta or number
        The time at position zero.
    step : float
        The typical step: in months if `to_month_start` is set, else in seconds, or in the unit of
        a numeric time.
    resolution : float
        Positions are multiples of this power of two, which absorbs the rounding of float times.
    to_month_start : Timedelta or None
        For rows that fall on one day of the month, the shift that brings them to a month's start.
        Such rows are evenly spaced, though months differ in length.
    """

    start: Any
    step: float = 1.0
    resolution: float = _FINEST
    to_month_start: pd.Timedelta | None = None

    @classmethod
    def fit(cls, times: pd.Index, series: np.ndarray) -> Self:
        start = times.min()
        start = start.item() if isinstance(start, np.generic) else start
        time_axis = cls(start, to_month_start=_shift_to_month_start(times))
        elapsed = time_axis._elapsed(times)
        order = np.lexsort((elapsed, series))
        gaps = np.diff(elapsed[order])[np.diff(series[order]) == 0]
        noise = 0.0
        if times.dtype.kind == "f":
            noise = 4 * float(np.finfo(times.dtype).eps * np.abs(times).max())
        step = typical_step(gaps[gaps > 0], noise)
        resolution = 2.0 ** math.ceil(math.log2(np.clip(noise / step, _FINEST, _COARSEST)))
        return replace(time_axis, step=step, resolution=resolution)

    @classmethod
    def of_one_series(cls, times: pd.Index) -> Self:
        return cls.fit(times, np.zeros(len(times), np.int64))

    @property
    def is_dated(self) -> bool:
        return isinstance(self.start, pd.Timestamp)

    @property
    def step_seconds(self) -> float | None:
        """The length of a step, or None for numeric time."""
        if is_number(self.start):
            return None
        return self.step * (1 if self.to_month_start is None else MONTH)

    def positions(self, times: pd.Index) -> np.ndarray:
        check_alike(self.start, times[0])
        return self._rounded(self._elapsed(times) / self.step)

    def times(self, positions: np.ndarray) -> pd.Index:
        """The inverse of `positions`. On a monthly axis, it gives whole months."""
        elapsed = positions * self.step
        if self.step_seconds is None:
            whole = isinstance(self.start, int) and (elapsed == np.rint(elapsed)).all()
            return pd.Index(self.start + (elapsed.astype(np.int64) if whole else elapsed))
        if self.to_month_start is None:
            return self.start + pd.TimedeltaIndex(np.rint(elapsed * 1e6).astype("timedelta64[us]"))
        first = (self.start.tz_localize(None) + self.to_month_start).to_datetime64()
        months = first.astype("datetime64[M]") + np.rint(elapsed).astype(int)
        return (pd.DatetimeIndex(months) - self.to_month_start).tz_localize(self.start.tz)

    def steps(self, span: Span, name: str) -> float:
        """A span in typical steps. `name` is the parameter that holds it."""
        value: Any = span
        if isinstance(span, str):
            with contextlib.suppress(ValueError):
                value = float(span)
        length = float(value) if is_number(value) else seconds_in(value)
        if length is None or not 0 < length < math.inf:
            raise ValueError(
                f"{name}={span!r} must be a duration above zero, such as '24h', or a number above "
                "zero."
            )
        if is_number(value):
            steps = length if self.step_seconds else length / self.step
        elif self.step_seconds is None:
            raise ValueError(
                f"{name}={span!r} is a duration, but the table has no dates. Give a number, or put "
                "dates in the index or in time_column."
            )
        elif self.to_month_start is None:
            steps = length / self.step
        else:
            steps = max(round(length / MONTH), 1) / self.step
        return max(float(self._rounded(np.array(steps))), self.resolution)

    def span(self, steps: float) -> pd.Timedelta | float:
        """The inverse of `steps`: a duration, or a number in the unit of a numeric time."""
        if self.step_seconds is None:
            return steps * self.step
        return pd.Timedelta(microseconds=round(steps * self.step_seconds * 1e6))

    def label(self, steps: float) -> str:
        """A span in short, such as '90min' or '7D'."""
        if self.step_seconds is None:
            return f"{steps * self.step:g}"
        if self.to_month_start is not None:
            return f"{steps * self.step:g}M"
        seconds = round(steps * self.step_seconds, 6)
        units = (("D", DAY), ("h", 3600), ("min", 60))
        whole = (unit for unit in units if seconds % unit[1] == 0 or seconds > 100 * unit[1])
        name, length = next(whole, ("s", 1))
        return f"{seconds / length:g}{name}"

    def local_days(self, positions: np.ndarray) -> np.ndarray:
        """Days since 1970 on the wall clock of the fitted time zone."""
        assert self.step_seconds is not None
        seconds = self.start.timestamp() + np.round(positions * self.step_seconds, 3)
        if self.start.tz is None:
            return seconds / DAY
        # Offsets change on quarter hours only, and looking one up is slow.
        codes, quarters = pd.factorize(seconds.ravel() // _QUARTER_HOUR)
        utc = pd.DatetimeIndex((quarters * _QUARTER_HOUR).astype("datetime64[s]"))
        local = utc.tz_localize("UTC").tz_convert(self.start.tz).tz_localize(None)
        offsets = (local - utc) / _SECOND
        return (seconds + offsets.to_numpy()[codes].reshape(seconds.shape)) / DAY

    def _elapsed(self, times: pd.Index) -> np.ndarray:
        if self.step_seconds is None:
            # Integers are subtracted as integers, since float64 cannot hold epoch nanoseconds.
            values = times.to_numpy(float if times.dtype.kind == "f" else np.int64)
            return np.asarray(values - self.start, float)
        if self.to_month_start is None:
            return np.asarray(times.array - self.start) / np.timedelta64(1, "s")
        return self._months(times) - self._months(pd.DatetimeIndex([self.start]))

    def _months(self, times: pd.DatetimeIndex) -> np.ndarray:
        local = times if times.tz is None else times.tz_convert(self.start.tz).tz_localize(None)
        local = local + self.to_month_start
        days = local.day - 1 + (local - local.normalize()) / pd.Timedelta(days=1)
        return np.asarray(12 * local.year + local.month + days / local.days_in_month, float)

    def _rounded(self, steps: np.ndarray) -> np.ndarray:
        return np.rint(steps / self.resolution) * self.resolution


def check_alike(fitted: Any, found: Any) -> None:
    """Refuse a time of another kind than one that the model was fitted on."""
    if _kind(found) != _kind(fitted):
        are_dates = isinstance(found, pd.Timestamp) and isinstance(fitted, pd.Timestamp)
        raise ValueError(
            f"The model was fitted on {_kind(fitted)}, such as {fitted}, but was given "
            f"{_kind(found)}, such as {found}. Make them alike{', with tz_localize' * are_dates}."
        )


def typical_step(gaps: np.ndarray, noise: float) -> float:
    """The most common gap, or the median where gaps hardly repeat. `noise` is their rounding."""
    if not len(gaps):
        return 1.0
    gaps = np.sort(gaps)
    tolerance = np.minimum(noise, _COARSEST * gaps) + 1e-7 * gaps
    counts = np.searchsorted(gaps, gaps + tolerance, "right") - np.arange(len(gaps))
    first, median = counts.argmax(), float(gaps[(len(gaps) - 1) // 2])
    if counts[first] < max(2, 0.1 * len(gaps)):
        return median
    common = gaps[first : first + counts[first]]
    if common[0] == common[-1]:
        return float(common[0])
    # The rounding of the times cancels in a sum over all the gaps of a grid.
    multiples = np.rint(gaps / common.mean())
    on_grid = np.abs(gaps - multiples * common.mean()) <= tolerance * np.maximum(multiples, 1)
    return float(gaps[on_grid].sum() / multiples[on_grid].sum())


def _shift_to_month_start(times: pd.Index) -> pd.Timedelta | None:
    if not isinstance(times, pd.DatetimeIndex) or times.min() == times.max():
        return None
    if not (times.is_month_end.all() or times.day.min() == times.day.max() <= 28):
        return None
    local = times.tz_localize(None)
    time_of_day = (local - local.normalize()).unique()
    if len(time_of_day) > 1:
        return None
    return pd.Timedelta(days=1 if times.is_month_end.all() else 1 - times[0].day) - time_of_day[0]


def _kind(time: Any) -> str:
    if isinstance(time, pd.Timestamp):
        return "dates without a time zone" if time.tz is None else "dates with a time zone"
    return "durations" if isinstance(time, pd.Timedelta) else "numeric times"
