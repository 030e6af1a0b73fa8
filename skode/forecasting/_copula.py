"""The correlation of the errors along one forecast, by which sample paths are drawn."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

_MIN_PAIRS = 8
_USUAL_CORRELATION = 0.7


@dataclass(frozen=True)
class GaussianCopula:
    """Errors a time s apart have the correlation persistent_share * exp(-s / correlation_time)."""

    persistent_share: np.ndarray  # (targets,)
    correlation_time: np.ndarray  # (targets,) in steps
    correlation_root: np.ndarray  # (targets, targets), a square root of their correlation

    @classmethod
    def fit(cls, window: np.ndarray, lead: np.ndarray, error: np.ndarray) -> Self:
        """From errors, (forecasts, targets) with NaN for none, sorted by window and lead."""
        score = _standardised(np.floor(2 * np.log2(lead)), error)
        far = max(np.bincount(window).max(initial=0) // 4, 2)
        (near_gap, near_rho), (far_gap, far_rho) = (
            _autocorrelation(window, lead, score, n) for n in (1, far)
        )
        correlation_time = max(far_gap - near_gap, 1e-6) / np.log(
            np.maximum(near_rho / far_rho, 1.001)
        )
        persistent_share = np.minimum(
            near_rho * np.exp(np.minimum(near_gap / correlation_time, 5)), 1
        )
        seen, known = (~np.isnan(score)).astype(float), np.nan_to_num(score)
        correlation = known.T @ known / np.maximum(seen.T @ seen, _MIN_PAIRS)
        np.fill_diagonal(correlation, 1)
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
        return cls(
            persistent_share, correlation_time, root / np.linalg.norm(root, axis=1, keepdims=True)
        )

    def draw(self, time: np.ndarray, n_paths: int, rng: np.random.Generator) -> np.ndarray:
        """(series, times, targets, paths) probabilities, each uniform by itself.

        `time` is (series, times), and must rise within each.
        """
        shape = (2, *time.shape, len(self.persistent_share), n_paths)
        persistent, noise = self.correlation_root @ rng.standard_normal(shape)
        for n, gap in enumerate(np.diff(time).T):
            rho = np.exp(-gap[:, None, None] / self.correlation_time[:, None])
            persistent[:, n + 1] = (
                rho * persistent[:, n] + np.sqrt(1 - rho**2) * persistent[:, n + 1]
            )
        persistent_share = self.persistent_share[:, None]
        return special.ndtr(
            np.sqrt(persistent_share) * persistent + np.sqrt(1 - persistent_share) * noise
        )


def _standardised(group: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Errors with a mean square of one within each group of leads."""
    score = np.empty_like(error)
    for label in np.unique(group):
        part = error[group == label]
        count = np.maximum(np.sum(~np.isnan(part), 0), 1)
        score[group == label] = part / np.sqrt(np.nansum(part**2, 0) / count + 1e-300)
    return score


def _autocorrelation(
    window: np.ndarray, lead: np.ndarray, score: np.ndarray, apart: int
) -> tuple[float, np.ndarray]:
    """The mean time gap and the correlation of errors that are `apart` places apart."""
    first = np.flatnonzero(window[apart:] == window[: max(len(window) - apart, 0)])
    product = score[first] * score[first + apart]
    count = np.sum(~np.isnan(product), 0)
    prior = _MIN_PAIRS * _USUAL_CORRELATION**apart
    correlation = (np.nansum(product, 0) + prior) / (count + _MIN_PAIRS)
    gap = np.mean(lead[first + apart] - lead[first]) if len(first) else apart
    return float(gap), np.clip(correlation, 0.01, 0.999)
