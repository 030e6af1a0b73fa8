"""Ridge regression for targets with missing values, cross-validated over contiguous folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from skode._threads import chunks, thread_map
from skode.stats._least_squares import solve_normal

_STRENGTHS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_FOLDS = 5
_REWEIGHTINGS = 3
_CHUNK = 2048  # rows, which stay in the cache


@dataclass(frozen=True)
class Ridge:
    """min |y - X w|^2 / n + strength * sum(penalty * w^2), for each column of y.

    Attributes
    ----------
    features : (rows, features)
        In the order of time, so that a fold is a span of it.
    targets : (rows, targets), NaN for none
    penalty : (targets, features)
    error_scale : (rows, targets), optional
        A factor on each error.
    """

    features: np.ndarray
    targets: np.ndarray
    penalty: np.ndarray
    error_scale: np.ndarray | None = None

    @classmethod
    def with_intercept(
        cls,
        features: np.ndarray | list[np.ndarray],
        targets: np.ndarray,
        penalty: np.ndarray | float = 1.0,
    ) -> Self:
        """Append a feature of ones, whose relative penalty is 0.001, to one block or several."""
        blocks = features if isinstance(features, list) else [features]
        blocks = [*blocks, np.ones((len(targets), 1))]
        design = np.empty((len(targets), sum(block.shape[1] for block in blocks)))
        thread_map(
            lambda rows: np.concatenate([block[rows] for block in blocks], 1, out=design[rows]),
            chunks(len(design), _CHUNK),
        )
        penalty = np.broadcast_to(penalty, (targets.shape[1], design.shape[1] - 1))
        return cls(design, targets, np.pad(penalty, ((0, 0), (0, 1)), constant_values=1e-3))

    def cross_validate(self, *, squared: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The best strength of each target, and its mean absolute, or root mean squared, error."""
        errors = np.array([self._errors(k, 1 + squared) for k in range(self.targets.shape[1])])
        return np.array(_STRENGTHS)[errors.argmin(1)], errors.min(1)

    def solve(self, strengths: Sequence[float] | np.ndarray, *, absolute: bool) -> np.ndarray:
        """(features, targets) weights. `absolute` reweights towards the least absolute error."""
        weights = np.zeros(self.penalty.shape).T
        for k, strength in enumerate(strengths):
            x, y = self._seen(k)
            row_weight = np.ones(len(y))
            for _ in range(1 + absolute * _REWEIGHTINGS if len(y) else 0):
                gram, moment = _normal_equations(x, y, row_weight / row_weight.sum())
                weights[:, k] = _solve(gram, moment, strength * self.penalty[k])
                error = np.abs(y - x @ weights[:, k])
                row_weight = 1 / np.maximum(error, 0.3 * error.mean() + 1e-12)
        return weights

    def _errors(self, k: int, power: int) -> np.ndarray:
        x, y = self._seen(k)
        if len(y) < 2:
            return np.linspace(2, 1, len(_STRENGTHS))  # one unit of error, at the strongest penalty
        n_folds = min(_FOLDS, len(y))
        folds = list(zip(np.array_split(x, n_folds), np.array_split(y, n_folds), strict=True))
        parts = thread_map(lambda fold: (fold[0].T @ fold[0], fold[1] @ fold[0]), folds)
        gram, moment = map(sum, zip(*parts, strict=True))

        def errors(fold: int) -> np.ndarray:
            (fold_x, fold_y), (fold_gram, fold_moment) = folds[fold], parts[fold]
            n = len(y) - len(fold_y)
            rest = (gram - fold_gram) / n, (moment - fold_moment) / n
            weights = [_solve(*rest, strength * self.penalty[k]) for strength in _STRENGTHS]
            return (np.abs(np.stack(weights) @ fold_x.T - fold_y) ** power).sum(1)

        return (np.sum(thread_map(errors, range(n_folds)), 0) / len(y)) ** (1 / power)

    def _seen(self, k: int) -> tuple[np.ndarray, np.ndarray]:
        seen = ~np.isnan(self.targets[:, k])
        x = self.features if seen.all() else self.features[seen]
        x, y = np.asarray(x, float), np.asarray(self.targets[seen, k], float)
        if self.error_scale is None:
            return x, y
        return x * self.error_scale[seen, k, None], y * self.error_scale[seen, k]


def _normal_equations(
    x: np.ndarray, y: np.ndarray, row_weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """x' W x and x' W y"""

    def of_chunk(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        # A matrix times its own transpose takes half the work of any other product.
        root = np.sqrt(row_weight[rows])
        weighted = x[rows] * root[:, None]
        return weighted.T @ weighted, (root * y[rows]) @ weighted

    grams, moments = zip(*thread_map(of_chunk, chunks(len(y), _CHUNK)), strict=True)
    return np.sum(grams, 0), np.sum(moments, 0)


def _solve(gram: np.ndarray, moment: np.ndarray, penalty: np.ndarray) -> np.ndarray:
    # The jitter keeps the matrix positive definite through rounding, at any scale.
    return solve_normal(gram, moment, penalty, jitter=1e-10 * gram.diagonal())
