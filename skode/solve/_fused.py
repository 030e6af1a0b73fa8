"""The fused back end: the Runge-Kutta kernels as a differentiable torch function."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from skode.solve._form import FusedForm
from skode.solve._packing import aligned_empty, packer_for
from skode.solve._runge_kutta import TABLEAUS, integrate, integrate_adjoint


def solve_fused(
    form: FusedForm, z0: Tensor, steps: Tensor, drive: Tensor | None, method: str
) -> Tensor:
    # The drive is constant within a step, so it passes the first layer once, in one large product.
    push = form.biases[0].expand(1, len(z0), -1)
    if drive is not None:
        push = torch.nn.functional.linear(
            drive.transpose(0, 1).contiguous(), form.drive_weight, form.biases[0]
        )
    tensors = (z0, steps.T, push, form.leak, *form.weights, *form.biases[1:])
    keep_tape = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    path: Tensor = _Integrate.apply(method, form.activation, keep_tape, *tensors)
    return path.transpose(0, 1)


class _Integrate(torch.autograd.Function):
    """Time comes first here: h is (steps, batch) and the path (steps + 1, batch, state)."""

    @staticmethod
    def forward(
        ctx: Any,
        method: str,
        activation: str,
        keep_tape: bool,
        z0: Tensor,
        h: Tensor,
        push: Tensor,
        leak: Tensor,
        *layers: Tensor,
    ) -> Tensor:
        packer, field = packer_for(len(z0), activation, leak, layers)
        tableau = np.array(TABLEAUS[method], packer.dtype)
        sizes = packer.pack_rows(h[..., None], 0)
        path = packer.zero_rows(len(h) + 1, 0)
        packer.rows(path, 0)[0] = z0.detach().numpy()
        tape_shape = (len(h) if keep_tape else 1, tableau.shape[1], packer.record_size)
        tape = aligned_empty(tape_shape, packer.dtype)
        integrate(path, sizes, packer.read_rows(push, 1), tape, tableau, field, packer.layout)
        ctx.packer, ctx.tableau, ctx.field, ctx.n_pushes = packer, tableau, field, len(push)
        ctx.save_for_backward(torch.from_numpy(sizes), torch.from_numpy(tape))
        return torch.from_numpy(packer.rows(path, 0))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, path_gradient: Tensor) -> tuple[Tensor | None, ...]:
        packer = ctx.packer
        sizes, tape = (tensor.numpy() for tensor in ctx.saved_tensors)
        path_adjoint = packer.pack_rows(path_gradient, 0)
        gradient = packer.zero_parameters()
        push_gradient = packer.zero_rows(ctx.n_pushes, 1)
        h_gradient = packer.zero_rows(len(sizes), 0)
        integrate_adjoint(
            path_adjoint,
            sizes,
            tape,
            ctx.tableau,
            packer.transpose(ctx.field),
            packer.layout,
            gradient,
            push_gradient,
            h_gradient,
            packer.zeros(len(ctx.tableau), packer.record_size),
        )
        _, _, _, _, h_needs_gradient, *_ = ctx.needs_input_grad
        return (
            None,
            None,
            None,
            torch.from_numpy(packer.rows(path_adjoint[0], 0)),
            torch.from_numpy(packer.rows(h_gradient, 0).sum(-1)) if h_needs_gradient else None,
            torch.from_numpy(packer.rows(push_gradient, 1)),
            *map(torch.from_numpy, packer.unpack_gradient(gradient)),
        )
