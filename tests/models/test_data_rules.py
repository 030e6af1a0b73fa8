import numpy as np
import pandas as pd
import pytest

from skode.models.latent_ode._ensemble import first_member
from tests.seeds import generator
from tests.tables import mae, meter, quick

X, y = meter(days=20)
# A level that wanders, so that fresh history matters.
y = y + generator(1).normal(0, 0.3, len(y)).cumsum()
CUT = 24 * 14


def fitted(table=X, target=y, **parameters):
    model = quick(**parameters).fit(table[:CUT], target[:CUT])
    # Training may keep the linear start, and these rules must hold for the whole network.
    first_member(model.net_.module_).decoder.point.weight.data.fill_(0.05)
    return model


@pytest.fixture(scope="module")
def model():
    return fitted()


@pytest.mark.parametrize("lead", [None, 1, "5h", 30, "11D"])
@pytest.mark.parametrize("thin", [False, True])
def test_a_target_never_changes_a_forecast_that_it_is_too_late_for(model, lead, thin):
    known = y[CUT:].mask(generator(0).random(len(y) - CUT) < 0.5 * thin)
    known.iloc[40] = y.iloc[CUT + 40]
    changed = known + 3 * (np.arange(len(known)) >= 40)
    before, after = (
        model.predict_quantiles(X[CUT:], observed=o, lead=lead) for o in (known, changed)
    )
    first = 40 + {None: 1, "5h": 5, "11D": 264}.get(lead, lead)
    pd.testing.assert_frame_equal(before[:first], after[:first], check_exact=True)
    assert (before[first : first + 1] != after[first : first + 1]).all(axis=None)


def test_a_later_rows_covariates_never_change_a_forecast(model):
    rows = X[CUT:].shift(20, "min").mask(generator(0).random((len(X) - CUT, 1)) < 0.3)
    rows.iloc[30] = X.iloc[CUT + 30]
    changed = rows.add(5.0 * (np.arange(len(rows)) >= 30), axis=0)
    before, after = model.predict(rows), model.predict(changed)
    np.testing.assert_array_equal(before[:30], after[:30])
    assert after[30] > before[30] + 1


def test_past_covariates_are_read_up_to_the_origin_only():
    table = X.assign(answer=y)
    model = fitted(table, past_covariates="answer")
    changed = table.assign(answer=y + 3 * (np.arange(len(y)) >= CUT + 40))
    before, after = (model.predict(t[CUT:], observed=y, lead=6) for t in (table, changed))
    np.testing.assert_array_equal(before[:46], after[:46])
    assert before[46] != after[46]


def test_a_lead_is_the_same_as_cutting_the_history(model):
    with_lead = model.predict_interval(X[CUT:], observed=y[CUT:], lead="7h")
    cut = model.predict_interval(X[CUT:], observed=y[CUT : CUT + 94])
    np.testing.assert_allclose(with_lead.iloc[100], cut.iloc[100], rtol=1e-5)
    longer = model.predict_interval(X[CUT:], observed=y[CUT : CUT + 95])
    assert not np.allclose(with_lead.iloc[100], longer.iloc[100], rtol=1e-5)


def test_fresh_history_is_used_even_without_its_covariates(model):
    stale, fresh = (
        model.predict(X[-6:]),
        model.predict(X[-6:], observed=y[:-6] + 20 * (y.index[:-6] >= y.index[CUT])),
    )
    assert mae(fresh - stale, 0) > 10


def test_observed_wins_over_fit_and_its_holes_do_not(model):
    plain = model.predict(X[CUT:][:3])
    np.testing.assert_array_equal(model.predict(X[CUT:][:3], observed=y[:CUT] * np.nan), plain)
    assert (model.predict(X[CUT:][:3], observed=y[:CUT] + 5) > plain + 2).all()


def test_a_target_with_times_is_aligned_by_them(model):
    np.testing.assert_array_equal(fitted(target=y[:CUT][::-1]).predict(X), model.predict(X))
    assert mae(fitted(target=y[:CUT][::-1].to_numpy()).predict(X), model.predict(X)) > 1


