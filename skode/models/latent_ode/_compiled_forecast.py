"""The forecasts of an ensemble's members, from the kernels. None where no kernel applies."""

import numpy as np
import torch
from torch import Tensor

from skode._threads import chunks, thread_map
from skode.data._windows import Windows
from skode.models.latent_ode import _kernel_arrays as arrays
from skode.models.latent_ode._memory_ode import MemoryODE
from skode.models.latent_ode._network import LatentODE
from skode.models.latent_ode.kernels._lanes import N_LANES
from skode.models.latent_ode.kernels._latent_ode import latent_forecast
from skode.models.latent_ode.kernels._memory_ode import MemoryInputs, memory_forecast
from skode.nn._heads import NetOutput, bounded_log_scale
from skode.stats._quantiles import QUANTILE_LEVELS

_CHUNK = 64  # windows, of one thread at a time


def compiled_output(module: LatentODE, windows: Windows[np.ndarray]) -> NetOutput | None:
    if not arrays.has_kernel(module):
        return None
    weights, inputs = arrays.latent_weights(module), arrays.latent_inputs(windows)
    if not arrays.latent_shapes_agree(weights, inputs):
        return None
    rows, lengths = np.arange(len(windows)), windows.lengths
    point, scale = np.empty((2, *windows.lead.shape, len(weights.point.bias)), np.float32)
    thread_map(
        lambda k: latent_forecast(weights, inputs, rows[k], lengths, point[k], scale[k]),
        chunks(len(rows), _CHUNK),
    )
    log_scale, weight = torch.from_numpy(scale), torch.from_numpy(windows.local_scale)
    return NetOutput(torch.from_numpy(point), bounded_log_scale(log_scale), error_weight=weight)


def compiled_quantiles(module: MemoryODE, windows: Windows[np.ndarray]) -> Tensor | None:
    assert windows.memory is not None
    if not arrays.has_kernel(module):
        return None
    weights, inputs = arrays.memory_weights(module), arrays.memory_inputs(module, windows)
    code = module.code_index(torch.from_numpy(windows.memory.series)).numpy()
    if not arrays.memory_shapes_agree(weights, inputs, code):
        return None
    (n_windows, n_slots), lengths = inputs.slot.shape, windows.lengths
    if (n_copies := min(N_LANES // max(n_windows, 1), n_slots)) > 1:
        inputs, code = _with_slots_shared(inputs, n_copies), code.repeat(n_copies)
    rows, shape = np.arange(len(code)), (inputs.units.shape[1], len(QUANTILE_LEVELS))
    out = np.empty((*inputs.slot.shape, *shape), np.float32)
    thread_map(
        lambda k: memory_forecast(weights, inputs, rows[k], code[k], lengths, out[k]),
        chunks(len(rows), _CHUNK),
    )
    return torch.from_numpy(out.reshape(n_windows, -1, *shape)[:, :n_slots])


def _with_slots_shared(inputs: MemoryInputs, n_copies: int) -> MemoryInputs:
    """Each window several times over, with a part of its slots, so that few lanes stay idle."""
    n_windows, n_slots = inputs.slot.shape
    size = -(-n_slots // n_copies)
    padded = np.minimum(np.arange(size * n_copies), n_slots - 1)
    lead_feat = inputs.lead_feat.reshape(n_windows, n_slots, -1).take(padded, 1)
    whole = "origin_feat", "time_feat", "future_feat_grid", "future_feat", "lead", "units"
    return inputs._replace(
        lead_feat=lead_feat.reshape(n_windows * n_copies, -1, inputs.lead_feat.shape[2]),
        slot=inputs.slot.take(padded, 1).reshape(-1, size),
        **{name: getattr(inputs, name).repeat(n_copies, 0) for name in whole},
    )
