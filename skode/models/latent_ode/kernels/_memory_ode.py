"""The quantiles of a `MemoryODE`, and its loss and gradient under `MaskedLoss`."""

from typing import NamedTuple

import numpy as np

from skode._jit import kernel, routine
from skode.data._windows import Lengths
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
from skode.models.latent_ode.kernels._leaky_ode import (
    Field,
    Steps,
    interpolate,
    solve,
    solve_backward,
)
from skode.models.latent_ode.kernels._tiles import (
    add,
    clip,
    gather,
    gathered,
    multiply,
    observed,
    positions,
    scale_by,
    scatter,
    zeros,
)
from skode.nn._heads import INPUT_LIMIT
from skode.stats._quantiles import LEVEL_LOGITS, MEDIAN, QUANTILE_LEVELS

_RATES, _LEVELS = np.array(DECAY_RATES), np.array(QUANTILE_LEVELS)
_STEP_SIZES = STEP_FACTOR * np.diff(LEVEL_LOGITS)
_LOC, _SCALE, _FLOOR, _WEIGHT = range(4)  # the features of `MemoryInputs.units`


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


class MemoryInputs(NamedTuple):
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
    units: np.ndarray  # the loc, scale and floor, and the weight of the loss


class Activations(NamedTuple):
    """Of the forward pass over one target of at most N_LANES windows."""

    slots: np.ndarray  # (slots, N_LANES) integers
    origin: np.ndarray
    lead: np.ndarray
    lead_feat: np.ndarray
    decay: np.ndarray
    activated: np.ndarray  # the context
    context_slope: np.ndarray
    path: Steps
    decoder_inputs: np.ndarray
    hidden: np.ndarray
    hidden_slope: np.ndarray
    features: np.ndarray
    residual_slope: np.ndarray
    quantiles: np.ndarray  # before they are clipped, and before the sinh
    step_slope: np.ndarray  # of the step up to each level, in the head's output for it
    units: np.ndarray


@kernel
def memory_forecast(
    weights: MemoryWeights,
    inputs: MemoryInputs,
    rows: np.ndarray,
    code: np.ndarray,
    lengths: Lengths,
    out: np.ndarray,
) -> None:
    """Fill `out`, (rows, slots, targets, levels). `code` has an entry for each of the rows."""
    for first in range(0, len(rows), N_LANES):
        part = slice(first, first + N_LANES)
        for target in range(inputs.units.shape[1]):
            found = _forward(weights, inputs, rows[part], code[part], lengths, target)
            quantiles, units = found.quantiles, found.units
            for t in range(len(quantiles)):
                for k in range(len(_LEVELS)):
                    growth = exp(clipped(load(quantiles, (t, k)), MAX_OUTPUT))
                    offset = load(units, (0, _SCALE)) * 0.5 * (growth - 1 / growth)
                    store(quantiles, (t, k), load(units, (0, _LOC)) + offset)
            scatter(out[:, :, target], first, quantiles)


@kernel
def memory_gradient(
    weights: MemoryWeights,
    gradient: MemoryWeights,
    inputs: MemoryInputs,
    targets: np.ndarray,
    rows: np.ndarray,
    code: np.ndarray,
    lengths: Lengths,
) -> tuple[float, int]:
    """The summed loss of these rows, and its count of cells. Adds its gradient."""
    loss, n_cells = 0.0, 0
    for first in range(0, len(rows), N_LANES):
        part, codes = rows[first : first + N_LANES], code[first : first + N_LANES]
        for target in range(inputs.units.shape[1]):
            found = _forward(weights, inputs, part, codes, lengths, target)
            values = gathered(targets, part, found.slots)[:, target : target + 1]
            is_observed, count = observed(values, len(part))
            part_loss, d_output = _quantile_loss(found, values, is_observed)
            d_context = _backward(weights, gradient, found, d_output)
            for lane in range(len(part)):
                for k in range(d_context.shape[1]):
                    gradient.codes[codes[lane], target, k] += d_context[0, k, lane]
            loss, n_cells = loss + part_loss, n_cells + count
    return loss, n_cells


@routine
def _forward(
    weights: MemoryWeights,
    inputs: MemoryInputs,
    rows: np.ndarray,
    code: np.ndarray,
    lengths: Lengths,
    target: int,
) -> Activations:
    n_states, codes = len(weights.field.rate_logit), weights.codes
    slots = np.empty((inputs.slot.shape[1], N_LANES), np.int64)
    for t in range(len(slots)):
        for lane in range(N_LANES):
            slot = inputs.slot[rows[min(lane, len(rows) - 1)], t]
            slots[t, lane] = min(slot, lengths.n_leads - 1)
    origin, on_grid, at_leads = _inputs(inputs, rows, target, slots, lengths.n_points, n_states)
    lead_feat = at_leads[:, n_states + len(inputs.time_columns) :]
    lead = gathered(inputs.lead, rows, slots)
    decay = _decay(lead)

    context = linear(weights.encoder, origin)
    for lane in range(len(rows)):
        for k in range(context.shape[1]):
            context[0, k, lane] += codes[code[lane], min(target, codes.shape[1] - 1), k]
    activated, context_slope = gelu_with_slope(context)
    add(on_grid[:1], linear(weights.initial_state, activated))
    path = solve(weights.field, on_grid)
    interpolate(at_leads, path, lead)
    decoded = linear(weights.decoder, at_leads)
    add(decoded, context)
    hidden, hidden_slope = gelu_with_slope(decoded)
    features, residual_slope = gelu_with_slope(linear(weights.residual, hidden))
    add(features, hidden)
    output, shift = linear(weights.head, features), linear(weights.linear_lead, lead_feat)
    add_decayed(shift, linear(weights.linear_origin, origin), decay)
    add(output, shift)
    quantiles, step_slope = _quantile_head(output)
    return Activations(
        slots=slots,
        origin=origin,
        lead=lead,
        lead_feat=lead_feat,
        decay=decay,
        activated=activated,
        context_slope=context_slope,
        path=path,
        decoder_inputs=at_leads,
        hidden=hidden,
        hidden_slope=hidden_slope,
        features=features,
        residual_slope=residual_slope,
        quantiles=quantiles,
        step_slope=step_slope,
        units=gathered(inputs.units, rows, positions(len(origin), target, target)),
    )