@pytest.mark.parametrize(
    ("table", "parameters"),
    [
        (X.to_period(), {}),
        (X.reset_index(), {}),
        (X.reset_index(names="when").astype({"when": str}), {"time_column": "when"}),
        (X.rename_axis("when"), {"time_column": "when"}),
        (pd.concat({"meter": X}), {}),
        (X.assign(id="meter"), {"series_column": "id"}),
    ],
)
def test_the_time_may_be_anywhere(model, table, parameters):
    target = y.set_axis(table.index)
    forecast = fitted(table, target, **parameters).predict(table[CUT:], observed=target[CUT:-9])
    # A panel's batches are sorted by length, which changes the rounding in training.
    rounding = 2e-3 if table.index.nlevels > 1 or "series_column" in parameters else 0
    expected = model.predict(X[CUT:], observed=y[CUT:-9])
    np.testing.assert_allclose(forecast, expected, rtol=0, atol=rounding)


def test_rows_without_a_time_follow_the_history():
    timed = X.set_axis(pd.RangeIndex(len(X), name="t"))
    expected = fitted(timed, y.to_numpy()).predict(timed[CUT:], observed=y.to_numpy()[CUT:-9])
    for table in (X.to_numpy(), X.reset_index(drop=True)):
        model = fitted(table, y.to_numpy())
        later = table[CUT:] if isinstance(table, np.ndarray) else table[CUT:].reset_index(drop=True)
        np.testing.assert_array_equal(model.predict(later, y.to_numpy()[CUT:-9]), expected)


def test_repeated_times_are_averaged_with_one_warning():
    target = y[:CUT].round(1) * 10
    with pytest.warns(UserWarning, match="Repeated times") as caught:
        twice = quick().fit(pd.concat([X[:CUT]] * 2), pd.concat([target - 1, target + 1]))
    assert len(caught) == 1
    np.testing.assert_allclose(twice.predict(X), quick().fit(X[:CUT], target).predict(X), rtol=1e-5)


def test_score_skips_holes_and_never_uses_y_as_history(model):
    truth = y[CUT:].mask(np.arange(len(y) - CUT) % 3 == 0)
    error = truth - model.predict(X[CUT:])
    expected = 1 - (error**2).sum() / ((truth - truth.mean()) ** 2).sum()
    assert model.score(X[CUT:], truth) == pytest.approx(expected)


def test_a_forecast_does_not_depend_on_the_other_times_asked():
    model = fitted(X[[]])
    times = X[[]][CUT:]
    np.testing.assert_allclose(model.predict(times[::17]), model.predict(times)[::17], rtol=1e-5)


def test_several_targets_keep_their_names_and_their_holes():
    X, y = meter()
    targets = pd.DataFrame({"a": y, "b": -100 * y})
    holed = targets[:-24].mask(generator(0).random((len(y) - 24, 2)) < 0.3)
    model = quick().fit(X[:-24], holed)
    assert (np.abs(model.predict(X[-24:]) - targets[-24:]).mean() < [0.2, 20]).all()
    interval = model.predict_interval(X[-24:], observed=holed[["b", "a"]])
    pd.testing.assert_frame_equal(interval, model.predict_interval(X[-24:]))
    assert list(interval) == [("a", "lower"), ("a", "upper"), ("b", "lower"), ("b", "upper")]
    assert list(model.predict_quantiles(X[-24:], [0.5])) == [("a", 0.5), ("b", 0.5)]


def test_each_series_is_forecast_from_its_own_history_even_a_new_one():
    levels = {"a": 0, "b": 30, "c": 60, "new": 45}
    tables = {name: meter(days=8, seed=level) for name, level in levels.items()}
    X = pd.concat({name: table for name, (table, _) in tables.items()})
    y = pd.concat({name: target + levels[name] for name, (_, target) in tables.items()})
    is_past = X.index.get_level_values(1) < "2024-01-08"
    model = quick().fit(X[is_past].drop("new"), y[is_past].drop("new"))
    forecast = model.predict(X, observed=y[is_past])
    assert mae(forecast[~is_past], y[~is_past]) < 0.3


def test_the_linear_start_uses_the_age_of_a_series_in_a_panel():
    rng, age = generator(0), np.arange(30)
    y = pd.concat(
        {k: pd.Series(0.2 * age + rng.normal(0, 1, 30), 1000 * k + age) for k in range(40)}
    )
    model = quick(horizon=4, periods=(), max_epochs=0).fit(y.to_frame()[[]], y)
    assert model._predictor.spec.typical_length == 30
    # The history is flat, so only its length says where on the course a new series is.
    forecasts = []
    for length in (16, 26):
        history = pd.concat({99: pd.Series(3.0, np.arange(length))})
        asked = pd.DataFrame(index=pd.MultiIndex.from_tuples([(99, length)]))
        forecasts.append(model.predict(asked, observed=history).item())
    assert forecasts[1] > forecasts[0] + 0.5
