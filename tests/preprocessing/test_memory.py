import numpy as np
import pytest

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.preprocessing._memory import Memory

TAUS = np.array([0.5, 4.0, 1e12])


def state_at(time, values, at, series=None):
    series = np.zeros(len(time), int) if series is None else series
    memory = Memory.of(SeriesStore.of(series, time, values[:, None]), TAUS)
    return memory.read(series[-1:], np.array([[at]]))


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_state_is_that_of_exponential_weights_at_irregular_times(offset):
    rng = np.random.default_rng(0)
    time, values = np.sort(rng.uniform(0, 30, 40)), rng.normal(size=40).cumsum()
    state = state_at(time, values + offset, time[-1])
    for k, tau in enumerate(TAUS[:2]):
        weight = np.exp((time - time[-1]) / tau)
        mean, age = np.average(values, weights=weight), time - np.average(time, weights=weight)
        slope = (weight * age) @ (values - mean) / (weight @ age**2 + 0.05 * tau**2)
        change = np.average(np.abs(np.diff(values, prepend=values[0])), weights=weight)
        found = state.mean - offset, state.slope, state.change, state.weight
        expected = mean, slope, change, weight.sum()
        np.testing.assert_allclose([part[0, k, 0] for part in found], expected, rtol=1e-4)


def test_the_deviation_is_from_the_mean_before_each_value():
    state = state_at(np.arange(3.0), np.array([1.0, 3.0, 8.0]), 2)
    assert state.deviation[0, -1, 0] == pytest.approx((0 + 2 + 6) / 3)


def test_neither_later_values_nor_other_series_enter():
    series, time = np.array([0, 0, 1, 1, 1]), np.array([0.0, 1, 0, 1, 2])
    values = np.array([50.0, 60, 2, 4, 90])
    assert state_at(time, values, 1.5, series).mean[0, -1, 0] == pytest.approx(3)
    assert state_at(time, values, 2.0, series).mean[0, -1, 0] == pytest.approx(32)
    assert not state_at(time, values, -1.0, series).weight.any()


def test_a_memory_for_a_few_rows_has_the_same_states_there():
    rng = np.random.default_rng(0)
    series, time = np.repeat([0, 1, 3], 20), np.tile(np.arange(20.0), 3)
    values = np.where(rng.random((60, 2)) < 0.5, np.nan, rng.normal(size=(60, 2)))
    store, rows = SeriesStore.of(series, time, values), Rows(series, time, values, values)
    at = rows[np.array([0, 7, 45, 59])]
    few, whole = (Memory.of(store, TAUS, part) for part in (at, None))
    assert len(few.states) <= 8 < len(whole.states)
    np.testing.assert_equal(
        *(vars(part.read(at.series, at.time[:, None])) for part in (few, whole))
    )
