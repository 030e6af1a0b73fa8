"""The loss and gradient of a `MemoryODE`, under `MaskedLoss`."""

from typing import NamedTuple

import numpy as np

from skode._jit import kernel, routine
from skode.models.latent_ode._memory_ode import (
    DECAY_RATES,
    DRIVE_GAIN,
    FLOOR_LEAK,
    MAX_OUTPUT,
    STEP_FACTOR,
    STEP_SHIFT,
)
from skode.models.latent_ode.kernels._functions import absolute, clipped, exp, softplus
from skode.models.latent_ode.kernels._lanes import N_LANES, lanes_of, load, store, total, where_less
from skode.models.latent_ode.kernels._layers import (
    Linear,
    add_decayed,
    add_linear_gradient,
    decayed_backward,
    gelu_with_slope,
    linear,
    linear_backward,
)
from skode.models.latent_ode.kernels._leaky_ode import Field, interpolate, solve, solve_backward
from skode.models.latent_ode.kernels._tiles import (
    add,
    clip,
    gather,
    gathered,
    multiply,
    observed,
    positions,
    scale_by,
    zeros,
)
from skode.nn._heads import INPUT_LIMIT
from skode.stats._quantiles import LEVEL_LOGITS, MEDIAN, QUANTILE_LEVELS

_RATES, _LEVELS = np.array(DECAY_RATES), np.array(QUANTILE_LEVELS)
_STEP_SIZES = STEP_FACTOR * np.diff(LEVEL_LOGITS)
_LOC, _SCALE, _FLOOR, _WEIGHT = range(4)  # the features of `MemoryBatch.units`


class MemoryWeights(NamedTuple):
    """The network's parameters, or their gradients."""

    codes: np.ndarray
    encoder: Linear
    initial_state: Linear
    field: Field
    decoder: Linear
    residual: Linear
    head: Linear
    linear_origin: Linear
    linear_lead: Linear


class MemoryBatch(NamedTuple):
    """The arrays of `Windows`. Those of floats are (windows, times or targets, features)."""

    origin_feat: np.ndarray
    origin_columns: np.ndarray  # that the member reads
    time_feat: np.ndarray
    future_feat_grid: np.ndarray
    future_feat: np.ndarray
    time_columns: np.ndarray  # that it reads of the last three
    lead_feat: np.ndarray  # (windows, slots * targets, features)
    lead: np.ndarray
    slot: np.ndarray  # (windows, slots) integers
    code: np.ndarray  # (windows,) integers
    units: np.ndarray  # the loc, scale and floor, and the weight of the loss
    target: np.ndarray


@kernel
def memory_gradient(
    weights: MemoryWeights, gradient: MemoryWeights, batch: MemoryBatch, first: int, target: int
) -> float:
    """The summed loss of one target of N_LANES windows. Adds its gradient."""
    n_states, width = len(weights.field.rate_logit), len(weights.encoder.bias)
    n_windows, n_slots = min(len(batch.lead) - first, N_LANES), batch.slot.shape[1]
    slots = np.empty((n_slots, N_LANES), np.int64)
    for t in range(n_slots):
        for lane in range(N_LANES):
            slots[t, lane] = batch.slot[first + min(lane, n_windows - 1), t]
    origin, on_grid, inputs = _inputs(batch, first, target, slots, n_states)
    lead_feat, lead = (
        inputs[:, n_states + len(batch.time_columns) :],
        gathered(batch.lead, first, slots),
    )
    decay = _decay(lead)

    context = linear(weights.encoder, origin)
    for lane in range(n_windows):
        for k in range(width):
            context[0, k, lane] += weights.codes[batch.code[first + lane], target, k]
    activated, context_slope = gelu_with_slope(context)
    add(on_grid[:1], linear(weights.initial_state, activated))
    path = solve(weights.field, on_grid)
    interpolate(inputs, path, lead)
    decoded = linear(weights.decoder, inputs)
    add(decoded, context)
    hidden, hidden_slope = gelu_with_slope(decoded)
    features, residual_slope = gelu_with_slope(linear(weights.residual, hidden))
    add(features, hidden)
    output, shift = linear(weights.head, features), linear(weights.linear_lead, lead_feat)
    add_decayed(shift, linear(weights.linear_origin, origin), decay)
    add(output, shift)

    values = gathered(batch.target, first, slots)[:, target : target + 1]
    units = gathered(batch.units, first, positions(len(origin), target, target))
    loss, d_output = _quantile_loss(output, values, n_windows, units)

    d_shift = d_output[:, :1]
    add_linear_gradient(gradient.linear_lead, lead_feat, d_shift)
    add_linear_gradient(gradient.linear_origin, origin, decayed_backward(d_shift, decay))
    d_features = linear_backward(weights.head, gradient.head, features, d_output, width)
    multiply(residual_slope, d_features)
    d_decoded = linear_backward(weights.residual, gradient.residual, hidden, residual_slope, width)
    add(d_decoded, d_features)
    multiply(d_decoded, hidden_slope)
    d_z = linear_backward(weights.decoder, gradient.decoder, inputs, d_decoded, n_states)
    d_z0 = solve_backward(weights.field, gradient.field, path, lead, d_z)
    d_context = linear_backward(
        weights.initial_state, gradient.initial_state, activated, d_z0, width
    )
    multiply(d_context, context_slope)
    add(d_context, d_decoded)
    add_linear_gradient(gradient.encoder, origin, d_context)
    for lane in range(n_windows):
        for k in range(width):
            gradient.codes[batch.code[first + lane], target, k] += d_context[0, k, lane]
    return loss


