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
    matrix = np.array(gram, float, order="C")
    matrix.flat[:: len(matrix) + 1] += jitter + penalty
    # The transpose is the same matrix, in the order in which LAPACK can factor it in place.
    return linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
