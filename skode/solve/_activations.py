"""The activations that the kernels support, written so that their loops vectorise."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from skode._jit import routine

ACTIVATIONS = ("tanh", "relu", "elu")
_TANH, _RELU = ACTIVATIONS.index("tanh"), ACTIVATIONS.index("relu")

# A minimax fit of tanh(x) = x P(x^2) / Q(x^2) on [0, 8.5], with a relative error of 1.3e-8.
# Beyond that range tanh is 1 to single precision.
_LIMIT = np.float32(8.5)
_P1, _P2, _P3, _P4 = np.array([0.13415858, 3.5370768e-3, 2.1299354e-5, 1.4332979e-8], np.float32)
_Q1, _Q2, _Q3, _Q4 = np.array([0.46749184, 2.6034484e-2, 3.3537695e-4, 8.1718705e-7], np.float32)
# Single-precision constants take the precision of whatever they are combined with.
_ZERO, _HALF, _ONE, _TWO = np.array([0, 0.5, 1, 2], np.float32)


def _rational_tanh(x: Any) -> Any:
    x = _LIMIT if x > _LIMIT else x
    x = -_LIMIT if x < -_LIMIT else x
    s = x * x
    p = _ONE + s * (_P1 + s * (_P2 + s * (_P3 + s * _P4)))
    q = _ONE + s * (_Q1 + s * (_Q2 + s * (_Q3 + s * _Q4)))
    return x * p / q


def _tanh(x: Any) -> Any:
    return np.tanh(x)


@overload(_tanh, jit_options={"error_model": "numpy", "fastmath": {"contract"}})
def _tanh_by_precision(x: Any) -> Callable[[Any], Any]:
    return _rational_tanh if x == types.float32 else _tanh


@routine
def _negative_part(x: Any) -> Any:
    """min(x, 0). A comparison here would compile to a masked store, which is slow."""
    return _HALF * (x - abs(x))


@routine
def activate(values: np.ndarray, activation: int) -> None:
    """Apply ACTIVATIONS[activation] in place."""
    if activation == _TANH:
        for i in range(values.size):
            values[i] = _tanh(values[i])
    elif activation == _RELU:
        for i in range(values.size):
            values[i] -= _negative_part(values[i])
    else:
        for i in range(values.size):
            # exp(x) - 1 = 2 t / (1 - t) with t = tanh(x / 2)
            x = _negative_part(values[i])
            t = _tanh(_HALF * x)
            values[i] = (values[i] - x) + _TWO * t / (_ONE - t)


@routine
def multiply_by_derivative(gradient: np.ndarray, output: np.ndarray, activation: int) -> None:
    """Multiply `gradient` by the activation's derivative, which its `output` determines."""
    if activation == _TANH:
        for i in range(gradient.size):
            gradient[i] *= _ONE - output[i] * output[i]
    elif activation == _RELU:
        for i in range(gradient.size):
            gradient[i] *= np.float32(output[i] > _ZERO)
    else:
        for i in range(gradient.size):
            gradient[i] *= _ONE + _negative_part(output[i])
