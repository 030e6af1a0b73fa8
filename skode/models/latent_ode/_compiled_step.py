"""A training step that takes the members' gradients from kernels, on several threads."""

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
)
from skode.models.latent_ode._ensemble import Ensemble
from skode.models.latent_ode._kernel_arrays import has_kernel
from skode.nn._heads import NetOutput
from skode.training._batches import Batch, DeviceDataset
from skode.training._losses import MaskedLoss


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

    def __call__(self, batch: Batch) -> dict[str, Any]:
        """What skorch's `train_step_single` gives. The output has the point forecast."""
        assert isinstance(batch.dataset.inputs, Windows)
        first, others = self.first, [] if batch.dataset.inputs.memory is None else self.others
        compiled = [member for member in (first, *others) if isinstance(member, CompiledMember)]
        jobs = [member.jobs(batch) for member in compiled]
        with started([job for of_member in jobs for job in of_member]) as results:
            if isinstance(first, CompiledLatentODE):
                output, loss = NetOutput(first.point), torch.zeros(())
            else:
                output = first(batch[0])
                loss = self.criterion(output, batch[1])
                loss.backward()
        losses = (
            member.finish([results[job] for job in of_member])
            for member, of_member in zip(compiled, jobs, strict=True)
        )
        return {"loss": loss.detach() + sum(losses), "y_pred": output}
