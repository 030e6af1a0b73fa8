"""The gradients of an ensemble's members, from the kernels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from skode.data._windows import Lengths, Windows
from skode.models.latent_ode._kernel_arrays import (
    ArrayOf,
    by_time,
    in_place,
    latent_inputs,
    latent_weights,
    memory_inputs,
    memory_weights,
)
from skode.models.latent_ode._memory_ode import MemoryODE
from skode.models.latent_ode._network import LatentODE
from skode.models.latent_ode.kernels._lanes import N_LANES
from skode.models.latent_ode.kernels._latent_ode import latent_gradient
from skode.models.latent_ode.kernels._memory_ode import memory_gradient
from skode.training._batches import Batch, DeviceDataset

Job = Callable[[], tuple[float, int]]  # gives a summed loss, and its count of cells

# A batch is split so, and summed in that order, whatever the number of threads.
_N_SHARDS = 2


class _Source(NamedTuple):
    """Windows and their targets, as a member's kernel takes them."""

    inputs: Any
    target: np.ndarray
    series: np.ndarray | None


class CompiledMember(ABC):
    """The kernels read the parameters and the dataset in place, and write to one flat gradient."""

    def __init__(
        self, module: Any, weights_of: Callable[[Any, ArrayOf], Any], dataset: DeviceDataset
    ) -> None:
        self.module = module
        self.whole = self._source(dataset.inputs, dataset.target)
        self.parameters, self.weights = list(module.parameters()), weights_of(module, in_place)
        sizes = [parameter.numel() for parameter in self.parameters]
        self.shards = np.zeros((_N_SHARDS, sum(sizes)), np.float32)
        self.flat_gradient = np.zeros(sum(sizes), np.float32)
        self.gradients = [*map(torch.from_numpy, self._views(self.flat_gradient).values())]
        self.shard_gradients = [
            weights_of(module, self._views(shard).__getitem__) for shard in self.shards
        ]

    @abstractmethod
    def jobs(self, batch: Batch) -> list[Job]:
        """A call for each shard of a batch."""

    def finish(self, results: list[tuple[float, int]], limit: float | None) -> float:
        """From the results of the jobs, the mean loss, or NaN if the gradient is not finite.

        Sets `grad` as `backward` and `clip_gradients` would. Without any job there is none.
        """
        for parameter, gradient in zip(self.parameters, self.gradients, strict=True):
            parameter.grad = gradient if results and parameter.requires_grad else None
        if not results:
            return 0.0
        loss, n_cells = map(sum, zip(*results, strict=True))
        flat = self.shards.sum(0, out=self.flat_gradient)
        self.shards.fill(0)
        for parameter, gradient in zip(self.parameters, self.gradients, strict=True):
            if not parameter.requires_grad:
                gradient.zero_()
        with np.errstate(all="ignore"):
            flat *= 1 / max(n_cells, 1)
            norm = math.sqrt(flat @ flat)
            if limit is not None and norm > limit:
                flat *= limit / norm
        return float(loss / max(n_cells, 1)) if math.isfinite(norm) else math.nan

    @abstractmethod
    def _inputs(self, windows: Windows[np.ndarray]) -> Any: ...

    def _source(self, windows: Any, target: Tensor) -> _Source:
        arrays = windows.map(in_place)
        series = arrays.memory and arrays.memory.series
        return _Source(self._inputs(arrays), by_time(in_place(target)), series)

    def _locate(self, batch: Batch) -> tuple[_Source, np.ndarray, Lengths]:
        """The arrays that hold a batch, and its rows and lengths in them."""
        if batch.is_gathered:
            return self._source(*batch), np.arange(len(batch.rows)), batch[0].lengths
        return self.whole, batch.rows.numpy(), batch.dataset.longest(batch.rows)

    def _sharded(self, n_rows: int) -> list[tuple[Any, slice]]:
        """Each shard's gradient, and its part of the batch."""
        size = N_LANES * -(-n_rows // (_N_SHARDS * N_LANES))
        return [(g, slice(k * size, (k + 1) * size)) for k, g in enumerate(self.shard_gradients)]

    def _views(self, flat: np.ndarray) -> dict[Tensor, np.ndarray]:
        parts = np.split(flat, np.cumsum([p.numel() for p in self.parameters])[:-1])
        return {p: part.reshape(p.shape) for p, part in zip(self.parameters, parts, strict=True)}


class CompiledLatentODE(CompiledMember):
    """`point` is the forecast of the last batch."""

    def __init__(self, module: LatentODE, dataset: DeviceDataset, power: int) -> None:
        super().__init__(module, latent_weights, dataset)
        self.power, self.point = power, torch.empty(0)

    def jobs(self, batch: Batch) -> list[Job]:
        (inputs, target, _), rows, lengths = self._locate(batch)
        point = np.empty((len(rows), lengths.n_leads, target.shape[2]), np.float32)
        self.point, run = torch.from_numpy(point), partial(latent_gradient, self.weights)
        return [
            partial(run, gradient, inputs, target, rows[part], lengths, self.power, point[part])
            for gradient, part in self._sharded(len(rows))
        ]

    def _inputs(self, windows: Windows[np.ndarray]) -> Any:
        return latent_inputs(windows)


class CompiledMemoryODE(CompiledMember):
    def __init__(self, module: MemoryODE, dataset: DeviceDataset) -> None:
        super().__init__(module, memory_weights, dataset)

    def jobs(self, batch: Batch) -> list[Job]:
        (inputs, target, series), rows, lengths = self._locate(batch)
        assert series is not None
        code = self.module.code_index(torch.from_numpy(series[rows])).numpy()
        run = partial(memory_gradient, self.weights)
        return [
            partial(run, gradient, inputs, target, rows[part], code[part], lengths)
            for gradient, part in self._sharded(len(rows))
        ]

    def _inputs(self, windows: Windows[np.ndarray]) -> Any:
        return memory_inputs(self.module, windows)
