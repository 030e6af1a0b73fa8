import numpy as np

from skode.data._rows import Rows
from skode.preprocessing._series_scaling import SeriesScaler


def rows_of(*series):
    codes = np.repeat(np.arange(len(series)), [len(values) for values in series])
    values = np.concatenate(series)[:, None]
    return Rows(codes, np.arange(len(codes), dtype=float), values, values[:, :0])


def test_series_of_any_size_come_out_alike():
    shape = 10 + np.tile([-1.0, 1.0], 200)
    rows = rows_of(1e-9 * shape, shape, 1e9 * shape)
    np.testing.assert_allclose(
        SeriesScaler.fit(rows, "standard").apply(rows).targets[:, 0], np.tile(shape - 10, 3)
    )


def test_one_row_borrows_its_unit_in_proportion_to_its_size():
    shape = 10 + np.tile([-1.0, 1.0], 200)
    scale = SeriesScaler.fit(rows_of(shape, 100 * shape), "standard")
    scale = scale.with_new_series(rows_of(shape, shape, [5000.0]), 4)
    np.testing.assert_allclose(scale.scale[:, 0], [1, 100, 500, 50.5])
    np.testing.assert_allclose(scale.loc[:, 0], [10, 1000, 5000, 505])
