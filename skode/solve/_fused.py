"""The fused back end: the Runge-Kutta kernels as a differentiable torch function."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from skode.solve._form import FusedForm, check_shape
from skode.solve._packing import pack_field
from skode.solve._runge_kutta import TABLEAUS, integrate, integrate_adjoint


def solve_fused(
    form: FusedForm, z0: Tensor, steps: Tensor, drive: Tensor | None, method: str
) -> Tensor:
    form.check_shapes(0 if drive is None else drive.shape[-1])
    check_shape("the initial state", z0, None, len(form.leak))
    check_shape("the steps", steps, len(z0), None)
    if drive is not None:
        check_shape("the input", drive, *steps.shape, None)
    # The input u is constant within a step, so U u + b_0 is one matrix product for all the steps.
    input_term = form.biases[0].expand(1, len(z0), -1)
    if drive is not None:
        by_time = drive.transpose(0, 1).contiguous()
        input_term = torch.nn.functional.linear(by_time, form.drive_weight, form.biases[0])
    tensors = (z0, steps.T, input_term, form.leak, *form.weights, *form.biases[1:])
    keep_tape = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    path: Tensor = _FusedSolve.apply(method, form.activation, keep_tape, *tensors)
    return path.transpose(0, 1)


class _FusedSolve(torch.autograd.Function):
    """Time is the first axis: `steps` is (steps, batch), the path (steps + 1, batch, state)."""

    @staticmethod
    def forward(
        ctx: Any,
        method: str,
        activation: str,
        keep_tape: bool,
        z0: Tensor,
        steps: Tensor,
        input_term: Tensor,
        leak: Tensor,
        *weights_and_biases: Tensor,
    ) -> Tensor:
        packer, field = pack_field(len(z0), activation, leak, weights_and_biases)
        tableau = np.array(TABLEAUS[method], packer.dtype)
        h = packer.pack_rows(steps[..., None], 0)
        path = packer.zero_rows(len(steps) + 1, 0)
        packer.unpadded(path, 0)[0] = z0.detach().numpy()
        tape = packer.empty(len(steps) if keep_tape else 1, tableau.shape[1], packer.record_size)
        integrate(path, h, packer.view_rows(input_term, 1), tape, tableau, field, packer.layout)
        ctx.packer, ctx.tableau, ctx.field, ctx.n_terms = packer, tableau, field, len(input_term)
        ctx.save_for_backward(torch.from_numpy(h), torch.from_numpy(tape))
        return torch.from_numpy(packer.unpadded(path, 0))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, path_gradient: Tensor) -> tuple[Tensor | None, ...]:
        packer = ctx.packer
        h, tape = (tensor.numpy() for tensor in ctx.saved_tensors)
        path_adjoint = packer.pack_rows(path_gradient, 0)
        gradient = packer.zero_parameters()
        input_gradient = packer.zero_rows(ctx.n_terms, 1)
        h_gradient = packer.zero_rows(len(h), 0)
        integrate_adjoint(
            path_adjoint,
            h,
            tape,
            ctx.tableau,
            packer.transpose(ctx.field),
            packer.layout,
            gradient,
            input_gradient,
            h_gradient,
            packer.zeros(len(ctx.tableau), packer.record_size),
        )
        _, _, _, _, h_needs_gradient, *_ = ctx.needs_input_grad
        d_z0 = torch.from_numpy(packer.unpadded(path_adjoint[0], 0))
        d_h = torch.from_numpy(packer.unpadded(h_gradient, 0).sum(-1)) if h_needs_gradient else None
        d_input = torch.from_numpy(packer.unpadded(input_gradient, 1))
        d_parameters = map(torch.from_numpy, packer.unpack_gradient(gradient))
        return (None, None, None, d_z0, d_h, d_input, *d_parameters)
