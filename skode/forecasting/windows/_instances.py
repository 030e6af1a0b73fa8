"""Examples to learn from: origins in the history, with the targets that followed them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode._threads import thread_map
from skode.data._rows import Rows
from skode.data._windows import Windows
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import Origins, ScaledHistory
from skode.forecasting.windows._spec import MAX_RECENT, SLACK, WindowSpec

_CHUNK = 1024
_HELD_OUT_EVERY = 8
_MAX_SPARSITY = 6
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Examples:
    windows: Windows[np.ndarray]
    target: np.ndarray  # (windows, queries, outputs) departures, NaN for none
    n_targets: int

    def __len__(self) -> int:
        return len(self.target)

    @property
    def n_own(self) -> int:
        """How many of the recent features each target has to itself."""
        n_shared = min(self.windows.inputs.shape[-1], MAX_RECENT)
        return int(self.windows.recent.shape[-1] - n_shared) // self.n_targets


@dataclass(frozen=True)
class Instances:
    """Origins, in the order of the history, and rows that follow them."""

    origins: Origins
    at: np.ndarray  # (windows, queries)
    targets: np.ndarray  # (windows, queries, targets) in the origin's units, NaN for none
    covariates: np.ndarray  # (windows, queries, covariates), likewise

    @classmethod
    def draw(
        cls,
        history: ScaledHistory,
        eligible: np.ndarray,
        reach: float,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Self:
        """At most `shape`, (origins, rows each), spread evenly over the `eligible` rows."""
        rows, chosen = history.observed, np.flatnonzero(eligible)
        first = np.searchsorted(chosen, np.arange(len(rows)), "right")
        ends = rows.count_until(rows.series, rows.time + reach + SLACK)
        counts = np.searchsorted(chosen, ends) - first
        index = np.flatnonzero(counts)
        index = index[_spread(np.array([len(index)]), min(len(index), shape[0]), rng)[0]]
        rank = _spread(counts[index], min(counts.max(initial=0), shape[1]), rng)
        is_padding = (rank >= counts[index, None])[..., None]
        picked = chosen[first[index, None] + np.minimum(rank, counts[index, None] - 1)]
        targets, covariates = (
            np.where(is_padding, np.nan, part[picked]) for part in (rows.targets, rows.covariates)
        )
        origins = history.origins(index)
        return cls(origins, rows.time[picked], origins.standing.apply(targets), covariates)

    def __len__(self) -> int:
        return len(self.origins)

    def blinded(self, share: float, rng: np.random.Generator) -> Self:
        """Hide the history's covariates from some, as when only fresh targets are passed."""
        return replace(self, origins=replace(self.origins, is_blind=rng.random(len(self)) < share))

    def examples(
        self, design: WindowSpec, *, with_knots: bool = True, with_covariates: bool = False
    ) -> Examples:
        """`with_covariates` makes the covariates further outputs, after the targets."""
        n_knots = None if with_knots else 0

        def parts_of(chunk: slice) -> list[np.ndarray]:
            framing = WindowBuilder.of(design, self.origins[chunk])
            target = framing.departure(self.targets[chunk])
            if with_covariates:
                target = np.concatenate([target, self.covariates[chunk]], -1)
            return [*framing.windows(self.at[chunk], n_knots, n_knots).parts(), target]

        def fill(start: int) -> None:
            chunk = slice(start, start + _CHUNK)
            for array, part in zip(whole, parts_of(chunk), strict=True):
                array[chunk] = part

        whole = [np.empty((len(self), *p.shape[1:]), np.float32) for p in parts_of(slice(1))]
        thread_map(fill, range(0, len(self), _CHUNK))
        return Examples(Windows(*whole[:-1]), whole[-1], len(design.unit))


def for_sparse(shape: tuple[int, int], rows: Rows) -> tuple[int, int]:
    """A shape of pairs, enlarged where each row holds only some of the targets."""
    sparsity = min(1 / np.mean(~np.isnan(rows.targets)), _MAX_SPARSITY)
    return int(shape[0] * sparsity**0.5), int(shape[1] * sparsity)


def hold_out(rows: Rows, reach: float) -> np.ndarray:
    """Which observed rows training must not see: an eighth, in blocks all over the history.

    Blocks are a few reaches long, so that little of one can be inferred from its neighbours.
    Their spacing is irregular, so that they do not fall on one phase of a season.
    """
    following = rows.count_until(rows.series, rows.time + reach + SLACK) - np.arange(len(rows)) - 1
    length = int(np.clip(len(rows) / (8 * _HELD_OUT_EVERY), 1, max(4 * following.mean(), 24)))
    group, block = np.divmod(np.arange(len(rows)) // length, _HELD_OUT_EVERY)
    return block == np.floor(_HELD_OUT_EVERY * ((group + 1) * _GOLDEN % 1))


def _spread(totals: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(totals, count) rising ranks: 0 .. count - 1, or one from each of `count` equal parts."""
    bounds = np.arange(count + 1) * np.maximum(totals, count)[:, None] // max(count, 1)
    return rng.integers(bounds[:, :-1], bounds[:, 1:])
