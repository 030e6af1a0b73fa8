"""The fused back end for an ODE-RNN or ODE-LSTM: its kernels as a differentiable torch function."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from skode.solve._cells import Gradients, Trace, run_cells, run_cells_adjoint
from skode.solve._form import FusedForm
from skode.solve._packing import aligned_empty, packer_for
from skode.solve._runge_kutta import TABLEAUS

Cell = nn.RNNCell | nn.LSTMCell


def filter_fused(form: FusedForm, cell: Cell, steps: Tensor, inputs: Tensor, method: str) -> Tensor:
    # torch orders an LSTM's gates as input, forget, candidate, output; all but one are sigmoids.
    halves = [0.5, 0.5, 1, 0.5] if isinstance(cell, nn.LSTMCell) else [1]
    factor = inputs.new_tensor(halves)[:, None, None]
    input_weight, recurrent, bias = (
        factor * part.unflatten(0, (len(halves), -1)).mT
        for part in (cell.weight_ih, cell.weight_hh, (cell.bias_ih + cell.bias_hh)[:, None])
    )
    by_time = inputs.transpose(0, 1).flatten(0, 1).expand(len(halves), -1, -1)
    push = torch.baddbmm(bias, by_time, input_weight).view(-1, len(inputs), cell.hidden_size)
    field_push = form.biases[0].expand(1, len(inputs), -1)
    tensors = (push, recurrent, field_push, form.leak, *form.weights, *form.biases[1:])
    keep_tape = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    states: Tensor = _Filter.apply(method, form.activation, keep_tape, steps.T, *tensors)
    return states.transpose(0, 1)


class _Filter(torch.autograd.Function):
    """`sizes` is (inputs, batch), `push` (gates * inputs, batch, state), and U (gates, in, out)."""

    @staticmethod
    def forward(
        ctx: Any,
        method: str,
        activation: str,
        keep_tape: bool,
        sizes: Tensor,
        push: Tensor,
        recurrent: Tensor,
        field_push: Tensor,
        leak: Tensor,
        *layers: Tensor,
    ) -> Tensor:
        (n, batch), (n_gates, width, _) = sizes.shape, recurrent.shape
        packer, field = packer_for(batch, activation, leak, layers)
        padded = packer.layout.widths[0]
        matrices = packer.zeros(n_gates, padded, padded)
        matrices[:, :width, :width] = recurrent.detach().numpy()
        tableau = np.array(TABLEAUS[method], packer.dtype)
        tape_shape = (n if keep_tape else 1, tableau.shape[1], packer.record_size)
        trace = Trace(
            states=packer.zero_rows(n + 1, 0),
            evolved=packer.zero_rows(n, 0),
            gates=packer.pack_rows(push, 0).reshape(n_gates, n, -1),
            memory=packer.zero_rows(n + 1, 0),
            squashed=packer.zero_rows(n, 0),
            tape=aligned_empty(tape_shape, packer.dtype),
        )
        packed_sizes, packed_push = (
            packer.pack_rows(sizes[..., None], 0),
            packer.pack_rows(field_push, 1),
        )
        flat = matrices.reshape(n_gates, -1)
        run_cells(trace, packed_sizes, flat, packed_push[0], tableau, field, packer.layout)
        ctx.packer, ctx.tableau, ctx.field = packer, tableau, field
        ctx.save_for_backward(*map(torch.from_numpy, (packed_sizes, matrices, *trace)))
        return torch.from_numpy(packer.rows(trace.states[1:], 0))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, state_gradient: Tensor) -> tuple[Tensor | None, ...]:
        packer, width = ctx.packer, ctx.packer.widths[0]
        sizes, matrices, *parts = (tensor.numpy() for tensor in ctx.saved_tensors)
        trace = Trace(*parts)
        gradients = Gradients(
            gates=packer.zeros(*trace.gates.shape),
            recurrent=packer.zeros(len(matrices), matrices[0].size),
            field_push=packer.zero_rows(1, 1)[0],
            field=packer.zero_parameters(),
        )
        run_cells_adjoint(
            packer.pack_rows(state_gradient, 0),
            trace,
            sizes,
            matrices.swapaxes(1, 2).reshape(len(matrices), -1).copy(),
            ctx.tableau,
            packer.transpose(ctx.field),
            packer.layout,
            gradients,
            packer.zeros(len(ctx.tableau), packer.record_size),
        )
        arrays = (
            packer.rows(gradients.gates.reshape(-1, sizes.shape[1]), 0),
            gradients.recurrent.reshape(matrices.shape)[:, :width, :width],
            packer.rows(gradients.field_push[None], 1),
            *packer.unpack_gradient(gradients.field),
        )
        return (None, None, None, None, *map(torch.from_numpy, arrays))
