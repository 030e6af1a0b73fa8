"""Encoders: from a history, (batch, knots, features), to a summary, (batch, width)."""

from torch import Tensor, nn

from skode.nn._fields import LeakyField
from skode.solve._solver import Solver


class ODEEncoder(nn.Module):
    """The last state of a leaky ODE that the history drives."""

    def __init__(self, n_features: int, width: int, hidden_dim: int, solver: Solver) -> None:
        super().__init__()
        self.field = LeakyField(width, n_features, hidden_dim)
        self.width, self.solver = width, solver

    def forward(self, history: Tensor) -> Tensor:
        start, steps = (
            history.new_zeros(len(history), self.width),
            history.new_ones(history.shape[:2]),
        )
        return self.solver.solve(self.field, start, steps, history)[:, -1]


class RNNEncoder(nn.Module):
    """h_i = tanh(W x_i + U h_(i-1) + b)"""

    def __init__(self, n_features: int, width: int) -> None:
        super().__init__()
        self.rnn = nn.RNN(n_features, width, batch_first=True)
        self.width = width

    def forward(self, history: Tensor) -> Tensor:
        summary: Tensor = self.rnn(history)[1][-1]
        return summary
