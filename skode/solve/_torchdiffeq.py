"""The reference back end: any field, any of torchdiffeq's methods, any device."""

import torch
import torchdiffeq
from torch import Tensor, nn

METHODS = (
    *("euler", "midpoint", "heun2", "heun3", "rk4"),
    *("explicit_adams", "implicit_adams", "fixed_adams"),
    *("adaptive_heun", "fehlberg2", "bosh3", "dopri5", "dopri8", "scipy_solver"),
)

# torchdiffeq's default tolerances lie below what single precision can resolve.
_TOLERANCES = {torch.float64: (1e-7, 1e-9)}
_SINGLE_TOLERANCES = (1e-4, 1e-5)


def solve_torchdiffeq(
    field: nn.Module, z0: Tensor, steps: Tensor, drive: Tensor | None, method: str, adjoint: bool
) -> Tensor:
    """Solve step by step, since the input u is discontinuous between steps."""
    if drive is None:
        drive = z0.new_zeros(*steps.shape, 0)
    path = [z0]
    for h, u in zip(steps[..., None].unbind(1), drive.unbind(1), strict=True):
        path.append(_step(field, path[-1], h, u, method, adjoint))
    return torch.stack(path, 1)


def _step(field: nn.Module, z: Tensor, h: Tensor, u: Tensor, method: str, adjoint: bool) -> Tensor:
    """Solve dz/ds = h f(z, u) over s in [0, 1]: torchdiffeq has one grid for all samples."""
    rtol, atol = _TOLERANCES.get(z.dtype, _SINGLE_TOLERANCES)
    problem = (lambda _, state: h * field(state, u), z, z.new_tensor([0.0, 1.0]))
    options = {"method": method, "rtol": rtol, "atol": atol}
    try:
        if adjoint:
            inputs = (*field.parameters(), h, u)
            trained = tuple(tensor for tensor in inputs if tensor.requires_grad)
            return torchdiffeq.odeint_adjoint(*problem, adjoint_params=trained, **options)[-1]
        return torchdiffeq.odeint(*problem, **options)[-1]
    except AssertionError as error:
        # This is how an adaptive method reports that the state or its step size has diverged.
        if "underflow in dt" in str(error) or "non-finite values" in str(error):
            raise FloatingPointError(f"method={method!r} could not finish a step.") from error
        raise