@routine
def _backward(
    weights: MemoryWeights, gradient: MemoryWeights, found: Activations, d_output: np.ndarray
) -> np.ndarray:
    """Add the gradients of all but the codes, and give that of the context."""
    n_states, width = len(weights.field.rate_logit), len(weights.encoder.bias)
    d_shift, d_residual = d_output[:, :1], found.residual_slope
    add_linear_gradient(gradient.linear_lead, found.lead_feat, d_shift)
    d_by_rate = decayed_backward(d_shift, found.decay)
    add_linear_gradient(gradient.linear_origin, found.origin, d_by_rate)
    d_features = linear_backward(weights.head, gradient.head, found.features, d_output, width)
    multiply(d_residual, d_features)
    d_decoded = linear_backward(
        weights.residual, gradient.residual, found.hidden, d_residual, width
    )
    add(d_decoded, d_features)
    multiply(d_decoded, found.hidden_slope)
    d_z = linear_backward(
        weights.decoder, gradient.decoder, found.decoder_inputs, d_decoded, n_states
    )
    d_z0 = solve_backward(weights.field, gradient.field, found.path, found.lead, d_z)
    d_context = linear_backward(
        weights.initial_state, gradient.initial_state, found.activated, d_z0, width
    )
    multiply(d_context, found.context_slope)
    add(d_context, d_decoded)
    add_linear_gradient(gradient.encoder, found.origin, d_context)
    return d_context


@routine
def _inputs(
    inputs: MemoryInputs,
    rows: np.ndarray,
    target: int,
    slots: np.ndarray,
    n_points: int,
    n_states: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those of the encoder, the field and the decoder, clipped. The states are left at zero."""
    time_columns = inputs.time_columns
    n_time, n_lead = len(time_columns), inputs.lead_feat.shape[2]
    origin = zeros(1, n_time + len(inputs.origin_columns))
    gather(origin, inputs.time_feat, rows, positions(1, 0, 0), time_columns)
    of_target = positions(len(slots), target, inputs.units.shape[1])
    gather(origin[:, n_time:], inputs.origin_feat, rows, of_target, inputs.origin_columns)
    on_grid, points = zeros(n_points, n_states + n_time), positions(n_points, 0, 1)
    gather(on_grid[:, n_states:], inputs.future_feat_grid, rows, points, time_columns)
    at_leads = zeros(len(slots), n_states + n_time + n_lead)
    gather(at_leads[:, n_states:], inputs.future_feat, rows, slots, time_columns)
    gather(at_leads[:, n_states + n_time :], inputs.lead_feat, rows, of_target, np.arange(n_lead))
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
def _quantile_head(output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`QuantileHead` after its linear layer, and the slope of each step."""
    rising, step_slope = zeros(len(output), len(_LEVELS)), zeros(len(output), len(_LEVELS))
    for t in range(len(output)):
        for k in range(1, len(_LEVELS)):
            step, slope = softplus(load(output, (t, k)) + STEP_SHIFT)
            store(rising, (t, k), load(rising, (t, k - 1)) + _STEP_SIZES[k - 1] * step)
            store(step_slope, (t, k), _STEP_SIZES[k - 1] * slope)
        lowest = load(output, (t, 0)) - load(rising, (t, MEDIAN))
        for k in range(len(_LEVELS)):
            store(rising, (t, k), lowest + load(rising, (t, k)))
    return rising, step_slope


@routine
def _quantile_loss(
    found: Activations, target: np.ndarray, is_observed: np.ndarray
) -> tuple[float, np.ndarray]:
    """The weighted pinball loss, and its gradient in the output of the head's linear layer.

    The step between two levels moves all those on its far side from the median.
    """
    n_levels, units, loss = len(_LEVELS), found.units, lanes_of(0.0)
    d_output = zeros(len(target), n_levels)
    loc, scale, floor = load(units, (0, _LOC)), load(units, (0, _SCALE)), load(units, (0, _FLOOR))
    for t in range(len(target)):
        weight = load(is_observed, (t, 0)) * load(units, (0, _WEIGHT)) * (2 / n_levels)
        from_here_up = lanes_of(0.0)
        for k in range(n_levels - 1, -1, -1):
            raw = load(found.quantiles, (t, k))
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
            store(d_output, (t, k), from_here_up)
        for k in range(1, n_levels):
            by_step = load(d_output, (t, k)) - (1.0 if k <= MEDIAN else 0.0) * from_here_up
            store(d_output, (t, k), load(found.step_slope, (t, k)) * by_step)
    return total(loss), d_output
