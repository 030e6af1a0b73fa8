"""A training step that takes the members' gradients from kernels, on several threads."""

from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor, nn

from skode._threads import started
from skode.data._windows import Windows
from skode.models.latent_ode._ensemble import Ensemble
from skode.models.latent_ode.kernels._members import (
    CompiledLatentODE,
    CompiledMember,
    CompiledMemoryODE,
)
from skode.nn._heads import NetOutput
from skode.training._losses import MaskedLoss


@dataclass(frozen=True)
class CompiledStep:
    """A first member that no kernel serves runs under autograd, beside the others' kernels."""

    first: nn.Module | CompiledLatentODE
    others: list[CompiledMemoryODE]
    criterion: MaskedLoss

    @classmethod
    def of(cls, module: nn.Module, criterion: MaskedLoss) -> Self | None:
        """None where autograd must do it all: on a GPU, or with `backend="torchdiffeq"`."""
        members: list[Any] = list(module.members) if isinstance(module, Ensemble) else [module]
        first, *others = members
        if not all(map(CompiledMemoryODE.serves, others)):
            return None
        if CompiledLatentODE.serves(first):
            first = CompiledLatentODE(first, criterion.power)
        return cls(first, [CompiledMemoryODE(member) for member in others], criterion)

    def __call__(self, batch: tuple[Windows[Tensor], Tensor]) -> dict[str, Any]:
        """What skorch's `train_step_single` gives. The output has the point forecast."""
        first, others = self.first, [] if batch[0].memory is None else self.others
        compiled = [member for member in (first, *others) if isinstance(member, CompiledMember)]
        jobs = [member.jobs(*batch) for member in compiled]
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
