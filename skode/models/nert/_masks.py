"""Which observed cells to hide, so that filling them teaches, or tests, filling the real holes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import SeriesStore

_SHARE = 0.1  # small, so that the cells around a hidden one are about as dense as they really are


@dataclass(frozen=True)
class Masks:
    """Each method gives (rows, columns) of tidy rows: true for an observed cell to hide."""

    rows: Rows
    seen: np.ndarray
    panel: SeriesStore
    rng: np.random.Generator

    @classmethod
    def of(cls, rows: Rows, rng: np.random.Generator) -> Self:
        return cls(
            rows, ~np.isnan(rows.targets), SeriesStore.of(rows.series, rows.time, rows.targets), rng
        )

    def like_real(self) -> np.ndarray:
        """The real holes, moved in time. Holes that fall one by one are hidden more sparsely."""
        series, time = self.rows.series, self.rows.time
        first = time[np.searchsorted(series, series)]
        span = time[np.searchsorted(series, series, "right") - 1] - first + 1
        shift = np.floor(self.rng.uniform(0.05, 0.95) * span)
        moved = (first + (time - first + shift) % span)[:, None]
        holes = self.panel.read(series, moved, np.array(np.inf)).distance[:, 0] > 0.75
        rate = holes.mean(0)
        # Holes that fall at random follow one another, and share a row, at the product of rates.
        in_runs = (holes[1:] & holes[:-1]).sum() - len(holes) * rate @ rate
        is_clustered = in_runs > 0.2 * len(holes) * rate @ (1 - rate)
        if is_clustered:
            return holes & self.seen
        has_holes = rate > 0 if rate.any() else np.ones(len(rate), bool)
        shares_rows = len(rate) > 1 and holes.all(1).sum() > 0.8 * holes.any(1).sum()
        chance = self.rng.random((len(holes), 1 if shares_rows else len(rate)))
        return (chance < _SHARE) & has_holes & self.seen

    def scattered(self) -> np.ndarray:
        return (self.rng.random(self.seen.shape) < self.rng.uniform(_SHARE, 0.7)) & self.seen

    def blocks(self) -> np.ndarray:
        """Stretches of one length, from two rows to a tenth of a series, by column or in all."""
        n_rows, n_columns = self.seen.shape
        longest = max(np.bincount(self.rows.series).max() / 10, 3)
        length = int(np.exp(self.rng.uniform(np.log(2), np.log(longest))))
        block = (np.arange(n_rows) + self.rng.integers(length)) // length
        chance = self.rng.random((block[-1] + 1, self.rng.choice([1, n_columns])))
        return (chance < 2 * _SHARE)[block] & self.seen
