"""Fourier terms."""

import numpy as np


def fourier_terms(cycles: np.ndarray, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """sin(2 pi cycles k) and cos(2 pi cycles k) in float32, with the orders k on the last axis.

    Whole cycles are removed in float64 first, so a time far from zero keeps its phase.
    """
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    angles = angle[..., None] * orders.astype(np.float32)
    return np.sin(angles), np.cos(angles)


def sinusoids(cycles: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """(n, 2 harmonics): the cosine and the sine of each harmonic, side by side.

    `cycles` is (n, harmonics) or (n, 1), in periods of each harmonic's season.
    """
    sines, cosines = fourier_terms(cycles * orders, np.ones(1))
    return np.concatenate([cosines, sines], -1, dtype=float).reshape(len(cycles), 2 * len(orders))
