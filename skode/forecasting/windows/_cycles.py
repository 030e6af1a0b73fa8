"""Features from the last cycles of one season, for the memory members."""

from typing import TYPE_CHECKING

import numpy as np

from skode._jit import kernel
from skode.forecasting.windows._blocks import Block, freshness
from skode.forecasting.windows._spec import TOLERANCE

if TYPE_CHECKING:
    from skode.forecasting.windows._memory_features import MemoryBuilder

_N_RECENT = 8  # values before the origin, which are compared with those of earlier cycles
_MAX_GROWTH = 5.0
_N_FORECASTS = 12


class PastCycles:
    """The targets at the phase of each time `at`, and at the phase of the origin.

    Attributes
    ----------
    value, weight : (windows, leads, ages, targets)
    first_cycle : (windows, leads)
        How many periods before its time the value of age zero lies.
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
        self.first_cycle = np.ascontiguousarray(first, np.int64)
        cycle = first[..., None] + np.arange(n_cycles)
        self.value, self.weight = self._read(at[..., None] - period * cycle)
        ends = origins.time - period * np.arange(first.max() + n_cycles)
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
        builder, (n_windows, n_leads, _, n_targets) = self.builder, self.value.shape
        offset, distance = self._resemblance()
        now, zero, scale = self.level[:, :1], builder.zero, builder.scale
        growth = (np.abs(now - zero) + 0.1 * scale) / (np.abs(self.level - zero) + 0.1 * scale)
        growth = growth.clip(1 / _MAX_GROWTH, _MAX_GROWTH)
        closeness = 1 / (distance / scale + 0.05)
        by_cycle = [now - self.level, growth, zero * (1 - growth), offset, closeness**2 * closeness]
        forecasts = np.empty((n_windows, n_leads, _N_FORECASTS, n_targets))
        _seasonal_forecasts(
            self.value,
            self.weight,
            self.first_cycle,
            np.stack(by_cycle, -1),
            np.ascontiguousarray(builder.loc[:, 0]),
            forecasts,
        )
        position = (forecasts - builder.loc[:, None]) / scale[:, None]
        return [_arcsinh(position), self.weight[:, :, :1]]

    def _resemblance(self) -> tuple[np.ndarray, np.ndarray]:
        """(windows, cycles, targets): the mean anomaly from each cycle, and its mean size."""
        weight = self.anomaly_weight * 0.8 ** np.arange(_N_RECENT)[:, None]
        total = weight.sum(2) + 1e-3
        distance = (np.abs(self.anomaly) * weight).sum(2) + 1e-3 * self.builder.scale
        return (self.anomaly * weight).sum(2) / total, distance / total

    def _read(self, at: np.ndarray, width: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The targets, on a new last axis, and their weights, which fall with their staleness."""
        read = self.builder.origins.read_targets(at.reshape(len(at), -1), width)
        weight = freshness(read.distance, max(self.max_staleness, width))
        return read.value.reshape(*at.shape, -1), weight.reshape(*at.shape, -1)


@kernel
def _seasonal_forecasts(
    values: np.ndarray,
    weights: np.ndarray,
    first_cycle: np.ndarray,
    by_cycle: np.ndarray,
    loc: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out`, (windows, leads, forecasts, targets). A mean without any weight is the loc.

    `by_cycle` is (windows, cycles, targets, 5): the shift to the present level, the factor and the
    term that scale to it, and an analogue's offset and similarity.
    """
    n_ages = values.shape[2]
    total, mass, filled = np.empty(9), np.empty(9), np.empty(n_ages)
    for w in range(len(values)):
        for lead in range(values.shape[1]):
            for k in range(values.shape[3]):
                for m in range(9):
                    total[m], mass[m] = 1e-9 * loc[w, k], 1e-9
                latest, fast, medium, slow = 1e6, 1.0, 1.0, 1.0  # the weights by age
                for age in range(n_ages):
                    c, y = first_cycle[w, lead] + age, values[w, lead, age, k]
                    shifted, analogue = y + by_cycle[w, c, k, 0], y + by_cycle[w, c, k, 3]
                    scaled = y * by_cycle[w, c, k, 1] + by_cycle[w, c, k, 2]
                    similar = slow * by_cycle[w, c, k, 4]
                    terms = y, y, y, shifted, shifted, shifted, scaled, y, analogue
                    shares = latest, fast, slow, latest, fast, slow, medium, similar, similar
                    for m in range(9):
                        share = shares[m] * weights[w, lead, age, k]
                        total[m] += share * terms[m]
                        mass[m] += share
                    latest, fast, medium, slow = (
                        0.01 * latest,
                        0.65 * fast,
                        0.85 * medium,
                        0.93 * slow,
                    )
                for m in range(9):
                    out[w, lead, m if m < 6 else m + 3, k] = total[m] / mass[m]
                # Forecasts 6 to 8 are order statistics, with the slow mean for a missing value.
                mean = out[w, lead, 2, k]
                for age in range(n_ages):
                    y = mean + weights[w, lead, age, k] * (values[w, lead, age, k] - mean)
                    for rank in range(age):  # an insertion without branches
                        filled[rank], y = min(filled[rank], y), max(filled[rank], y)
                    filled[age] = y
                tail = n_ages // 7
                for m, rank in enumerate((tail, n_ages // 2, n_ages - 1 - tail)):
                    out[w, lead, 6 + m, k] = filled[rank]


def _arcsinh(x: np.ndarray) -> np.ndarray:
    """In single precision, by the logarithm, which NumPy vectorises on more processors."""
    size = np.log((np.abs(x) + np.sqrt(x * x + 1)).astype(np.float32))
    return np.copysign(size, x, dtype=np.float32)
