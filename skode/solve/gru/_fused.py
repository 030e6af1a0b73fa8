"""A GRU layer as a differentiable torch function, several times faster than torch's on a CPU."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from skode.solve._form import check_shape
from skode.solve.gru._kernels import recur, recur_adjoint


def gru_fused(gru: nn.GRU, inputs: Tensor) -> Tensor:
    """The states of a GRU of one layer, which start at zero. Both are (batch, steps, any)."""
    width = gru.hidden_size
    input_weight, weight, input_bias, bias = (p.unflatten(0, (3, width)) for p in gru.parameters())
    check_shape("the GRU's weight", weight, 3, width, width)
    check_shape("the GRU's bias", bias, 3, width)
    shared_bias = input_bias + nn.functional.pad(bias[:2], (0, 0, 0, 1))
    by_time = inputs.transpose(0, 1).flatten(0, 1).expand(3, -1, -1)
    x = torch.baddbmm(shared_bias[:, None], by_time, input_weight.mT)
    states: Tensor = _Recurrence.apply(x.unflatten(1, (-1, len(inputs))), weight, bias[2])
    return states.transpose(0, 1)


class _Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        _, n_steps, batch, width = x.shape
        states = x.new_zeros(n_steps + 1, batch, width)
        gates, recalled = x.new_empty(x.shape), x.new_empty(x.shape[1:])
        recur(*_arrays(x, weight.mT, bias.repeat(batch), states, gates, recalled))
        ctx.save_for_backward(weight, states, gates, recalled)
        return states[1:]

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, d_states: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        _, states, gates, recalled = ctx.saved_tensors
        d_x, d_recalled = torch.empty_like(gates), torch.empty_like(recalled)
        recur_adjoint(*_arrays(d_states, *ctx.saved_tensors, d_x, d_recalled))
        earlier = states[:-1].flatten(0, 1)
        d_weight = [part.flatten(0, 1).T @ earlier for part in (d_x[0], d_x[1], d_recalled)]
        return d_x, torch.stack(d_weight), d_recalled.sum((0, 1))


def _arrays(*tensors: Tensor) -> list[np.ndarray]:
    return [tensor.detach().contiguous().numpy() for tensor in tensors]
