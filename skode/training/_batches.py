"""Batches made by indexing tensors, which is several times faster than a DataLoader."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from skode.data._windows import Windows

Inputs = Windows[Tensor] | Tensor

# An epoch is at most this many batches, so that a long table costs no more than one of years,
# and at least this many, so that a short one is trained at all.
_MIN_BATCHES, _MAX_BATCHES = 10, 100


def to_device(inputs: Windows[np.ndarray] | np.ndarray, device: str) -> Inputs:
    if isinstance(inputs, Windows):
        return inputs.map(lambda part: torch.from_numpy(part).to(device))
    return torch.from_numpy(inputs.astype(np.float32)).to(device)


class Lessons(torch.utils.data.Dataset[tuple[Inputs, Tensor]]):
    """Inputs and targets on a device. An index may be a tensor, to give a batch."""

    def __init__(
        self, inputs: Windows[np.ndarray] | np.ndarray, target: np.ndarray, device: str
    ) -> None:
        self.inputs = to_device(inputs, device)
        self.target = torch.from_numpy(target.astype(np.float32, copy=False)).to(device)

    def __len__(self) -> int:
        return len(self.target)

    def __getitem__(self, index: Any) -> tuple[Inputs, Tensor]:
        rows = torch.as_tensor(index, device=self.target.device).reshape(-1)
        if isinstance(self.inputs, Windows):
            return self.inputs.map(lambda part: part.index_select(0, rows)), self.target[rows]
        return self.inputs[rows], self.target[rows]


class ShuffledBatches:
    """Epochs that run through the lessons in a random order, each going on where the last ended."""

    def __init__(self, lessons: Lessons, batch_size: int) -> None:
        self.lessons, self.batch_size = lessons, min(batch_size, len(lessons))
        self.order = torch.empty(0, dtype=torch.long, device="cpu")

    def __len__(self) -> int:
        return int(
            np.clip(math.ceil(len(self.lessons) / self.batch_size), _MIN_BATCHES, _MAX_BATCHES)
        )

    def __iter__(self) -> Iterator[tuple[Inputs, Tensor]]:
        for _ in range(len(self)):
            if len(self.order) < self.batch_size:
                self.order = torch.randperm(len(self.lessons), device="cpu")
            rows, self.order = self.order[: self.batch_size], self.order[self.batch_size :]
            yield self.lessons[rows]


class OrderedBatches:
    """All the lessons, in batches that are larger as no gradient is kept."""

    def __init__(self, lessons: Lessons, batch_size: int) -> None:
        rows, size = np.arange(len(lessons)), 4 * batch_size
        self.batches = [lessons[rows[start : start + size]] for start in rows[::size]]

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[tuple[Inputs, Tensor]]:
        return iter(self.batches)
