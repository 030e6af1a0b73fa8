"""A training step that takes the members' gradients from kernels, on several threads."""

import math
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import nn

from skode._threads import started
from skode.data._windows import Windows
from skode.models.latent_ode._compiled_members import (
    CompiledLatentODE,
    CompiledMember,
    CompiledMemoryODE,
    Job,
)
from skode.models.latent_ode._ensemble import Ensemble
from skode.models.latent_ode._kernel_arrays import has_kernel
from skode.nn._heads import NetOutput
from skode.training._batches import Batch, DeviceDataset
from skode.training._losses import MaskedLoss
from skode.training._optimizer import clip_gradients


@dataclass(frozen=True)
class CompiledStep:
    """A first member that has no kernel runs under autograd, beside the others' kernels."""

    first: nn.Module | CompiledLatentODE
    others: list[CompiledMemoryODE]
    criterion: MaskedLoss

    @classmethod
    def of(cls, module: nn.Module, criterion: MaskedLoss, dataset: DeviceDataset) -> Self | None:
        """For batches of this dataset. None if no member has a kernel, as on a GPU."""
        members: list[Any] = list(module.members) if isinstance(module, Ensemble) else [module]
        first, *others = members
        if not all(map(has_kernel, others or [first])):
            return None
        if has_kernel(first):
            first = CompiledLatentODE(first, dataset, criterion.power)
        return cls(first, [CompiledMemoryODE(member, dataset) for member in others], criterion)

    def __call__(self, batch: Batch, limit: float | None) -> dict[str, Any]:
        """A `Step` of `SkorchNet`. The output has the point forecast."""
        assert isinstance(batch.dataset.inputs, Windows)
        first, has_memory = self.first, batch.dataset.inputs.memory is not None
        jobs: dict[CompiledMember, list[Job]] = {}
        if isinstance(first, CompiledLatentODE):
            jobs[first] = first.jobs(batch)
        jobs |= {member: member.jobs(batch) if has_memory else [] for member in self.others}
        with started([job for of_member in jobs.values() for job in of_member]) as results:
            if isinstance(first, CompiledLatentODE):
                output, loss = NetOutput(first.point), 0.0
            else:
                output, loss = self._by_autograd(first, batch, limit)
        for member, of_member in jobs.items():
            loss += member.finish([results[job] for job in of_member], limit)
        return {"loss": torch.tensor(loss, dtype=torch.float32, device="cpu"), "y_pred": output}

    def _by_autograd(
        self, member: nn.Module, batch: Batch, limit: float | None
    ) -> tuple[NetOutput, float]:
        member.zero_grad()
        output = member(batch[0])
        loss = self.criterion(output, batch[1])
        loss.backward()
        is_finite = clip_gradients(list(member.parameters()), limit).isfinite()
        return output, loss.item() if is_finite else math.nan
