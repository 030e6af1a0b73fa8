"""Observations as arrays: what every table becomes."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Rows:
    """Rows of one or many series. Lookups need them as `sorted_unique` gives them."""

    series: np.ndarray  # (rows,) int64
    time: np.ndarray  # (rows,) positions on the time axis
    targets: np.ndarray  # (rows, targets), NaN where missing
    covariates: np.ndarray  # (rows, covariates), NaN where missing

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Any) -> Self:
        if isinstance(index, np.ndarray) and index.ndim == 1:  # several times faster than indexing
            index = np.flatnonzero(index) if index.dtype == bool else index
            return type(self)(*(array.take(index, 0) for array in self._arrays()))
        return type(self)(*(array[index] for array in self._arrays()))

    @property
    def values(self) -> np.ndarray:
        """The targets and then the covariates."""
        return np.hstack([self.targets, self.covariates])

    @property
    def n_series(self) -> int:
        return len(np.unique(self.series))

    @property
    def is_observed(self) -> np.ndarray:
        """Whether each row has a target."""
        return _has_value(self.targets)

    def of_series(self, code: int) -> Self:
        return self[slice(*np.searchsorted(self.series, [code, code + 1]))]

    def observed(self) -> Self:
        """The rows that have a target."""
        is_observed = self.is_observed
        return self if is_observed.all() else self[is_observed]

    def sorted_unique(self) -> tuple[Self, int]:
        """The non-empty rows by series and time, and how many repeats were averaged into them."""
        rows = self[self.is_observed | _has_value(self.covariates)]
        if rows._is_sorted_unique():
            return rows, 0
        rows = rows._sorted()
        starts = rows._starts()
        if len(starts) == len(rows):
            return rows, 0
        values = rows.values
        counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
        means = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
        return rows[starts]._with_values(means), len(rows) - len(starts)

    def followed_by(self, others: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self._arrays(), others._arrays(), strict=True)))

    def overlaid(self, newer: Self) -> Self:
        """The union of two sorted, unique sets of rows. Where both have a value, the newer wins."""
        if not len(self) or not len(newer) or self._key(-1) < newer._key(0):
            return self.followed_by(newer)
        if newer._key(-1) < self._key(0):
            return newer.followed_by(self)
        rows = self.followed_by(newer)._sorted()
        starts, values = rows._starts(), rows.values
        last = values[np.append(starts, len(rows))[1:] - 1]
        return rows[starts]._with_values(np.where(np.isnan(last), values[starts], last))

    def mirrored(self) -> Self:
        """The same rows, in the same order, with time running the other way."""
        return type(self)(self.series, -self.time, self.targets, self.covariates)

    def count_until(self, series: np.ndarray, time: np.ndarray) -> np.ndarray:
        """How many rows come no later than each given series and time."""
        return np.searchsorted(self._keys, series + 1j * time, "right")

    def count_in_series(self, series: np.ndarray, time: np.ndarray) -> np.ndarray:
        """How many rows each given series has up to each time."""
        return self.count_until(series, time) - np.searchsorted(self.series, series)

    def last_until(self, series: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The index of each series's last row up to each time, or -1 if it has none."""
        index = self.count_until(series, time) - 1
        return np.where(index >= np.searchsorted(self.series, series), index, -1)

    def index_of(self, series: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The index of the row at each given series and time, or -1 if there is none."""
        index = self.last_until(series, time)
        return np.where(np.append(self.time, np.nan)[index] == time, index, -1)

    @functools.cached_property
    def _keys(self) -> np.ndarray:
        # NumPy orders complex numbers by their real and then by their imaginary part.
        return self.series + 1j * self.time

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.series, self.time, self.targets, self.covariates

    def _key(self, row: int) -> tuple[int, float]:
        return self.series[row], self.time[row]

    def _is_sorted_unique(self) -> bool:
        return bool((self._keys[1:] > self._keys[:-1]).all())

    def _sorted(self) -> Self:
        return self[np.argsort(self._keys, kind="stable")]

    def _starts(self) -> np.ndarray:
        """Where each run of equal series and time begins."""
        return np.flatnonzero(np.diff(self._keys, prepend=np.nan) != 0)

    def _with_values(self, values: np.ndarray) -> Self:
        return type(self)(self.series, self.time, *np.hsplit(values, [self.targets.shape[1]]))


def _has_value(values: np.ndarray) -> np.ndarray:
    """For each row. NumPy reduces short rows slowly, so it is given the columns."""
    return ~np.isnan(values.T, order="C").all(0)
