"""Columns of many series, each at its own times, that can be read at any time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode._jit import kernel, routine

_MAX_SAMPLES = 32
_EARLIEST = -1e30


@dataclass(frozen=True)
class InterpolatedValues:
    """The result of `SeriesStore.read`, whose shapes are given, and of `interpolate`."""

    value: np.ndarray  # (windows, times, columns); zero where nothing is known
    distance: np.ndarray  # to the nearest observation used; infinite where nothing is known


@dataclass(frozen=True)
class NeighbourIndex:
    """The observations on both sides of some times, as indices into a store's arrays.

    Those from `first` to `before` lie earlier and those from `after` to `stop` later. Where one
    side has none, its neighbour is the other side's, and where both have none it is -1.
    """

    first: np.ndarray
    before: np.ndarray
    after: np.ndarray
    stop: np.ndarray
    left: np.ndarray
    right: np.ndarray
    to_left: np.ndarray  # infinite where that side has none
    to_right: np.ndarray
    weight: np.ndarray  # the weight of the right neighbour

    @property
    def is_empty(self) -> np.ndarray:
        return self.left < 0

    @property
    def distance(self) -> np.ndarray:
        return np.minimum(self.to_left, self.to_right)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Interpolate any values that are in the store's order."""
        left = values[self.left]
        return left + self.weight * (values[self.right] - left)


@dataclass(frozen=True)
class SeriesStore:
    """The observed cells, in one sorted run for each column of each series."""

    starts: np.ndarray  # (columns, series + 1), where each run begins in the arrays below
    times: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, series: np.ndarray, time: np.ndarray, values: np.ndarray) -> Self:
        """From the parts of sorted, unique rows."""
        by_column = np.ascontiguousarray(values.T)
        cells = np.flatnonzero(is_known := ~np.isnan(by_column))
        first_rows = np.searchsorted(series, np.arange(series[-1:].max(initial=0) + 2))
        starts = np.searchsorted(cells, len(time) * np.arange(len(by_column))[:, None] + first_rows)
        return cls(starts, np.broadcast_to(time, is_known.shape)[is_known], by_column[is_known])

    def read(
        self, series: np.ndarray, at: np.ndarray, limit: np.ndarray, width: float = 0.0
    ) -> InterpolatedValues:
        """Each column at the times `at`, (windows, times), from observations up to `limit`.

        The value is the mean of the observations within half a `width`, if there are several.
        Otherwise it is interpolated between the neighbours, or held from the only one.
        """
        shape = (*at.shape, len(self.starts))
        value, distance = np.empty(shape), np.empty(shape)
        if limit.shape not in (at.shape, (len(at), 1)):
            limit = np.broadcast_to(limit, at.shape)
        at, limit = _contiguous(at, float), _contiguous(limit, float)
        series, width = _contiguous(series, np.int64), float(width)
        _read(self.starts, self.times, self.values, at, limit, series, width, value, distance)
        return InterpolatedValues(value, distance)

    def last_until(self, series: np.ndarray, time: np.ndarray) -> np.ndarray:
        """(rows, columns): the index of the last value up to each time, or -1 if there is none."""
        index = np.empty((len(series), len(self.starts)), np.int64)
        series, time = _contiguous(series, np.int64), _contiguous(time, float)
        _last_until(self.starts, self.times, series, time, index)
        return index

    def bracket(
        self,
        column: np.ndarray,
        series: np.ndarray,
        at: np.ndarray,
        earliest: np.ndarray,
        latest: np.ndarray,
        inclusive: bool,
    ) -> NeighbourIndex:
        """The neighbours of each cell within its limits; if `inclusive`, at its own time too.

        It is fastest for cells in the store's order.
        """
        indices, lengths = np.empty((6, len(at)), np.int64), np.empty((3, len(at)))
        runs, limits = np.array([column, series], np.int64), np.array([at, earliest, latest], float)
        _bracket(self.starts, self.times, runs, limits, inclusive, indices, lengths)
        return NeighbourIndex(*indices, *lengths)

    def interpolate(
        self,
        column: np.ndarray,
        series: np.ndarray,
        at: np.ndarray,
        earliest: np.ndarray,
        latest: np.ndarray,
    ) -> InterpolatedValues:
        """Each cell's run at the times `at`, (times, cells), from observations within its limits.

        It is fastest for cells in the store's order, each with times that lie close together.
        """
        at, value, distance = _contiguous(at, float), np.zeros(at.shape), np.full(at.shape, np.inf)
        runs, limits = np.array([column, series], np.int64), np.array([earliest, latest], float)
        _interpolate(self.starts, self.times, self.values, runs, limits, at, value, distance)
        return InterpolatedValues(value, distance)

    def gap_quantile(self, quantile: float) -> np.ndarray:
        """That quantile of each column's gaps; infinite if no series has two of its values."""
        usual = np.full(len(self.starts), np.inf)
        for column, starts in enumerate(self.starts):
            times = self.times[starts[0] : starts[-1]]
            series = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            if len(gaps := np.diff(times)[np.diff(series) == 0]):
                usual[column] = np.quantile(gaps, quantile, method="lower")
        return usual

    def are_static(self) -> np.ndarray:
        """Whether each column is constant within every series, and is known in several."""
        n_changes = np.append(0, np.cumsum(np.diff(self.values) != 0))
        first, last = self.starts[:, :-1], self.starts[:, 1:] - 1
        changes = n_changes.take(last, mode="clip") > n_changes.take(first, mode="clip")
        return ~(changes & (last > first)).any(1) & ((last >= first).sum(1) > 1)

    def backfilled(self, columns: np.ndarray) -> Self:
        """In the columns of this mask, each series's first value holds at all earlier times."""
        starts, times = self.starts[columns], self.times.copy()
        times[starts[:, :-1][np.diff(starts) > 0]] = _EARLIEST
        return replace(self, times=times)


