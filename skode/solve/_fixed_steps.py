"""Fixed Runge-Kutta steps in plain torch, for any field and any device.

No value is read from a tensor, so a GPU never waits for the host. torchdiffeq checks its time grid
and searches it at every call.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from skode.solve._runge_kutta import TABLEAUS

FIXED_STEP_TABLEAUS: dict[str, list[list[float]]] = TABLEAUS | {
    "heun2": [[0, 0], [1, 0], [1 / 2, 1 / 2]],
    "heun3": [[0, 0, 0], [1 / 3, 0, 0], [0, 2 / 3, 0], [1 / 4, 0, 3 / 4]],
}


def solve_fixed_steps(
    field: nn.Module, z0: Tensor, steps: Tensor, drive: Tensor | None, method: str
) -> Tensor:
    """k_s = h f(z + sum_j a_sj k_j, u),  z_next = z + sum_j b_j k_j"""
    *stages, weights = FIXED_STEP_TABLEAUS[method]
    if drive is None:
        drive = z0.new_zeros(*steps.shape, 0)
    path = [z0]
    for h, u in zip(steps[..., None].unbind(1), drive.unbind(1), strict=True):
        slopes: list[Tensor] = []
        for coefficients in stages:
            slopes.append(h * field(_advanced(path[-1], slopes, coefficients), u))
        path.append(_advanced(path[-1], slopes, weights))
    return torch.stack(path, 1)


def _advanced(z: Tensor, slopes: list[Tensor], coefficients: Sequence[float]) -> Tensor:
    for slope, coefficient in zip(slopes, coefficients, strict=False):
        if coefficient:
            z = z.add(slope, alpha=coefficient)
    return z
