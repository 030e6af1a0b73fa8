"""Binds the kernels to the torch modules whose gradients they compute."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.models.latent_ode._encoders import ODEEncoder
from skode.models.latent_ode._memory_ode import MemoryODE
from skode.models.latent_ode._network import LatentODE
from skode.models.latent_ode.kernels._lanes import N_LANES
from skode.models.latent_ode.kernels._latent_ode import (
    LatentBatch,
    LatentWeights,
    LinearHead,
    latent_gradient,
)
from skode.models.latent_ode.kernels._layers import Linear
from skode.models.latent_ode.kernels._leaky_ode import Field
from skode.models.latent_ode.kernels._memory_ode import MemoryBatch, MemoryWeights, memory_gradient
from skode.nn._fields import LeakyField

ArrayOf = Callable[[Tensor], np.ndarray]
Job = Callable[[], float]

# A batch is split so, and summed in that order, whatever the number of threads.
_N_SHARDS = 2


class CompiledMember(ABC):
    """The kernels read the module's parameters in place, and write to one flat gradient."""

    def __init__(self, module: Any) -> None:
        self.module, self.parameters = module, list(module.parameters())
        self.weights = self._arrays(lambda parameter: parameter.detach().numpy())
        sizes = [parameter.numel() for parameter in self.parameters]
        self.shards = np.zeros((_N_SHARDS, sum(sizes)), np.float32)
        self.flat_gradient = torch.zeros(sum(sizes))
        self.gradients = [
            part.view_as(p)
            for p, part in zip(self.parameters, self.flat_gradient.split(sizes), strict=True)
        ]
        self.shard_gradients = [
            self._arrays(self._views(shard).__getitem__) for shard in self.shards
        ]
        self.n_cells = 1

    @abstractmethod
    def jobs(self, windows: Windows[Tensor], target: Tensor) -> list[Job]:
        """A call for each shard of a batch, which gives its summed loss."""

    def finish(self, losses: list[float]) -> float:
        """From the results of the jobs, the mean loss. Sets `grad` as `backward` would."""
        flat = self.shards.sum(0, out=self.flat_gradient.numpy())
        flat /= self.n_cells
        self.shards.fill(0)
        for parameter, gradient in zip(self.parameters, self.gradients, strict=True):
            parameter.grad = gradient if parameter.requires_grad else None
        return sum(losses) / self.n_cells

    @abstractmethod
    def _arrays(self, array_of: ArrayOf) -> Any:
        """The kernel's tuple of the parameters, or of their gradients."""

    def _sharded(self, of_lanes: Callable[[Any, int], float], targets: np.ndarray) -> list[Job]:
        """`of_lanes` takes a gradient and its first window. The loss is a mean over `targets`."""
        self.n_cells = max(int(np.count_nonzero(~np.isnan(targets))), 1)

        def of_shard(k: int) -> float:
            firsts = range(k * N_LANES, len(targets), _N_SHARDS * N_LANES)
            return sum(of_lanes(self.shard_gradients[k], first) for first in firsts)

        return [partial(of_shard, k) for k in range(_N_SHARDS)]

    def _views(self, flat: np.ndarray) -> dict[Tensor, np.ndarray]:
        parts = np.split(flat, np.cumsum([p.numel() for p in self.parameters])[:-1])
        return {p: part.reshape(p.shape) for p, part in zip(self.parameters, parts, strict=True)}


