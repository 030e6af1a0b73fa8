"""One evaluation of a fused field, f(z, u) = MLP(z, u) - leak * z, and its adjoint.

Every array is flat and row-major, with a row per sample. `input_term` is U u + b_0, the part of the
first layer that does not depend on z. A *record* holds the layers of one evaluation in order: the
state, each hidden activation, and f. A *tape* holds the records of a solve, for the adjoint.
"""

from typing import NamedTuple

import numpy as np

from skode._jit import routine
from skode.solve._activations import activate, multiply_by_derivative
from skode.solve._matmul import multiply_add


class FieldLayout(NamedTuple):
    """The sizes of a field, padded to whole blocks, and the offset of each part."""

    rows: int
    activation: int
    widths: np.ndarray  # (layers,)
    layer_starts: np.ndarray  # (layers + 1,), in a record
    weight_starts: np.ndarray  # (layers,), in the weights


class FieldParams(NamedTuple):
    """A field's parameters, or their gradients."""

    weights: np.ndarray  # the matrices, each (inputs, outputs)
    biases: np.ndarray  # laid out as a record; the first layer's bias is in the input term
    leak: np.ndarray  # (rows * state,)


@routine
def layer_of(record: np.ndarray, layout: FieldLayout, layer: int) -> np.ndarray:
    return record[layout.layer_starts[layer] : layout.layer_starts[layer + 1]]


@routine
def add_to(total: np.ndarray, term: np.ndarray) -> None:
    for i in range(total.size):
        total[i] += term[i]


@routine
def evaluate(
    record: np.ndarray, input_term: np.ndarray, field: FieldParams, layout: FieldLayout
) -> None:
    """Fill in a record from its first layer, the state a_0.

    a_1 = act(input_term + a_0 W_0),  a_(l+1) = act(b_l + a_l W_l),  f = b_n + a_n W_n - leak * a_0
    """
    last = layout.widths.size - 1
    for layer in range(1, last + 1):
        output = layer_of(record, layout, layer)
        multiply_add(
            out=output,
            start=input_term if layer == 1 else layer_of(field.biases, layout, layer),
            a=layer_of(record, layout, layer - 1),
            b=field.weights[layout.weight_starts[layer - 1] :],
            rows=layout.rows,
            inner=layout.widths[layer - 1],
            columns=layout.widths[layer],
            transpose_a=np.bool_(False),
        )
        if layer < last:
            activate(output, layout.activation)
    f, leak = layer_of(record, layout, last), field.leak
    for i in range(f.size):
        f[i] -= leak[i] * record[i]


@routine
def pullback(
    adjoint: np.ndarray,
    record: np.ndarray,
    transposed: FieldParams,
    layout: FieldLayout,
    gradient: FieldParams,
    input_gradient: np.ndarray,
    zeros: np.ndarray,
) -> None:
    """Backpropagate dL/df, the last layer of `adjoint`, to dL/dz in its first; add to gradients.

    d_l = (d_(l+1) W_l') * act'(a_l),  dL/dW_l += a_l' d_(l+1),  dL/db_l += d_(l+1)

    `transposed` holds each matrix as (outputs, inputs). `zeros` is as long as a record.
    """
    last = layout.widths.size - 1
    for layer in range(last, 0, -1):
        d_outputs, d_inputs = layer_of(adjoint, layout, layer), layer_of(adjoint, layout, layer - 1)
        inputs = layer_of(record, layout, layer - 1)
        n_inputs, n_outputs = layout.widths[layer - 1], layout.widths[layer]
        first_weight = layout.weight_starts[layer - 1]
        d_bias = input_gradient if layer == 1 else layer_of(gradient.biases, layout, layer)
        add_to(d_bias, d_outputs)
        multiply_add(
            out=gradient.weights[first_weight:],
            start=gradient.weights[first_weight:],
            a=inputs,
            b=d_outputs,
            rows=n_inputs,
            inner=layout.rows,
            columns=n_outputs,
            transpose_a=np.bool_(True),
        )
        multiply_add(
            out=d_inputs,
            start=zeros,
            a=d_outputs,
            b=transposed.weights[first_weight:],
            rows=layout.rows,
            inner=n_outputs,
            columns=n_inputs,
            transpose_a=np.bool_(False),
        )
        if layer > 1:
            multiply_by_derivative(d_inputs, inputs, layout.activation)
    f_adjoint = layer_of(adjoint, layout, last)
    leak, leak_gradient = transposed.leak, gradient.leak
    for i in range(f_adjoint.size):
        adjoint[i] -= leak[i] * f_adjoint[i]
    for i in range(f_adjoint.size):
        leak_gradient[i] -= record[i] * f_adjoint[i]
