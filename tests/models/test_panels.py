"""One model over many series, each at its own times and of its own size."""

import numpy as np
import pandas as pd
import pytest

from skode import ProgressiveNODE, as_regressor, baselines
from tests.seeds import generator, shifted
from tests.tables import mae, quick, quick_forecaster

MAKERS = {
    "regressor": quick,
    "ode-lstm": lambda: as_regressor(quick_forecaster()),
    "progressive": lambda: as_regressor(
        ProgressiveNODE(
            24, latent_dim=8, hidden_dim=8, max_epochs=1, batch_size=16, random_state=shifted(0)
        )
    ),
    "catboost": lambda: as_regressor(
        baselines.CatBoost(
            24, periods="1D", iterations=150, depth=4, learning_rate=0.2, random_state=shifted(0)
        )
    ),
}
LAST_DAY = pd.Timestamp("2024-01-08")


def meters(sizes, seed=0, days=8):
    """size * (10 + 3 sin(2 pi hours / 24) + noise of 0.1), with a fifth of the rows absent."""
    rng, times = generator(seed), pd.date_range(end="2024-01-08 23:00", periods=24 * days, freq="h")
    shape = 10 + 3 * np.sin(2 * np.pi * times.hour.to_numpy() / 24)
    parts = {
        name: pd.Series(size * (shape + rng.normal(0, 0.1, len(times))), times)
        for name, size in sizes.items()
    }
    y = pd.concat(parts, names=["meter", "time"])
    return y[rng.random(len(y)) < 0.8]


def rows_of(y):
    return y.to_frame()[[]]


def split(y):
    is_late = y.index.get_level_values("time") >= LAST_DAY
    return y[~is_late], y[is_late]


def relative_errors(forecast, truth):
    return (forecast / truth - 1).abs().groupby("meter").mean()


SIZES = {f"m{k}": size for k, size in enumerate(np.geomspace(1, 1000, 10))}
PAST, FUTURE = split(meters(SIZES))


@pytest.fixture(scope="module", params=MAKERS)
def model(request):
    return MAKERS[request.param]().fit(rows_of(PAST), PAST)


def test_small_and_large_meters_are_forecast_equally_well(model):
    assert relative_errors(model.predict(rows_of(FUTURE)), FUTURE).max() < 0.025


def test_each_meters_interval_is_of_its_own_size(model):
    bounds = model.predict_interval(rows_of(FUTURE))
    assert ((bounds["upper"] - bounds["lower"]) / FUTURE).between(0.01, 0.2).all()


def test_a_new_meter_may_be_of_any_size(model):
    past, future = split(meters({"tiny": 1e-3, "usual": 30, "huge": 1e6}, seed=1))
    assert relative_errors(model.predict(rows_of(future), past), future).max() < 0.025


def test_a_meter_of_one_row_takes_the_panels_shape_and_a_wide_interval(model):
    past, future = split(meters({"new": 5e4}, seed=1))
    bounds = model.predict_quantiles(rows_of(future), [0.05, 0.5, 0.95], past[-1:])
    assert bounds[0.5].corr(future) > 0.9
    assert future.between(bounds[0.05], bounds[0.95]).mean() > 0.8


def test_a_meter_with_no_value_gets_a_usual_ones_with_a_wide_interval(model):
    _, future = split(meters({"new": 1}))
    bounds = model.predict_quantiles(rows_of(future), [0.05, 0.5, 0.95])
    assert bounds[0.5].between(*PAST.quantile([0.3, 0.7])).all()
    assert (bounds[0.95] > PAST.quantile(0.6)).all()


def test_a_new_meters_later_values_do_not_reach_its_scale(model):
    y = meters({"new": 7}, seed=1)

    def interval(changed_from):
        changed = y * np.where(np.arange(len(y)) < changed_from, 1, 100)
        return model.predict_interval(rows_of(y[:61]), observed=changed)

    unchanged = interval(changed_from=len(y))
    np.testing.assert_allclose(interval(changed_from=60), unchanged, rtol=1e-5)
    assert interval(changed_from=30)["upper"].iloc[-1] > 10 * unchanged["upper"].iloc[-1]


