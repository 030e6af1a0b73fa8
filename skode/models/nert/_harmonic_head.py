"""Last layers that make NeRT a correction to a least-squares fit."""

import math
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor, nn

from skode.models.nert._network import Place, Sizes
from skode.nn._heads import zeroed

if TYPE_CHECKING:
    from skode.models.nert._start import Start

# The axis spans 2, so growth goes on for the length of the data, and no further.
_GROWTH_LIMIT = 3.0


class Started(nn.Module):
    """The start's factors, plus three readings of the decoders that begin at zero.

    level    = terms @ linear + l
    periodic = clip(fourier series / amplitude + p, -1, 1)
    scale    = amplitude * exp(growth * axis + s)
    """

    linear: Tensor
    fourier: Tensor
    growth: Tensor
    amplitude: Tensor
    wave: Tensor
    order: Tensor

    def __init__(self, sizes: Sizes, start: "Start", wave: np.ndarray, order: np.ndarray) -> None:
        super().__init__()
        self.periodic = zeroed(nn.Linear(sizes.hidden_dim, 1))
        self.scale_and_level = zeroed(nn.Linear(sizes.scale_dim, 2))
        fixed = {"linear": start.linear, "fourier": start.periodic, "growth": start.growth}
        for name, values in (fixed | {"amplitude": start.amplitude, "order": order}).items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.register_buffer("wave", torch.tensor(wave))

    def shown(self, coordinates: Tensor) -> Tensor:
        """Beyond the ends of the axis the networks hold still, and only the start goes on."""
        return torch.cat([coordinates[:, :1].clamp(-1, 1), coordinates[:, 1:]], 1)

    def forward(
        self, periodic: Tensor, scale: Tensor, place: Place, code: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        code = nn.functional.pad(code, (1, 0), value=1)

        def weighed(weights: Tensor, features: Tensor) -> Tensor:
            return ((weights[place.column] @ features[..., None])[..., 0] * code).sum(1)

        angle = 2 * math.pi * self.order * place.phases[:, self.wave]
        series = weighed(self.fourier, torch.stack([angle.cos(), angle.sin()], -1).flatten(1))
        amplitude, growth = self.amplitude[place.column], self.growth[place.column]
        log_scale, level = self.scale_and_level(scale).unbind(1)
        envelope = torch.minimum(growth * place.terms[:, 1], _GROWTH_LIMIT * growth.abs())
        return (
            weighed(self.linear, place.terms) + level,
            (series / amplitude + self.periodic(periodic)[:, 0]).clamp(-1, 1),
            amplitude * torch.exp(envelope + 3 * torch.tanh(log_scale / 3)),
        )
