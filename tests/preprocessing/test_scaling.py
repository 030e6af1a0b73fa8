import numpy as np
import pytest

from skode.data._rows import Rows
from skode.preprocessing._scaling import ColumnScaler, TableScaler, trimmed_moments


def series(values):
    column = np.array(values, float)[:, None]
    return Rows(
        np.zeros(len(column), int), np.arange(len(column), dtype=float), column, column[:, :0]
    )


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_an_outlier_does_not_move_the_scale(size):
    scale = ColumnScaler.fit(size * np.array([[1.0], [2], [3], [4], [5], [1e9]]))
    np.testing.assert_allclose([scale.loc[0], scale.scale[0]], [3 * size, np.sqrt(2) * size])


def test_a_spike_is_an_outlier_and_a_level_shift_only_at_first():
    scaler = TableScaler.fit(series(np.tile([-1, 1], 20)), "standard")
    scaled = scaler.apply(series([1, -1, 500, 1, -1, 1, -1, 1, 99, 99, 99, 99, 99]))
    assert np.flatnonzero(np.isnan(scaled.targets)).tolist() == [2, 8, 9, 10]


def test_a_covariate_that_never_varied_stays_at_zero():
    assert ColumnScaler.fit(np.full((5, 1), 3.0)).apply_to_inputs(np.array([[80.0]])) == 0


def test_the_moments_of_each_group_leave_out_its_outliers_and_missing_values():
    values = np.array([4, 1e9, 7, 1, 2, np.nan, 3, 5, 7, np.nan])[:, None]
    group = np.array([0, 0, 2, 0, 0, 1, 0, 0, 2, 0])
    moments = trimmed_moments(values, group, 3, "standard")[..., 0].T
    np.testing.assert_allclose(moments, [[3, np.sqrt(2), 2, 5], [0, 0, 0, 0], [7, 0, 0, 2]])
    assert trimmed_moments(values, group, 3, "minmax")[:2, 0, 0].tolist() == [1, 4]
