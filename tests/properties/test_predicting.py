"""What holds for any question to a fitted model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import skode
from tests.properties.subjects import (
    END,
    NAMES,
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

SEEDS = st.integers(0, 999)
LEADS = st.none() | st.integers(1, 12)


def some_of(table, seed):
    """The same rows, with some more of the targets unknown."""
    rng = np.random.default_rng(seed)
    return table.assign(y=table["y"].mask(rng.random(len(table)) < rng.uniform(0.1, 0.7)))


@every_estimator()
@unshrunk_examples(2)
@given(seed=SEEDS, lead=LEADS)
def test_order_and_empty_rows_change_no_answer(name, shape, seed, lead):
    table, subject = some_of(tables(shape)[1], seed), fitted(name, shape)
    kept = table.drop(table.sample(frac=0.3, random_state=seed).index)
    padded = kept.reindex(table.index).sample(frac=1, random_state=seed)
    assert_alike(subject.answer(padded, lead).loc[kept.index], subject.answer(kept, lead))


@every_estimator()
def test_values_at_other_times_change_the_answer(name, shape):
    """The control of the test above."""
    table, subject = tables(shape)[1], fitted(name, shape)
    assert_unlike(subject.answer(reversed_in_time(table)), subject.answer(table))


@every_estimator(but=["NeRTImputer", "ODERegressor"])
@unshrunk_examples(3)
@given(seed=SEEDS, lead=LEADS, cut=st.integers(END + 8, END + 25), factor=st.floats(2, 1e4))
def test_the_future_never_leaks(name, shape, seed, lead, cut, factor):
    # NeRT looks both ways unless it is given a lead, and the imputer knows no lead.
    lead = {"NeRTRegressor": lead or 1, "causal NeRTImputer": None}.get(name, lead)
    table, subject = some_of(pd.concat(tables(shape)), seed), fitted(name, shape)
    is_early = times_of(table) < cut + (lead or 1)  # the rows whose origin is before the cut
    if name == "causal NeRTImputer":
        is_early &= table["y"].isna().to_numpy()

    def early_answers(changed_from):
        changed = table.assign(y=table["y"] * np.where(times_of(table) >= changed_from, factor, 1))
        return subject.answer(changed, lead)[is_early]

    unchanged = early_answers(changed_from=np.inf)
    # A quantile may be near zero, so its rounding is measured against the point forecast.
    difference = (early_answers(changed_from=cut) - unchanged).abs()
    assert difference.le(1e-6 * unchanged[0].abs(), axis=0).all(axis=None), difference
    # The control: the same change, begun three seasons before the cut, moves the point forecast.
    assert_unlike(early_answers(changed_from=cut - 36)[0], unchanged[0])


@pytest.mark.parametrize("name", NAMES)
@unshrunk_examples(3)
@given(seed=SEEDS, lead=LEADS, label=st.sampled_from(["new", "a", "b"]))
def test_a_seriess_answer_does_not_depend_on_the_others_in_the_call(name, seed, lead, label):
    table, subject = some_of(tables("panel")[1], seed), fitted(name, "panel")
    crowd = pd.concat([100 * table.loc[["a"]].rename(index={"a": "stranger"}), table])
    # The imputer fills a series of `fit` from the others of `fit`, but from no new one.
    own = ["a", "b"] if "NeRTImputer" in name and label != "new" else [label]
    alone = subject.answer(table.loc[own], lead)
    assert_alike(subject.answer(crowd, lead).loc[[label]], alone.loc[[label]])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("label", ["new", "a"])
def test_a_seriess_answer_depends_on_its_own_rows(name, label):
    """The control of the test above."""
    table, subject = tables("panel")[1].loc[[label]], fitted(name, "panel")
    assert_unlike(subject.answer(100 * table), subject.answer(table))


@every_estimator()
@unshrunk_examples(2)
@given(
    seed=SEEDS,
    lead=LEADS,
    delay=st.integers(500, 10**6) | st.integers(-200, 50),
    factors=st.tuples(st.floats(1e3, 1e9), st.floats(1e3, 1e9) | st.floats(-1e6, 0)),
)
def test_answers_are_finite_and_quantiles_do_not_cross(name, shape, seed, lead, delay, factors):
    table = (some_of(tables(shape)[1], seed) * list(factors)).rename(lambda t: t + delay, level="t")
    answer = fitted(name, shape).answer(table, lead).to_numpy()
    assert np.isfinite(answer).all()
    assert (np.diff(answer[:, 1:]) >= 0).all()


@every_estimator()
def test_a_model_survives_save_and_load(name, shape, tmp_path):
    subject = fitted(name, shape)
    skode.save(subject.model, tmp_path / "model.skode")
    loaded = Subject(skode.load(tmp_path / "model.skode"))
    table = some_of(tables(shape)[1], seed=0)
    pd.testing.assert_frame_equal(loaded.answer(table), subject.answer(table), check_exact=True)
