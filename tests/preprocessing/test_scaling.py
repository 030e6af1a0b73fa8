import numpy as np
import pytest

from skode.data._rows import Rows
from skode.preprocessing._scaling import ColumnScaler, TableScaler
from skode.stats._ridge import Ridge
from tests.seeds import generator


def series(values):
    column = np.array(values, float)[:, None]
    return Rows(
        np.zeros(len(column), int), np.arange(len(column), dtype=float), column, column[:, :0]
    )


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_a_wild_value_does_not_move_the_scale(size):
    scale = ColumnScaler.fit(size * np.array([[1.0], [2], [3], [4], [5], [1e9]]))
    np.testing.assert_allclose([scale.loc[0], scale.scale[0]], [3 * size, np.sqrt(2) * size])


def test_a_spike_becomes_a_hole_and_a_lasting_jump_is_believed():
    scaler = TableScaler.fit(series(np.tile([-1, 1], 20)), "standard")
    scaled = scaler.apply(series([1, -1, 500, 1, -1, 1, -1, 1, 99, 99, 99, 99, 99]))
    assert np.flatnonzero(np.isnan(scaled.targets)).tolist() == [2, 8, 9, 10]


def test_a_covariate_that_never_varied_stays_at_zero():
    assert ColumnScaler.fit(np.full((5, 1), 3.0)).apply_to_inputs(np.array([[80.0]])) == 0


def test_ridge_recovers_weights_through_holes_and_outliers():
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
