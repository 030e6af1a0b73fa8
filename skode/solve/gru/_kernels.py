"""A GRU's recurrence and its adjoint, as Numba kernels.

    r = sigmoid(x_r + h U_r),  z = sigmoid(x_z + h U_z),  n = tanh(x_n + r (h U_n + b_n))
    h <- n + z (h - n)

Arrays by gate are (3, steps, batch, width), in the order r, z, n.
"""

import numpy as np

from skode._jit import kernel, routine
from skode.solve._activations import ACTIVATIONS, activate

_TANH = ACTIVATIONS.index("tanh")
_HALF, _ONE = np.array([0.5, 1], np.float32)


@routine
def _gate(gate: np.ndarray, x: np.ndarray) -> None:
    """gate <- sigmoid(gate + x), through sigmoid(a) = (1 + tanh(a / 2)) / 2."""
    for i in range(gate.size):
        gate[i] = _HALF * (gate[i] + x[i])
    activate(gate, _TANH)
    for i in range(gate.size):
        gate[i] = _HALF * (_ONE + gate[i])


@kernel
def recur(
    x: np.ndarray,
    weight: np.ndarray,
    bias: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
    recalled: np.ndarray,
) -> None:
    """Fill `states[1:]`, `gates`, and `recalled`, which is h U_n + b_n at each step.

    `weight` is U by gate, and `bias` is b_n repeated for the batch.
    """
    for t in range(x.shape[1]):
        for gate in range(2):
            np.dot(states[t], weight[gate], gates[gate, t])
            _gate(gates[gate, t].ravel(), x[gate, t].ravel())
        np.dot(states[t], weight[2], recalled[t])
        r, z, n = gates[0, t].ravel(), gates[1, t].ravel(), gates[2, t].ravel()
        x_n, m, h, new = (
            x[2, t].ravel(),
            recalled[t].ravel(),
            states[t].ravel(),
            states[t + 1].ravel(),
        )
        for i in range(n.size):
            m[i] += bias[i]
        for i in range(n.size):
            n[i] = x_n[i] + r[i] * m[i]
        activate(n, _TANH)
        for i in range(n.size):
            new[i] = n[i] + z[i] * (h[i] - n[i])


@kernel
def recur_adjoint(
    d_states: np.ndarray,
    transposed: np.ndarray,
    states: np.ndarray,
    gates: np.ndarray,
    recalled: np.ndarray,
    d_x: np.ndarray,
    d_recalled: np.ndarray,
) -> None:
    """From the gradient by `states[1:]`, fill those by x and by `recalled`."""
    carried, product = np.zeros_like(states[0]), np.empty_like(states[0])
    d_h, part = carried.ravel(), product.ravel()
    for t in range(len(d_states) - 1, -1, -1):
        r, z, n = gates[0, t].ravel(), gates[1, t].ravel(), gates[2, t].ravel()
        d_r, d_z, d_n = d_x[0, t].ravel(), d_x[1, t].ravel(), d_x[2, t].ravel()
        h, m, d_m = states[t].ravel(), recalled[t].ravel(), d_recalled[t].ravel()
        direct = d_states[t].ravel()
        for i in range(n.size):
            d_h[i] += direct[i]
        for i in range(n.size):
            d_z[i] = d_h[i] * (h[i] - n[i]) * z[i] * (_ONE - z[i])
        for i in range(n.size):
            d_n[i] = d_h[i] * (_ONE - z[i]) * (_ONE - n[i] * n[i])
        for i in range(n.size):
            d_m[i] = d_n[i] * r[i]
        for i in range(n.size):
            d_r[i] = d_m[i] * m[i] * (_ONE - r[i])
        for i in range(n.size):
            d_h[i] *= z[i]
        for gate in range(3):
            np.dot(d_recalled[t] if gate == 2 else d_x[gate, t], transposed[gate], product)
            for i in range(n.size):
                d_h[i] += part[i]
        # A gradient that vanishes would reach subnormal numbers, on which the CPU is slow.
        for i in range(n.size):
            d_h[i] *= np.float32(abs(d_h[i]) > 1e-25)
