"""States that rotate at frequencies found in each context: dw/dt = i omega w, solved exactly.

A learned field rarely finds such a rotation when each series has its own frequency.
"""

import math

import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.nn._heads import zeroed

_N_POWERS = 3  # of the time, in the trend beside the oscillators
_CANDIDATES_PER_CYCLE = 4
_SHORTEST_PERIOD = 3  # in grid steps
_REFINEMENTS, _LIMIT = 2, 30.0


class Oscillators(nn.Module):
    """Sinusoids and a quadratic trend, fitted to each context by ridge regression.

    Their extrapolations are added to the forecast through gates that start at zero. So is the
    linear forecast, which they may then cancel. The frequencies come from a periodogram, since
    gradient steps find only a frequency that is already near.
    """

    def __init__(self, width: int, count: int, n_targets: int) -> None:
        super().__init__()
        n_states = _N_POWERS + 2 * count
        self.log_penalty = nn.Parameter(torch.zeros(n_states))
        self.to_summary = nn.Linear(n_targets * n_states + count, width)
        self.gates = nn.Sequential(
            nn.Linear(width + 2, width), nn.GELU(), zeroed(nn.Linear(width, count + _N_POWERS + 1))
        )

    def forward(
        self, summary: Tensor, windows: Windows[Tensor], linear: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The summary with their states, and what to add to the forecast."""
        values, weight, before = windows.past_targets()
        span = -before[:, :1].clamp(max=-1e-3)
        time = before / span
        penalty = torch.diag(0.03 * (3 * self.log_penalty).exp() + 1e-3)
        omega = find_frequencies(time, values, weight, penalty)
        states, residual = _fit(omega, time, values, weight, penalty)
        summary = summary + self.to_summary(
            torch.cat([torch.asinh(4 * states).flatten(1), omega.log() - 2.5], 1)
        )
        powers, cosines, sines = (
            _basis(windows.lead / span, omega)[:, :, None] * states[:, None]
        ).tensor_split([_N_POWERS, _N_POWERS + omega.shape[1]], -1)
        parts = torch.cat([powers, cosines + sines, linear[..., None]], -1).clamp(-_LIMIT, _LIMIT)
        log_error = (
            (residual.detach().abs().mean((1, 2)) + 0.01).log()[:, None].expand_as(windows.lead)
        )
        gate_inputs = torch.stack([log_error, torch.log1p(3 * windows.lead / span)], -1)
        gates = self.gates(
            torch.cat([summary[:, None].expand(-1, gate_inputs.shape[1], -1), gate_inputs], -1)
        )
        return summary, (parts * gates[:, :, None]).sum(-1)


@torch.no_grad()
def find_frequencies(time: Tensor, values: Tensor, weight: Tensor, penalty: Tensor) -> Tensor:
    """(batch, frequencies), in order: as many as `penalty` has pairs of states after the trend's.

    Each is the peak of a periodogram of what the trend and the others leave. `time` spans one unit.
    """
    most = max((time.shape[1] - 1) / _SHORTEST_PERIOD, 1)
    candidates = (
        2 * math.pi * torch.arange(1, most + 1e-3, 1 / _CANDIDATES_PER_CYCLE, device=time.device)
    )
    waves, omega = _basis(time, candidates[None])[..., _N_POWERS:], time[:, :0]
    for size in range(_N_POWERS, len(penalty), 2):
        _, residual = _fit(omega, time, values, weight, penalty[:size, :size])
        power = (residual.mT @ waves).square() / (1 + weight.sum(1)[..., None])
        # Where nothing is left the slowest wins, and not one that rounding picks.
        power = power.unflatten(2, (2, -1)).sum((1, 2)) - 1e-6 * candidates
        omega = torch.cat([omega, candidates[power.argmax(1), None]], 1)
    omega = omega.sort(1).values
    for _ in range(_REFINEMENTS):
        omega = omega + _gauss_newton_step(omega, time, values, weight, penalty)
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
    """The states that fit best, (batch, targets, functions), and their weighted residual."""
    basis = _basis(time, omega)
    states = _ridge(basis, values.mT[..., None], weight, penalty)[..., 0]
    return states, (basis @ states.mT - values) * weight


def _gauss_newton_step(
    omega: Tensor, time: Tensor, values: Tensor, weight: Tensor, penalty: Tensor
) -> Tensor:
    """A Gauss-Newton step on the residual, with the states eliminated."""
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
    # Two equal frequencies can make the system singular, and then no step is taken.
    return step.nan_to_num(0, 0, 0).clamp(-0.25 * omega, 0.25 * omega)
