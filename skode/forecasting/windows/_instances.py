"""Training instances: origins sampled from the history, with the targets that followed them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode._threads import thread_map
from skode.data._rows import Rows
from skode.data._windows import Windows
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import Origins, SeriesHistory
from skode.forecasting.windows._spec import TOLERANCE, WindowSpec

# Windows, and their normalised targets as (windows, leads, outputs), with NaN for none.
LabelledWindows = tuple[Windows[np.ndarray], np.ndarray]

_CHUNK = 1024
_MAX_SPARSITY = 6
_MEMORY_LEADS = 12  # of a window; more cost time and add little


@dataclass(frozen=True)
class Instances:
    """Origins, in the order of the history, and rows that follow them."""

    origins: Origins
    at: np.ndarray  # (windows, leads), the times of those rows
    targets: np.ndarray  # (windows, leads, targets) in the origin's units, NaN for none
    covariates: np.ndarray  # (windows, leads, covariates), likewise

    @classmethod
    def sample(
        cls,
        history: SeriesHistory,
        max_lead: float,
        shape: tuple[int, int],
        rng: np.random.Generator,
        eligible: np.ndarray | None = None,
    ) -> Self:
        """A stratified sample of at most `shape`, (origins, rows each).

        `eligible` marks the observed rows that may be targets: by default all.
        """
        rows = history.observed
        chosen = np.arange(len(rows)) if eligible is None else np.flatnonzero(eligible)
        first = np.searchsorted(chosen, np.arange(len(rows)), "right")
        ends = rows.count_until(rows.series, rows.time + max_lead + TOLERANCE)
        counts = np.searchsorted(chosen, ends) - first
        index = np.flatnonzero(counts)
        index = index[_stratified(np.array([len(index)]), min(len(index), shape[0]), rng)[0]]
        rank = _stratified(counts[index], min(counts.max(initial=0), shape[1]), rng)
        is_padding = (rank >= counts[index, None])[..., None]
        picked = chosen[first[index, None] + np.minimum(rank, counts[index, None] - 1)]
        targets, covariates = (
            np.where(is_padding, np.nan, part[picked]) for part in (rows.targets, rows.covariates)
        )
        origins = history.origins(index)
        return cls(origins, rows.time[picked], origins.loc_scale.apply(targets), covariates)

    def __len__(self) -> int:
        return len(self.origins)

    def by_time(self) -> Self:
        """In the order of their origins' times, so that a fold of a panel is a span of time."""
        order = np.argsort(self.origins.last_known, kind="stable")
        return type(self)(*(part[order] for part in vars(self).values()))

    def with_covariate_dropout(self, rate: float, rng: np.random.Generator) -> Self:
        """Hide the history's covariates from some, as when only new targets are passed."""
        origins = replace(self.origins, covariate_dropout=rng.random(len(self)) < rate)
        return replace(self, origins=origins)

    def windows(
        self, spec: WindowSpec, *, with_grids: bool = True, with_covariates: bool = False
    ) -> LabelledWindows:
        """`with_covariates` makes the covariates further outputs, after the targets."""
        n_points = None if with_grids else 0
        n_real = np.sum(~np.isnan(self.targets).all(-1), 1)
        slots = _stratified(n_real, min(self.at.shape[1], _MEMORY_LEADS), np.random.default_rng(0))

        def build(chunk: slice) -> LabelledWindows:
            builder = WindowBuilder(spec, self.origins[chunk])
            target = builder.normalise(self.targets[chunk])
            memory_slots = slots[chunk] if with_grids and spec.memory is not None else None
            windows = builder.build(self.at[chunk], n_points, n_points, memory_slots)
            if with_covariates:
                target = np.concatenate([target, self.covariates[chunk]], -1)
                padding = (0, 0), (0, 0), (0, self.covariates.shape[-1])
                windows = replace(
                    windows, local_scale=np.pad(windows.local_scale, padding, constant_values=1)
                )
            return windows, target

        def allocate(part: np.ndarray) -> np.ndarray:
            return np.empty((len(self), *part.shape[1:]), np.float32)

        def fill(start: int) -> None:
            chunk = slice(start, start + _CHUNK)
            built, target[chunk] = build(chunk)
            for array, part in zip(windows.arrays(), built.arrays(), strict=True):
                array[chunk] = part

        first, first_target = build(slice(1))
        windows, target = first.map(allocate), allocate(first_target)
        thread_map(fill, range(0, len(self), _CHUNK))
        return windows, target


def enlarged_if_sparse(shape: tuple[int, int], rows: Rows) -> tuple[int, int]:
    """The shape of a sample, enlarged where each row holds only some of the targets."""
    sparsity = min(1 / np.mean(~np.isnan(rows.targets)), _MAX_SPARSITY)
    return int(shape[0] * sparsity**0.5), int(shape[1] * sparsity)


def _stratified(totals: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(totals, count) rising ranks: 0 .. count - 1, or one from each of `count` equal parts."""
    bounds = np.arange(count + 1) * np.maximum(totals, count)[:, None] // max(count, 1)
    return rng.integers(bounds[:, :-1], bounds[:, 1:])
