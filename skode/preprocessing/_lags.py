"""A column's earlier values, looked up by time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.data._rows import Rows


@dataclass(frozen=True)
class LagLookup:
    """One target of a sorted history, as seen from other rows. Spans are in steps."""

    known: Rows  # the rows that have this target
    values: np.ndarray  # (known + 1,); the last is NaN, for the index -1
    rows: Rows
    resolution: float

    @classmethod
    def of(cls, history: Rows, target: int, rows: Rows, resolution: float) -> Self:
        known = history[~np.isnan(history.targets[:, target])]
        return cls(known, np.append(known.targets[:, target], np.nan), rows, resolution)

    def value(self, lag: float) -> np.ndarray:
        """The observation within half a step of `lag` before each row, or NaN."""
        index = self.known.last_until(self.rows.series, self._latest(lag))
        is_near = np.append(self.known.time, np.nan)[index] >= self.rows.time - lag - 0.5
        return np.where(is_near, self.values[index], np.nan)

    def mean(self, lag: float, span: float) -> np.ndarray:
        """The mean of the observations in a span that ends `lag` before each row, or NaN."""
        first, stop = (
            self.known.count_until(self.rows.series, self._latest(end)) for end in (lag + span, lag)
        )
        # Separate sums, since a running total would spread an outlier's rounding error.
        order = np.argsort(first)
        sums = np.empty(len(first))
        sums[order] = np.add.reduceat(self.values, np.column_stack([first, stop])[order].ravel())[
            ::2
        ]
        return sums / np.where(stop > first, stop - first, np.nan)

    def _latest(self, lag: float) -> np.ndarray:
        """Jitter may put a lag's row a little late, but never as late as the row itself."""
        return self.rows.time - max(lag - 0.5, 0) - self.resolution
