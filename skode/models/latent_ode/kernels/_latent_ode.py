"""The loss and gradient of the default `LatentODE`, under `MaskedLoss`."""

from typing import NamedTuple

import numpy as np

from skode._jit import kernel, routine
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


class LatentBatch(NamedTuple):
    """The arrays of `Windows` and their targets, each as (windows, times, features)."""

    past_feat: np.ndarray
    future_feat_grid: np.ndarray
    lead: np.ndarray
    future_feat: np.ndarray
    origin_feat: np.ndarray
    lead_decay: np.ndarray
    local_scale: np.ndarray
    target: np.ndarray


@kernel
def latent_gradient(
    weights: LatentWeights,
    gradient: LatentWeights,
    batch: LatentBatch,
    first: int,
    power: int,
    forecast: np.ndarray,
) -> float:
    """The summed loss of N_LANES windows. Adds its gradient, and fills in `forecast`."""
    n_states, n_windows = len(weights.field.rate_logit), min(len(batch.lead) - first, N_LANES)
    once, leads = _in_order(batch.origin_feat), _in_order(batch.lead)
    u = gathered(batch.future_feat, first, leads)
    origin, decay = (
        gathered(batch.origin_feat, first, once),
        gathered(batch.lead_decay, first, leads),
    )

    encoded = solve(weights.encoder, _driven(weights.encoder, batch.past_feat, first))
    summary = encoded.ends[-1:]
    on_grid = _driven(weights.field, batch.future_feat_grid, first)
    add(on_grid[:1], linear(weights.initial_state, summary))
    path = solve(weights.field, on_grid)
    rest = gathered(batch.lead, first, leads)
    grid_point, is_off_grid = _split_leads(rest, len(on_grid))
    inputs = zeros(len(u), n_states + u.shape[1])
    interpolate(inputs, path, grid_point)
    add(inputs[:, n_states:], u)
    last_steps = path
    if is_off_grid:
        last_steps = take_steps(weights.field, inputs, rest, False)
        inputs = zeros(len(u), inputs.shape[1])
        add(inputs, last_steps.ends)
        add(inputs[:, n_states:], u)
    clip(inputs[:, n_states:], INPUT_LIMIT)
    hidden, slope = gelu_with_slope(linear(weights.hidden, inputs))
    point = linear(weights.point, hidden)
    add(point, _linear_forecast(weights.linear, u, origin, decay))
    for lane in range(n_windows):
        for t in range(len(point)):
            for k in range(point.shape[1]):
                forecast[first + lane, t, k] = point[t, k, lane]

    target, error_weight = (
        gathered(batch.target, first, leads),
        gathered(batch.local_scale, first, once),
    )
    loss, d_point, d_scale = _point_loss(
        point, linear(weights.log_scale, hidden), target, n_windows, error_weight, power
    )

    _linear_forecast_backward(gradient.linear, u, origin, decay, d_point)
    add_linear_gradient(gradient.log_scale, hidden, d_scale)
    d_hidden = linear_backward(weights.point, gradient.point, hidden, d_point, hidden.shape[1])
    multiply(d_hidden, slope)
    d_z = linear_backward(weights.hidden, gradient.hidden, inputs, d_hidden, n_states)
    if is_off_grid:
        steps_backward(weights.field, gradient.field, last_steps, d_z)
    d_z0 = solve_backward(weights.field, gradient.field, path, grid_point, d_z)
    d_encoded = zeros(len(encoded.ends), summary.shape[1])
    add_linear_gradient(gradient.initial_state, summary, d_z0)
    add_product(d_encoded[-1:], weights.initial_state.weight.T, d_z0)
    steps_backward(weights.encoder, gradient.encoder, encoded, d_encoded)
    return loss


@routine
def _in_order(source: np.ndarray) -> np.ndarray:
    return positions(source.shape[1], 0, 1)


@routine
def _driven(field: Field, drive: np.ndarray, first: int) -> np.ndarray:
    """The inputs [z, u] of a solve, with z = 0."""
    n_states, n_features = len(field.rate_logit), drive.shape[2]
    inputs = zeros(drive.shape[1], n_states + n_features)
    gather(inputs[:, n_states:], drive, first, _in_order(drive), np.arange(n_features))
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
    n_windows: int,
    error_weight: np.ndarray,
    power: int,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The sum of |weight * error|^power and its gradient, and that of the scale's Laplace loss."""
    is_observed, loss = observed(target, n_windows), 0.0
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
