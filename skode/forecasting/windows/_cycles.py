"""Features from the last cycles of one season, for the memory members."""

from typing import TYPE_CHECKING

import numpy as np

from skode.forecasting.windows._blocks import Block, freshness
from skode.forecasting.windows._spec import TOLERANCE

if TYPE_CHECKING:
    from skode.forecasting.windows._memory_features import MemoryBuilder

_N_RECENT = 8  # values before the origin, which are compared with those of earlier cycles
_MAX_GROWTH = 5.0


class PastCycles:
    """The targets at the phase of each time `at`, and at the phase of the origin.

    Attributes
    ----------
    cycle : (windows, leads, ages)
        How many periods before its time each value lies.
    level : (windows, cycles, targets)
        The mean over one period, up to the origin and up to each whole period before it.
    anomaly, anomaly_weight : (windows, cycles, recent values, targets)
        The values up to the origin, less those so many periods earlier.
    """

    def __init__(
        self, builder: "MemoryBuilder", at: np.ndarray, period: float, n_cycles: int
    ) -> None:
        self.ages = np.arange(n_cycles)[:, None]
        self.builder, self.period, origins = builder, period, builder.origins
        self.max_staleness = max(period / 16, TOLERANCE)
        first = np.maximum(np.ceil((at - origins.time - TOLERANCE) / period), 1)
        self.cycle = first.astype(np.int64)[..., None] + np.arange(n_cycles)
        self.value, self.weight = self._read(at[..., None] - period * self.cycle)
        ends = origins.time - period * np.arange(self.cycle.max() + 1)
        self.level = origins.read_targets(ends - (period - 0.5) / 2, period - 0.5).value
        step = max(min(period, builder.spec.horizon) / (2 * _N_RECENT), 1)
        recent, weight = self._read(ends[..., None] - step * np.arange(_N_RECENT), step - 1)
        self.anomaly, self.anomaly_weight = recent[:, :1] - recent, weight[:, :1] * weight

    def at_origin(self) -> Block:
        """How far the last values lie from their season, how much that varies, and the period."""
        builder, cycles = self.builder, slice(1, len(self.ages) + 1)
        anomaly = self.anomaly[:, cycles]
        weight = self.anomaly_weight[:, cycles] * 0.75 ** self.ages[..., None]
        by_lag = (anomaly * weight).sum(1) / (weight.sum(1) + 1e-3)
        means = [by_lag[:, :n].mean(1) for n in (1, 3, _N_RECENT)]
        means.append((anomaly * weight)[:, 0, :3].mean(1))
        spread = (np.abs(anomaly) * weight).sum((1, 2)) / (weight.sum((1, 2)) + 1e-3)
        return [
            builder.size(np.stack(means, 1)),
            builder.log_ratio(spread[:, None]),
            builder.constant(np.log(self.period) / 3),
        ]

    def at_leads(self) -> Block:
        """(windows, leads, features, targets): seasonal forecasts of several kinds.

        They average the cycles as they were, shifted or scaled to the present level, and weighted
        by how much the values before each resemble those before the origin (analogues).
        """
        loc, scale, zero, now = (
            part[:, None]
            for part in (self.builder.loc, self.builder.scale, self.builder.zero, self.level[:, :1])
        )
        ages, value, then = self.ages, self.value, self._of_cycle(self.level)
        growth = (np.abs(now - zero) + 0.1 * scale) / (np.abs(then - zero) + 0.1 * scale)
        scaled = zero + (value - zero) * growth.clip(1 / _MAX_GROWTH, _MAX_GROWTH)
        offset, distance = map(self._of_cycle, self._resemblance())
        similarity = 0.93**ages / (distance / scale + 0.05) ** 3

        def mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
            weight = weight * self.weight
            total = np.einsum("wlat,wlat->wlt", values, weight)[:, :, None]
            return (total + 1e-9 * loc) / (weight.sum(2, keepdims=True) + 1e-9)

        by_age = 1e6 * 0.01**ages, 0.65**ages, 0.93**ages
        plain, shifted = ([mean(v, w) for w in by_age] for v in (value, value - then + now))
        tail = len(ages) // 7
        ranked = np.sort(plain[-1] + self.weight * (value - plain[-1]), 2)
        forecasts = [
            *(
                *plain,
                *shifted,
                ranked[:, :, [tail, len(ages) // 2, -1 - tail]],
                mean(scaled, 0.85**ages),
            ),
            *(mean(value, similarity), mean(value + offset, similarity)),
        ]
        return [np.arcsinh((np.concatenate(forecasts, 2) - loc) / scale), self.weight[:, :, :1]]

    def _resemblance(self) -> tuple[np.ndarray, np.ndarray]:
        """(windows, cycles, targets): the mean anomaly from each cycle, and its mean size."""
        weight = self.anomaly_weight * 0.8 ** np.arange(_N_RECENT)[:, None]
        total = weight.sum(2) + 1e-3
        distance = (np.abs(self.anomaly) * weight).sum(2) + 1e-3 * self.builder.scale
        return (self.anomaly * weight).sum(2) / total, distance / total

    def _of_cycle(self, by_cycle: np.ndarray) -> np.ndarray:
        """From (windows, cycles, targets) to (windows, leads, ages, targets)."""
        return by_cycle[np.arange(len(by_cycle))[:, None, None], self.cycle]

    def _read(self, at: np.ndarray, width: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The targets, on a new last axis, and their weights, which fall with their staleness."""
        read = self.builder.origins.read_targets(at.reshape(len(at), -1), width)
        weight = freshness(read.distance, max(self.max_staleness, width))
        return read.value.reshape(*at.shape, -1), weight.reshape(*at.shape, -1)
