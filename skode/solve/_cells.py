"""A recurrent cell whose state follows an ODE between its inputs, and the adjoint of both.

h'_n = step(h_(n-1), size_n),  gates_n = tanh(push_n + h'_n U),  h_n = cell(gates_n)

Each gate is an array like the state, so a cell is a loop over elements. One gate makes a plain
RNN, and four an LSTM, whose sigmoids are (1 + tanh(x / 2)) / 2 with the half already in U and push.
"""

from typing import NamedTuple

import numpy as np

from skode._jit import kernel, routine
from skode.solve._activations import ACTIVATIONS, activate, scale_by_slope
from skode.solve._field_kernel import Layout, Parameters, add_to
from skode.solve._matmul import multiply_add
from skode.solve._runge_kutta import step, step_adjoint

_TANH = ACTIVATIONS.index("tanh")
_HALF, _ONE = np.array([0.5, 1], np.float32)


class Trace(NamedTuple):
    """What the forward pass leaves for the adjoint. The last axis is (rows * state,)."""

    states: np.ndarray  # (inputs + 1, ...), h
    evolved: np.ndarray  # (inputs, ...), h'
    gates: np.ndarray  # (gates, inputs, ...), which start out as the push
    memory: np.ndarray  # (inputs + 1, ...), an LSTM's C
    squashed: np.ndarray  # (inputs, ...), tanh(C)
    tape: np.ndarray  # (inputs or 1, stages, record)


@routine
def _lstm(trace: Trace, n: int) -> None:
    """C_n = F C_(n-1) + I G,  h_n = O tanh(C_n)"""
    i, f, g, o = trace.gates[0, n], trace.gates[1, n], trace.gates[2, n], trace.gates[3, n]
    old, new, squashed, h = (
        trace.memory[n],
        trace.memory[n + 1],
        trace.squashed[n],
        trace.states[n + 1],
    )
    for k in range(h.size):
        new[k] = _HALF * ((_ONE + f[k]) * old[k] + (_ONE + i[k]) * g[k])
    for k in range(h.size):
        squashed[k] = new[k]
    activate(squashed, _TANH)
    for k in range(h.size):
        h[k] = _HALF * (_ONE + o[k]) * squashed[k]


@routine
def _lstm_adjoint(
    trace: Trace, n: int, h_adjoint: np.ndarray, c_adjoint: np.ndarray, gate_adjoints: np.ndarray
) -> None:
    """Fill the gates' adjoints, and turn `c_adjoint` from dL/dC_n into dL/dC_(n-1)."""
    i, f, g, o = trace.gates[0, n], trace.gates[1, n], trace.gates[2, n], trace.gates[3, n]
    d_i, d_f, d_g = gate_adjoints[0, n], gate_adjoints[1, n], gate_adjoints[2, n]
    d_o, old, squashed = gate_adjoints[3, n], trace.memory[n], trace.squashed[n]
    for k in range(o.size):
        d_o[k] = _HALF * h_adjoint[k] * squashed[k]
    for k in range(o.size):
        c_adjoint[k] += h_adjoint[k] * _HALF * (_ONE + o[k]) * (_ONE - squashed[k] * squashed[k])
    for k in range(o.size):
        d_i[k] = _HALF * c_adjoint[k] * g[k]
        d_g[k] = _HALF * c_adjoint[k] * (_ONE + i[k])
    for k in range(o.size):
        d_f[k] = _HALF * c_adjoint[k] * old[k]
        c_adjoint[k] *= _HALF * (_ONE + f[k])


@kernel
def run_cells(
    trace: Trace,
    sizes: np.ndarray,
    recurrent: np.ndarray,
    field_push: np.ndarray,
    tableau: np.ndarray,
    field: Parameters,
    layout: Layout,
) -> None:
    """Complete a trace from a state of zeros. `recurrent` holds U as (gates, state * state)."""
    rows, width, plain = layout.rows, layout.widths[0], np.bool_(False)
    for n in range(len(sizes)):
        evolved, records = trace.evolved[n], trace.tape[n % len(trace.tape)]
        step(evolved, trace.states[n], sizes[n], field_push, records, tableau, field, layout)
        for gate in range(len(recurrent)):
            value = trace.gates[gate, n]
            multiply_add(value, value, evolved, recurrent[gate], rows, width, width, plain)
            activate(value, _TANH)
        if len(recurrent) == 1:
            add_to(trace.states[n + 1], trace.gates[0, n])
        else:
            _lstm(trace, n)


class Gradients(NamedTuple):
    gates: np.ndarray  # like Trace.gates; the gradient of the push
    recurrent: np.ndarray
    field_push: np.ndarray
    field: Parameters


@kernel
def run_cells_adjoint(
    state_adjoints: np.ndarray,
    trace: Trace,
    sizes: np.ndarray,
    recurrent_transposed: np.ndarray,
    tableau: np.ndarray,
    transposed: Parameters,
    layout: Layout,
    gradients: Gradients,
    work: np.ndarray,
) -> None:
    """Sweep `state_adjoints`, (inputs, rows * state), backwards, and add to the gradients."""
    rows, width = layout.rows, layout.widths[0]
    carried, c_adjoint = np.zeros_like(sizes[0]), np.zeros_like(sizes[0])
    size_gradient = np.zeros_like(sizes[0])
    for n in range(len(sizes) - 1, -1, -1):
        add_to(state_adjoints[n], carried)
        if len(recurrent_transposed) == 1:
            add_to(gradients.gates[0, n], state_adjoints[n])
        else:
            _lstm_adjoint(trace, n, state_adjoints[n], c_adjoint, gradients.gates)
        carried[:] = 0
        for gate in range(len(recurrent_transposed)):
            adjoint, total = gradients.gates[gate, n], gradients.recurrent[gate]
            scale_by_slope(adjoint, trace.gates[gate, n], _TANH)
            back = recurrent_transposed[gate]
            multiply_add(carried, carried, adjoint, back, rows, width, width, np.bool_(False))
            multiply_add(
                total, total, trace.evolved[n], adjoint, width, rows, width, np.bool_(True)
            )
        step_adjoint(
            carried,
            sizes[n],
            trace.tape[n],
            tableau,
            transposed,
            layout,
            gradients.field,
            gradients.field_push,
            size_gradient,
            work,
        )
