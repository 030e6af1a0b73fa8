"""What a model reads to forecast from an origin, for many origins at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

Array = TypeVar("Array")
Other = TypeVar("Other")

# The blocks of `Windows.past_feat` that describe the targets. Its others are time features.
PAST_TARGET_BLOCKS = ("target", "time_since_observed")


class Lengths(NamedTuple):
    """How many entries of the context, grid points and leads some windows have, or need."""

    n_past: int
    n_points: int
    n_leads: int


@dataclass(frozen=True)
class FeatureTable(Generic[Array]):
    """An array or tensor whose last axis is divided into named blocks of features."""

    values: Array  # (..., features)
    blocks: Mapping[str, slice]

    @staticmethod
    def of(blocks: Mapping[str, Sequence[np.ndarray]]) -> "FeatureTable[np.ndarray]":
        """From the arrays of each block, in order. A block without any has no columns."""
        slices, start = {}, 0
        for name, arrays in blocks.items():
            slices[name] = slice(start, start := start + sum(part.shape[-1] for part in arrays))
        parts = [part for arrays in blocks.values() for part in arrays]
        return FeatureTable(np.concatenate(parts, -1, dtype=np.float32), slices)

    def followed_by(self, other: "FeatureTable[np.ndarray]") -> "FeatureTable[np.ndarray]":
        """The blocks of both, for arrays."""
        values, shift = np.concatenate([np.asarray(self.values), other.values], -1), self.width
        later = {
            name: slice(shift + at.start, shift + at.stop) for name, at in other.blocks.items()
        }
        return FeatureTable(values, {**self.blocks, **later})

    @property
    def width(self) -> int:
        return max(block.stop for block in self.blocks.values())

    def __getitem__(self, name: str) -> Any:
        """One block, as a view."""
        values: Any = self.values
        return values[..., self.blocks[name]]

    def columns(self, names: Iterable[str]) -> list[int]:
        """The positions of these blocks' features on the last axis."""
        return [k for name in names for k in range(self.blocks[name].start, self.blocks[name].stop)]

    def select(self, names: Iterable[str]) -> Any:
        """Several blocks side by side: a view if they are adjacent, and else a copy."""
        values: Any = self.values
        columns = self.columns(names)
        run = range(min(columns, default=0), max(columns, default=-1) + 1)
        return values[..., slice(run.start, run.stop) if columns == list(run) else columns]

    def names_except(self, *names: str) -> list[str]:
        return [name for name in self.blocks if name not in names]

    def map(self, function: Callable[[Array], Other]) -> "FeatureTable[Other]":
        """The function must leave the last axis as it is."""
        return FeatureTable(function(self.values), self.blocks)


@dataclass(frozen=True)
class MemoryWindows(Generic[Array]):
    """What the memory members of an ensemble read. `_memory_features.py` defines the blocks.

    Attributes
    ----------
    origin_feat : (windows, targets, features)
    lead_feat : (windows, slots, targets, features)
    units : (windows, targets, 4)
        The local "loc" and "scale", and the "series_scale" of all the history, in the windows'
        units, and the targets' "floor" in the local ones.
    time_feat : (windows, time features)
        At the origin.
    slot : (windows, slots)
        Which of the windows' leads these are. Training takes only a few.
    series : (windows,)
        From 1, or 0 for a series without a learned code.
    """

    origin_feat: FeatureTable[Array]
    lead_feat: FeatureTable[Array]
    units: FeatureTable[Array]
    time_feat: FeatureTable[Array]
    slot: Array
    series: Array

    def slots(self, n_leads: int) -> Any:
        """`slot`, for a batch whose padding was cut to so many leads."""
        slot: Any = self.slot
        return slot.clip(max=n_leads - 1)


@dataclass(frozen=True)
class Windows(Generic[Array]):
    """Arrays or tensors of float32 with a row per forecast origin.

    The ODE steps between evenly spaced *grid points* after the origin. The *leads* to forecast may
    lie anywhere between them. Times are in steps of that grid. `forecasting/windows/_blocks.py`
    defines the blocks.

    Attributes
    ----------
    past_feat : (windows, entries, features)
        The context, oldest first, at grid points or at observations: `PAST_TARGET_BLOCKS` and the
        time features.
    past_gaps : (windows, entries)
        The time since the entry before.
    past_length : (windows,)
        How many entries are real. The others repeat the last one.
    future_feat_grid : (windows, grid points, time features)
    lead : (windows, leads)
    future_feat : (windows, leads, time features)
    origin_feat : (windows, features)
        Statistics of each target at the origin, and in "time_features" the time features there.
    lead_decay : (windows, leads, rates)
        Exponential decays with the lead, by which linear models weigh `origin_feat`.
    local_scale : (windows, 1, outputs)
        What the targets were divided by, relative to the usual scale. Losses multiply by it.
    memory : MemoryWindows, optional
    """

    past_feat: FeatureTable[Array]
    past_gaps: Array
    past_length: Array
    future_feat_grid: FeatureTable[Array]
    lead: Array
    future_feat: FeatureTable[Array]
    origin_feat: FeatureTable[Array]
    lead_decay: Array
    local_scale: Array
    memory: MemoryWindows[Array] | None = None

    def __len__(self) -> int:
        lead: Any = self.lead
        return len(lead)

    def arrays(self) -> list[Any]:
        arrays: list[Any] = []
        self.map(arrays.append)
        return arrays

    def map(self, function: Callable[[Array], Other]) -> "Windows[Other]":
        def mapped(part: Any) -> Any:
            if isinstance(part, (Windows, MemoryWindows)):
                return type(part)(*map(mapped, vars(part).values()))
            if isinstance(part, FeatureTable):
                return part.map(function)
            return None if part is None else function(part)

        windows: Windows[Other] = mapped(self)
        return windows

    @property
    def lengths(self) -> Lengths:
        parts: tuple[Any, ...] = self.past_gaps, self.future_feat_grid.values, self.lead
        return Lengths(*(part.shape[1] for part in parts))

    @property
    def n_targets(self) -> int:
        return len(self.past_feat.columns(["target"]))

    @property
    def per_target_blocks(self) -> list[str]:
        """The blocks of `origin_feat` whose columns are laid out as (features, targets)."""
        return self.origin_feat.names_except("time_features")

    def past_targets(self) -> tuple[Any, Any, Any]:
        """The context's targets, their weights, and their times, which end at zero.

        The first two are (windows, entries, targets), and the first is a view. A weight is 1 within
        a step of an observation, and falls to 0 at three steps.
        """
        gaps: Any = self.past_gaps
        weight = (3 - 4 * self.past_feat["time_since_observed"]).clip(0, 1)
        return self.past_feat["target"], weight, gaps.cumsum(1) - gaps.sum(1)[:, None]
