"""Batches made by indexing tensors, which is several times faster than a DataLoader."""

import copy
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from skode.data._windows import Lengths, Windows

NetInput = Windows[Tensor] | Tensor

# An epoch is at most this many batches, so that a long table costs no more than one of years,
# and at least this many, so that a short one is trained at all. A large panel gets more.
_MIN_BATCHES, _MAX_BATCHES, _MAX_IN_PANEL = 10, 100, 200
_ENOUGH_LEADS, _MAX_FACTOR = 16, 4
# Memory members are fine-tuned on every so many batches. With more they forget their pretraining.
_MEMORY_EVERY = 3  # prime to the pool, or they would see windows of one length
_POOL = 4  # batches, within which windows are sorted by length


def to_device(inputs: Windows[np.ndarray] | np.ndarray, device: str) -> NetInput:
    if isinstance(inputs, Windows):
        return inputs.map(lambda part: torch.from_numpy(part).to(device))
    return torch.from_numpy(inputs.astype(np.float32)).to(device)


class DeviceDataset(torch.utils.data.Dataset[tuple[NetInput, Tensor]]):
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

    def __getitem__(self, index: Any) -> tuple[NetInput, Tensor]:
        rows = torch.as_tensor(index, device="cpu").reshape(-1)
        inputs, target = self.inputs, self.target
        if self.lengths is not None and isinstance(inputs, Windows):
            inputs = _truncated(inputs, *self.longest(rows))
            target = target[:, : inputs.lead.shape[1]]
        rows = rows.to(target.device, non_blocking=True)
        if isinstance(inputs, Windows):
            return inputs.map(lambda part: part.index_select(0, rows)), target.index_select(0, rows)
        return inputs.index_select(0, rows), target.index_select(0, rows)

    def longest(self, rows: Tensor) -> Lengths:
        """Those of the batch of these windows."""
        assert isinstance(self.inputs, Windows)
        if self.lengths is None:
            return self.inputs.lengths
        return Lengths(*map(min, self.lengths[rows].amax(0).tolist(), self.inputs.lengths))

    def without_memory(self) -> "DeviceDataset":
        """The same windows, for an ensemble's first member alone."""
        dataset = copy.copy(self)
        if isinstance(self.inputs, Windows):
            dataset.inputs = replace(self.inputs, memory=None)
        return dataset

    def by_length(self, rows: Tensor) -> Tensor:
        if self.lengths is None:
            return rows
        return rows[self.lengths[rows].sum(1).argsort(stable=True)]


@dataclass(frozen=True)
class Batch(Sequence[Any]):
    """The pair of inputs and targets, gathered on first use. Kernels read the dataset in place."""

    dataset: DeviceDataset
    rows: Tensor

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        return self._pair[index]

    @property
    def is_gathered(self) -> bool:
        """A callback may then have changed it in place."""
        return "_pair" in vars(self)

    @functools.cached_property
    def _pair(self) -> tuple[NetInput, Tensor]:
        return self.dataset[self.rows]


class ShuffledBatches:
    """Epochs that run through the dataset in a random order, each going on where the last ended."""

    def __init__(self, dataset: DeviceDataset, batch_size: int) -> None:
        self.dataset, self.n_per_pass = dataset, math.ceil(len(dataset) / batch_size)
        if isinstance(dataset.inputs, Windows):
            # A short horizon has few targets in each window, and so a noisy gradient.
            batch_size *= min(max(_ENOUGH_LEADS // dataset.target.shape[1], 1), _MAX_FACTOR)
        self.batch_size = min(batch_size, len(dataset))
        self.batches = self._forever()

    def __len__(self) -> int:
        most = _MAX_BATCHES
        if self.dataset.lengths is not None:
            most = int(np.clip(self.n_per_pass // 8, _MAX_BATCHES, _MAX_IN_PANEL))
        return int(np.clip(self.n_per_pass, _MIN_BATCHES, most))

    def __iter__(self) -> Iterator[Batch]:
        without_memory = self.dataset.without_memory()
        for step in range(len(self)):
            dataset = without_memory if step % _MEMORY_EVERY else self.dataset
            yield Batch(dataset, next(self.batches))

    def _forever(self) -> Iterator[Tensor]:
        n_used = len(self.dataset) - len(self.dataset) % self.batch_size
        while True:
            order = torch.randperm(len(self.dataset), device="cpu")[:n_used]
            for pool in order.split(_POOL * self.batch_size):
                yield from self.dataset.by_length(pool).split(self.batch_size)


class OrderedBatches:
    """The whole dataset, in batches that are larger as no gradient is kept."""

    def __init__(self, dataset: DeviceDataset, batch_size: int) -> None:
        rows = dataset.by_length(torch.arange(len(dataset), device="cpu"))
        self.batches = [Batch(dataset, part) for part in rows.split(4 * batch_size)]

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Batch]:
        return iter(self.batches)


def _lengths(windows: Windows[np.ndarray], target: np.ndarray) -> Tensor:
    """(windows, 3): how many entries of the context, grid points and leads each one needs."""
    n_leads = target.shape[1] - np.isnan(target).all(-1)[:, ::-1].argmin(1)
    n_points = np.maximum(windows.lead.max(1), 1)
    lengths = np.column_stack([windows.past_length, n_points, n_leads])
    return torch.from_numpy(lengths.astype(np.int64))


def _truncated(
    windows: Windows[Tensor], n_past: int, n_points: int, n_leads: int
) -> Windows[Tensor]:
    return replace(
        windows,
        past_feat=windows.past_feat.map(lambda values: values[:, :n_past]),
        past_gaps=windows.past_gaps[:, :n_past],
        future_feat_grid=windows.future_feat_grid.map(lambda values: values[:, :n_points]),
        lead=windows.lead[:, :n_leads],
        future_feat=windows.future_feat.map(lambda values: values[:, :n_leads]),
        lead_decay=windows.lead_decay[:, :n_leads],
    )
