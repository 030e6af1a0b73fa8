import numpy as np
import pandas as pd
import pytest

from skode import NeRTImputer
from tests.seeds import generator
from tests.tables import holed, quick_nert, sensors


def fills_and_bounds(table, **parameters):
    """(rows, 3): the fill of the only column, and its interval."""
    imputer = quick_nert(NeRTImputer, **parameters).fit(table)
    return np.column_stack([imputer.transform(table), imputer.transform_interval(table)])


def saturating():
    times = pd.date_range("2024-01-01", periods=24 * 14, freq="h")
    wave = 50 + 90 * np.sin(2 * np.pi * times.hour / 24) + generator(0).normal(0, 20, len(times))
    return holed(pd.DataFrame({"a": wave}, times).clip(0, 97.3), 0.4)


def meter_readings():
    rng = generator(0)
    use = rng.exponential(size=600) * (np.arange(600) % 24 > 14)
    return pd.DataFrame({"a": use.cumsum()}).mask((rng.random(100) < 0.3).repeat(6)[:, None])


def test_fills_stay_between_the_floor_and_the_ceiling_of_the_data():
    values, free = fills_and_bounds(saturating()), fills_and_bounds(saturating(), bounds=None)
    assert (values.min(), values.max()) == (0, 97.3)
    assert free.min() < 0 < 97.3 < free.max()


def test_given_bounds_hold_for_fills_and_leave_observed_values():
    table = holed(sensors()[["a"]])
    low, high = table["a"].quantile([0.3, 0.7])
    values, is_missing = fills_and_bounds(table, bounds=(low, high)), table["a"].isna()
    assert (values[is_missing].min(), values[is_missing].max()) == (low, high)
    np.testing.assert_array_equal(values[~is_missing, 0], table["a"].dropna())


def test_a_found_bound_gives_way_only_beside_a_value_that_passes_it():
    table = saturating()
    imputer, later = quick_nert(NeRTImputer).fit(table), table.copy()
    later[-48:] -= 150
    lower = imputer.transform_interval(later)["a"]["lower"]
    assert lower[:-72].min() == 0
    assert imputer.transform(later)["a"][later["a"].isna()].min() < -50


@pytest.mark.parametrize("causal", [False, True])
def test_a_running_total_never_falls(causal):
    table = meter_readings()
    # A causal fill cannot know the next reading, which may be lower than the fill before it.
    is_checked = table["a"].isna()[1:] | (not causal)
    steps, free = (
        np.diff(fills_and_bounds(table, causal=causal, bounds=bounds), axis=0)[is_checked]
        for bounds in ("auto", None)
    )
    first = table["a"].first_valid_index()
    assert steps[first:].min() >= 0 > free[first:].min()


def test_a_total_may_fall_across_a_reset():
    table = meter_readings()
    imputer = quick_nert(NeRTImputer).fit(table)
    table.loc[300:305], table.loc[299], table.loc[306] = np.nan, 1000.0, 0.0
    assert imputer.transform(table).loc[305, "a"] < 500


def test_bad_bounds_are_refused():
    with pytest.raises(ValueError, match=r"bounds=\(3, 1\)"):
        quick_nert(NeRTImputer, bounds=(3, 1)).fit(sensors(days=2))
