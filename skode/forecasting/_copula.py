"""How the errors along one forecast hang together, which makes a sample a path."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

_MIN_PAIRS = 8
_USUAL_CORRELATION = 0.7


@dataclass(frozen=True)
class GaussianCopula:
    """A Gaussian copula: errors a time s apart have the correlation share * exp(-s / memory)."""

    share: np.ndarray  # (targets,)
    memory: np.ndarray  # (targets,) in steps
    mixing: np.ndarray  # (targets, targets), a square root of the targets' correlation

    @classmethod
    def fit(cls, window: np.ndarray, lead: np.ndarray, error: np.ndarray) -> Self:
        """From errors, (forecasts, targets) with NaN for none, sorted by window and lead."""
        score = _standardised(np.floor(2 * np.log2(lead)), error)
        far = max(np.bincount(window).max(initial=0) // 4, 2)
        (near_gap, near_tie), (far_gap, far_tie) = (_tie(window, lead, score, n) for n in (1, far))
        memory = max(far_gap - near_gap, 1e-6) / np.log(np.maximum(near_tie / far_tie, 1.001))
        share = np.minimum(near_tie * np.exp(np.minimum(near_gap / memory, 5)), 1)
        seen, known = (~np.isnan(score)).astype(float), np.nan_to_num(score)
        correlation = known.T @ known / np.maximum(seen.T @ seen, _MIN_PAIRS)
        np.fill_diagonal(correlation, 1)
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
        return cls(share, memory, root / np.linalg.norm(root, axis=1, keepdims=True))

    def draw(self, time: np.ndarray, n_paths: int, rng: np.random.Generator) -> np.ndarray:
        """(series, times, targets, paths) probabilities, each uniform by itself.

        `time` is (series, times), and must rise within each.
        """
        shape = (2, *time.shape, len(self.share), n_paths)
        lasting, passing = self.mixing @ rng.standard_normal(shape)
        for n, gap in enumerate(np.diff(time).T):
            kept = np.exp(-gap[:, None, None] / self.memory[:, None])
            lasting[:, n + 1] = kept * lasting[:, n] + np.sqrt(1 - kept**2) * lasting[:, n + 1]
        share = self.share[:, None]
        return special.ndtr(np.sqrt(share) * lasting + np.sqrt(1 - share) * passing)


def _standardised(group: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Errors with a mean square of one within each group of leads."""
    score = np.empty_like(error)
    for label in np.unique(group):
        part = error[group == label]
        count = np.maximum(np.sum(~np.isnan(part), 0), 1)
        score[group == label] = part / np.sqrt(np.nansum(part**2, 0) / count + 1e-300)
    return score


def _tie(
    window: np.ndarray, lead: np.ndarray, score: np.ndarray, apart: int
) -> tuple[float, np.ndarray]:
    """The mean time between forecasts that many places apart in a window, and their correlation."""
    first = np.flatnonzero(window[apart:] == window[: max(len(window) - apart, 0)])
    product = score[first] * score[first + apart]
    count = np.sum(~np.isnan(product), 0)
    prior = _MIN_PAIRS * _USUAL_CORRELATION**apart
    correlation = (np.nansum(product, 0) + prior) / (count + _MIN_PAIRS)
    gap = np.mean(lead[first + apart] - lead[first]) if len(first) else apart
    return float(gap), np.clip(correlation, 0.01, 0.999)
