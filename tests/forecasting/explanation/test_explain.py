import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.exceptions import NotFittedError

from skode import LatentODERegressor, as_regressor
from skode.baselines import CatBoost, Persistence
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick, quick_forecaster, thinned

N_TEST = 24 * 10  # with the German holidays of 1 and 9 May


@pytest.fixture(scope="module")
def simulated():
    """A model, the table, and the true parts of its target."""
    rng, times = generator(0), pd.date_range("2024-03-01", "2024-05-09 23:00", freq="h")
    names = ["price", "temperature", "unrelated"]
    noise = lfilter([0.7], [1, -0.7], rng.normal(size=(len(times), 3)), axis=0)
    X = pd.DataFrame(noise - np.median(noise[:-N_TEST], 0), times, names)
    holidays = pd.to_datetime(["2024-03-29", "2024-04-01", "2024-05-01", "2024-05-09"])
    truth = {
        "level": 50,
        "season 1D": 5 * np.sin(2 * np.pi * times.hour / 24),
        "season 7D": -7 * (times.day_of_week > 4) + 2,
        "holidays": -6 * times.normalize().isin(holidays),
        "price": -2 * X["price"],
        "temperature": 2 * X["temperature"] ** 2,
    }
    truth = pd.DataFrame(truth, times)
    y = truth.sum(axis=1) + lfilter([0.15], [1, -0.95], rng.normal(size=len(times)))
    model = LatentODERegressor("24h", holidays="DE", random_state=shifted(0))
    return model.fit(X[:-N_TEST], y[:-N_TEST]), X, y, truth


def assert_adds_up(model, *arguments):
    parts = model.explain(*arguments)
    assert np.isfinite(parts).all(axis=None)
    np.testing.assert_allclose(parts.sum(axis=1), model.predict(*arguments), rtol=1e-6, atol=1e-6)
    return parts


@pytest.mark.parametrize("is_observed", [True, False], ids=["a day ahead", "ten days ahead"])
def test_the_true_parts_are_recovered(simulated, is_observed):
    model, X, y, truth = simulated
    parts = assert_adds_up(model, X[-N_TEST:], *[y[-N_TEST:], "24h"] * is_observed)
    assert list(parts) == ["level", "recent", "season 1D", "season 7D", "holidays", *X]
    truth = truth[-N_TEST:]
    assert mae(parts["level"], 50) < 1
    for name in truth.columns[1:]:
        assert mae(parts[name], truth[name]) < 0.35 * truth[name].abs().mean(), name
    assert parts["unrelated"].abs().mean() < 0.15 * parts["price"].abs().mean()


def test_a_jump_in_the_latest_values_is_recent():
    X, y = meter(days=30)
    y += lfilter([0.5], [1, -0.95], generator(1).normal(size=len(y)))
    model = quick().fit(X[:-4], y[:-4])
    usual, raised = (model.explain(X[-4:], y[-4:-1] + jump).iloc[-1] for jump in (0, 3))
    change = raised - usual
    assert change["recent"] > 1.5
    assert change.drop("recent").abs().max() < 0.2 * change["recent"]


def test_the_long_range_forecast_is_explained_too(simulated):
    model, X, _, truth = simulated
    far = X[-N_TEST:].shift(freq="28D")
    parts = assert_adds_up(model, far)
    for name in ("price", "temperature", "season 1D"):
        assert mae(parts[name], truth[name][-N_TEST:]) < 0.35 * truth[name].abs().mean(), name


@pytest.mark.parametrize("parameters", [{}, {"loss": "squared"}, {"bounds": (8, 12)}], ids=str)
def test_a_single_covariate_gets_what_it_changes_in_predict(parameters):
    """At every lead: direct, recursive and long-range, and with weights adapted since the fit."""
    X, y = meter(days=30)
    model, known = quick(**parameters).fit(X[:240], y[:240]), y[240:360] + 1
    usual = X.copy()
    usual.iloc[360:] = X[:240].median()
    effect = model.predict(X[240:], known) - model.predict(usual[240:], known)
    parts = assert_adds_up(model, X[240:], known)
    assert np.abs(effect[120:]).mean() > 0.3
    np.testing.assert_allclose(parts["temperature"][120:], effect[120:], atol=1e-4)


