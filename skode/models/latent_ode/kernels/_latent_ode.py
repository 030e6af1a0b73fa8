"""The forecast of the default `LatentODE`, and its loss and gradient under `MaskedLoss`."""

from typing import NamedTuple

import numpy as np

from skode._jit import kernel, routine
from skode.data._windows import Lengths
from skode.models.latent_ode.kernels._functions import absolute, exp, tanh
from skode.models.latent_ode.kernels._lanes import N_LANES, load, store, total, where_less
from skode.models.latent_ode.kernels._layers import (
    Linear,
    add_decayed,
    add_linear_gradient,
    add_outer_products,
    add_product,
    add_sums,
    decayed_backward,
    gelu_with_slope,
    linear,
    linear_backward,
    repeated,
)
from skode.models.latent_ode.kernels._leaky_ode import (
    Field,
    Steps,
    interpolate,
    solve,
    solve_backward,
    steps_backward,
    take_steps,
)
from skode.models.latent_ode.kernels._tiles import (
    add,
    clip,
    gather,
    gathered,
    multiply,
    observed,
    positions,
    scatter,
    zeros,
)
from skode.nn._heads import INPUT_LIMIT, LOG_SCALE_LIMIT
from skode.training._losses import SCALE_LOSS_WEIGHT


class LinearHead(NamedTuple):
    future: np.ndarray  # (time features, outputs)
    origin: np.ndarray  # (origin features, rates * outputs)
    bias: np.ndarray


class LatentWeights(NamedTuple):
    """The network's parameters, or their gradients."""

    encoder: Field
    initial_state: Linear
    field: Field
    hidden: Linear
    point: Linear
    log_scale: Linear
    linear: LinearHead


class LatentInputs(NamedTuple):
    """The arrays of `Windows`, each as (windows, times, features)."""

    past_feat: np.ndarray
    future_feat_grid: np.ndarray
    lead: np.ndarray
    future_feat: np.ndarray
    origin_feat: np.ndarray
    lead_decay: np.ndarray
    local_scale: np.ndarray


class Activations(NamedTuple):
    """Of the forward pass over at most N_LANES windows."""

    u: np.ndarray
    origin: np.ndarray
    decay: np.ndarray
    encoded: Steps
    path: Steps
    grid_point: np.ndarray  # the last before each lead
    is_off_grid: bool  # whether `last_steps` go on from there
    last_steps: Steps
    decoder_inputs: np.ndarray
    hidden: np.ndarray
    hidden_slope: np.ndarray
    point: np.ndarray
    raw_scale: np.ndarray  # the log scale, before it is bounded


@kernel
def latent_forecast(
    weights: LatentWeights,
    inputs: LatentInputs,
    rows: np.ndarray,
    lengths: Lengths,
    point: np.ndarray,
    raw_scale: np.ndarray,
) -> None:
    """Fill the last two, (rows, leads, outputs), for these rows of the inputs."""
    for first in range(0, len(rows), N_LANES):
        found = _forward(weights, inputs, rows[first : first + N_LANES], lengths)
        scatter(point, first, found.point)
        scatter(raw_scale, first, found.raw_scale)


@kernel
def latent_gradient(
    weights: LatentWeights,
    gradient: LatentWeights,
    inputs: LatentInputs,
    target: np.ndarray,
    rows: np.ndarray,
    lengths: Lengths,
    power: int,
    point: np.ndarray,
) -> tuple[float, int]:
    """The summed loss of these rows, and its count of cells. Adds its gradient; fills `point`."""
    loss, n_cells = 0.0, 0
    for first in range(0, len(rows), N_LANES):
        part = rows[first : first + N_LANES]
        found = _forward(weights, inputs, part, lengths)
        scatter(point, first, found.point)
        values = gathered(target, part, _first(lengths.n_leads))
        is_observed, count = observed(values, len(part))
        error_weight = gathered(inputs.local_scale, part, _first(inputs.local_scale.shape[1]))
        part_loss, d_point, d_scale = _point_loss(
            found.point, found.raw_scale, values, is_observed, error_weight, power
        )
        _backward(weights, gradient, found, d_point, d_scale)
        loss, n_cells = loss + part_loss, n_cells + count
    return loss, n_cells


@routine
def _forward(
    weights: LatentWeights, inputs: LatentInputs, rows: np.ndarray, lengths: Lengths
) -> Activations:
    n_states, leads = len(weights.field.rate_logit), _first(lengths.n_leads)
    u, decay = gathered(inputs.future_feat, rows, leads), gathered(inputs.lead_decay, rows, leads)
    origin = gathered(inputs.origin_feat, rows, _first(inputs.origin_feat.shape[1]))

    context = _driven(weights.encoder, inputs.past_feat, rows, lengths.n_past)
    encoded = solve(weights.encoder, context)
    on_grid = _driven(weights.field, inputs.future_feat_grid, rows, lengths.n_points)
    add(on_grid[:1], linear(weights.initial_state, encoded.ends[-1:]))
    path = solve(weights.field, on_grid)
    rest = gathered(inputs.lead, rows, leads)
    grid_point, is_off_grid = _split_leads(rest, len(on_grid))
    states = zeros(len(u), n_states + u.shape[1])
    interpolate(states, path, grid_point)
    add(states[:, n_states:], u)
    last_steps = path
    if is_off_grid:
        last_steps = take_steps(weights.field, states, rest, False)
        states = zeros(len(u), states.shape[1])
        add(states, last_steps.ends)
        add(states[:, n_states:], u)
    clip(states[:, n_states:], INPUT_LIMIT)
    hidden, slope = gelu_with_slope(linear(weights.hidden, states))
    point, raw_scale = linear(weights.point, hidden), linear(weights.log_scale, hidden)
    add(point, _linear_forecast(weights.linear, u, origin, decay))
    solves = encoded, path, grid_point, is_off_grid, last_steps
    return Activations(u, origin, decay, *solves, states, hidden, slope, point, raw_scale)


