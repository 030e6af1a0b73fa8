"""AR(1) whitening and subsampling, for the regressions and the period search."""

import numpy as np


def lag1_autocorrelation(residual: np.ndarray) -> float:
    """Clipped to [0, 0.99]."""
    return float(np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-300), 0, 0.99))


def prais_winsten(values: np.ndarray, rho: float) -> np.ndarray:
    """v[i] - rho v[i - 1], which turns AR(1) noise of autocorrelation rho into white noise."""
    result = np.empty_like(values, float)
    result[:1] = np.sqrt(1 - rho**2) * values[:1]
    np.multiply(values[:-1], -rho, out=result[1:])
    result[1:] += values[1:]
    return result


def subsample(n: int, size: int) -> np.ndarray:
    """At most `size` of n indices, sorted. They are random, since a stride could alias a period."""
    if n <= size:
        return np.arange(n)
    return np.sort(np.random.default_rng(0).choice(n, size, replace=False))