def _contiguous(array: np.ndarray, dtype: type) -> np.ndarray:
    """Contiguous and writable, since Numba compiles anew for each other layout."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


@routine
def _count_until(times: np.ndarray, time: float, hint: int) -> int:
    """How many of `times` are at most `time`. The search goes outwards from `hint`."""
    low, high, stride = hint, hint, 1
    while low > 0 and times[low - 1] > time:
        low, high, stride = max(low - stride, 0), low - 1, 2 * stride
    while high < len(times) and times[high] <= time:
        low, high, stride = high + 1, min(high + stride, len(times)), 2 * stride
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if times[middle] <= time else (low, middle)
    return low


@routine
def _count_from(times: np.ndarray, time: float, count: int, density: float) -> int:
    """`_count_until`, from an earlier count. On even times of this density it needs no search."""
    start = max(count, 1)
    guess = start + (time - times[start - 1]) * density
    return _count_until(times, time, int(min(guess, len(times))) if guess > 0 else 0)


@routine
def _run(starts: np.ndarray, column: int, series: int) -> tuple[int, int]:
    """Where a column of a series starts and stops. That of an unknown series is empty."""
    n_series = starts.shape[1] - 1
    return starts[column, min(series, n_series)], starts[column, min(series + 1, n_series)]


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
    """`limit` is (windows, times) or (windows, 1)."""
    for column in range(len(starts)):
        for w in range(len(series)):
            start, end = _run(starts, column, series[w])
            times, values = all_times[start:end], all_values[start:end]
            density = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else 0.0
            n_known = n_before = 0
            for q in range(at.shape[1]):
                t = at[w, q]
                if q < limit.shape[1] and len(times):
                    n_known = _count_from(times, limit[w, q], n_known, density)
                if n_known == 0:
                    value[w, q, column], distance[w, q, column] = 0, np.inf
                    continue
                n_before = _count_from(times, t, n_before if q else n_known, density)
                left, right = max(min(n_before, n_known) - 1, 0), min(n_before, n_known - 1)
                found, since = values[left], t - times[left]
                if left < right and since != 0:
                    found += since / (times[right] - times[left]) * (values[right] - found)
                if width > 0:
                    first = _count_from(times, t - width / 2, n_before, density)
                    stop = min(_count_from(times, t + width / 2, n_before, density), n_known)
                    if stop - first > 1:
                        found = _mean(values, first, stop)
                value[w, q, column] = found
                distance[w, q, column] = min(abs(since), abs(times[right] - t))


@kernel
def _last_until(
    starts: np.ndarray, times: np.ndarray, series: np.ndarray, time: np.ndarray, index: np.ndarray
) -> None:
    for column in range(len(starts)):
        for row in range(len(series)):
            start, end = _run(starts, column, series[row])
            count = _count_until(times[start:end], time[row], end - start)
            index[row, column] = start + count - 1 if count else -1


@kernel
def _interpolate(
    starts: np.ndarray,
    all_times: np.ndarray,
    all_values: np.ndarray,
    runs: np.ndarray,
    limits: np.ndarray,
    at: np.ndarray,
    value: np.ndarray,
    distance: np.ndarray,
) -> None:
    column, series, earliest, latest = runs[0], runs[1], limits[0], limits[1]
    n_until = 0
    for k in range(len(column)):
        start, end = _run(starts, column[k], series[k])
        times = all_times[start:end]
        first, stop, n_until = 0, len(times), min(n_until, len(times))
        if earliest[k] > -np.inf:
            first = _count_until(times, np.nextafter(earliest[k], -np.inf), n_until)
        if latest[k] < np.inf:
            stop = _count_until(times, latest[k], n_until)
        for q in range(len(at) if first < stop else 0):
            t = at[q, k]
            n_until = _count_until(times, t, n_until)
            left, right = min(max(n_until - 1, first), stop - 1), min(max(n_until, first), stop - 1)
            weight = (t - times[left]) / (times[right] - times[left]) if left < right else 0.0
            low, high = all_values[start + left], all_values[start + right]
            value[q, k] = low + weight * (high - low)
            distance[q, k] = min(abs(t - times[left]), abs(times[right] - t))


@kernel
def _bracket(
    starts: np.ndarray,
    all_times: np.ndarray,
    runs: np.ndarray,
    limits: np.ndarray,
    inclusive: bool,
    indices: np.ndarray,
    lengths: np.ndarray,
) -> None:
    column, series, at, earliest, latest = runs[0], runs[1], limits[0], limits[1], limits[2]
    n_early, n_until, n_known = 0, 0, 0
    for k in range(len(at)):
        start, end = _run(starts, column[k], series[k])
        times = all_times[start:end]
        n_early = _count_until(times, np.nextafter(earliest[k], -np.inf), min(n_early, len(times)))
        n_until = _count_until(times, at[k], min(n_until, len(times)))
        n_known = max(_count_until(times, latest[k], min(n_known, len(times))), n_early)
        n_before = n_until - (not inclusive and n_until > 0 and times[n_until - 1] == at[k])
        first, stop = start + n_early, start + n_known
        before = min(max(start + n_before, first), stop)
        after = min(max(start + n_until, first), stop)
        to_left = at[k] - all_times[before - 1] if before > first else np.inf
        to_right = all_times[after] - at[k] if after < stop else np.inf
        left = before - 1 if before > first else after if after < stop else -1
        right = after if after < stop else left
        weight = to_left / (to_left + to_right) if left < right else 0.0
        for field, index in enumerate((first, before, after, stop, left, right)):
            indices[field, k] = index
        for field, length in enumerate((to_left, to_right, weight)):
            lengths[field, k] = length
