"""Linear layers and GELU on sequences of tiles, forwards and backwards."""

from typing import NamedTuple

import numpy as np

from skode._jit import routine
from skode.models.latent_ode.kernels._functions import gelu
from skode.models.latent_ode.kernels._lanes import lanes_of, load, store, total
from skode.models.latent_ode.kernels._tiles import zeros


class Linear(NamedTuple):
    """The parameters of a `torch.nn.Linear`, or their gradients."""

    weight: np.ndarray  # (outputs, inputs)
    bias: np.ndarray


@routine
def add_product(out: np.ndarray, matrix: np.ndarray, x: np.ndarray) -> None:
    """out[t] += matrix x[t], from the first rows of the matrix if `out` has fewer.

    Four rows at a time stay in registers. At the edge, the last row is computed more than once.
    """
    last = out.shape[1] - 1
    for t in range(len(out)):
        for i in range(0, last + 1, 4):
            j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a, b, c, d = load(out, (t, i)), load(out, (t, j)), load(out, (t, k)), load(out, (t, m))
            for inner in range(x.shape[1]):
                row = load(x, (t, inner))
                a += matrix[i, inner] * row
                b += matrix[j, inner] * row
                c += matrix[k, inner] * row
                d += matrix[m, inner] * row
            store(out, (t, i), a)
            store(out, (t, j), b)
            store(out, (t, k), c)
            store(out, (t, m), d)


@routine
def add_outer_products(matrix: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """matrix += the sum of x y' over all times and lanes, in blocks of 3 by 2."""
    last_row, last_column = x.shape[1] - 1, y.shape[1] - 1
    for i in range(0, last_row + 1, 3):
        j, k = min(i + 1, last_row), min(i + 2, last_row)
        for p in range(0, last_column + 1, 2):
            q = min(p + 1, last_column)
            ip = iq = jp = jq = kp = kq = lanes_of(0.0)
            for t in range(len(x)):
                y_p, y_q = load(y, (t, p)), load(y, (t, q))
                x_i, x_j, x_k = load(x, (t, i)), load(x, (t, j)), load(x, (t, k))
                ip, iq = ip + x_i * y_p, iq + x_i * y_q
                jp, jq = jp + x_j * y_p, jq + x_j * y_q
                kp, kq = kp + x_k * y_p, kq + x_k * y_q
            # All are read before any is written, so that a repeated row or column counts once.
            at_p = matrix[i, p] + total(ip), matrix[j, p] + total(jp), matrix[k, p] + total(kp)
            at_q = matrix[i, q] + total(iq), matrix[j, q] + total(jq), matrix[k, q] + total(kq)
            matrix[i, p], matrix[j, p], matrix[k, p] = at_p
            matrix[i, q], matrix[j, q], matrix[k, q] = at_q


@routine
def add_sums(vector: np.ndarray, x: np.ndarray) -> None:
    """vector += the sum of x over all times and lanes."""
    for k in range(len(vector)):
        running = lanes_of(0.0)
        for t in range(len(x)):
            running += load(x, (t, k))
        vector[k] += total(running)


@routine
def repeated(vector: np.ndarray, n_times: int) -> np.ndarray:
    """The vector at every time and in every lane."""
    out = zeros(n_times, len(vector))
    for t in range(n_times):
        for k in range(len(vector)):
            store(out, (t, k), lanes_of(vector[k]))
    return out


@routine
def linear(layer: Linear, x: np.ndarray) -> np.ndarray:
    out = repeated(layer.bias, len(x))
    add_product(out, layer.weight, x)
    return out


@routine
def add_linear_gradient(gradient: Linear, x: np.ndarray, d_out: np.ndarray) -> None:
    add_outer_products(gradient.weight, d_out, x)
    add_sums(gradient.bias, d_out)


@routine
def linear_backward(
    layer: Linear, gradient: Linear, x: np.ndarray, d_out: np.ndarray, n_inputs: int
) -> np.ndarray:
    """Add to the layer's gradient, and give that of the first `n_inputs` features of x."""
    add_linear_gradient(gradient, x, d_out)
    d_x = zeros(len(x), n_inputs)
    add_product(d_x, layer.weight.T, d_out)
    return d_x


@routine
def gelu_with_slope(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    out, slope = zeros(len(x), x.shape[1]), zeros(len(x), x.shape[1])
    for t in range(len(x)):
        for k in range(x.shape[1]):
            value, derivative = gelu(load(x, (t, k)))
            store(out, (t, k), value)
            store(slope, (t, k), derivative)
    return out, slope


@routine
def add_decayed(out: np.ndarray, by_rate: np.ndarray, decay: np.ndarray) -> None:
    """out[t] += sum_r decay[t, r] by_rate[r], where `by_rate` is one tile of (rates, outputs)."""
    n_outputs = out.shape[1]
    for t in range(len(out)):
        for r in range(decay.shape[1]):
            for k in range(n_outputs):
                term = load(decay, (t, r)) * load(by_rate, (0, r * n_outputs + k))
                store(out, (t, k), load(out, (t, k)) + term)


@routine
def decayed_backward(d_out: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """The gradient of `by_rate`."""
    n_outputs = d_out.shape[1]
    d_by_rate = zeros(1, decay.shape[1] * n_outputs)
    for t in range(len(d_out)):
        for r in range(decay.shape[1]):
            for k in range(n_outputs):
                row = (0, r * n_outputs + k)
                store(
                    d_by_rate, row, load(d_by_rate, row) + load(decay, (t, r)) * load(d_out, (t, k))
                )
    return d_by_rate
