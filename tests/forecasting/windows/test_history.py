import numpy as np

from skode.data._rows import Rows
from skode.forecasting.windows._history import SeriesHistory

NAN = np.nan


def origin_after(targets):
    time = np.arange(float(len(targets)))
    rows = Rows(np.zeros(len(time), np.int64), time, np.array(targets), np.empty((len(time), 0)))
    return SeriesHistory.of(rows).origins(np.array([len(time) - 1]))


def test_a_recursive_forecast_is_as_stale_as_the_target_that_it_continues():
    origin = origin_after([[1, 5, NAN], [2, NAN, NAN], [3, NAN, NAN]])
    reading = origin.advanced(np.full((1, 2, 3), 7.0), 1).read_targets(np.array([[3.0, 4.0]]))
    np.testing.assert_array_equal(reading.value, 7)
    np.testing.assert_array_equal(reading.distance[0], [[0, 2, np.inf]] * 2)


def test_the_moments_are_those_of_the_values_up_to_the_origin():
    mean, deviation, count = origin_after(
        [[1, 5, NAN], [3, NAN, NAN], [5, NAN, NAN]]
    ).read_moments()
    np.testing.assert_allclose(
        [mean, deviation, count], [[[[3, 5, 0]]], [[[2, 0, 0]]], [[[3, 1, 0]]]]
    )
