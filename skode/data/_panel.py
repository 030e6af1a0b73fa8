"""Columns of many series, each at its own times, that can be read at any time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode._jit import kernel, routine

_MAX_SAMPLES = 32


@dataclass(frozen=True)
class Reading:
    value: np.ndarray  # (windows, times, columns); zero where nothing is known
    distance: np.ndarray  # to the nearest observation used; infinite where nothing is known


@dataclass(frozen=True)
class Panel:
    """The observed cells, in one sorted run for each column of each series."""

    starts: np.ndarray  # (columns, series + 1), where each run begins in the arrays below
    times: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, series: np.ndarray, time: np.ndarray, values: np.ndarray) -> Self:
        """From the parts of tidy rows."""
        columns, rows = np.nonzero(~np.isnan(values.T))
        n_columns, n_series = values.shape[1], series.max(initial=0) + 1
        runs = n_series * np.arange(n_columns)[:, None] + np.arange(n_series + 1)
        starts = np.searchsorted(n_series * columns + series[rows], runs)
        return cls(starts, time[rows], values[rows, columns])

    def read(
        self, series: np.ndarray, at: np.ndarray, limit: np.ndarray, width: float = 0.0
    ) -> Reading:
        """Each column at the times `at`, (windows, times), from observations up to `limit`.

        The value is the mean of the observations within half a `width`, if there are several.
        Otherwise it is interpolated between the neighbours, or held from the only one.
        """
        shape = (*at.shape, len(self.starts))
        reading = Reading(np.zeros(shape), np.full(shape, np.inf))
        _read(
            self.starts,
            self.times,
            self.values,
            _plain(at, float),
            _plain(np.broadcast_to(limit, at.shape), float),
            _plain(series, np.int64),
            float(width),
            reading.value,
            reading.distance,
        )
        return reading

    def usual_gaps(self, quantile: float) -> np.ndarray:
        """That quantile of each column's gaps; infinite if no series has two of its values."""
        usual = np.full(len(self.starts), np.inf)
        for column, starts in enumerate(self.starts):
            times = self.times[starts[0] : starts[-1]]
            series = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            if len(gaps := np.diff(times)[np.diff(series) == 0]):
                usual[column] = np.quantile(gaps, quantile, method="lower")
        return usual


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """Contiguous and writable, since Numba compiles anew for each other layout."""
    return np.require(array, dtype, ["C", "W"])


@routine
def _count_until(times: np.ndarray, time: float, guess: int) -> int:
    """How many of `times` are at most `time`. The cost grows with the log of the guess's error."""
    low, high, stride = guess, guess, 1
    while low > 0 and times[low - 1] > time:
        low, high, stride = max(low - stride, 0), low - 1, 2 * stride
    while high < len(times) and times[high] <= time:
        low, high, stride = high + 1, min(high + stride, len(times)), 2 * stride
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] <= time else (low, middle)
    return low


@routine
def _mean(values: np.ndarray, first: int, stop: int) -> float:
    """The mean of values[first:stop], from an even sample if there are many."""
    n_samples, total = min(stop - first, _MAX_SAMPLES), 0.0
    for sample in range(n_samples):
        total += values[first + (2 * sample + 1) * (stop - first) // (2 * n_samples)]
    return total / n_samples


@kernel
def _read(
    starts: np.ndarray,
    all_times: np.ndarray,
    all_values: np.ndarray,
    at: np.ndarray,
    limit: np.ndarray,
    series: np.ndarray,
    width: float,
    value: np.ndarray,
    distance: np.ndarray,
) -> None:
    for column in range(len(starts)):
        n_known, n_before = 0, 0
        for w in range(len(series)):
            if series[w] + 1 >= starts.shape[1]:
                continue
            run = slice(starts[column, series[w]], starts[column, series[w] + 1])
            times, values = all_times[run], all_values[run]
            for q in range(at.shape[1]):
                t = at[w, q]
                n_known = _count_until(times, limit[w, q], min(n_known, len(times)))
                if n_known == 0:
                    continue
                n_before = _count_until(times, t, min(n_before, len(times)))
                left, right = max(min(n_before, n_known) - 1, 0), min(n_before, n_known - 1)
                share = (t - times[left]) / (times[right] - times[left]) if left < right else 0.0
                value[w, q, column] = values[left] + share * (values[right] - values[left])
                distance[w, q, column] = min(abs(t - times[left]), abs(times[right] - t))
                if width > 0:
                    first = _count_until(times, t - width / 2, n_before)
                    stop = min(_count_until(times, t + width / 2, n_before), n_known)
                    if stop - first > 1:
                        value[w, q, column] = _mean(values, first, stop)
