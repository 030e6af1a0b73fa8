"""What may change in a table without changing the model that is learned from it."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.properties.subjects import (
    Subject,
    assert_alike,
    assert_unlike,
    every_estimator,
    fitted,
    reversed_in_time,
    tables,
    times_of,
    unshrunk_examples,
)

# A unit and an origin. The simplest example of each strategy here is still a change.
CLOCKS = st.one_of(
    st.tuples(st.integers(10**9, 3600 * 10**9), st.integers(16 * 10**17, 18 * 10**17)),
    st.tuples(st.floats(0.01, 100), st.floats(-1000, -0.1)),
)
FACTORS = st.floats(3e6, 1e12) | st.floats(1e-12, 1e-6)


def retimed(table, unit, origin):
    keys = table.index.to_frame(index=False).assign(t=origin + unit * times_of(table))
    return table.set_axis(keys.set_index(list(keys)).index)


def with_empty_rows(table, rng):
    """They lie before, among and after the others."""
    keys = table.index.to_frame(index=False).sample(20, replace=True, random_state=rng)
    keys["t"] += rng.integers(-100, 100, len(keys))
    return table.reindex(table.index.union(keys.set_index(list(keys)).index.unique()))


@every_estimator(but=["causal NeRTImputer"])
@unshrunk_examples(2)
@given(seed=st.integers(0, 99), time_axis=CLOCKS, factor=FACTORS)
def test_order_empty_rows_and_units_change_nothing(name, shape, seed, time_axis, factor):
    """The unit and origin of time and the unit of the target: all at once, as each costs a fit."""
    rng, step = np.random.default_rng(seed), time_axis[0]
    past, later = (table.assign(y=factor * table["y"]) for table in tables(shape))
    past = retimed(with_empty_rows(past, rng), *time_axis).sample(frac=1, random_state=rng)
    found = Subject.fit(name, past, step).answer(retimed(later, *time_axis), lead=2 * step)
    assert_alike(found / factor, fitted(name, shape).answer(tables(shape)[1], lead=2))


@every_estimator(but=["causal NeRTImputer"])
def test_targets_at_other_times_change_the_model(name, shape):
    """The control of the test above."""
    past, later = tables(shape)
    other = Subject.fit(name, past.assign(y=reversed_in_time(past["y"])))
    assert_unlike(other.answer(later, lead=2), fitted(name, shape).answer(later, lead=2))
