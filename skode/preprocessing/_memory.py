"""Exponentially weighted statistics of each series, after each of its values.

Under the weights exp(-age / tau), every weighted sum s obeys the linear ODE ds/dt = -s / tau, and
jumps at an observation. That is solved exactly at irregular times, in one pass over the history.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode._jit import kernel
from skode.data._rows import Rows
from skode.data._store import SeriesStore

_N_STATISTICS = 5
_SLOPE_PENALTY = 0.05  # in squared time constants; a few close values give no steep slope


@dataclass(frozen=True)
class MemoryState:
    """Each array is (windows, time constants, columns), and zero before a column's first value."""

    mean: np.ndarray
    deviation: np.ndarray  # the mean absolute difference of a value from the mean before it
    change: np.ndarray  # the mean absolute difference of a value from the value before it
    slope: np.ndarray  # of the weighted least-squares line
    weight: np.ndarray  # the sum of the weights


@dataclass(frozen=True)
class Memory:
    """The state after some of a store's values."""

    store: SeriesStore
    positions: np.ndarray  # of those values in the store, rising
    states: np.ndarray  # (positions, statistics, time constants); the mean is relative to the value

    @classmethod
    def of(cls, store: SeriesStore, time_constants: np.ndarray, at: Rows | None = None) -> Self:
        """To be read at the series and times of these rows, or else at any."""
        positions = np.arange(len(store.values))
        if at is not None:
            positions = np.unique(store.last_until(at.series, at.time).clip(0))
        states = np.empty((len(positions), _N_STATISTICS, len(time_constants)), np.float32)
        edges = np.append(store.starts[:, :-1], len(store.values))
        _filter(edges, store.times, store.values, time_constants, positions, states)
        return cls(store, positions, states)

    def read(self, series: np.ndarray, time: np.ndarray) -> MemoryState:
        """The state after each column's last value up to `time`, which is (windows, 1)."""
        last = self.store.last_until(series, time[:, 0])
        states, is_known = self.states[np.searchsorted(self.positions, last)], last[:, None] >= 0
        mean, *others = states.transpose(2, 0, 3, 1) * is_known
        return MemoryState(mean + self.store.values[last][:, None] * is_known, *others)


@kernel
def _filter(
    edges: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    time_constants: np.ndarray,
    positions: np.ndarray,
    states: np.ndarray,
) -> None:
    """Over a gap h, the sums decay by exp(-h / tau), and every age grows by h.

    The mean and the two second moments are updated about the running means, as in Welford's method.
    """
    n, n_filled = len(time_constants), 0
    for run in range(len(edges) - 1):
        first, gap = edges[run], 0.0
        n_wanted = np.searchsorted(positions, edges[run + 1])
        if n_filled == n_wanted:
            continue
        weight, age, age_spread = np.zeros(n), np.zeros(n), np.zeros(n)
        deviation, change, covariance = np.zeros(n), np.zeros(n), np.zeros(n)
        mean, decay = np.full(n, values[first]), np.ones(n)
        for i in range(first, positions[n_wanted - 1] + 1):
            previous, value = max(i - 1, first), values[i]
            if times[i] - times[previous] != gap:
                gap = times[i] - times[previous]
                for k in range(n):
                    decay[k] = np.exp(-gap / time_constants[k])
            step = abs(value - values[previous])
            for k in range(n):
                weight[k] = decay[k] * weight[k] + 1
                share, aged, error = 1 / weight[k], age[k] + gap, value - mean[k]
                age[k] = aged - aged * share
                age_spread[k] = decay[k] * age_spread[k] + aged * age[k]
                covariance[k] = decay[k] * covariance[k] + error * age[k]
                mean[k] += error * share
                deviation[k] += (abs(error) - deviation[k]) * share
                change[k] += (step - change[k]) * share
            if i == positions[n_filled]:
                for k, tau in enumerate(time_constants):
                    slope = covariance[k] / (age_spread[k] + _SLOPE_PENALTY * tau * tau)
                    found = mean[k] - value, deviation[k], change[k], slope, weight[k]
                    for statistic in range(_N_STATISTICS):
                        states[n_filled, statistic, k] = found[statistic]
                n_filled += 1
