"""Least squares by the normal equations."""

import numpy as np
from scipy import linalg


def solve(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    return solve_normal(design.T @ design, design.T @ y)


def solve_normal(
    gram: np.ndarray,
    moment: np.ndarray,
    penalty: np.ndarray | float = 0.0,
    jitter: np.ndarray | float | None = None,
) -> np.ndarray:
    """(gram + diag(penalty + jitter))^-1 moment"""
    return linalg.cho_solve((cholesky(gram, penalty, jitter), True), moment, check_finite=False)


def cholesky(
    gram: np.ndarray, penalty: np.ndarray | float = 0.0, jitter: np.ndarray | float | None = None
) -> np.ndarray:
    """The lower factor. The default jitter is just enough to ignore a column of nearly zeros."""
    if jitter is None:
        jitter = 1e-9 * gram.diagonal().max(initial=0) + 1e-30
    matrix = gram + np.diag(np.full(len(gram), jitter) + penalty)
    return linalg.cholesky(matrix, lower=True, check_finite=False)
