"""The fused back end for an ODE-RNN or ODE-LSTM: its kernels as a differentiable torch function."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from skode.solve._form import FusedForm, check_shape
from skode.solve._packing import pack_field
from skode.solve._rnn_kernel import RNNTrace, run_rnn, run_rnn_adjoint
from skode.solve._runge_kutta import TABLEAUS

RecurrentCell = nn.RNNCell | nn.LSTMCell


def filter_fused(
    form: FusedForm, cell: RecurrentCell, steps: Tensor, inputs: Tensor, method: str
) -> Tensor:
    # torch orders an LSTM's gates as input, forget, candidate, output; all but one are sigmoids.
    gate_factors = [0.5, 0.5, 1, 0.5] if isinstance(cell, nn.LSTMCell) else [1]
    form.check_shapes(drive_dim=0)
    width = len(form.leak)
    check_shape("the cell's recurrent weight", cell.weight_hh, len(gate_factors) * width, width)
    check_shape("the cell's input weight", cell.weight_ih, len(cell.weight_hh), inputs.shape[-1])
    check_shape("the inputs", inputs, *steps.shape, None)
    factor = inputs.new_tensor(gate_factors)[:, None, None]
    input_weight, recurrent, bias = (
        factor * part.unflatten(0, (len(gate_factors), -1)).mT
        for part in (cell.weight_ih, cell.weight_hh, (cell.bias_ih + cell.bias_hh)[:, None])
    )
    by_time = inputs.transpose(0, 1).flatten(0, 1).expand(len(gate_factors), -1, -1)
    gate_inputs = torch.baddbmm(bias, by_time, input_weight).view(-1, len(inputs), width)
    field_bias = form.biases[0].expand(1, len(inputs), -1)
    tensors = (gate_inputs, recurrent, field_bias, form.leak, *form.weights, *form.biases[1:])
    keep_tape = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    states: Tensor = _FusedRNN.apply(method, form.activation, keep_tape, steps.T, *tensors)
    return states.transpose(0, 1)


class _FusedRNN(torch.autograd.Function):
    """`steps` is (inputs, batch), and `gate_inputs`, x W + b, (gates * inputs, batch, state)."""

    @staticmethod
    def forward(
        ctx: Any,
        method: str,
        activation: str,
        keep_tape: bool,
        steps: Tensor,
        gate_inputs: Tensor,
        recurrent: Tensor,  # U, (gates, in, out)
        field_bias: Tensor,
        leak: Tensor,
        *weights_and_biases: Tensor,
    ) -> Tensor:
        (n, batch), (n_gates, width, _) = steps.shape, recurrent.shape
        packer, field = pack_field(batch, activation, leak, weights_and_biases)
        padded = packer.layout.widths[0]
        matrices = packer.zeros(n_gates, padded, padded)
        matrices[:, :width, :width] = recurrent.detach().numpy()
        tableau = np.array(TABLEAUS[method], packer.dtype)
        trace = RNNTrace(
            states=packer.zero_rows(n + 1, 0),
            evolved=packer.zero_rows(n, 0),
            gates=packer.pack_rows(gate_inputs, 0).reshape(n_gates, n, -1),
            cell_states=packer.zero_rows(n + 1, 0),
            tanh_c=packer.zero_rows(n, 0),
            tape=packer.empty(n if keep_tape else 1, tableau.shape[1], packer.record_size),
        )
        dt, bias = packer.pack_rows(steps[..., None], 0), packer.pack_rows(field_bias, 1)
        flat = matrices.reshape(n_gates, -1)
        run_rnn(trace, dt, flat, bias[0], tableau, field, packer.layout)
        ctx.packer, ctx.tableau, ctx.field = packer, tableau, field
        ctx.save_for_backward(*map(torch.from_numpy, (dt, matrices, *trace)))
        return torch.from_numpy(packer.unpadded(trace.states[1:], 0))

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, state_gradient: Tensor) -> tuple[Tensor | None, ...]:
        packer, width = ctx.packer, ctx.packer.widths[0]
        dt, matrices, *parts = (tensor.numpy() for tensor in ctx.saved_tensors)
        trace = RNNTrace(*parts)
        gradient, field_bias_gradient = packer.zero_parameters(), packer.zero_rows(1, 1)
        gate_adjoints = packer.zeros(*trace.gates.shape)
        recurrent_gradient = packer.zeros(len(matrices), matrices[0].size)
        run_rnn_adjoint(
            packer.pack_rows(state_gradient, 0),
            trace,
            dt,
            matrices.swapaxes(1, 2).reshape(len(matrices), -1).copy(),
            ctx.tableau,
            packer.transpose(ctx.field),
            packer.layout,
            gradient,
            field_bias_gradient[0],
            gate_adjoints,
            recurrent_gradient,
            packer.zeros(len(ctx.tableau), packer.record_size),
        )
        arrays = (
            packer.unpadded(gate_adjoints.reshape(-1, dt.shape[1]), 0),
            recurrent_gradient.reshape(matrices.shape)[:, :width, :width],
            packer.unpadded(field_bias_gradient, 1),
            *packer.unpack_gradient(gradient),
        )
        return (None, None, None, None, *map(torch.from_numpy, arrays))