def test_an_explanation_reads_no_later_target_and_no_other_series():
    X, y = thinned(*meter())
    X, y = pd.concat({"a": X, "b": X, "new": X}), pd.concat({"a": y, "b": 100 * y, "new": y + 3})
    time, series = (y.index.get_level_values(level) for level in (1, 0))
    is_fitted = (time < "2024-01-10") & (series != "new")
    model = quick().fit(X[is_fitted], y[is_fitted])
    parts = assert_adds_up(model, X, y)
    assert parts.loc["b", "level"].median() == pytest.approx(1000, rel=0.1)
    changed = model.explain(X, y + 5 * (time >= "2024-01-13"))
    is_before = time < "2024-01-13"
    np.testing.assert_allclose(changed[is_before], parts[is_before], rtol=1e-4, atol=1e-2)
    assert (changed - parts).abs().max(axis=None) > 1
    alone = model.explain(X.loc[["new"]], y.loc[["new"]])
    np.testing.assert_allclose(alone, parts.loc[["new"]], atol=1e-3)


def test_categories_count_from_the_most_common_and_keep_their_name():
    X, y = meter()
    level = generator(1).choice(["low", "usual", "high"], len(y), p=[0.3, 0.45, 0.25])
    y += 4 * (level == "high") - 2 * (level == "low")
    X = X.assign(level=level)
    parts = assert_adds_up(quick().fit(X[:-48], y[:-48]), X[-48:])
    effects = parts["level"].groupby(level[-48:]).mean()
    np.testing.assert_allclose(effects[["low", "usual", "high"]], [-2, 0, 4], atol=0.6)
    assert parts["level_"].mean() == pytest.approx(10, abs=0.6)


def test_a_past_covariate_acts_through_its_values_before_the_origin():
    X, y = meter(days=30)
    X["rain"] = generator(1).normal(size=len(y))
    effect = 3 * (X["rain"] - X["rain"][:-96].median()).shift(fill_value=0)
    model = quick(horizon=1, past_covariates="rain").fit(X[:-96], (y + effect)[:-96])
    parts = assert_adds_up(model, X[-96:], (y + effect)[-96:])
    assert mae(parts["rain"], effect[-96:]) < 0.4 * effect.abs().mean()


def test_many_covariates_and_targets():
    X, y = meter()
    X[[f"other {k}" for k in range(7)]] = generator(1).normal(size=(len(y), 7))
    y = pd.DataFrame({"up": y, "down": -10 * y})
    model = quick().fit(X[:-24], y[:-24])
    parts = model.explain(X[-24:])
    np.testing.assert_allclose(parts.T.groupby(level=0, sort=False).sum().T, model.predict(X[-24:]))
    truth = 2 * (X["temperature"][-24:] - X["temperature"][:-24].median())
    assert mae(parts["up", "temperature"], truth) < 0.5
    assert mae(parts["down", "temperature"], -10 * truth) < 5


def test_a_running_total_in_arrays_without_seasons():
    y = generator(0).random(60).cumsum()
    model = quick(horizon=5, periods=()).fit(np.ones((60, 1)), y)
    parts = assert_adds_up(model, np.ones((80, 1)))
    assert list(parts) == ["level", "recent", "holidays", 0]
    assert not parts[["holidays", 0]].any(axis=None)


def test_a_forecaster_explains_forecasts_and_backcasts():
    X, y = meter()
    forecaster = quick_forecaster().fit(y[:-24], X[:-24])
    parts = assert_adds_up(forecaster, range(1, 25), X[-24:])
    assert parts.index.equals(y.index[-24:])
    assert "backcast" not in parts
    assert mae(parts["temperature"], 2 * (X[-24:] - X[:-24].median())["temperature"]) < 0.5
    parts = assert_adds_up(forecaster, [-3, 2], X[-24:])
    assert (parts["backcast"] != 0).tolist() == [True, False]


def test_as_regressor_explains_a_pretrained_forecaster_and_a_window_baseline():
    X, y = meter()
    panel = pd.concat({"a": y, "b": y + 1}).to_frame(), pd.concat({"a": X, "b": X})
    for forecaster in (quick_forecaster().pretrain(*panel), CatBoost(horizon=24, iterations=50)):
        parts = assert_adds_up(as_regressor(forecaster).fit(X[:-24], y[:-24]), X[-24:])
        assert parts["temperature"].corr(X["temperature"]) > 0.9


def test_a_model_that_cannot_explain_says_which_can():
    X, y = meter()
    with pytest.raises(TypeError, match=r"Persistence cannot explain its forecasts.* Use Latent"):
        as_regressor(Persistence()).fit(X, y).explain(X)
    with pytest.raises(NotFittedError):
        quick().explain(X)