class CompiledLatentODE(CompiledMember):
    """`point` is the forecast of the last batch."""

    def __init__(self, module: LatentODE, power: int) -> None:
        super().__init__(module)
        self.power, self.point = power, torch.empty(0)

    @staticmethod
    def serves(module: Any) -> bool:
        """Whether the module has the default parts of `LatentODERegressor`, of any size."""
        decoder = module.decoder
        return (
            type(module.encoder) is ODEEncoder
            and type(module.field) is LeakyField
            and module.solver.method == "euler"
            and module.initial_state.log_variance is None
            and (len(decoder.hidden), type(decoder.activation), decoder.fade_in)
            == (1, nn.GELU, None)
            and module.linear is not None
            and module.oscillators is module.per_target is None
            and module.covariates_to == ("encoder", "field", "decoder")
            and module.solver.uses_kernels(module.field, decoder.point.weight)
        )

    def jobs(self, windows: Windows[Tensor], target: Tensor) -> list[Job]:
        batch = LatentBatch(
            past_feat=_by_time(windows.past_feat.values),
            future_feat_grid=_by_time(windows.future_feat_grid.values),
            lead=_by_time(windows.lead[..., None]),
            future_feat=_by_time(windows.future_feat.values),
            origin_feat=_by_time(windows.origin_feat.values),
            lead_decay=_by_time(windows.lead_decay),
            local_scale=_by_time(windows.local_scale),
            target=_by_time(target),
        )
        self.point = torch.empty_like(target)
        point = self.point.numpy()

        def of_lanes(gradient: LatentWeights, first: int) -> float:
            return latent_gradient(self.weights, gradient, batch, first, self.power, point)

        return self._sharded(of_lanes, batch.target)

    def _arrays(self, array_of: ArrayOf) -> LatentWeights:
        module, decoder, head = self.module, self.module.decoder, self.module.linear
        origin = array_of(head.origin).reshape(len(head.origin), -1)
        return LatentWeights(
            encoder=_field(module.encoder.field, array_of),
            initial_state=_linear(module.initial_state.mean, array_of),
            field=_field(module.field, array_of),
            hidden=_linear(decoder.hidden[0], array_of),
            point=_linear(decoder.point, array_of),
            log_scale=_linear(decoder.log_scale, array_of),
            linear=LinearHead(array_of(head.future), origin, array_of(head.bias)),
        )


class CompiledMemoryODE(CompiledMember):
    @staticmethod
    def serves(module: MemoryODE) -> bool:
        return module.solver.uses_kernels(module.field, module.codes)

    def jobs(self, windows: Windows[Tensor], target: Tensor) -> list[Job]:
        module, memory = self.module, windows.memory
        assert memory is not None
        units = memory.units.map(Tensor.numpy)
        n_targets = units.values.shape[1]
        weight = np.sqrt(
            windows.local_scale.numpy()[:, 0, :n_targets, None] / units["series_scale"]
        )
        batch = MemoryBatch(
            origin_feat=_by_time(memory.origin_feat.values),
            origin_columns=np.array(memory.origin_feat.columns(module.origin_blocks), np.int64),
            time_feat=_by_time(memory.time_feat.values),
            future_feat_grid=_by_time(windows.future_feat_grid.values),
            future_feat=_by_time(windows.future_feat.values),
            time_columns=np.array(windows.future_feat.columns(module.time_blocks), np.int64),
            lead_feat=_by_time(memory.lead_feat.values),
            lead=_by_time(windows.lead[..., None]),
            slot=memory.slots(target.shape[1]).numpy().astype(np.int64),
            code=module.code_index(memory.series).numpy(),
            units=np.concatenate([units["loc"], units["scale"], units["floor"], weight], -1),
            target=_by_time(target),
        )
        at_slots = batch.target[np.arange(len(target))[:, None], batch.slot, :n_targets]

        def of_lanes(gradient: MemoryWeights, first: int) -> float:
            return sum(
                memory_gradient(self.weights, gradient, batch, first, k) for k in range(n_targets)
            )

        return self._sharded(of_lanes, at_slots)

    def _arrays(self, array_of: ArrayOf) -> MemoryWeights:
        module = self.module
        return MemoryWeights(
            codes=array_of(module.codes),
            encoder=_linear(module.encoder, array_of),
            initial_state=_linear(module.initial_state, array_of),
            field=_field(module.field, array_of),
            decoder=_linear(module.decoder, array_of),
            residual=_linear(module.residual, array_of),
            head=_linear(module.head.linear, array_of),
            linear_origin=_linear(module.linear_origin, array_of),
            linear_lead=_linear(module.linear_lead, array_of),
        )


def _linear(layer: nn.Linear, array_of: ArrayOf) -> Linear:
    return Linear(array_of(layer.weight), array_of(layer.bias))


def _field(field: LeakyField, array_of: ArrayOf) -> Field:
    layers = _linear(field.inner, array_of), _linear(field.outer, array_of)
    return Field(*layers, array_of(field.rate_logit))


def _by_time(values: Tensor) -> np.ndarray:
    """As (windows, any, features), and contiguous, since Numba compiles anew for each layout."""
    array = np.ascontiguousarray(values.numpy())
    return array.reshape(len(array), math.prod(array.shape[1:-1]), array.shape[-1])
