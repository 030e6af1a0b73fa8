"""Exponentially weighted statistics of each series, after each of its values.

Under the weights exp(-age / tau), every weighted sum s obeys the linear ODE ds/dt = -s / tau, and
jumps at an observation. That is solved exactly at irregular times, in one pass over the history.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode._jit import kernel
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
    """The state after each value of a store."""

    store: SeriesStore
    states: np.ndarray  # (values, statistics, time constants); the mean is relative to the value

    @classmethod
    def of(cls, store: SeriesStore, time_constants: np.ndarray) -> Self:
        states = np.empty((len(store.values), _N_STATISTICS, len(time_constants)), np.float32)
        _filter(np.unique(store.starts), store.times, store.values, time_constants, states)
        return cls(store, states)

    def read(self, series: np.ndarray, time: np.ndarray) -> MemoryState:
        """The state after each column's last value up to `time`, which is (windows, 1)."""
        positions = replace(self.store, values=np.arange(len(self.states), dtype=float))
        last = positions.read(series, time, time)
        index, is_known = last.value[:, 0].astype(np.int64), np.isfinite(last.distance)
        mean, *others = self.states[index].transpose(2, 0, 3, 1) * is_known
        return MemoryState(mean + self.store.values[index][:, None] * is_known, *others)


@kernel
def _filter(
    edges: np.ndarray,
    times: np.ndarray,
    values: np.ndarray,
    time_constants: np.ndarray,
    states: np.ndarray,
) -> None:
    """Over a gap h, the sums decay by exp(-h / tau), and every age grows by h.

    The mean and the two second moments are updated about the running means, as in Welford's method.
    """
    for run in range(len(edges) - 1):
        for k, tau in enumerate(time_constants):
            first = edges[run]
            weight = deviation = change = age = age_spread = covariance = 0.0
            mean, gap, decay = values[first], 0.0, 1.0
            for i in range(first, edges[run + 1]):
                previous = max(i - 1, first)
                if times[i] - times[previous] != gap:
                    gap = times[i] - times[previous]
                    decay = np.exp(-gap / tau)
                weight, age, error = decay * weight + 1, age + gap, values[i] - mean
                age_spread = decay * age_spread + age * age * (1 - 1 / weight)
                covariance = decay * covariance + age * error * (1 - 1 / weight)
                mean, age = mean + error / weight, age - age / weight
                deviation += (abs(error) - deviation) / weight
                change += (abs(values[i] - values[previous]) - change) / weight
                slope = covariance / (age_spread + _SLOPE_PENALTY * tau * tau)
                states[i, :, k] = mean - values[i], deviation, change, slope, weight
