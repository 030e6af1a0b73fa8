import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.utils.estimator_checks import parametrize_with_checks

from skode import NeRTRegressor, as_forecaster, backtest
from skode.models.nert._network import CellBatch, third_derivative
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick_nert, sensors


def quick(**parameters):
    return quick_nert(NeRTRegressor, **parameters)


def timed(t):
    return pd.DataFrame(index=pd.Index(t, name="t"))


@parametrize_with_checks([quick()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("form", [timed, lambda t: t[:, None]])
def test_a_damped_wave_on_a_trend_is_extrapolated_both_ways(form):
    t = np.linspace(0, 12, 600)
    y = 3 + 0.5 * t + 4 * np.exp(-0.2 * t) * np.cos(7 * t + 1)
    train = (t > 3) & (t < 8)
    model = quick().fit(form(t[train]), y[train])
    np.testing.assert_allclose(model.predict(form(t)), y, atol=0.02)
    np.testing.assert_allclose(model.periods_, [2 * np.pi / 7], rtol=1e-4)
    np.testing.assert_allclose(model.decompose(form(t))["scale"], 4 * np.exp(-0.2 * t), rtol=0.01)


def test_an_outlier_coordinate_is_left_out():
    t = np.append(np.arange(99.0), 1e12)[:, None]
    assert quick().fit(t, np.sin(np.arange(100))).predict([[150]]) == pytest.approx(
        np.sin(150), abs=1e-3
    )


def test_growth_stops_a_span_past_the_data():
    t = np.arange(200.0)
    model = quick().fit(timed(t), np.exp(t / 100) * np.sin(t))
    scale = model.decompose(timed([398.0, 1e7]))["scale"]
    np.testing.assert_allclose(scale, np.exp(3.98), rtol=0.02)


def test_a_standing_wave_in_two_dimensions():
    xy = generator(0).uniform(0, 2, (6000, 2))
    u, train = np.sin(xy * [14, 20]).prod(1), (xy < 1).all(1)
    assert mae(quick().fit(xy[train], u[train]).predict(xy), u) < 1e-3


def test_a_period_far_below_the_gaps_between_rows():
    rng = generator(0)
    nights = np.sort(rng.choice(1000, 60, replace=False)) + rng.uniform(0, 0.2, 60)
    sawtooth = nights / 0.5731 % 1 + rng.normal(0, 0.02, 60)
    model = quick(period_range=(0.2, 1.2)).fit(timed(nights), sawtooth)
    assert model.periods_[0] == pytest.approx(0.5731, rel=1e-3)


def test_the_network_learns_what_the_harmonic_regression_cannot():
    X = generator(0).uniform(-1, 1, (1200, 2))
    y = X[:, 0] * X[:, 1]
    assert (
        NeRTRegressor(max_epochs=15, random_state=shifted(0))
        .fit(X[:1000], y[:1000])
        .score(X[1000:], y[1000:])
        > 0.95
    )


def test_the_papers_model_is_the_product_of_its_factors():
    times = pd.date_range("2024-01-01", periods=24 * 20, freq="h")
    X, y = pd.DataFrame(index=times), 5 + np.sin(2 * np.pi * times.hour / 24)
    model = NeRTRegressor.from_paper(max_epochs=25, lr=5e-3, random_state=shifted(0)).fit(
        X[:-48], y[:-48]
    )
    parts = model.decompose(X)
    assert model.score(X[-48:], y[-48:]) > 0.9
    assert (parts["level"] == y.min()).all()
    assert parts["periodic"].abs().max() <= 1
    np.testing.assert_allclose(parts.eval("level + periodic * scale"), model.predict(X), atol=1e-5)


def test_the_penalty_smooths_the_scale():
    t = np.linspace(0, 1, 200)[:, None]

    def roughness(smoothness):
        model = NeRTRegressor.from_paper(
            max_epochs=15, lr=1e-2, smoothness=smoothness, random_state=shifted(0)
        )
        network = model.fit(t, np.sin(20 * t[:, 0])).net_.module_
        c = torch.linspace(0, 1, 50, requires_grad=True)[:, None]
        first = torch.zeros(50, dtype=torch.long)
        scale = network.factors(CellBatch(first, first, c, c, c[:, :0]), c[:, :0]).scale
        return third_derivative(scale, c).abs().mean()

    assert roughness(1e-2) < 0.3 * roughness(0)


def test_modulation_adapts_to_a_new_series():
    t = np.arange(120)
    panel = pd.concat({k: pd.Series(np.sin(2 * np.pi * t / 24 + k), t) for k in range(7)})
    X, new = panel.to_frame()[[]], panel.loc[[6]]

    def error(latent_dim):
        model = quick(neighbours=False, latent_dim=latent_dim).fit(X.drop(6), panel.drop(6))
        return mae(model.predict(X.loc[[6]][48:], observed=new[:48]), new[48:])

    assert error(4) < 0.15 < 0.5 < error(0)


def test_covariates_are_coordinates():
    X, y = meter()
    assert mae(quick().fit(X[:-48], y[:-48]).predict(X[-48:]), y[-48:]) < 0.15


def test_intervals_cover_and_widen_away_from_the_data():
    y = sensors(days=40)
    train = generator(0).random(len(y)) < 0.7
    model = quick(max_epochs=4).fit(y[train][[]], y[train])
    bounds = model.predict_interval(y[~train][[]]).swaplevel(axis=1)
    assert (
        0.83
        < ((bounds["lower"] <= y[~train]) & (y[~train] <= bounds["upper"])).mean(axis=None)
        < 0.97
    )
    later = model.predict_interval(pd.DataFrame(index=y.index[-1] + pd.to_timedelta([1, 100], "h")))
    near, far = later["a"]["upper"] - later["a"]["lower"]
    assert far > 2 * near


def test_intervals_widen_most_where_the_data_has_room_for_few_such_gaps():
    y = sensors()["a"]
    model = quick().fit(y.to_frame()[[]], y)
    X = pd.DataFrame(index=y.index[-1] + pd.to_timedelta([1, 300], "h"))
    widths = np.ptp(model.predict_interval(X).to_numpy(), axis=1)
    object.__setattr__(model._model.residual_model, "widening", 0.0)
    # One side at a lead of h is a gap of 2 h, so the 336 values have room for 168 and 0.56 gaps.
    expected = 1 + 0.3 * 50 / (50 + np.array([168, 0.56]))
    np.testing.assert_allclose(
        widths / np.ptp(model.predict_interval(X).to_numpy(), axis=1), expected, 1e-3
    )


def test_with_a_lead_later_targets_change_nothing():
    y = sensors()["a"]
    X = y.to_frame()[[]]
    model, changed = quick().fit(X[:200], y[:200]), y[200:].copy()
    changed[50:] += 2
    one, other = (model.predict(X[200:], observed, lead="6h") for observed in (y[200:], changed))
    np.testing.assert_array_equal(one[:56], other[:56])
    assert other[56] > one[56] + 0.5


def test_as_a_forecaster_and_in_a_backtest():
    X, y = meter()
    forecaster = as_forecaster(quick()).fit(y[:-24], X[:-24])
    assert mae(forecaster.predict(y.index[-24:], X[-24:]), y[-24:]) < 0.15
    scores = backtest(quick(), y, X, horizon="24h", start=y.index[-72]).scores
    assert scores["mae"].item() < 0.15


def test_the_day_follows_the_wall_clock():
    X, y = meter(start="2024-03-10", days=28, tz="Europe/Berlin")
    assert mae(quick().fit(X[:400], y[:400]).predict(X[-48:]), y[-48:]) < 0.15


def test_a_seed_repeats_and_the_global_state_stays():
    X, y = meter(days=5)
    state = torch.get_rng_state()
    first, again, other = (
        quick(max_epochs=2, linear_start=False, random_state=shifted(seed)).fit(X, y).predict(X)
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    assert torch.equal(state, torch.get_rng_state())


def test_what_has_no_coordinates_is_refused():
    with pytest.raises(ValueError, match="no time and no column"):
        quick().fit(pd.DataFrame(index=range(9)), np.arange(9))
    with pytest.raises(ValueError, match="need a time or a single column"):
        quick(periods=3).fit(np.eye(9), np.arange(9))
