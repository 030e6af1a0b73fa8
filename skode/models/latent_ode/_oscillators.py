"""States that rotate at rates found in each history: dw/dt = i omega w, solved exactly.

A learned field has to find a rotation in its weights, and hardly does when each series has its own.
"""

import math

import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.nn._heads import zeroed

_N_POWERS = 3  # of the time, in the trend beside the oscillators
_TRIED_PER_CYCLE, _SHORTEST_PERIOD = 4, 3  # the second in knots
_REFINEMENTS, _LIMIT = 2, 30.0


class Oscillators(nn.Module):
    """Each one's state at the origin is what fits the history best, by ridge regression.

    Their continuations and a trend's join the forecast through gates that begin at zero. So does
    the linear forecast, which they may then replace. The rates are searched for, since gradient
    steps on a rate find only a wave that is near it.
    """

    def __init__(self, width: int, count: int, n_targets: int) -> None:
        super().__init__()
        self.n_targets, n_states = n_targets, _N_POWERS + 2 * count
        self.log_penalty = nn.Parameter(torch.zeros(n_states))
        self.reading = nn.Linear(n_targets * n_states + count, width)
        self.gates = nn.Sequential(
            nn.Linear(width + 2, width), nn.GELU(), zeroed(nn.Linear(width, count + _N_POWERS + 1))
        )

    def forward(
        self, summary: Tensor, windows: Windows[Tensor], linear: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The summary with their states, and what to add to the forecast."""
        values, weight, before = windows.past(self.n_targets)
        span = -before[:, :1].clamp(max=-1e-3)
        time = before / span
        penalty = torch.diag(0.03 * (3 * self.log_penalty).exp() + 1e-3)
        omega = find_rates(time, values, weight, penalty)
        states, misfit = _fit(omega, time, values, weight, penalty)
        summary = summary + self.reading(
            torch.cat([torch.asinh(4 * states).flatten(1), omega.log() - 2.5], 1)
        )
        powers, cosines, sines = (
            _basis(windows.lead / span, omega)[:, :, None] * states[:, None]
        ).tensor_split([_N_POWERS, _N_POWERS + omega.shape[1]], -1)
        parts = torch.cat([powers, cosines + sines, linear[..., None]], -1).clamp(-_LIMIT, _LIMIT)
        doubt = (misfit.detach().abs().mean((1, 2)) + 0.01).log()[:, None].expand_as(windows.lead)
        facts = torch.stack([doubt, torch.log1p(3 * windows.lead / span)], -1)
        gates = self.gates(torch.cat([summary[:, None].expand(-1, facts.shape[1], -1), facts], -1))
        return summary, (parts * gates[:, :, None]).sum(-1)


@torch.no_grad()
def find_rates(time: Tensor, values: Tensor, weight: Tensor, penalty: Tensor) -> Tensor:
    """(batch, rates), in order: as many as `penalty` has pairs of states after the trend's.

    Each is the peak of a periodogram of what the trend and the others leave. `time` spans one unit.
    """
    most = max((time.shape[1] - 1) / _SHORTEST_PERIOD, 1)
    tried = 2 * math.pi * torch.arange(1, most + 1e-3, 1 / _TRIED_PER_CYCLE, device=time.device)
    waves, omega = _basis(time, tried[None])[..., _N_POWERS:], time[:, :0]
    for size in range(_N_POWERS, len(penalty), 2):
        _, misfit = _fit(omega, time, values, weight, penalty[:size, :size])
        power = (misfit.mT @ waves).square() / (1 + weight.sum(1)[..., None])
        # Where nothing is left the slowest wins, and not one that rounding picks.
        power = power.unflatten(2, (2, -1)).sum((1, 2)) - 1e-6 * tried
        omega = torch.cat([omega, tried[power.argmax(1), None]], 1)
    omega = omega.sort(1).values
    for _ in range(_REFINEMENTS):
        omega = omega + _better_rates(omega, time, values, weight, penalty)
    return omega


def _basis(time: Tensor, omega: Tensor) -> Tensor:
    """(batch, times, functions): powers of the time, then cosines, then sines."""
    angle = time[..., None] * omega[:, None]
    powers = torch.stack([(2 * time + 1) ** k for k in range(_N_POWERS)], -1)
    return torch.cat([powers, angle.cos(), angle.sin()], -1)


def _ridge(basis: Tensor, curves: Tensor, weight: Tensor, penalty: Tensor) -> Tensor:
    """(batch, targets, functions, curves), for `curves` of (batch, targets, times, curves)."""
    weighted = (basis[:, None] * weight.mT[..., None]).mT
    return torch.linalg.solve(weighted @ basis[:, None] + penalty, weighted @ curves)


def _fit(
    omega: Tensor, time: Tensor, values: Tensor, weight: Tensor, penalty: Tensor
) -> tuple[Tensor, Tensor]:
    """The states that fit best, (batch, targets, functions), and their weighted misfit."""
    basis = _basis(time, omega)
    states = _ridge(basis, values.mT[..., None], weight, penalty)[..., 0]
    return states, (basis @ states.mT - values) * weight


def _better_rates(
    omega: Tensor, time: Tensor, values: Tensor, weight: Tensor, penalty: Tensor
) -> Tensor:
    """A Gauss-Newton step on the misfit, with the states eliminated."""
    basis, values = _basis(time, omega), values.mT[..., None]
    states = _ridge(basis, values, weight, penalty)
    (cos, sin), (a, b) = (
        part[..., _N_POWERS:].chunk(2, -1) for part in (basis[:, None], states.mT)
    )
    both = torch.cat([time[:, None, :, None] * (b * cos - a * sin), values], -1)
    left = both - basis[:, None] @ _ridge(basis, both, weight, penalty)
    left = left * weight.mT[..., None].sqrt()
    moments = (left.mT @ left).sum(1)
    damping = (0.1 * moments[:, -1:, -1:] + 1e-6) * torch.eye(omega.shape[1], device=omega.device)
    step, _ = torch.linalg.solve_ex(moments[:, :-1, :-1] + damping, moments[:, :-1, -1])
    # Two rates that coincide can make the system singular, and then no step is taken.
    return step.nan_to_num(0, 0, 0).clamp(-0.25 * omega, 0.25 * omega)
