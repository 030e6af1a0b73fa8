"""The linear forecast that judges seasons, and from which a network starts.

departure(t) = inputs(t) W + sum_r fade_r(t) recent V_r + b
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skode.data._windows import Windows
from skode.forecasting.windows._instances import Examples
from skode.stats._ridge import Ridge

# With more targets than this, each reads its own recent values only.
FEW_TARGETS = 4


@dataclass(frozen=True)
class LinearWeights:
    inputs: np.ndarray  # (inputs, outputs)
    recent: np.ndarray  # (recent, rates, outputs)
    bias: np.ndarray  # (outputs,)

    def forecast(self, windows: Windows[np.ndarray]) -> np.ndarray:
        by_rate = np.tensordot(windows.recent, self.recent, 1)
        return windows.inputs @ self.inputs + windows.fade @ by_rate + self.bias


def linear_error(examples: Examples) -> float:
    """The cross-validated absolute error, over all the observed cells."""
    errors = [_ridge(examples, *group).cross_validate()[1] for group in _groups(examples)]
    counts = np.sum(~np.isnan(examples.target), (0, 1))
    return float(np.concatenate(errors) @ counts / max(counts.sum(), 1))


def fit_linear(examples: Examples, *, absolute: bool) -> LinearWeights:
    windows, n_outputs = examples.windows, examples.target.shape[-1]
    n_inputs, n_rates = windows.inputs.shape[-1], windows.fade.shape[-1]
    inputs, bias = np.zeros((n_inputs, n_outputs)), np.zeros(n_outputs)
    recent = np.zeros((windows.recent.shape[-1], n_rates, n_outputs))
    for outputs, features in _groups(examples):
        ridge = _ridge(examples, outputs, features)
        weights = ridge.solve(ridge.cross_validate()[0], absolute=absolute)
        inputs[:, outputs], faded, (bias[outputs],) = np.split(weights, [n_inputs, -1])
        recent[features, :, outputs] = faded.reshape(-1, n_rates, weights.shape[1])
    return LinearWeights(inputs, recent, bias)


def _groups(examples: Examples) -> Iterator[tuple[slice, slice]]:
    """Outputs that are fitted together, and their recent features, the last values first."""
    n_targets = examples.n_targets
    if n_targets <= FEW_TARGETS:
        yield slice(None), slice(None)
        return
    for k in range(examples.target.shape[-1]):
        yield slice(k, k + 1), slice(k % n_targets, examples.n_own * n_targets, n_targets)


def _ridge(examples: Examples, outputs: slice, features: slice) -> Ridge:
    windows, target = examples.windows, examples.target[..., outputs]
    window, query = np.nonzero(~np.isnan(target).all(-1))
    faded = windows.recent[window, features, None] * windows.fade[window, query, None, :]
    columns = [windows.inputs[window, query], faded.reshape(len(window), np.prod(faded.shape[1:]))]
    ridge = Ridge.with_intercept(np.hstack(columns), target[window, query])
    # However little data there is, a target's last value is worth its weight, and so are all its
    # own features among those of many others.
    n_inputs, n_rates = windows.inputs.shape[-1], windows.fade.shape[-1]
    n_favoured = n_rates * (1 if examples.n_targets <= FEW_TARGETS else examples.n_own)
    for k, penalty in enumerate(ridge.penalty):
        penalty[n_inputs + k * n_rates :][:n_favoured] = 1e-2
    return ridge
