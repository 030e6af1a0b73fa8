"""Quantile functions that are known at a fixed set of levels."""

import functools

import numpy as np
from scipy import special

QUANTILE_LEVELS = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
MEDIAN = QUANTILE_LEVELS.index(0.5)
LEVEL_LOGITS = special.logit(QUANTILE_LEVELS)

_LEVELS = np.array(QUANTILE_LEVELS)
_MAX_LOGIT = 14.0
# The probability that is nearer to each level than to any other.
_MASSES = np.diff([0, *np.convolve(QUANTILE_LEVELS, [0.5, 0.5], "valid"), 1])


def interpolate_quantiles(quantiles: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """From (..., levels) to (..., n), linearly in the logit, which gives exponential tails.

    The probabilities are (n,), or broadcast against the result to give each its own.
    """
    logit = special.logit(probabilities).clip(-_MAX_LOGIT, _MAX_LOGIT)
    left = np.searchsorted(LEVEL_LOGITS[1:-1], logit, "right")
    first = np.arange(0, quantiles.size, len(QUANTILE_LEVELS)).reshape(*quantiles.shape[:-1], 1)
    low, high = quantiles.take(first + left), quantiles.take(first + left + 1)
    start, stop = LEVEL_LOGITS[left], LEVEL_LOGITS[left + 1]
    return low + (high - low) * ((logit - start) / (stop - start))


def pinball_loss(quantiles: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The mean over the last axis, the levels p, of max(p e, (p - 1) e) with e = target - q."""
    error = target[..., None] - quantiles
    return np.einsum("...p->...", error * _LEVELS - np.minimum(error, 0)) / len(_LEVELS)


def implied_pinball_loss(quantiles: np.ndarray) -> np.ndarray:
    """The expected `pinball_loss` if the target follows these quantiles.

    It is linear in them, as they rise: a target at level j exceeds the levels below j alone.
    """
    spread = quantiles - quantiles[..., MEDIAN, None]
    return np.maximum(np.einsum("...p,p", spread, _implied_loss_weights()), 0)


@functools.cache
def _implied_loss_weights() -> np.ndarray:
    slope = _LEVELS - np.less.outer(_LEVELS, _LEVELS)  # of the loss: (target's level, level)
    return (_MASSES * slope.sum(1) - _MASSES @ slope) / len(_LEVELS)
