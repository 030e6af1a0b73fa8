"""The ridge forecast that selects a window's features, and warm-starts a network.

y(t) = future_feat(t) W + sum_r lead_decay_r(t) origin_feat V_r + b
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from skode.data._windows import Windows
from skode.stats._ridge import Ridge

# With more targets than this, each reads only its own features at the origin.
FEW_TARGETS = 4
# The relative penalty on the origin features that help however little data there is.
_LIGHT_PENALTY = 1e-2


@dataclass(frozen=True)
class LinearWeights:
    future: np.ndarray  # W, (time features, outputs)
    origin: np.ndarray  # V, (origin features, rates, outputs)
    bias: np.ndarray  # b, (outputs,)

    def forecast(self, windows: Windows[np.ndarray]) -> np.ndarray:
        by_rate = np.tensordot(windows.origin_feat.values, self.origin, 1)
        return windows.future_feat.values @ self.future + windows.lead_decay @ by_rate + self.bias


def linear_cv_error(
    windows: Windows[np.ndarray], target: np.ndarray, *, squared: bool = False
) -> float:
    """The cross-validated MAE, or if `squared` the RMSE, over all the observed values."""
    errors = [
        ridge.cross_validate(squared=squared)[1] for _, _, ridge in _regressions(windows, target)
    ]
    counts = np.sum(~np.isnan(target), (0, 1))
    return float(np.concatenate(errors) @ counts / max(counts.sum(), 1))


def fit_linear(
    windows: Windows[np.ndarray], target: np.ndarray, *, absolute: bool, squared_cv: bool
) -> LinearWeights:
    n_future, n_rates = windows.future_feat.width, windows.lead_decay.shape[-1]
    future, bias = np.zeros((n_future, target.shape[-1])), np.zeros(target.shape[-1])
    origin = np.zeros((windows.origin_feat.width, n_rates, target.shape[-1]))
    for outputs, columns, ridge in _regressions(windows, target):
        weights = ridge.solve(ridge.cross_validate(squared=squared_cv)[0], absolute=absolute)
        future[:, outputs], decayed, (bias[outputs],) = np.split(weights, [n_future, -1])
        origin[columns, :, outputs] = decayed.reshape(-1, n_rates, weights.shape[1])
    return LinearWeights(future, origin, bias)


def _regressions(
    windows: Windows[np.ndarray], target: np.ndarray
) -> Iterator[tuple[slice, list[int], Ridge]]:
    """The outputs that are fitted together, the origin features that they read, and their ridge."""
    origin, n_targets, n_outputs = windows.origin_feat, windows.n_targets, target.shape[-1]
    if n_targets <= FEW_TARGETS:
        # The diagonal then pairs each target with its own last value.
        columns = origin.columns(["last_values", *origin.names_except("last_values")])
        is_light = np.eye(n_outputs, len(columns), dtype=bool)
        yield slice(None), columns, _ridge(windows, target, slice(None), columns, is_light)
        return
    by_target = np.reshape(origin.columns(windows.per_target_blocks), (-1, n_targets)).T
    for k in range(n_outputs):
        output, columns = slice(k, k + 1), by_target[k % n_targets].tolist()
        is_light = np.ones((1, len(columns)), bool)
        yield output, columns, _ridge(windows, target, output, columns, is_light)


def _ridge(
    windows: Windows[np.ndarray],
    target: np.ndarray,
    outputs: slice,
    columns: list[int],
    is_light: np.ndarray,
) -> Ridge:
    """`is_light` is (outputs, columns), and marks the origin features with the light penalty."""
    local_scale, target = windows.local_scale[:, 0, outputs], target[..., outputs]
    window, lead = np.nonzero(~np.isnan(target).all(-1))
    future, decay = windows.future_feat.values[window, lead], windows.lead_decay[window, lead]
    decayed = windows.origin_feat.values[:, np.repeat(columns, decay.shape[1])].take(window, 0)
    decayed *= np.tile(decay, len(columns))
    light = np.where(is_light, _LIGHT_PENALTY, 1).repeat(decay.shape[1], 1)
    penalty = np.hstack([np.ones((len(light), future.shape[1])), light])
    ridge = Ridge.with_intercept([future, decayed], target[window, lead], penalty)
    return ridge if (local_scale == 1).all() else replace(ridge, error_scale=local_scale[window])