def test_a_forecast_does_not_depend_on_the_other_series_in_the_call(model):
    past, future = split(meters({"a": 3, "b": 1e5, "m0": 1}, seed=1))
    together = model.predict_interval(rows_of(future), observed=past)
    alone = model.predict_interval(rows_of(future.loc[["a"]]), observed=past.loc[["a"]])
    np.testing.assert_allclose(together.loc[["a"]], alone, rtol=1e-5)
    doubled = model.predict_interval(rows_of(future.loc[["a"]]), observed=2 * past.loc[["a"]])
    assert (doubled > 1.5 * alone).all(axis=None)


def test_a_wild_value_is_judged_by_its_own_meter(model):
    spike = pd.Series([500.0], PAST.loc[["m0"]].index[-1:])
    truth = FUTURE.loc[["m0"]]
    assert relative_errors(model.predict(rows_of(truth), spike), truth).item() < 0.03


@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_a_panel_on_one_scale_takes_a_series_on_another(size):
    alike, _ = split(meters(dict.fromkeys("abcd", 1)))
    past, future = split(meters({"new": size}, seed=1))
    forecast = quick().fit(rows_of(alike), alike).predict(rows_of(future), past)
    assert relative_errors(forecast, future).item() < 0.025


def test_a_naive_interval_is_of_its_meters_size():
    past, future = split(meters(SIZES, days=22))
    model = as_regressor(baselines.SeasonalNaive("1D")).fit(rows_of(past), past)
    bounds = model.predict_interval(rows_of(future))
    assert ((bounds["upper"] - bounds["lower"]) / future).between(0.03, 0.3).all()


def patients(n, seed):
    """Six variables, one to a row, that relax towards a level which the patient's age sets."""
    rng = generator(seed)
    patient, hour = np.arange(n).repeat(60), rng.uniform(0, 12, 60 * n)
    age, start = rng.normal(size=(2, n))[:, patient]
    value = age + start * np.exp(-hour / 6) + rng.normal(0, 0.05, len(hour))
    is_measured = rng.integers(6, size=len(hour))[:, None] == np.arange(6)
    is_measured[patient % 3 == 0, 5] = False
    index = pd.MultiIndex.from_arrays([patient + 1000 * seed, hour])
    y = pd.DataFrame(np.where(is_measured, value[:, None], np.nan), index)
    return pd.DataFrame({"age": age}, index), y, value


@pytest.fixture(scope="module")
def ward():
    X, y, _ = patients(90, seed=0)
    return quick(horizon=6, max_epochs=3).fit(X, y)


def test_a_variable_that_a_patient_never_had_is_inferred_from_the_others(ward):
    X, y, value = patients(30, seed=1)
    is_early = X.index.get_level_values(1) < 6
    forecast = ward.predict(X, y[is_early])
    lacks = ~is_early & (X.index.get_level_values(0) % 3 == 1000 % 3)
    assert y[lacks][5].isna().all()
    assert mae(forecast[lacks, 5], value[lacks]) < 0.25


def test_a_constant_covariate_holds_wherever_in_its_series_it_is_given(ward):
    X, y, _ = patients(5, seed=1)
    is_early = X.index.get_level_values(1) < 6
    everywhere = ward.predict(X, y[is_early])[~is_early]
    np.testing.assert_allclose(ward.predict(X[~is_early], y[is_early]), everywhere, atol=1e-5)
    assert mae(ward.predict(X[~is_early] + 1, y[is_early]), everywhere) > 0.05


def test_the_network_learns_how_each_of_many_targets_bends_with_its_own_past():
    """Twelve logistic maps, which no linear forecast follows and two states cannot hold."""
    rng = generator(0)
    values = [rng.uniform(0.1, 0.9, 12)]
    for _ in range(599):
        values.append(3.9 * values[-1] * (1 - values[-1]))
    y, X = pd.DataFrame(values), np.zeros((600, 1))
    model = quick(horizon=1, latent_dim=2, hidden_dim=2, periods=(), max_epochs=8)
    forecast = model.fit(X[:500], y[:500]).predict(X[500:], observed=y[500:].to_numpy())
    assert mae(forecast, y[500:]) < 0.05
