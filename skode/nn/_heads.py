"""The parts around the ODE: its initial state, its decoder, and the linear forecast beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn

from skode.data._windows import Windows

ACTIVATIONS = {"gelu": nn.GELU, "relu": nn.ReLU}
# A network extrapolates without bound, which is left to the linear forecast.
INPUT_LIMIT = 6.0


@dataclass(frozen=True)
class NetOutput:
    """What every network returns."""

    point: Tensor  # (..., outputs)
    log_scale: Tensor | None = None  # like `point`
    kl: Tensor | None = None  # (batch,), KL(q(z0) || N(0, I))
    auxiliary_residual: Tensor | None = (
        None  # more to bring to zero, such as a reconstruction's errors
    )


class InitialState(nn.Module):
    """z0 = mu, or in the training of a variational model z0 = mu + sigma * noise."""

    def __init__(self, width: int, latent_dim: int, variational: bool) -> None:
        super().__init__()
        self.mean = nn.Linear(width, latent_dim)
        self.log_variance = nn.Linear(width, latent_dim) if variational else None

    def forward(self, summary: Tensor) -> tuple[Tensor, Tensor | None]:
        """z0, and KL = (mu^2 + sigma^2 - 1 - log sigma^2) / 2 summed over the state."""
        mean = self.mean(summary)
        if self.log_variance is None:
            return mean, None
        log_variance = self.log_variance(summary)
        divergence = 0.5 * (mean**2 + log_variance.exp() - 1 - log_variance).sum(-1)
        if self.training:
            mean = mean + (0.5 * log_variance).exp() * torch.randn_like(mean)
        return mean, divergence


class Decoder(nn.Module):
    """A network for the forecast, and a reading of its last layer for the forecast's spread.

    Learning the spread does not move the forecast.
    """

    def __init__(
        self,
        n_inputs: int,
        hidden_dims: Sequence[int],
        n_outputs: int,
        activation: str,
        growth: nn.Module | None = None,
    ) -> None:
        super().__init__()
        self.activation, self.growth = ACTIVATIONS[activation](), growth
        self.hidden = nn.ModuleList(
            nn.Linear(*shape) for shape in pairwise((n_inputs, *hidden_dims))
        )
        self.mean = nn.Linear(hidden_dims[-1], n_outputs)
        self.log_scale = zeroed(nn.Linear(hidden_dims[-1], n_outputs))

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        for layer in self.hidden:
            x = self.activation(layer(x))
        if self.growth is not None:
            x = self.growth(x, self.activation)
        return self.mean(x), bounded_log_scale(self.log_scale(x.detach()))


class LinearForecast(nn.Module):
    """inputs(t) W + sum_r fade_r(t) recent V_r + b"""

    def __init__(self, inputs: Tensor, recent: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.inputs, self.recent, self.bias = map(nn.Parameter, (inputs, recent, bias))

    def forward(self, windows: Windows[Tensor]) -> Tensor:
        by_rate = (windows.recent @ self.recent.flatten(1)).unflatten(1, self.recent.shape[1:])
        return windows.inputs @ self.inputs + windows.fade @ by_rate + self.bias


def bounded_log_scale(log_scale: Tensor) -> Tensor:
    """Within (-4, 4), so that an input unlike any in training cannot give an absurd interval."""
    return 4 * torch.tanh(log_scale / 4)


def zeroed(layer: nn.Linear) -> nn.Linear:
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer
