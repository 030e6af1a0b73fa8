"""Euler steps of a `LeakyField`, and their discrete adjoint.

z <- z + h r drift,  drift = 2 outer(hidden) - z,  hidden = tanh(inner([z, u])),  r = sigmoid(logit)
"""

from typing import NamedTuple

import numpy as np

from skode._jit import routine
from skode.models.latent_ode.kernels._functions import tanh
from skode.models.latent_ode.kernels._lanes import N_LANES, load, store
from skode.models.latent_ode.kernels._layers import (
    Linear,
    add_linear_gradient,
    add_product,
    add_sums,
    repeated,
)
from skode.models.latent_ode.kernels._tiles import zeros


class Field(NamedTuple):
    """The parameters of a `LeakyField`, or their gradients."""

    inner: Linear
    outer: Linear
    rate_logit: np.ndarray


class Steps(NamedTuple):
    """The activations of some steps, each a sequence of tiles."""

    inputs: np.ndarray  # [z, u]
    size: np.ndarray  # h
    hidden: np.ndarray
    drift: np.ndarray
    ends: np.ndarray  # z after each step
    rate: np.ndarray  # r, (state,)
    are_chained: bool  # whether each step starts where the one before ended


@routine
def take_steps(field: Field, inputs: np.ndarray, size: np.ndarray, are_chained: bool) -> Steps:
    """Chained steps need z in the first of the `inputs` alone, and fill in the others."""
    n_steps, n_states = len(inputs), len(field.rate_logit)
    hidden, drift = repeated(field.inner.bias, n_steps), repeated(field.outer.bias, n_steps)
    ends, rate = zeros(n_steps, n_states), np.empty(n_states, np.float32)
    for k in range(n_states):
        rate[k] = 1 / (1 + np.exp(-field.rate_logit[k]))
    for t in range(n_steps):
        add_product(hidden[t : t + 1], field.inner.weight, inputs[t : t + 1])
        for k in range(hidden.shape[1]):
            store(hidden, (t, k), tanh(load(hidden, (t, k))))
        add_product(drift[t : t + 1], field.outer.weight, hidden[t : t + 1])
        for k in range(n_states):
            z = load(inputs, (t, k))
            store(drift, (t, k), 2 * load(drift, (t, k)) - z)
            store(ends, (t, k), z + load(size, (t, 0)) * rate[k] * load(drift, (t, k)))
            if are_chained and t + 1 < n_steps:
                store(inputs, (t + 1, k), load(ends, (t, k)))
    return Steps(inputs, size, hidden, drift, ends, rate, are_chained)


@routine
def solve(field: Field, inputs: np.ndarray) -> Steps:
    """Chained steps of size one."""
    return take_steps(field, inputs, repeated(np.ones(1, np.float32), len(inputs)), True)


@routine
def steps_backward(field: Field, gradient: Field, steps: Steps, d_z: np.ndarray) -> None:
    """Turn `d_z` from the gradient of each step's end into that of its start."""
    n_steps, n_states = len(d_z), len(steps.rate)
    hidden, size, drift = steps.hidden, steps.size, steps.drift
    d_hidden = zeros(n_steps, hidden.shape[1])
    d_outer, d_logit = zeros(n_steps, n_states), zeros(1, n_states)
    for t in range(n_steps - 1, -1, -1):
        for k, rate in enumerate(steps.rate):
            d_end = load(d_z, (t, k))
            if steps.are_chained and t + 1 < n_steps:
                d_end += load(d_z, (t + 1, k))
            d_drift = d_end * load(size, (t, 0)) * rate
            by_logit = d_drift * load(drift, (t, k)) * (1 - rate)
            store(d_logit, (0, k), load(d_logit, (0, k)) + by_logit)
            store(d_outer, (t, k), 2 * d_drift)
            store(d_z, (t, k), d_end - d_drift)
        add_product(d_hidden[t : t + 1], field.outer.weight.T, d_outer[t : t + 1])
        for k in range(hidden.shape[1]):
            activation = load(hidden, (t, k))
            store(d_hidden, (t, k), load(d_hidden, (t, k)) * (1 - activation * activation))
        add_product(d_z[t : t + 1], field.inner.weight.T, d_hidden[t : t + 1])
    add_linear_gradient(gradient.outer, hidden, d_outer)
    add_linear_gradient(gradient.inner, steps.inputs, d_hidden)
    add_sums(gradient.rate_logit, d_logit)


@routine
def interpolate(out: np.ndarray, steps: Steps, position: np.ndarray) -> None:
    """Write the state of a solve at each position, in steps, to the first features of `out`."""
    starts, ends = steps.inputs, steps.ends
    for t in range(len(out)):
        for lane in range(N_LANES):
            step, share = _step_and_share(position[t, 0, lane], len(ends))
            for k in range(ends.shape[1]):
                start = starts[step, k, lane]
                out[t, k, lane] = start + share * (ends[step, k, lane] - start)


@routine
def solve_backward(
    field: Field, gradient: Field, steps: Steps, position: np.ndarray, d_states: np.ndarray
) -> np.ndarray:
    """From the gradient of the states that `interpolate` gave, that of the initial state."""
    n_steps, n_states = len(steps.ends), len(steps.rate)
    d_path = zeros(1 + n_steps, n_states)
    for t in range(len(d_states)):
        for lane in range(N_LANES):
            step, share = _step_and_share(position[t, 0, lane], n_steps)
            following = step + np.uint64(1)
            for k in range(n_states):
                d_state = d_states[t, k, lane]
                d_path[step, k, lane] += d_state - share * d_state
                d_path[following, k, lane] += share * d_state
    steps_backward(field, gradient, steps, d_path[1:])
    for k in range(n_states):
        store(d_path, (0, k), load(d_path, (0, k)) + load(d_path, (1, k)))
    return d_path[:1]


@routine
def _step_and_share(position: float, n_steps: int) -> tuple[np.uint64, np.float32]:
    """The state is held after the last step."""
    step = max(min(int(position), n_steps - 1), 0)
    return np.uint64(step), np.float32(min(position - step, 1))
