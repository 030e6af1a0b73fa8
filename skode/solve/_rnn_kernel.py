"""A recurrent cell whose state follows an ODE between its inputs, and the adjoint of both.

h'_n = step(h_(n-1), dt_n),  gates_n = tanh(x_n W + b + h'_n U),  h_n = cell(gates_n)

Each gate has the state's shape, so a cell is a loop over elements. One gate makes a plain RNN, and
four an LSTM, whose sigmoids are (1 + tanh(x / 2)) / 2 with the half already in W, b and U.
"""

from typing import NamedTuple

import numpy as np

from skode._jit import kernel, routine
from skode.solve._activations import ACTIVATIONS, activate, multiply_by_derivative
from skode.solve._field_kernel import FieldLayout, FieldParams, add_to
from skode.solve._matmul import multiply_add
from skode.solve._runge_kutta import step, step_adjoint

_TANH = ACTIVATIONS.index("tanh")
_HALF, _ONE = np.array([0.5, 1], np.float32)


class RNNTrace(NamedTuple):
    """What the forward pass saves for the adjoint. The last axis is (rows * state,)."""

    states: np.ndarray  # (inputs + 1, ...), h
    evolved: np.ndarray  # (inputs, ...), h'
    gates: np.ndarray  # (gates, inputs, ...), x W + b on entry, then overwritten
    cell_states: np.ndarray  # (inputs + 1, ...), an LSTM's cell state C
    tanh_c: np.ndarray  # (inputs, ...), tanh(C)
    tape: np.ndarray  # (inputs or 1, stages, record)


@routine
def _lstm(trace: RNNTrace, n: int) -> None:
    """C_n = F C_(n-1) + I G,  h_n = O tanh(C_n)"""
    i, f, g, o = trace.gates[0, n], trace.gates[1, n], trace.gates[2, n], trace.gates[3, n]
    old, new = trace.cell_states[n], trace.cell_states[n + 1]
    tanh_c, h = trace.tanh_c[n], trace.states[n + 1]
    for k in range(h.size):
        new[k] = _HALF * ((_ONE + f[k]) * old[k] + (_ONE + i[k]) * g[k])
    for k in range(h.size):
        tanh_c[k] = new[k]
    activate(tanh_c, _TANH)
    for k in range(h.size):
        h[k] = _HALF * (_ONE + o[k]) * tanh_c[k]


@routine
def _lstm_adjoint(
    trace: RNNTrace, n: int, h_adjoint: np.ndarray, c_adjoint: np.ndarray, gate_adjoints: np.ndarray
) -> None:
    """Fill the gates' adjoints, and turn `c_adjoint` from dL/dC_n into dL/dC_(n-1)."""
    i, f, g, o = trace.gates[0, n], trace.gates[1, n], trace.gates[2, n], trace.gates[3, n]
    d_i, d_f, d_g = gate_adjoints[0, n], gate_adjoints[1, n], gate_adjoints[2, n]
    d_o, old, tanh_c = gate_adjoints[3, n], trace.cell_states[n], trace.tanh_c[n]
    for k in range(o.size):
        d_o[k] = _HALF * h_adjoint[k] * tanh_c[k]
    for k in range(o.size):
        c_adjoint[k] += h_adjoint[k] * _HALF * (_ONE + o[k]) * (_ONE - tanh_c[k] * tanh_c[k])
    for k in range(o.size):
        d_i[k] = _HALF * c_adjoint[k] * g[k]
        d_g[k] = _HALF * c_adjoint[k] * (_ONE + i[k])
    for k in range(o.size):
        d_f[k] = _HALF * c_adjoint[k] * old[k]
        c_adjoint[k] *= _HALF * (_ONE + f[k])


@kernel
def run_rnn(
    trace: RNNTrace,
    dt: np.ndarray,
    recurrent: np.ndarray,
    field_bias: np.ndarray,
    tableau: np.ndarray,
    field: FieldParams,
    layout: FieldLayout,
) -> None:
    """Fill `trace` from a zero state. `recurrent` holds U as (gates, state * state)."""
    rows, width, transpose = layout.rows, layout.widths[0], np.bool_(False)
    for n in range(len(dt)):
        evolved, records = trace.evolved[n], trace.tape[n % len(trace.tape)]
        step(evolved, trace.states[n], dt[n], field_bias, records, tableau, field, layout)
        for gate in range(len(recurrent)):
            value = trace.gates[gate, n]
            multiply_add(value, value, evolved, recurrent[gate], rows, width, width, transpose)
            activate(value, _TANH)
        if len(recurrent) == 1:
            add_to(trace.states[n + 1], trace.gates[0, n])
        else:
            _lstm(trace, n)


@kernel
def run_rnn_adjoint(
    state_adjoints: np.ndarray,
    trace: RNNTrace,
    dt: np.ndarray,
    recurrent_transposed: np.ndarray,
    tableau: np.ndarray,
    transposed: FieldParams,
    layout: FieldLayout,
    gradient: FieldParams,
    field_bias_gradient: np.ndarray,
    gate_adjoints: np.ndarray,
    recurrent_gradient: np.ndarray,
    work: np.ndarray,
) -> None:
    """Backpropagate `state_adjoints`, (inputs, rows * state), and add to the gradients."""
    rows, width = layout.rows, layout.widths[0]
    h_adjoint, c_adjoint = np.zeros_like(dt[0]), np.zeros_like(dt[0])
    dt_gradient = np.zeros_like(dt[0])
    for n in range(len(dt) - 1, -1, -1):
        add_to(state_adjoints[n], h_adjoint)
        if len(recurrent_transposed) == 1:
            add_to(gate_adjoints[0, n], state_adjoints[n])
        else:
            _lstm_adjoint(trace, n, state_adjoints[n], c_adjoint, gate_adjoints)
        h_adjoint[:] = 0
        for gate in range(len(recurrent_transposed)):
            adjoint, total = gate_adjoints[gate, n], recurrent_gradient[gate]
            multiply_by_derivative(adjoint, trace.gates[gate, n], _TANH)
            matrix, evolved = recurrent_transposed[gate], trace.evolved[n]
            multiply_add(h_adjoint, h_adjoint, adjoint, matrix, rows, width, width, np.bool_(False))
            multiply_add(total, total, evolved, adjoint, width, rows, width, np.bool_(True))
        step_adjoint(
            h_adjoint,
            dt[n],
            trace.tape[n],
            tableau,
            transposed,
            layout,
            gradient,
            field_bias_gradient,
            dt_gradient,
            work,
        )
