"""Features from the last cycles of one season, for the memory members."""

import math
from typing import TYPE_CHECKING

import numpy as np

from skode._jit import kernel, routine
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
    by_cycle : (windows, cycles, targets, 5)
        For the origin and each whole period before it: the shift from that cycle's mean to the
        present one, the factor and the term that scale to it, and its offset and similarity as an
        analogue.
    anomalies : (windows, 5, targets)
        Four means of the last values' differences from those of earlier cycles, and their size.
    """

    def __init__(
        self, builder: "MemoryBuilder", at: np.ndarray, period: float, n_cycles: int
    ) -> None:
        self.builder, self.period, origins = builder, period, builder.origins
        self.max_staleness = max(period / 16, TOLERANCE)
        first = np.maximum(np.ceil((at - origins.time - TOLERANCE) / period), 1)
        self.first_cycle = np.ascontiguousarray(first, np.int64)
        cycle = first[..., None] + np.arange(n_cycles)
        self.value, self.weight = self._read(at[..., None] - period * cycle)
        ends = origins.time - period * np.arange(first.max() + n_cycles)
        level = origins.read_targets(ends - (period - 0.5) / 2, period - 0.5).value
        step = max(min(period, builder.spec.horizon) / (2 * _N_RECENT), 1)
        recent = self._read(ends[..., None] - step * np.arange(_N_RECENT), step - 1)
        self.by_cycle = np.empty((*level.shape, 5))
        self.anomalies = np.empty((len(at), 5, level.shape[2]))
        _compare_cycles(*recent, level, builder.units, self.by_cycle)
        _recent_anomalies(*recent, n_cycles, self.anomalies)

    def at_origin(self) -> Block:
        """How far the last values lie from their season, how much that varies, and the period."""
        return [
            self.builder.size(self.anomalies[:, :4]),
            self.builder.log_ratio(self.anomalies[:, 4:]),
            self.builder.constant(np.log(self.period) / 3),
        ]

    def at_leads(self) -> Block:
        """(windows, leads, features, targets): seasonal forecasts of several kinds.

        They average the cycles as they were, shifted or scaled to the present level, and weighted
        by how much the values before each resemble those before the origin (analogues).
        """
        n_windows, n_leads, _, n_targets = self.value.shape
        out = np.empty((n_windows, n_leads, n_targets, _N_FORECASTS), np.float32)
        cycles = self.value, self.weight, self.first_cycle, self.by_cycle
        _seasonal_forecasts(*cycles, self.builder.units, out)
        return [out.swapaxes(2, 3), self.weight[:, :, :1]]

    def _read(self, at: np.ndarray, width: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The targets, on a new last axis, and their weights, which fall with their staleness."""
        read = self.builder.origins.read_targets(at.reshape(len(at), -1), width)
        weight = freshness(read.distance, max(self.max_staleness, width))
        return read.value.reshape(*at.shape, -1), weight.reshape(*at.shape, -1)


@kernel
def _compare_cycles(
    recent: np.ndarray, weights: np.ndarray, level: np.ndarray, units: np.ndarray, out: np.ndarray
) -> None:
    """Fill `by_cycle`. The first two are (windows, cycles, recent values, targets)."""
    for w in range(len(recent)):
        for k in range(recent.shape[3]):
            scale, zero, now = units[w, 1, k], units[w, 2, k], level[w, 0, k]
            for c in range(recent.shape[1]):
                mass, offset, distance, recency = 1e-3, 0.0, 1e-3 * scale, 1.0
                for r in range(_N_RECENT):
                    anomaly = recent[w, 0, r, k] - recent[w, c, r, k]
                    weight = recency * weights[w, 0, r, k] * weights[w, c, r, k]
                    mass, recency = mass + weight, 0.8 * recency
                    offset, distance = offset + weight * anomaly, distance + weight * abs(anomaly)
                then = level[w, c, k]
                growth = (abs(now - zero) + 0.1 * scale) / (abs(then - zero) + 0.1 * scale)
                growth = min(max(growth, 1 / _MAX_GROWTH), _MAX_GROWTH)
                closeness = 1 / (distance / mass / scale + 0.05)
                parts = now - then, growth, zero * (1 - growth), offset / mass, closeness**3
                for m in range(5):
                    out[w, c, k, m] = parts[m]


@kernel
def _recent_anomalies(
    recent: np.ndarray, weights: np.ndarray, n_cycles: int, out: np.ndarray
) -> None:
    """Fill `anomalies`: the means over the last 1, 3 and 8 values, and 3 of the latest cycle."""
    for w in range(len(recent)):
        for k in range(recent.shape[3]):
            summed = latest = size = whole_mass = 0.0
            for r in range(_N_RECENT):
                total, mass, recency = 0.0, 0.0, 1.0
                for c in range(1, n_cycles + 1):
                    anomaly = recent[w, 0, r, k] - recent[w, c, r, k]
                    weight = recency * weights[w, 0, r, k] * weights[w, c, r, k]
                    total, mass, recency = total + weight * anomaly, mass + weight, 0.75 * recency
                    size += weight * abs(anomaly)
                    if c == 1 and r < 3:
                        latest += weight * anomaly
                summed, whole_mass = summed + total / (mass + 1e-3), whole_mass + mass
                out[w, 0 if r < 1 else 1 if r < 3 else 2, k] = summed / (r + 1)
            out[w, 3, k], out[w, 4, k] = latest / 3, size / (whole_mass + 1e-3)


@kernel
def _seasonal_forecasts(
    values: np.ndarray,
    weights: np.ndarray,
    first_cycle: np.ndarray,
    by_cycle: np.ndarray,
    units: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out`, (windows, leads, targets, forecasts), with arcsinh((forecast - loc) / scale).

    A mean without any weight is the loc.
    """
    n_ages = values.shape[2]
    total, mass, filled = np.empty(9), np.empty(9), np.empty(n_ages)
    forecasts = np.empty(_N_FORECASTS)
    for w in range(len(values)):
        for lead in range(values.shape[1]):
            for k in range(values.shape[3]):
                loc, scale = units[w, 0, k], units[w, 1, k]
                for m in range(9):
                    total[m], mass[m] = 1e-9 * loc, 1e-9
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
                    forecasts[m if m < 6 else m + 3] = total[m] / mass[m]
                # Forecasts 6 to 8 are order statistics, with the slow mean for a missing value.
                mean = forecasts[2]
                for age in range(n_ages):
                    y = mean + weights[w, lead, age, k] * (values[w, lead, age, k] - mean)
                    for rank in range(age):  # an insertion without branches
                        filled[rank], y = min(filled[rank], y), max(filled[rank], y)
                    filled[age] = y
                tail = n_ages // 7
                for m, rank in enumerate((tail, n_ages // 2, n_ages - 1 - tail)):
                    forecasts[6 + m] = filled[rank]
                for m in range(_N_FORECASTS):
                    out[w, lead, k, m] = _arcsinh((forecasts[m] - loc) / scale)


@routine
def _arcsinh(x: float) -> float:
    """By the logarithm in single precision, which is several times faster."""
    return math.copysign(np.log(np.float32(abs(x) + math.sqrt(x * x + 1))), x)
