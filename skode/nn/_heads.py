"""The output of every network, and the decoder that several share."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn

ACTIVATIONS = {"gelu": nn.GELU, "relu": nn.ReLU}
# A network's inputs are clipped to this, so that only the linear forecast extrapolates.
INPUT_LIMIT = 6.0
LOG_SCALE_LIMIT = 4.0


@dataclass(frozen=True)
class NetOutput:
    """What every network returns."""

    point: Tensor  # (..., outputs)
    log_scale: Tensor | None = None  # like `point`
    kl: Tensor | None = None  # (batch,), KL(q(z0) || N(0, I))
    auxiliary_residual: Tensor | None = None  # further errors to minimise, as of a reconstruction
    error_weight: Tensor | None = None  # a factor on each error, in the loss
    quantiles: Tensor | None = None  # (members, batch, slots, targets, levels), in an ensemble
    quantile_slots: Tensor | None = None  # (batch, slots), the leads that those are for
    quantile_weight: Tensor | None = None  # as `error_weight`, for those


class Decoder(nn.Module):
    """An MLP for the point forecast, and a linear layer on its last features for the log scale.

    No gradient of the scale reaches the MLP.
    """

    def __init__(
        self,
        n_inputs: int,
        hidden_dims: Sequence[int],
        n_outputs: int,
        activation: str,
        fade_in: nn.Module | None = None,
    ) -> None:
        super().__init__()
        self.activation, self.fade_in = ACTIVATIONS[activation](), fade_in
        widths = (n_inputs, *hidden_dims)
        self.hidden = nn.ModuleList(nn.Linear(*shape) for shape in pairwise(widths))
        self.point = nn.Linear(hidden_dims[-1], n_outputs)
        self.log_scale = zeroed(nn.Linear(hidden_dims[-1], n_outputs))

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        for layer in self.hidden:
            x = self.activation(layer(x))
        if self.fade_in is not None:
            x = self.fade_in(x, self.activation)
        return self.point(x), bounded_log_scale(self.log_scale(x.detach()))


def bounded_log_scale(log_scale: Tensor) -> Tensor:
    """So that an input unlike any in training cannot give an absurd interval."""
    return LOG_SCALE_LIMIT * torch.tanh(log_scale / LOG_SCALE_LIMIT)


def at_last_grid_point(path: Tensor, lead: Tensor) -> tuple[Tensor, Tensor]:
    """From (batch, 1 + grid points, width), the last state up to each lead, and the lead left."""
    step = lead.floor().clamp(max=path.shape[1] - 1)
    # Selecting whole rows is several times faster than a gather.
    rows = step.long() * len(path) + torch.arange(len(path), device=path.device)[:, None]
    states = path.transpose(0, 1).flatten(0, 1).index_select(0, rows.flatten())
    return states.unflatten(0, lead.shape), lead - step


def zeroed(layer: nn.Linear) -> nn.Linear:
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer
