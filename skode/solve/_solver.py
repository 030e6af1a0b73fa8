"""The ODE solver, which chooses between the fused kernels, a torch loop and torchdiffeq."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from skode._checks import check_choice, listing
from skode.solve._fixed_steps import FIXED_STEP_TABLEAUS, solve_fixed_steps
from skode.solve._form import FusableField
from skode.solve._fused import solve_fused
from skode.solve._fused_rnn import RecurrentCell, filter_fused
from skode.solve._runge_kutta import TABLEAUS
from skode.solve._torchdiffeq import METHODS, solve_torchdiffeq


@dataclass(frozen=True)
class Solver:
    """How to solve dz/dt = field(z, u)."""

    method: str = "midpoint"
    backend: str = "auto"
    adjoint: bool = False

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("backend", self.backend, ("auto", "fused", "torchdiffeq"))
        check_choice("adjoint", self.adjoint, (False, True))

    def solve(
        self, field: nn.Module, z0: Tensor, steps: Tensor, drive: Tensor | None = None
    ) -> Tensor:
        """The states on each sample's own time grid, as (batch, steps + 1, state).

        Parameters
        ----------
        field : module with `forward(z, u)`
        z0 : (batch, state)
        steps : (batch, steps)
            The step sizes. A step of zero leaves the state unchanged, which pads a short
            grid, and a negative one runs backwards.
        drive : (batch, steps, inputs), optional
            The exogenous input u, constant within each step.
        """
        if self.uses_kernels(field, z0):
            assert isinstance(field, FusableField)
            return solve_fused(field.fused_form(), z0, steps, drive, self.method)
        if self.backend == "auto" and self.method in FIXED_STEP_TABLEAUS and not self.adjoint:
            return solve_fixed_steps(field, z0, steps, drive, self.method)
        return solve_torchdiffeq(field, z0, steps, drive, self.method, self.adjoint)

    def filter(
        self, field: nn.Module, cell: RecurrentCell, steps: Tensor, inputs: Tensor
    ) -> Tensor:
        """The states, (batch, inputs, state), of an ODE-RNN: `field` evolves them between inputs.

        `steps`, (batch, inputs), is the time before each of the `inputs`, (batch, inputs,
        features). It is data, and has no gradient. The state starts at zero.
        """
        if self.uses_kernels(field, inputs):
            assert isinstance(field, FusableField)
            return filter_fused(field.fused_form(), cell, steps.detach(), inputs, self.method)
        h = c = inputs.new_zeros(len(inputs), cell.hidden_size)
        states = []
        for step, x in zip(steps.detach().split(1, 1), inputs.unbind(1), strict=True):
            h = self.solve(field, h, step)[:, -1]
            h, c = cell(x, (h, c)) if isinstance(cell, nn.LSTMCell) else (cell(x, h), c)
            states.append(h)
        return torch.stack(states, 1)

    def uses_kernels(self, field: nn.Module, state: Tensor) -> bool:
        """Whether the fused back end runs. It is an error if it was asked for and cannot."""
        reason = self._why_not_fused(field, state)
        if self.backend == "fused" and reason:
            raise ValueError(f"backend='fused' cannot serve {reason}; use backend='auto'.")
        return self.backend != "torchdiffeq" and not reason

    def _why_not_fused(self, field: nn.Module, state: Tensor) -> str | None:
        if self.method not in TABLEAUS:
            return f"method={self.method!r}: its kernels are {listing(TABLEAUS)}"
        if self.adjoint:
            return "adjoint=True: it differentiates its own steps and solves no adjoint equation"
        if not isinstance(field, FusableField):
            return f"a field of type {type(field).__name__}: it has kernels for 'leaky' and 'mlp'"
        if state.device.type != "cpu":
            return f"device={state.device.type!r}: it runs on the CPU"
        if state.dtype not in (torch.float32, torch.float64):
            return f"{state.dtype}: it computes in single or double precision"
        return None
