import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from tests.seeds import examples

NAN = np.nan


def panel():
    values = np.array([[0, NAN], [10, 1], [NAN, 2], [40, NAN], [7, NAN]])
    return SeriesStore.of(np.array([0, 0, 0, 0, 1]), np.array([0.0, 1, 2, 4, 3]), values)


def read(series, at, limit, width=0):
    return panel().read(np.array([series]), np.array([at], float), np.array([[limit]]), width)


def test_values_are_interpolated_between_and_held_outside():
    reading = read(0, [-2, 0.5, 3, 9], limit=9)
    np.testing.assert_allclose(reading.value[0].T, [[0, 5, 30, 40], [1, 1, 2, 2]])
    np.testing.assert_allclose(reading.distance[0].T, [[2, 0.5, 1, 5], [3, 0.5, 1, 7]])


def test_nothing_after_the_limit_is_read():
    reading = read(0, [3, 9], limit=3.9, width=20)
    np.testing.assert_allclose(reading.value[0, :, 0], [5, 5])


def test_an_unknown_column_or_series_is_infinitely_far():
    assert read(1, [3], limit=3).distance.tolist() == [[[0, np.inf]]]
    assert np.isinf(read(2, [3], limit=3).distance).all()


@examples(50)
@given(st.sets(st.integers(0, 200), min_size=1), st.lists(st.integers(-9, 209), min_size=1))
def test_reading_in_any_order_matches_numpy(times, at):
    times = np.array(sorted(times), float)
    values = np.sin(times)
    one = SeriesStore.of(np.zeros(len(times), int), times, values[:, None])
    reading = one.read(np.zeros(1, int), np.array([at], float), np.array([[np.inf]]))
    np.testing.assert_allclose(reading.value.ravel(), np.interp(at, times, values), atol=1e-12)


def rows(time, targets):
    column = np.array(targets, float)[:, None]
    return Rows(np.zeros(len(time), int), np.array(time, float), column, column[:, :0])


def test_tidy_rows_are_sorted_averaged_and_not_empty():
    sorted_unique, n_merged = rows([3, 1, 3, 2, 3], [1, 5, 2, NAN, NAN]).sorted_unique()
    assert (sorted_unique.time.tolist(), sorted_unique.targets.ravel().tolist(), n_merged) == (
        [1, 3],
        [5, 1.5],
        1,
    )


def test_newer_rows_win_where_they_have_a_value():
    merged = rows([1, 2, 3], [1, 2, 3]).overlaid(rows([0, 2, 3], [9, 8, NAN]))
    assert merged.targets.ravel().tolist() == [9, 1, 8, 3]


def test_interpolation_keeps_to_each_cells_limits():
    column, series = np.array([0, 0, 0, 1, 0]), np.array([0, 0, 0, 1, 5])
    earliest, latest = np.array([-np.inf, 1, 0, 0, 0]), np.array([np.inf, 9, 3.5, 9, 9])
    found = panel().interpolate(column, series, np.tile([[3], [0.25]], 5), earliest, latest)
    np.testing.assert_allclose(found.value, [[30, 30, 10, 0, 0], [2.5, 10, 2.5, 0, 0]])
    np.testing.assert_allclose(found.distance[:, :3], [[1, 1, 2], [0.25, 0.75, 0.25]])
    assert np.isinf(found.distance[:, 3:]).all()


def test_a_bracket_keeps_to_its_limits_and_can_pass_over_its_own_time():
    panel = SeriesStore.of(
        np.zeros(4, int), np.array([0.0, 1, 2, 6]), np.array([[0.0], [10], [20], [0]])
    )
    at, column = np.array([2.0, 2, 2, 2, 2]), np.zeros(5, int)
    earliest, latest = np.array([0, 0, 3, 7, 0]), np.array([9, 0.5, 9, 9, 9])
    found = panel.bracket(column, np.array([0, 0, 0, 0, 1]), at, earliest, latest, inclusive=False)
    assert found.is_empty.tolist() == [False, False, False, True, True]
    np.testing.assert_allclose(found.interpolate(panel.values)[:3], [8, 0, 0])
    np.testing.assert_allclose(found.distance[:3], [1, 2, 4])
    own = panel.bracket(column, column, at, earliest, latest, inclusive=True)
    assert own.interpolate(panel.values)[0] == 20
