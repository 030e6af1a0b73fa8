"""The members' parameters and their windows, as the arrays that the kernels take.

A kernel checks no index, so a module's shapes must first be found to agree with the windows'.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.models.latent_ode._encoders import ODEEncoder
from skode.models.latent_ode._memory_ode import DECAY_RATES, MemoryODE
from skode.models.latent_ode._network import LatentODE
from skode.models.latent_ode.kernels._latent_ode import LatentInputs, LatentWeights, LinearHead
from skode.models.latent_ode.kernels._layers import Linear
from skode.models.latent_ode.kernels._leaky_ode import Field
from skode.models.latent_ode.kernels._memory_ode import MemoryInputs, MemoryWeights
from skode.nn._fields import LeakyField
from skode.stats._quantiles import QUANTILE_LEVELS

ArrayOf = Callable[[Tensor], np.ndarray]


def in_place(parameter: Tensor) -> np.ndarray:
    return parameter.detach().numpy()


def has_kernel(module: Any) -> bool:
    """Whether this is a memory member, or has the default parts of `LatentODERegressor`."""
    if type(module) is not MemoryODE and not _has_default_parts(module):
        return False
    rate = module.field.rate_logit
    is_euler = module.solver.method == "euler" and rate.dtype == torch.float32
    return bool(is_euler and module.solver.uses_kernels(module.field, rate))


def _has_default_parts(module: Any) -> bool:
    decoder = module.decoder
    return (
        type(module.encoder) is ODEEncoder
        and type(module.field) is LeakyField
        and module.initial_state.log_variance is None
        and (len(decoder.hidden), type(decoder.activation), decoder.fade_in) == (1, nn.GELU, None)
        and module.linear is not None
        and module.oscillators is module.per_target is None
        and module.covariates_to == ("encoder", "field", "decoder")
    )


def latent_weights(module: LatentODE, array_of: ArrayOf = in_place) -> LatentWeights:
    parts: Any = module
    decoder, head = parts.decoder, parts.linear
    origin = array_of(head.origin).reshape(len(head.origin), -1)
    return LatentWeights(
        encoder=_field(parts.encoder.field, array_of),
        initial_state=_linear(parts.initial_state.mean, array_of),
        field=_field(parts.field, array_of),
        hidden=_linear(decoder.hidden[0], array_of),
        point=_linear(decoder.point, array_of),
        log_scale=_linear(decoder.log_scale, array_of),
        linear=LinearHead(array_of(head.future), origin, array_of(head.bias)),
    )


def latent_inputs(windows: Windows[np.ndarray]) -> LatentInputs:
    return LatentInputs(
        past_feat=by_time(windows.past_feat.values),
        future_feat_grid=by_time(windows.future_feat_grid.values),
        lead=by_time(windows.lead[..., None]),
        future_feat=by_time(windows.future_feat.values),
        origin_feat=by_time(windows.origin_feat.values),
        lead_decay=by_time(windows.lead_decay),
        local_scale=by_time(windows.local_scale),
    )


def latent_shapes_agree(weights: LatentWeights, inputs: LatentInputs) -> bool:
    n_summary, n_states = len(weights.encoder.rate_logit), len(weights.field.rate_logit)
    n_time, n_rates = inputs.future_feat.shape[2], inputs.lead_decay.shape[2]
    width, n_outputs = len(weights.hidden.bias), len(weights.point.bias)
    head = (n_time, n_outputs), (inputs.origin_feat.shape[2], n_rates * n_outputs), (n_outputs,)
    return (
        _field_has_shape(weights.encoder, inputs.past_feat.shape[2])
        and _has_shape(weights.initial_state, n_summary, n_states)
        and _field_has_shape(weights.field, n_time)
        and _has_shape(weights.hidden, n_states + n_time, width)
        and _has_shape(weights.point, width, n_outputs)
        and _has_shape(weights.log_scale, width, n_outputs)
        and tuple(part.shape for part in weights.linear) == head
        and min(inputs.past_feat.shape[1], inputs.future_feat_grid.shape[1]) > 0
    )


def memory_weights(module: MemoryODE, array_of: ArrayOf = in_place) -> MemoryWeights:
    return MemoryWeights(
        codes=array_of(module.codes),
        encoder=_linear(module.encoder, array_of),
        initial_state=_linear(module.initial_state, array_of),
        field=_field(module.field, array_of),
        decoder=_linear(module.decoder, array_of),
        residual=_linear(module.residual, array_of),
        head=_linear(module.head.linear, array_of),
        linear_origin=_linear(module.linear_origin, array_of),
        linear_lead=_linear(module.linear_lead, array_of),
    )


def memory_inputs(module: MemoryODE, windows: Windows[np.ndarray]) -> MemoryInputs:
    memory = windows.memory
    assert memory is not None
    units = memory.units
    local_scale = windows.local_scale[:, 0, : units.values.shape[1], None]
    weight = np.sqrt(local_scale / units["series_scale"])
    return MemoryInputs(
        origin_feat=by_time(memory.origin_feat.values),
        origin_columns=np.array(memory.origin_feat.columns(module.origin_blocks), np.int64),
        time_feat=by_time(memory.time_feat.values),
        future_feat_grid=by_time(windows.future_feat_grid.values),
        future_feat=by_time(windows.future_feat.values),
        time_columns=np.array(windows.future_feat.columns(module.time_blocks), np.int64),
        lead_feat=by_time(memory.lead_feat.values),
        lead=by_time(windows.lead[..., None]),
        slot=np.ascontiguousarray(memory.slot, np.int64),
        units=np.concatenate([units["loc"], units["scale"], units["floor"], weight], -1),
    )


def memory_shapes_agree(weights: MemoryWeights, inputs: MemoryInputs, code: np.ndarray) -> bool:
    """The module may have weights for more seasons than the windows have."""
    n_states, width = len(weights.field.rate_logit), len(weights.encoder.bias)
    n_time, n_origin = len(inputs.time_columns), weights.encoder.weight.shape[-1]
    n_lead = weights.linear_lead.weight.shape[-1]
    return bool(
        n_origin >= n_time + len(inputs.origin_columns)
        and n_lead >= inputs.lead_feat.shape[2]
        and weights.codes.shape[1:] in ((1, width), (inputs.units.shape[1], width))
        and code.max(initial=0) < len(weights.codes)
        and _has_shape(weights.encoder, n_origin, width)
        and _has_shape(weights.initial_state, width, n_states)
        and _field_has_shape(weights.field, n_time)
        and _has_shape(weights.decoder, n_states + n_time + n_lead, width)
        and _has_shape(weights.residual, width, width)
        and _has_shape(weights.head, width, len(QUANTILE_LEVELS))
        and _has_shape(weights.linear_origin, n_origin, len(DECAY_RATES))
        and _has_shape(weights.linear_lead, n_lead, 1)
        and inputs.future_feat_grid.shape[1] > 0
    )


def by_time(values: np.ndarray) -> np.ndarray:
    """As (windows, any, features), and contiguous, since Numba compiles anew for each layout."""
    array = np.ascontiguousarray(values)
    return array.reshape(len(array), math.prod(array.shape[1:-1]), array.shape[-1])


def _linear(layer: nn.Linear, array_of: ArrayOf) -> Linear:
    return Linear(array_of(layer.weight), array_of(layer.bias))


def _field(field: LeakyField, array_of: ArrayOf) -> Field:
    layers = _linear(field.inner, array_of), _linear(field.outer, array_of)
    return Field(*layers, array_of(field.rate_logit))


def _has_shape(layer: Linear, n_inputs: int, n_outputs: int) -> bool:
    return (layer.weight.shape, layer.bias.shape) == ((n_outputs, n_inputs), (n_outputs,))


def _field_has_shape(field: Field, n_inputs: int) -> bool:
    n_states, width = len(field.rate_logit), len(field.inner.bias)
    is_inner_right = _has_shape(field.inner, n_states + n_inputs, width)
    return is_inner_right and _has_shape(field.outer, width, n_states)