@routine
def _backward(
    weights: LatentWeights,
    gradient: LatentWeights,
    found: Activations,
    d_point: np.ndarray,
    d_scale: np.ndarray,
) -> None:
    n_states, hidden, ends = len(weights.field.rate_logit), found.hidden, found.encoded.ends
    _linear_forecast_backward(gradient.linear, found.u, found.origin, found.decay, d_point)
    add_linear_gradient(gradient.log_scale, hidden, d_scale)
    d_hidden = linear_backward(weights.point, gradient.point, hidden, d_point, hidden.shape[1])
    multiply(d_hidden, found.hidden_slope)
    d_z = linear_backward(weights.hidden, gradient.hidden, found.decoder_inputs, d_hidden, n_states)
    if found.is_off_grid:
        steps_backward(weights.field, gradient.field, found.last_steps, d_z)
    d_z0 = solve_backward(weights.field, gradient.field, found.path, found.grid_point, d_z)
    d_encoded = zeros(len(ends), ends.shape[1])
    add_linear_gradient(gradient.initial_state, ends[-1:], d_z0)
    add_product(d_encoded[-1:], weights.initial_state.weight.T, d_z0)
    steps_backward(weights.encoder, gradient.encoder, found.encoded, d_encoded)


@routine
def _first(n_times: int) -> np.ndarray:
    return positions(n_times, 0, 1)


@routine
def _driven(field: Field, drive: np.ndarray, rows: np.ndarray, n_steps: int) -> np.ndarray:
    """The inputs [z, u] of a solve, with z = 0."""
    n_states, n_features = len(field.rate_logit), drive.shape[2]
    inputs = zeros(n_steps, n_states + n_features)
    gather(inputs[:, n_states:], drive, rows, _first(n_steps), np.arange(n_features))
    return inputs


@routine
def _split_leads(lead: np.ndarray, n_points: int) -> tuple[np.ndarray, bool]:
    """The last grid point up to each lead, and whether any lead is left, which stays in `lead`."""
    grid_point, is_off_grid = zeros(len(lead), lead.shape[1]), False
    for t in range(len(lead)):
        for lane in range(N_LANES):
            grid_point[t, 0, lane] = min(np.floor(lead[t, 0, lane]), n_points)
            lead[t, 0, lane] -= grid_point[t, 0, lane]
            is_off_grid |= lead[t, 0, lane] != 0
    return grid_point, is_off_grid


@routine
def _linear_forecast(
    head: LinearHead, u: np.ndarray, origin: np.ndarray, decay: np.ndarray
) -> np.ndarray:
    """u W + sum_r decay_r origin V_r + b"""
    out, by_rate = repeated(head.bias, len(u)), zeros(len(origin), head.origin.shape[1])
    add_product(out, head.future.T, u)
    add_product(by_rate, head.origin.T, origin)
    add_decayed(out, by_rate, decay)
    return out


@routine
def _linear_forecast_backward(
    gradient: LinearHead, u: np.ndarray, origin: np.ndarray, decay: np.ndarray, d_out: np.ndarray
) -> None:
    add_outer_products(gradient.future, u, d_out)
    add_outer_products(gradient.origin, origin, decayed_backward(d_out, decay))
    add_sums(gradient.bias, d_out)


@routine
def _point_loss(
    point: np.ndarray,
    raw_scale: np.ndarray,
    target: np.ndarray,
    is_observed: np.ndarray,
    error_weight: np.ndarray,
    power: int,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The sum of |weight * error|^power and its gradient, and that of the scale's Laplace loss."""
    loss = 0.0
    d_point, d_scale = zeros(len(point), point.shape[1]), zeros(len(point), point.shape[1])
    for t in range(len(point)):
        for k in range(point.shape[1]):
            seen, weight = load(is_observed, (t, k)), load(error_weight, (0, k))
            error = (load(point, (t, k)) - load(target, (t, k))) * seen
            weighted = weight * error
            factor = weighted
            if power == 1:
                factor = where_less(error, 0.0, -1.0, where_less(0.0, error, 1.0, 0.0))
            loss += total(factor * weighted)
            store(d_point, (t, k), power * factor * weight)
            bounded = tanh(load(raw_scale, (t, k)) / LOG_SCALE_LIMIT)
            by_log_scale = seen - absolute(error) * exp(-LOG_SCALE_LIMIT * bounded)
            store(d_scale, (t, k), SCALE_LOSS_WEIGHT * by_log_scale * (1 - bounded * bounded))
    return loss, d_point, d_scale
