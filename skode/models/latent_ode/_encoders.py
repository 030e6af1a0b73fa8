"""Encoders: from a context to a summary, (batch, width).

Each takes the `past_feat`, `past_gaps` and `past_length` of `Windows`.
"""

import torch
from torch import Tensor, nn

from skode.nn._fields import LeakyField, MLPField
from skode.solve._fused_rnn import RecurrentCell
from skode.solve._solver import Solver


class ODEEncoder(nn.Module):
    """The last state of a leaky ODE that a context at evenly spaced grid points drives."""

    def __init__(self, n_features: int, width: int, hidden_dim: int, solver: Solver) -> None:
        super().__init__()
        self.field = LeakyField(width, n_features, hidden_dim)
        self.width, self.solver = width, solver

    def forward(self, context: Tensor, gaps: Tensor, length: Tensor) -> Tensor:
        start = context.new_zeros(len(context), self.width)
        return self.solver.solve(self.field, start, torch.ones_like(gaps), context)[:, -1]


class RNNEncoder(nn.Module):
    """h_i = tanh(W x_i + U h_(i-1) + b), whatever the time between the inputs."""

    def __init__(self, n_features: int, width: int) -> None:
        super().__init__()
        self.rnn = nn.RNN(n_features, width, batch_first=True)
        self.width = width

    def forward(self, context: Tensor, gaps: Tensor, length: Tensor) -> Tensor:
        return last_of(self.rnn(context)[0], length)


class ODECellEncoder(nn.Module):
    """The ODE-LSTM of Coelho et al., or with a plain cell the ODE-RNN.

    h'_i = ODESolve(f, h_(i-1), (t_(i-1), t_i)),  h_i = cell(h'_i, x_i)

    `time_unit` is in the units of the gaps. The field's slope is bounded, so no gap is too long.
    """

    def __init__(
        self, cell: RecurrentCell, hidden_dim: int, time_unit: float, solver: Solver
    ) -> None:
        super().__init__()
        self.cell, self.field = cell, MLPField(cell.hidden_size, 0, [hidden_dim], "tanh")
        self.width, self.time_unit, self.solver = cell.hidden_size, time_unit, solver

    def forward(self, context: Tensor, gaps: Tensor, length: Tensor) -> Tensor:
        states = self.solver.filter(self.field, self.cell, gaps / self.time_unit, context)
        return last_of(states, length)


class ReversedEncoder(nn.Module):
    """An encoder that reads from the newest input to the oldest, backwards in time."""

    def __init__(self, encoder: nn.Module) -> None:
        super().__init__()
        self.encoder = encoder

    def forward(self, context: Tensor, gaps: Tensor, length: Tensor) -> Tensor:
        position = torch.arange(context.shape[1], device=context.device)
        source = (length.long()[:, None] - 1 - position).clamp(min=0)
        flipped = context.take_along_dim(source[..., None], 1)
        # Each input's gap is now the one that followed it.
        following = nn.functional.pad(gaps.take_along_dim(source, 1), (1, -1))
        summary: Tensor = self.encoder(flipped, -following, length)
        return summary


def last_of(states: Tensor, length: Tensor) -> Tensor:
    """From (batch, inputs, width), the state after each sample's last real input."""
    return states[torch.arange(len(states), device=states.device), length.long() - 1]
