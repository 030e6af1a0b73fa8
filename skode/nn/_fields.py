"""Vector fields dz/dt = f(z, u) of a state z and a driving input u."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from skode.solve._form import FusableField, FusedForm

_ACTIVATIONS = {"tanh": torch.tanh, "relu": torch.relu, "elu": nn.functional.elu}


class LeakyField(FusableField):
    """dz/dt = r * (2 Wo tanh(Wz z + Wu u) - z), with a learned rate r in (0, 1) per state.

    The leak pulls each state towards a bounded value, so no solution diverges forwards in time.
    Backwards in time every solution does.
    """

    def __init__(self, state_dim: int, drive_dim: int, hidden_dim: int) -> None:
        super().__init__()
        self.inner = nn.Linear(state_dim + drive_dim, hidden_dim)
        self.outer = nn.Linear(hidden_dim, state_dim)
        # Time constants from about one step to about twenty.
        self.rate_logit = nn.Parameter(torch.linspace(-3, 1, state_dim))

    def forward(self, z: Tensor, u: Tensor) -> Tensor:
        equilibrium = 2 * self.outer(torch.tanh(self.inner(torch.cat([z, u], -1))))
        return self.rate_logit.sigmoid() * (equilibrium - z)

    def fused_form(self) -> FusedForm:
        rate = self.rate_logit.sigmoid()
        gain = 2 * rate
        state_weight, drive_weight = self.inner.weight.tensor_split([len(rate)], 1)
        return FusedForm(
            weights=(state_weight, gain[:, None] * self.outer.weight),
            biases=(self.inner.bias, gain * self.outer.bias),
            activation="tanh",
            drive_weight=drive_weight,
            leak=rate,
        )


class MLPField(FusableField):
    """dz/dt = MLP([z, u]), with any number of hidden layers."""

    def __init__(
        self, state_dim: int, drive_dim: int, hidden_dims: Sequence[int], activation: str
    ) -> None:
        super().__init__()
        self.activation = activation
        widths = (state_dim + drive_dim, *hidden_dims, state_dim)
        self.layers = nn.ModuleList(nn.Linear(*shape) for shape in pairwise(widths))

    def forward(self, z: Tensor, u: Tensor) -> Tensor:
        first, *others = self.layers
        output = first(torch.cat([z, u], -1))
        for layer in others:
            output = layer(_ACTIVATIONS[self.activation](output))
        return output

    def fused_form(self) -> FusedForm:
        first, *weights = (layer.get_parameter("weight") for layer in self.layers)
        biases = tuple(layer.get_parameter("bias") for layer in self.layers)
        state_weight, drive_weight = first.tensor_split([len(biases[-1])], 1)
        return FusedForm(
            weights=(state_weight, *weights),
            biases=biases,
            activation=self.activation,
            drive_weight=drive_weight,
            leak=torch.zeros_like(biases[-1]),
        )
