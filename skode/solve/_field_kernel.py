"""One evaluation of a fused field, f(z) = MLP(z; push) - leak * z, and its adjoint.

Every array is flat and row-major, with a row per sample. A *record* holds the levels of one
evaluation one after another: the state, each hidden activation, and f. The adjoint reads them back.
"""

from typing import NamedTuple

import numpy as np

from skode._jit import routine
from skode.solve._activations import activate, scale_by_slope
from skode.solve._matmul import multiply_add


class Layout(NamedTuple):
    """The sizes of a field, padded to whole blocks, and where each part lies."""

    rows: int
    activation: int
    widths: np.ndarray  # (levels,)
    level_starts: np.ndarray  # (levels + 1,), in a record
    weight_starts: np.ndarray  # (levels,), in the weights


class Parameters(NamedTuple):
    """A field's parameters, or their gradients."""

    weights: np.ndarray  # the matrices, each (inputs, outputs)
    biases: np.ndarray  # laid out as a record; the first layer's bias is part of the push
    leak: np.ndarray  # (rows * state,)


@routine
def level_of(record: np.ndarray, layout: Layout, level: int) -> np.ndarray:
    return record[layout.level_starts[level] : layout.level_starts[level + 1]]


@routine
def add_to(total: np.ndarray, term: np.ndarray) -> None:
    for i in range(total.size):
        total[i] += term[i]


@routine
def evaluate(record: np.ndarray, push: np.ndarray, field: Parameters, layout: Layout) -> None:
    """Complete a record whose state a_0 is given.

    a_1 = act(push + a_0 W_0),  a_(l+1) = act(b_l + a_l W_l),  f = b_n + a_n W_n - leak * a_0
    """
    last = layout.widths.size - 1
    for level in range(1, last + 1):
        output = level_of(record, layout, level)
        multiply_add(
            out=output,
            start=push if level == 1 else level_of(field.biases, layout, level),
            a=level_of(record, layout, level - 1),
            b=field.weights[layout.weight_starts[level - 1] :],
            rows=layout.rows,
            inner=layout.widths[level - 1],
            columns=layout.widths[level],
            transpose_a=np.bool_(False),
        )
        if level < last:
            activate(output, layout.activation)
    slope, leak = level_of(record, layout, last), field.leak
    for i in range(slope.size):
        slope[i] -= leak[i] * record[i]


@routine
def pull_back(
    adjoint: np.ndarray,
    record: np.ndarray,
    transposed: Parameters,
    layout: Layout,
    gradient: Parameters,
    push_gradient: np.ndarray,
    zeros: np.ndarray,
) -> None:
    """Carry dL/df, the last level of `adjoint`, to dL/dz in its first, and add to the gradients.

    d_l = (d_(l+1) W_l') * act'(a_l),  dL/dW_l += a_l' d_(l+1),  dL/db_l += d_(l+1)

    `transposed` holds each matrix as (outputs, inputs). `zeros` is as long as a record.
    """
    last = layout.widths.size - 1
    for level in range(last, 0, -1):
        above, below = level_of(adjoint, layout, level), level_of(adjoint, layout, level - 1)
        inputs = level_of(record, layout, level - 1)
        n_inputs, n_outputs = layout.widths[level - 1], layout.widths[level]
        first_weight = layout.weight_starts[level - 1]
        add_to(push_gradient if level == 1 else level_of(gradient.biases, layout, level), above)
        multiply_add(
            out=gradient.weights[first_weight:],
            start=gradient.weights[first_weight:],
            a=inputs,
            b=above,
            rows=n_inputs,
            inner=layout.rows,
            columns=n_outputs,
            transpose_a=np.bool_(True),
        )
        multiply_add(
            out=below,
            start=zeros,
            a=above,
            b=transposed.weights[first_weight:],
            rows=layout.rows,
            inner=n_outputs,
            columns=n_inputs,
            transpose_a=np.bool_(False),
        )
        if level > 1:
            scale_by_slope(below, inputs, layout.activation)
    slope_adjoint = level_of(adjoint, layout, last)
    leak, leak_gradient = transposed.leak, gradient.leak
    for i in range(slope_adjoint.size):
        adjoint[i] -= leak[i] * slope_adjoint[i]
    for i in range(slope_adjoint.size):
        leak_gradient[i] -= record[i] * slope_adjoint[i]
