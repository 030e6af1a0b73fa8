"""The pieces of least squares that the search for waves and the linear start share."""

import numpy as np
from scipy import linalg


def sinusoids(cycles: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """(n, 2 harmonics): the cosine and the sine of each harmonic, side by side.

    `cycles` is (n, harmonics) or (n, 1), in periods of each harmonic's wave.
    """
    turns = cycles * orders
    angle = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
    pairs = np.stack([np.cos(angle), np.sin(angle)], -1, dtype=float)
    return pairs.reshape(len(cycles), 2 * len(orders))


def solve(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    return solve_normal(design.T @ design, design.T @ y)


def solve_normal(
    gram: np.ndarray, moment: np.ndarray, penalty: np.ndarray | float = 0.0
) -> np.ndarray:
    factor = cholesky(gram, penalty)
    return linalg.cho_solve((factor, True), moment, check_finite=False)


def cholesky(gram: np.ndarray, penalty: np.ndarray | float = 0.0) -> np.ndarray:
    """The lower factor, with just enough on the diagonal to silence a column of next to nothing."""
    floor = 1e-9 * gram.diagonal().max(initial=0) + 1e-30
    matrix = gram + np.diag(np.full(len(gram), floor) + penalty)
    return linalg.cholesky(matrix, lower=True, check_finite=False)


def persistence(residual: np.ndarray) -> float:
    """The correlation of a residual with the one before it, kept within [0, 0.99]."""
    return float(np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-300), 0, 0.99))


def whitened(values: np.ndarray, rho: float) -> np.ndarray:
    """v[i] - rho v[i - 1], after which a wandering level is plain noise (Prais and Winsten)."""
    return np.concatenate([np.sqrt(1 - rho**2) * values[:1], values[1:] - rho * values[:-1]])


def even_sample(n: int, size: int) -> np.ndarray:
    """At most `size` of n indices, in order, with no stride that a period could hide in."""
    if n <= size:
        return np.arange(n)
    return np.sort(np.random.default_rng(0).choice(n, size, replace=False))
