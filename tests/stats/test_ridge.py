import numpy as np

from skode.stats._ridge import Ridge
from tests.seeds import generator


def test_ridge_recovers_weights_through_missing_values_and_outliers():
    x = generator(0).normal(size=(400, 2))
    y = np.column_stack([x @ [2, -1] + 5, x @ [0, 3]])
    y[::3, 0], y[::50, 1] = np.nan, 40
    ridge = Ridge.with_intercept(x, y)
    weights = ridge.solve([1e-5, 1e-5], absolute=True)
    np.testing.assert_allclose(weights.T, [[2, -1, 5], [0, 3, 0]], atol=0.02)


def test_ridge_shrinks_hard_on_noise_and_lightly_on_signal():
    rng = generator(0)
    x = rng.normal(size=(60, 20))
    strengths, _ = Ridge.with_intercept(x, np.c_[rng.normal(size=60), x[:, 0]]).cross_validate()
    assert strengths[0] >= 1 > 1e-4 > strengths[1]
