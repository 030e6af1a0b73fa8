"""Baselines for NeRT: other implicit neural representations, at a given number of weights."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

_STEPS, _BATCH, _LR, _DEPTH = 2000, 256, 1e-3, 3
_SIREN_FREQUENCY, _FFN_SCALE, _WIRE_FREQUENCY, _WIRE_SCALE = 30.0, 2.0, 10.0, 5.0

_ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "SIREN": lambda h: torch.sin(_SIREN_FREQUENCY * h),
    "FFN": torch.relu,
    # The real Gabor wavelet.
    "WIRE": lambda h: (
        torch.cos(_WIRE_FREQUENCY * h) * torch.exp(-((_WIRE_SCALE * h) ** 2).clamp(max=30))
    ),
    "Snake": lambda h: h + torch.sin(h) ** 2,
    "ReLU": torch.relu,
    "tanh": torch.tanh,
}
KINDS = list(_ACTIVATIONS)


class ImplicitNetwork(nn.Module):
    def __init__(self, kind: str, n_inputs: int, n_outputs: int, width: int) -> None:
        super().__init__()
        self.activation = _ACTIVATIONS[kind]
        self.frequencies = _FFN_SCALE * torch.randn(n_inputs, width // 2) if kind == "FFN" else None
        first = n_inputs if self.frequencies is None else 2 * (width // 2)
        self.layers = nn.ModuleList(
            nn.Linear(*s) for s in pairwise([first, *[width] * _DEPTH, n_outputs])
        )
        for k, layer in enumerate(self.layers if kind == "SIREN" else ()):
            bound = math.sqrt(6 / width) / _SIREN_FREQUENCY if k else 1 / n_inputs
            nn.init.uniform_(layer.weight, -bound, bound)

    def forward(self, x: Tensor, shifts: Sequence[Tensor | float] = (0.0,) * _DEPTH) -> Tensor:
        """`shifts` are added to the hidden layers, before their activation."""
        if self.frequencies is not None:
            angle = 2 * math.pi * x @ self.frequencies
            x = torch.cat([angle.sin(), angle.cos()], -1)
        for layer, shift in zip(self.layers[:-1], shifts, strict=True):
            x = self.activation(layer(x) + shift)
        return self.layers[-1](x)


def n_weights(module: nn.Module) -> int:
    return sum(parameter.numel() for parameter in module.parameters())


def of_size(kind: str, size: int, n_inputs: int, n_outputs: int) -> ImplicitNetwork:
    """The narrowest with at least so many weights."""
    networks = (ImplicitNetwork(kind, n_inputs, n_outputs, width) for width in range(8, 512, 2))
    return next(network for network in networks if n_weights(network) >= size)


def fit_and_predict(
    kind: str,
    size: int,
    x: np.ndarray,
    y: np.ndarray,
    x_test: np.ndarray,
    seed: int,
    n_steps: int = _STEPS,
) -> np.ndarray:
    """Adam on the squared error, with the coordinates of training scaled to [-1, 1]."""
    torch.manual_seed(seed)
    network = of_size(kind, size, x.shape[1], y.shape[1])
    inputs, tests = (
        torch.tensor(2 * (v - x.min(0)) / np.ptp(x, axis=0) - 1).float() for v in (x, x_test)
    )
    target = torch.tensor(y / y.std()).float()
    optimiser = torch.optim.Adam(network.parameters(), _LR)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, n_steps)
    for _ in range(n_steps):
        batch = torch.randint(len(x), (_BATCH,))
        optimiser.zero_grad()
        nn.functional.mse_loss(network(inputs[batch]), target[batch]).backward()
        optimiser.step()
        schedule.step()
    return network(tests).detach().numpy() * y.std()
