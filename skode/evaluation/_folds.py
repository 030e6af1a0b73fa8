"""Folds cut by time, for `backtest` and `TimeSplitter`."""

from dataclasses import dataclass

import numpy as np

# The positions (start, end]: the start is excluded and the end included.
Interval = tuple[float, float]


@dataclass(frozen=True)
class Fold:
    """The training and the test rows at one origin, as slices of rows that are sorted by time."""

    origin: float  # a position
    train: slice
    test: slice

    @property
    def test_rows(self) -> np.ndarray:
        return np.arange(self.test.start, self.test.stop)


def cut_fold(
    time: np.ndarray, target_time: np.ndarray, origin: float, train: Interval, test: Interval
) -> Fold | None:
    """The fold of the rows in these intervals, or None if either has no observed target.

    `time` holds the sorted positions of all rows, and `target_time` those with an observed target.
    """
    edges = np.array([train, test])
    if not np.diff(np.searchsorted(target_time, edges, "right")).all():
        return None
    train_rows, test_rows = np.searchsorted(time, edges, "right").tolist()
    return Fold(origin, slice(*train_rows), slice(*test_rows))
