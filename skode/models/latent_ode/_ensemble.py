"""Unlike latent ODEs, trained side by side as one network."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.forecasting.windows._blocks import MEMORY_TIME_BLOCKS
from skode.forecasting.windows._spec import MemorySpec
from skode.models.latent_ode._compiled_forecast import compiled_output, compiled_quantiles
from skode.models.latent_ode._memory_ode import MemoryODE
from skode.models.latent_ode._network import LatentODE
from skode.models.latent_ode._pretrained import ORIGIN_BLOCKS, WIDTH, pretrained_member
from skode.nn._heads import NetOutput
from skode.solve._solver import Solver


class Ensemble(nn.Module):
    """`members` are fitted: a `LatentODE`, and then `MemoryODE`s. They share no weights.

    The `pretrained` member is added after training, so that no optimiser or callback sees it.
    """

    pretrained: MemoryODE

    def __init__(self, first: LatentODE, others: list[MemoryODE]) -> None:
        super().__init__()
        self.members = nn.ModuleList([first, *others])

    @classmethod
    def around(
        cls, first: LatentODE, n_members: int, spec: MemorySpec, windows: Windows[Any]
    ) -> "Ensemble":
        """The memory members start as the pretrained one.

        Every second one knows neither which series it reads nor its level.
        """
        memory, solver = windows.memory, _euler(first)
        assert memory is not None
        time_blocks = tuple(
            name for name in MEMORY_TIME_BLOCKS if name in windows.future_feat.blocks
        )
        time_blocks *= bool({"field", "decoder"} & set(first.covariates_to))
        pretrained, others = pretrained_member(solver), []
        for k in range(n_members - 1):
            blocks = ORIGIN_BLOCKS if k % 2 else (*ORIGIN_BLOCKS, "level")
            n_series = 0 if k % 2 else spec.n_series
            sizes = (
                len(memory.origin_feat.columns(blocks)),
                len(windows.future_feat.columns(time_blocks)),
                memory.lead_feat.width,
            )
            n_codes = 1 + n_series, windows.n_targets
            member = MemoryODE(blocks, time_blocks, sizes, n_codes, WIDTH, solver)
            member.start_from(pretrained, len(memory.origin_feat.columns(ORIGIN_BLOCKS)))
            others.append(member)
        return cls(first, others)

    def add_pretrained(self, device: str) -> None:
        self.pretrained = pretrained_member(_euler(self.members[0])).to(device)

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        """A checkpoint from training lacks the pretrained member, which then stays as it is."""
        present = self.state_dict()
        pretrained = {name: present[name] for name in present if name.startswith("pretrained.")}
        return super().load_state_dict({**pretrained, **state_dict}, *args, **kwargs)

    def forward(self, windows: Windows[Tensor]) -> NetOutput:
        """The first member's output, and the other fitted members' if the windows have memory."""
        first, *others = self.members
        arrays = self._as_arrays(windows)
        output = _output(first, windows, arrays)
        if (memory := windows.memory) is None:
            return output
        # An error counts partly in the units of its own series, and partly in those of the panel.
        own_scale = memory.units["series_scale"].mT
        return replace(
            output,
            quantiles=torch.stack([_quantiles(member, windows, arrays) for member in others]),
            quantile_slots=memory.slots(windows.lead.shape[1]).long(),
            quantile_weight=(windows.local_scale[..., : windows.n_targets] / own_scale).sqrt(),
        )

    def predict(self, windows: Windows[Tensor]) -> tuple[NetOutput, Tensor]:
        """The first's output, and the others' quantiles with the pretrained member's last.

        Those are (batch, leads, targets, members, levels).
        """
        (first, *others), arrays = self.members, self._as_arrays(windows)
        quantiles = [_quantiles(member, windows, arrays) for member in (*others, self.pretrained)]
        return _output(first, windows, arrays), torch.stack(quantiles, -2)

    def _as_arrays(self, windows: Windows[Tensor]) -> Windows[np.ndarray] | None:
        """For the kernels, which forecast on the CPU when no gradient is wanted."""
        if self.training or torch.is_grad_enabled() or not windows.lead.is_cpu:
            return None
        return windows.map(Tensor.numpy)


def first_member(module: nn.Module) -> Any:
    """Of an ensemble, or else the module itself."""
    return module.members[0] if isinstance(module, Ensemble) else module


def _output(member: Any, windows: Windows[Tensor], arrays: Windows[np.ndarray] | None) -> NetOutput:
    output = None if arrays is None else compiled_output(member, arrays)
    return member(windows) if output is None else output


def _quantiles(member: Any, windows: Windows[Tensor], arrays: Windows[np.ndarray] | None) -> Tensor:
    quantiles = None if arrays is None else compiled_quantiles(member, arrays)
    return member(windows) if quantiles is None else quantiles


def _euler(first: Any) -> Solver:
    return Solver("euler", first.solver.backend)
