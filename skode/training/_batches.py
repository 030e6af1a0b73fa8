"""Batches made by indexing tensors, which is several times faster than a DataLoader."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from skode.data._windows import Windows

Inputs = Windows[Tensor] | Tensor

# An epoch is at most this many batches, so that a long table costs no more than one of years,
# and at least this many, so that a short one is trained at all. A large panel has more to teach.
_MIN_BATCHES, _MAX_BATCHES, _MAX_IN_PANEL = 10, 100, 200
_AMPLE_QUERIES, _MAX_GROWTH = 16, 4
_POOL = 4  # batches, among which lessons of like length are brought together


def to_device(inputs: Windows[np.ndarray] | np.ndarray, device: str) -> Inputs:
    if isinstance(inputs, Windows):
        return inputs.map(lambda part: torch.from_numpy(part).to(device))
    return torch.from_numpy(inputs.astype(np.float32)).to(device)


class DeviceDataset(torch.utils.data.Dataset[tuple[Inputs, Tensor]]):
    """Inputs and targets on a device. An index may be a tensor, to give a batch.

    Windows that are `ragged` have `lengths`, and a batch of them is only as long as its longest.
    """

    def __init__(
        self,
        inputs: Windows[np.ndarray] | np.ndarray,
        target: np.ndarray,
        device: str,
        ragged: bool = False,
    ) -> None:
        self.inputs = to_device(inputs, device)
        self.target = torch.from_numpy(target.astype(np.float32, copy=False)).to(device)
        self.lengths = _lengths(inputs, target) if ragged and isinstance(inputs, Windows) else None

    def __len__(self) -> int:
        return len(self.target)

    def __getitem__(self, index: Any) -> tuple[Inputs, Tensor]:
        rows = torch.as_tensor(index, device="cpu").reshape(-1)
        inputs, target = self.inputs, self.target
        if self.lengths is not None and isinstance(inputs, Windows):
            inputs = _shortened(inputs, *self.lengths[rows].amax(0).tolist())
            target = target[:, : inputs.lead.shape[1]]
        rows = rows.to(target.device)
        if isinstance(inputs, Windows):
            return inputs.map(lambda part: part.index_select(0, rows)), target.index_select(0, rows)
        return inputs.index_select(0, rows), target.index_select(0, rows)

    def by_length(self, rows: Tensor) -> Tensor:
        if self.lengths is None:
            return rows
        return rows[self.lengths[rows].sum(1).argsort(stable=True)]


class ShuffledBatches:
    """Epochs that run through the lessons in a random order, each going on where the last ended."""

    def __init__(self, lessons: DeviceDataset, batch_size: int) -> None:
        self.lessons, self.n_whole = lessons, math.ceil(len(lessons) / batch_size)
        if isinstance(lessons.inputs, Windows):
            # A short horizon has few targets in each window, and so a noisy gradient.
            batch_size *= min(max(_AMPLE_QUERIES // lessons.target.shape[1], 1), _MAX_GROWTH)
        self.batch_size = min(batch_size, len(lessons))
        self.batches = self._forever()

    def __len__(self) -> int:
        most = _MAX_BATCHES
        if self.lessons.lengths is not None:
            most = int(np.clip(self.n_whole // 8, _MAX_BATCHES, _MAX_IN_PANEL))
        return int(np.clip(self.n_whole, _MIN_BATCHES, most))

    def __iter__(self) -> Iterator[tuple[Inputs, Tensor]]:
        for _ in range(len(self)):
            yield self.lessons[next(self.batches)]

    def _forever(self) -> Iterator[Tensor]:
        n_used = len(self.lessons) - len(self.lessons) % self.batch_size
        while True:
            order = torch.randperm(len(self.lessons), device="cpu")[:n_used]
            for pool in order.split(_POOL * self.batch_size):
                yield from self.lessons.by_length(pool).split(self.batch_size)


class OrderedBatches:
    """All the lessons, in batches that are larger as no gradient is kept."""

    def __init__(self, lessons: DeviceDataset, batch_size: int) -> None:
        rows = lessons.by_length(torch.arange(len(lessons), device="cpu"))
        self.batches = [lessons[part] for part in rows.split(4 * batch_size)]

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[tuple[Inputs, Tensor]]:
        return iter(self.batches)


def _lengths(windows: Windows[np.ndarray], target: np.ndarray) -> Tensor:
    """(windows, 3): how many entries of the history, knots and queries each one needs."""
    n_queries = target.shape[1] - np.isnan(target).all(-1)[:, ::-1].argmin(1)
    n_knots = np.maximum(windows.lead.max(1), 1)
    return torch.from_numpy(np.column_stack([windows.count, n_knots, n_queries]).astype(np.int64))


def _shortened(
    windows: Windows[Tensor], n_entries: int, n_knots: int, n_queries: int
) -> Windows[Tensor]:
    return replace(
        windows,
        history=windows.history[:, :n_entries],
        gaps=windows.gaps[:, :n_entries],
        drive=windows.drive[:, :n_knots],
        lead=windows.lead[:, :n_queries],
        inputs=windows.inputs[:, :n_queries],
        fade=windows.fade[:, :n_queries],
    )
