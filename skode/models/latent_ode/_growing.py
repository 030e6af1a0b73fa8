"""Parts that grow a layer at a time: h <- (1 - alpha) h + alpha layer(h)."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor, nn

from skode.models.latent_ode._encoders import last_of
from skode.nn._fields import LeakyField
from skode.solve._form import FusableField, FusedForm
from skode.solve._solver import Solver
from skode.solve.gru._fused import gru_fused

# tanh(e h) / e is h to within e^2 / 3, so a tanh layer can pass h through unchanged.
_CARRY = 2.0**-9


class FadeInLayers(nn.Module):
    """The later layers of a part, each with its alpha. A schedule sets `alphas`."""

    def __init__(self, layers: Iterable[nn.Module]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(layers)
        self.alphas = [1.0] * len(self.layers)

    def forward(self, h: Tensor, finish: Callable[[Tensor], Tensor] = lambda h: h) -> Tensor:
        for layer, alpha in zip(self.layers, self.alphas, strict=True):
            if alpha:
                h = finish(layer(h)) if alpha == 1 else torch.lerp(h, finish(layer(h)), alpha)
        return h


def square_layers(width: int, count: int) -> FadeInLayers:
    """Layers that start near the identity, so that fading one in disturbs little."""
    layers = [nn.Linear(width, width) for _ in range(count)]
    for layer in layers:
        layer.weight.data = 0.5 * layer.weight.data + torch.eye(width)
    return FadeInLayers(layers)


class GrowingField(FusableField):
    """dz/dt = r * (2 MLP([z, u]) - z) as in `LeakyField`, or with no leak dz/dt = MLP([z, u])."""

    def __init__(self, state_dim: int, drive_dim: int, width: int, depth: int, leaks: bool) -> None:
        super().__init__()
        self.inner, self.outer = (
            nn.Linear(state_dim + drive_dim, width),
            nn.Linear(width, state_dim),
        )
        self.fade_in = square_layers(width, depth - 1)
        self.rate_logit = nn.Parameter(torch.linspace(-3, 1, state_dim)) if leaks else None

    def forward(self, z: Tensor, u: Tensor) -> Tensor:
        gain, leak = self._gain_and_leak()
        hidden = self.fade_in(torch.tanh(self.inner(torch.cat([z, u], -1))), torch.tanh)
        return gain * self.outer(hidden) - leak * z

    def fused_form(self) -> FusedForm:
        """A layer that is fading in has its input beside its output, and the next blends them."""
        gain, leak = self._gain_and_leak()
        state_weight, drive_weight = self.inner.weight.tensor_split([len(leak)], 1)
        biases: list[Tensor] = [self.inner.bias]
        weights, fading = [state_weight], None

        def of_blend(weight: Tensor) -> Tensor:
            if fading is None:
                return weight
            return torch.cat([weight * (1 - fading) / _CARRY, weight * fading], 1)

        for layer, alpha in zip(self.fade_in.layers, self.fade_in.alphas, strict=True):
            weight, bias = (torch.as_tensor(parameter) for parameter in layer.parameters())
            if 0 < alpha < 1:
                weight = torch.cat([_CARRY * torch.eye(len(bias), dtype=bias.dtype), weight])
                bias = torch.cat([torch.zeros_like(bias), bias])
            if alpha:
                weights.append(of_blend(weight))
                biases.append(bias)
                fading = alpha if alpha < 1 else None
        weights.append(of_blend(gain[:, None] * self.outer.weight))
        return FusedForm(
            tuple(weights), (*biases, gain * self.outer.bias), "tanh", drive_weight, leak
        )

    def _gain_and_leak(self) -> tuple[Tensor, Tensor]:
        if self.rate_logit is None:
            return torch.ones_like(self.outer.bias), torch.zeros_like(self.outer.bias)
        return 2 * self.rate_logit.sigmoid(), self.rate_logit.sigmoid()


class LeakyLayer(nn.Module):
    """The states of a leaky ODE that a sequence drives, a unit of time for each input."""

    def __init__(self, n_inputs: int, width: int, solver: Solver) -> None:
        super().__init__()
        self.field, self.solver = LeakyField(width, n_inputs, width), solver

    def forward(self, inputs: Tensor) -> Tensor:
        start = inputs.new_zeros(len(inputs), len(self.field.rate_logit))
        steps = inputs.new_ones(inputs.shape[:2])
        return self.solver.solve(self.field, start, steps, inputs)[:, 1:]


class GRULayer(nn.Module):
    """The states of a GRU, the layer of the paper's encoder. A kernel trains it on a CPU."""

    def __init__(self, n_inputs: int, width: int, _: Solver) -> None:
        super().__init__()
        self.gru = nn.GRU(n_inputs, width, batch_first=True)

    def forward(self, inputs: Tensor) -> Tensor:
        if self.training and inputs.is_cpu:
            return gru_fused(self.gru, inputs)
        states: Tensor = self.gru(inputs)[0]
        return states


LAYERS: dict[str, type[LeakyLayer | GRULayer]] = {"ode": LeakyLayer, "gru": GRULayer}


class GrowingEncoder(nn.Module):
    """A stack of layers over a context. One that is unevenly spaced needs `reads_gaps`."""

    def __init__(
        self,
        layer: type[LeakyLayer | GRULayer],
        n_features: int,
        width: int,
        depth: int,
        solver: Solver,
        reads_gaps: bool = False,
    ) -> None:
        super().__init__()
        self.width, self.reads_gaps = width, reads_gaps
        self.first = layer(n_features + reads_gaps, width, solver)
        self.fade_in = FadeInLayers(layer(width, width, solver) for _ in range(depth - 1))

    def forward(self, context: Tensor, gaps: Tensor, length: Tensor) -> Tensor:
        if self.reads_gaps:
            context = torch.cat([context, gaps[..., None]], -1)
        return last_of(self.fade_in(self.first(context)), length)
