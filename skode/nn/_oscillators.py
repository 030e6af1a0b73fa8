"""States that rotate at rates which the encoder sets: dw/dt = i omega w, solved exactly.

A learned field has to find a rotation in its weights, and hardly does when each series has its own.
"""

import math

import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.nn._heads import zeroed

_N_POWERS = 3  # of the time, in the trend beside the oscillators
_SLOWEST, _FASTEST = 1.2, 4.0  # cycles in the context, at the start of training
_MISFIT_WEIGHT, _LIMIT = 0.3, 30.0
_REFINEMENTS, _RATE_GAIN = 2, 0.2


class Oscillators(nn.Module):
    """Each one's state at the origin is what fits the history best, by ridge regression.

    The rates need more precision than an encoder has, so Gauss-Newton steps refine its guess.
    Their continuations and a trend's join the forecast through gates that begin at zero. So does
    the linear forecast, which they may then replace.
    """

    def __init__(self, width: int, count: int, n_targets: int) -> None:
        super().__init__()
        self.n_targets, n_states = n_targets, _N_POWERS + 2 * count
        self.rate = zeroed(nn.Linear(width, count))
        self.log_penalty = nn.Parameter(torch.zeros(n_states))
        self.reading = nn.Linear(n_targets * n_states + count, width)
        self.gates = nn.Sequential(
            nn.Linear(width + 2, width), nn.GELU(), zeroed(nn.Linear(width, count + _N_POWERS + 1))
        )

    def forward(
        self, summary: Tensor, windows: Windows[Tensor], linear: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The summary with their states, what to add to the forecast, and the history's misfit."""
        values, weight, before = windows.past(self.n_targets)
        span = -before[:, :1].clamp(max=-1e-3)
        time, omega = before / span, 2 * math.pi * self._cycles(summary)
        penalty = torch.diag(0.03 * (3 * self.log_penalty).exp() + 1e-3)
        for _ in range(_REFINEMENTS):
            omega = omega + _better_rates(omega, time, values, weight, penalty)
        past = _basis(time, omega)
        states = _ridge(past, values.mT[..., None], weight, penalty)[..., 0]
        misfit = (past @ states.mT - values) * weight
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
        return summary, (parts * gates[:, :, None]).sum(-1), _MISFIT_WEIGHT * misfit

    def _cycles(self, summary: Tensor) -> Tensor:
        """A rate that a step of training moves far loses its wave, and does not find it again."""
        shift = _RATE_GAIN * self.rate(summary)
        ends = math.log(_SLOWEST), math.log(_FASTEST)
        return (
            (shift + torch.linspace(*ends, shift.shape[1], device=shift.device)).clamp(-2, 3).exp()
        )


def _basis(time: Tensor, omega: Tensor) -> Tensor:
    """(batch, times, functions): powers of the time, then cosines, then sines."""
    angle = time[..., None] * omega[:, None]
    powers = torch.stack([(2 * time + 1) ** k for k in range(_N_POWERS)], -1)
    return torch.cat([powers, angle.cos(), angle.sin()], -1)


def _ridge(basis: Tensor, curves: Tensor, weight: Tensor, penalty: Tensor) -> Tensor:
    """(batch, targets, functions, curves), for `curves` of (batch, targets, times, curves)."""
    weighted = (basis[:, None] * weight.mT[..., None]).mT
    return torch.linalg.solve(weighted @ basis[:, None] + penalty, weighted @ curves)


@torch.no_grad()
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
