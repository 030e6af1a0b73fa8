"""The linear forecast that judges seasons, and from which a network starts.

departure(t) = inputs(t) W + sum_r fade_r(t) recent V_r + b
"""

from dataclasses import dataclass

import numpy as np

from skode.data._ridge import Ridge
from skode.data._windows import Windows
from skode.forecasting._examples import Examples


@dataclass(frozen=True)
class LinearWeights:
    inputs: np.ndarray  # (inputs, outputs)
    recent: np.ndarray  # (recent, rates, outputs)
    bias: np.ndarray  # (outputs,)

    def forecast(self, windows: Windows[np.ndarray]) -> np.ndarray:
        by_rate = np.tensordot(windows.recent, self.recent, 1)
        return windows.inputs @ self.inputs + windows.fade @ by_rate + self.bias


def linear_error(examples: Examples) -> float:
    """The cross-validated absolute error, averaged over the targets."""
    return float(_ridge(examples).cross_validate()[1].mean())


def fit_linear(examples: Examples, *, absolute: bool) -> LinearWeights:
    ridge = _ridge(examples)
    weights = ridge.solve(ridge.cross_validate()[0], absolute=absolute)
    windows = examples.windows
    inputs, recent, (bias,) = np.split(weights, [windows.inputs.shape[-1], -1])
    return LinearWeights(inputs, recent.reshape(-1, windows.fade.shape[-1], len(bias)), bias)


def _ridge(examples: Examples) -> Ridge:
    windows = examples.windows
    window, query = np.nonzero(~np.isnan(examples.target).all(-1))
    faded = windows.recent[window, :, None] * windows.fade[window, query, None, :]
    features = np.hstack(
        [windows.inputs[window, query], faded.reshape(len(window), np.prod(faded.shape[1:]))]
    )
    ridge = Ridge.with_intercept(features, examples.target[window, query])
    # However little data there is, a target's own last value is worth its weight.
    n_inputs, n_rates = windows.inputs.shape[-1], windows.fade.shape[-1]
    for k, penalty in enumerate(ridge.penalty):
        penalty[n_inputs + k * n_rates : n_inputs + (k + 1) * n_rates] = 1e-2
    return ridge
