"""Explicit Runge-Kutta steps on a fused field, and their discrete adjoint.

A *tableau* has a row per stage, the a_sj of Butcher, and below them a row of the weights b_j.
`h` holds each sample's step size, repeated across its state.
"""

import numpy as np

from skode._jit import kernel, routine
from skode.solve._field_kernel import FieldLayout, FieldParams, add_to, evaluate, layer_of, pullback

TABLEAUS: dict[str, list[list[float]]] = {
    "euler": [[0], [1]],
    "midpoint": [[0, 0], [1 / 2, 0], [0, 1]],
    # Kutta's 3/8 rule, which is what torchdiffeq calls rk4.
    "rk4": [
        [0, 0, 0, 0],
        [1 / 3, 0, 0, 0],
        [-1 / 3, 1, 0, 0],
        [1, -1, 1, 0],
        [1 / 8, 3 / 8, 3 / 8, 1 / 8],
    ],
}


@routine
def step(
    z_next: np.ndarray,
    z: np.ndarray,
    h: np.ndarray,
    input_term: np.ndarray,
    records: np.ndarray,
    tableau: np.ndarray,
    field: FieldParams,
    layout: FieldLayout,
) -> None:
    """y_s = z + h sum_j a_sj k_j,  k_s = f(y_s),  z_next = z + h sum_j b_j k_j

    Fills one of `records` per stage.
    """
    n_stages, last = tableau.shape[1], layout.widths.size - 1
    for stage in range(n_stages + 1):
        y = records[stage] if stage < n_stages else z_next
        for i in range(z.size):
            y[i] = z[i]
        for j in range(stage):
            k, a = layer_of(records[j], layout, last), tableau[stage, j]
            for i in range(z.size):
                y[i] += a * h[i] * k[i]
        if stage < n_stages:
            evaluate(y, input_term, field, layout)


@routine
def step_adjoint(
    z_adjoint: np.ndarray,
    h: np.ndarray,
    records: np.ndarray,
    tableau: np.ndarray,
    transposed: FieldParams,
    layout: FieldLayout,
    gradient: FieldParams,
    input_gradient: np.ndarray,
    h_gradient: np.ndarray,
    work: np.ndarray,
) -> None:
    """Turn `z_adjoint` from dL/dz_next into dL/dz, and add to the gradients.

    g_j = b_j dL/dz_next + sum_s a_sj dL/dy_s,  dL/dk_j = h g_j,  dL/dh += g_j k_j,
    dL/dz = dL/dz_next + sum_s dL/dy_s

    `work` has a record per stage, for its adjoint, and a last one of zeros.
    """
    n_stages, last = tableau.shape[1], layout.widths.size - 1
    for j in range(n_stages - 1, -1, -1):
        g, k = layer_of(work[j], layout, last), layer_of(records[j], layout, last)
        b = tableau[n_stages, j]
        for i in range(g.size):
            g[i] = b * z_adjoint[i]
        for stage in range(j + 1, n_stages):
            y_adjoint, a = work[stage], tableau[stage, j]
            for i in range(g.size):
                g[i] += a * y_adjoint[i]
        for i in range(g.size):
            h_gradient[i] += g[i] * k[i]
            g[i] *= h[i]
        pullback(work[j], records[j], transposed, layout, gradient, input_gradient, work[n_stages])
    for stage in range(n_stages):
        add_to(z_adjoint, work[stage])


@kernel
def integrate(
    path: np.ndarray,
    h: np.ndarray,
    input_term: np.ndarray,
    tape: np.ndarray,
    tableau: np.ndarray,
    field: FieldParams,
    layout: FieldLayout,
) -> None:
    """Fill `path` from its first entry. An `input_term` or `tape` of length 1 is reused."""
    for n in range(len(h)):
        term, records = input_term[n % len(input_term)], tape[n % len(tape)]
        step(path[n + 1], path[n], h[n], term, records, tableau, field, layout)


@kernel
def integrate_adjoint(
    path_adjoint: np.ndarray,
    h: np.ndarray,
    tape: np.ndarray,
    tableau: np.ndarray,
    transposed: FieldParams,
    layout: FieldLayout,
    gradient: FieldParams,
    input_gradient: np.ndarray,
    h_gradient: np.ndarray,
    work: np.ndarray,
) -> None:
    """Backpropagate `path_adjoint` in place, so that its first entry becomes dL/dz_0."""
    for n in range(len(h) - 1, -1, -1):
        step_adjoint(
            path_adjoint[n + 1],
            h[n],
            tape[n],
            tableau,
            transposed,
            layout,
            gradient,
            input_gradient[n % len(input_gradient)],
            h_gradient[n],
            work,
        )
        add_to(path_adjoint[n], path_adjoint[n + 1])
