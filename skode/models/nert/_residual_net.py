"""The network that corrects an estimate from the neighbours of its cell."""

import torch
from torch import Tensor, nn

from skode.nn._heads import NetOutput, bounded_log_scale, zeroed

N_MEMBERS = 4
_GATE = 0.3


class Corrector(nn.Module):
    """offset + sum(gates * signals), where a network reads both off the signals and their context.

    The gates see the signals through asinh, so a signal larger than any in training still acts
    about linearly. A few networks learn side by side, each on its own error, and their mean is the
    answer: a single one varies by several percent with its seed. The output begins at zero.
    """

    def __init__(self, n_columns: int, n_signals: int, n_context: int, width: int) -> None:
        super().__init__()
        self.sizes = [1, n_signals, n_context]
        self.column = nn.Parameter(0.1 * torch.randn(n_columns, N_MEMBERS * width))
        self.first = nn.Linear(n_signals + n_context, N_MEMBERS * width)
        self.second = _Stacked((2 * torch.rand(N_MEMBERS, width, width) - 1) / width**0.5)
        self.gates = _Stacked(torch.zeros(N_MEMBERS, width, 1 + n_signals))
        self.own_gates = nn.Parameter(torch.zeros(n_columns, 1 + n_signals))
        self.log_scale = zeroed(nn.Linear(width + n_signals, 1))

    def forward(self, cells: Tensor) -> NetOutput:
        """`cells` has the column, the signals and the context side by side.

        In training the mean has a column for each member.
        """
        index, signals, context = cells.split(self.sizes, 1)
        column, tame = index[:, 0].long(), torch.asinh(signals)
        hidden = self.first(torch.cat([tame, context], 1)) + self.column.index_select(0, column)
        hidden = nn.functional.gelu(hidden).unflatten(1, (N_MEMBERS, -1)).transpose(0, 1)
        hidden = nn.functional.gelu(self.second(hidden))
        gates = _GATE * self.gates(hidden) + self.own_gates.index_select(0, column)
        members = (gates * nn.functional.pad(signals, (1, 0), value=1)).sum(-1).T
        spread = self.log_scale(torch.cat([hidden[0].detach(), tame.abs()], 1))
        mean = members if self.training else members.mean(1, keepdim=True)
        return NetOutput(mean, bounded_log_scale(spread))


class _Stacked(nn.Module):
    """A linear layer for each member, on (members, cells, features)."""

    def __init__(self, weight: Tensor) -> None:
        super().__init__()
        self.weight = nn.Parameter(weight)
        self.bias = nn.Parameter(torch.zeros_like(weight[:, :1]))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)