@routine
def _inputs(
    batch: MemoryBatch, first: int, target: int, slots: np.ndarray, n_states: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those of the encoder, the field and the decoder, clipped. The states are left at zero."""
    time_columns = batch.time_columns
    n_time, n_lead = len(time_columns), batch.lead_feat.shape[2]
    origin = zeros(1, n_time + len(batch.origin_columns))
    gather(origin, batch.time_feat, first, positions(1, 0, 0), time_columns)
    of_target = positions(len(slots), target, batch.units.shape[1])
    gather(origin[:, n_time:], batch.origin_feat, first, of_target, batch.origin_columns)
    on_grid = zeros(batch.future_feat_grid.shape[1], n_states + n_time)
    points = positions(len(on_grid), 0, 1)
    gather(on_grid[:, n_states:], batch.future_feat_grid, first, points, time_columns)
    at_leads = zeros(len(slots), n_states + n_time + n_lead)
    gather(at_leads[:, n_states:], batch.future_feat, first, slots, time_columns)
    gather(at_leads[:, n_states + n_time :], batch.lead_feat, first, of_target, np.arange(n_lead))
    for part in origin, on_grid, at_leads:
        clip(part, INPUT_LIMIT)
    for part in origin, on_grid[:, n_states:], at_leads[:, n_states:]:
        scale_by(part[:, :n_time], DRIVE_GAIN)
    return origin, on_grid, at_leads


@routine
def _decay(lead: np.ndarray) -> np.ndarray:
    decay = zeros(len(lead), len(_RATES))
    for t in range(len(lead)):
        for r in range(len(_RATES)):
            store(decay, (t, r), exp((1 - load(lead, (t, 0))) * _RATES[r]))
    return decay


@routine
def _quantile_loss(
    output: np.ndarray, target: np.ndarray, n_windows: int, units: np.ndarray
) -> tuple[float, np.ndarray]:
    """The weighted pinball loss of `QuantileHead`'s raw output, and its gradient.

    The step between two levels moves all those on its far side from the median.
    """
    is_observed, n_levels, loss = observed(target, n_windows), len(_LEVELS), lanes_of(0.0)
    d_output, rising = zeros(len(output), n_levels), zeros(len(output), n_levels)
    loc, scale, floor = load(units, (0, _LOC)), load(units, (0, _SCALE)), load(units, (0, _FLOOR))
    for t in range(len(output)):
        for k in range(1, n_levels):
            step, slope = softplus(load(output, (t, k)) + STEP_SHIFT)
            store(rising, (t, k), load(rising, (t, k - 1)) + _STEP_SIZES[k - 1] * step)
            store(d_output, (t, k), _STEP_SIZES[k - 1] * slope)
        lowest = load(output, (t, 0)) - load(rising, (t, MEDIAN))
        weight = load(is_observed, (t, 0)) * load(units, (0, _WEIGHT)) * (2 / n_levels)
        from_here_up = lanes_of(0.0)
        for k in range(n_levels - 1, -1, -1):
            raw = lowest + load(rising, (t, k))
            local = clipped(raw, MAX_OUTPUT)
            slope = where_less(
                MAX_OUTPUT, absolute(raw), 0.0, where_less(local, floor, FLOOR_LEAK, 1.0)
            )
            growth = exp(where_less(local, floor, floor + FLOOR_LEAK * (local - floor), local))
            sinh, cosh = 0.5 * (growth - 1 / growth), 0.5 * (growth + 1 / growth)
            error = load(target, (t, 0)) - loc - scale * sinh
            by_error = weight * where_less(error, 0.0, _LEVELS[k] - 1, _LEVELS[k])
            loss += by_error * error
            from_here_up -= by_error * scale * cosh * slope
            store(rising, (t, k), from_here_up)
        store(d_output, (t, 0), from_here_up)
        for k in range(1, n_levels):
            by_step = load(rising, (t, k)) - (1.0 if k <= MEDIAN else 0.0) * from_here_up
            store(d_output, (t, k), load(d_output, (t, k)) * by_step)
    return total(loss), d_output
