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
