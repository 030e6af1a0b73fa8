import pickle

import numpy as np
import pandas as pd
import pytest
from skorch.callbacks import Callback
from sktime.datasets import load_airline
from sktime.forecasting.base import ForecastingHorizon

from skode import ODELSTMForecaster
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick_forecaster, thinned

START, HOUR = pd.Timestamp("2024-01-01"), pd.Timedelta("1h")


def wave(times):
    return 10 + 3 * np.sin(2 * np.pi * np.asarray((times - START) / HOUR) / 24)


@pytest.fixture(scope="module")
def uneven():
    times = START + HOUR * generator(0).uniform(0.3, 1.7, 400).cumsum()
    times = pd.DatetimeIndex(times).round("s")
    y = pd.Series(wave(times) + generator(1).normal(0, 0.05, 400), times, name="load")
    return y, quick_forecaster().fit(y.mask(np.arange(400) % 9 == 4))


@pytest.mark.parametrize(
    "hours",
    [[420.5, 421, 430.25, 2000], [100.1, 100.2, 250], [-300, -20.5, -1], [-3, 200, 425]],
    ids=["ahead", "inside", "before", "everywhere"],
)
def test_the_answer_is_at_exactly_the_times_asked(uneven, hours):
    times = pd.DatetimeIndex([START + HOUR * hour for hour in hours])
    forecast, interval = uneven[1].predict(times), uneven[1].predict_interval(list(times))
    assert forecast.index.equals(times)
    assert interval.index.equals(times)
    assert mae(forecast, wave(times)) < 0.15
    assert forecast.between(*interval.T.to_numpy()).all()


def test_fh_may_be_steps_or_durations_on_uneven_times(uneven):
    y, forecaster = uneven
    durations = pd.to_timedelta(["-2h", "10min", "7h"])
    assert forecaster.predict(durations).index.equals(y.index[-1] + durations)
    steps = (forecaster.predict([1, 3]).index - y.index[-1]) / HOUR
    np.testing.assert_allclose(steps, [1, 3], rtol=0.15)


def test_fh_may_be_written_dates_and_the_index_durations(uneven):
    _, forecaster = uneven
    assert forecaster.predict("2024-01-19 03:30").index.tolist() == [
        pd.Timestamp("2024-01-19 03:30")
    ]
    elapsed = pd.Series(np.arange(9.0), HOUR * pd.RangeIndex(9))
    assert quick_forecaster().fit(elapsed).predict([2]).index.tolist() == [10 * HOUR]


def test_times_finer_than_the_datas_frequency():
    X, y = meter()
    times = pd.date_range(y.index[-1], periods=9, freq="15min")[1:]
    forecast = (
        quick_forecaster()
        .fit(y - 2 * X["temperature"])
        .predict(ForecastingHorizon(times, is_relative=False))
    )
    assert mae(forecast, wave(times)) < 0.15


def test_a_gap_is_filled_from_both_sides():
    y = pd.Series(generator(0).normal(size=600).cumsum())
    y[300:] += 30
    filled = (
        quick_forecaster(horizon=12)
        .fit(y.drop(range(295, 305)))
        .predict(ForecastingHorizon([295, 304], is_relative=False))
    )
    assert abs(filled[295] - y[294]) < 8
    assert abs(filled[304] - y[305]) < 8


@pytest.mark.parametrize("encoder", ["ode-lstm", "ode-rnn", "rnn"])
def test_each_encoder_learns_alike_on_both_back_ends(encoder):
    X, y = thinned(*meter(days=6))
    settings = {
        "encoder": encoder,
        "horizon": 3,
        "context": 4,
        "linear_start": False,
        "max_epochs": 3,
    }
    fused, reference = (
        quick_forecaster(backend=backend, **settings).fit(y[:-3], X[:-3])
        for backend in ("fused", "torchdiffeq")
    )
    assert fused.history_[-1, "train_loss"] < 0.9 * fused.history_[0, "train_loss"]
    np.testing.assert_allclose(
        *(f.predict(y.index[-3:], X[-3:]) for f in (fused, reference)), atol=0.01
    )


def test_several_targets_with_holes_and_covariates():
    X, y = meter()
    targets = pd.DataFrame({"a": y, "b": -100 * y})
    holed = targets[:-24].mask(generator(0).random((len(y) - 24, 2)) < 0.3)
    forecaster = quick_forecaster(horizon=None).fit(holed, X[:-24], fh=range(1, 25))
    assert forecaster.horizon_ == pd.Timedelta("24h")
    assert ((forecaster.predict(X=X[-24:]) - targets[-24:]).abs().mean() < [0.2, 20]).all()
    assert list(forecaster.predict_quantiles(X=X[-24:], alpha=[0.1])) == [("a", 0.1), ("b", 0.1)]


def test_update_moves_the_origin_and_refits_only_if_asked():
    y = pd.Series(generator(0).normal(size=300).cumsum())
    forecaster = quick_forecaster(horizon=3).fit(y[:200])
    net = forecaster.net_
    forecaster.update(y[200:] + 15, update_params=False)
    assert forecaster.net_ is net
    assert forecaster.predict([1])[300] == pytest.approx(y[299] + 15, abs=1.5)
    forecaster.update(y[200:], update_params=True)
    pd.testing.assert_series_equal(
        forecaster.predict([1]), quick_forecaster(horizon=3).fit(y).predict([1])
    )


def test_samples_follow_the_quantiles_and_hang_together_as_the_errors_do():
    rng = generator(0)
    walk = rng.normal(size=1500).cumsum()
    y = pd.DataFrame(
        {"walk": walk, "twin": walk + rng.normal(0, 0.1, 1500), "noise": rng.normal(size=1500)}
    )
    forecaster = quick_forecaster(horizon=8).fit(y, fh=range(1, 9))
    paths = forecaster.sample(n_samples=4000)
    assert paths.equals(forecaster.sample(n_samples=4000))
    drawn = paths["walk"].groupby(level=1).quantile([0.1, 0.9]).unstack()
    np.testing.assert_allclose(
        drawn, forecaster.predict_quantiles(alpha=[0.1, 0.9])["walk"], atol=0.4
    )
    ties = paths.unstack().corr()
    assert ties.loc[("walk", 1506), ("walk", 1507)] > 0.8
    assert ties.loc[("walk", 1506), ("twin", 1506)] > 0.8
    assert abs(ties.loc[("noise", 1506), ("noise", 1507)]) < 0.2


@pytest.mark.parametrize("limit", [1e-3, None])
def test_gradients_are_clipped_unless_that_is_turned_off(limit):
    norms = []

    class Watch(Callback):
        def on_grad_computed(self, net, named_parameters, **_):
            norms.append(sum(p.grad.square().sum() for _, p in named_parameters).sqrt())

    quick_forecaster(max_grad_norm=limit, callbacks=[Watch()]).fit(meter(days=4)[1])
    assert (max(norms) <= 1.001e-3) == (limit is not None)


def test_the_papers_model_has_its_sizes_and_learns_a_wave():
    X, y = thinned(*meter())
    settings = {"horizon": 6, "context": 12, "method": "euler", "lr": 0.02, "max_epochs": 30}
    y = y - 2 * X["temperature"]
    forecaster = ODELSTMForecaster.from_paper(random_state=shifted(0), **settings).fit(y[:-4])
    module = forecaster.net_.module_
    assert (module.encoder.encoder.cell.hidden_size, module.decoder.point.in_features) == (4, 256)
    assert mae(forecaster.predict(y.index[-4:]), y[-4:]) < 0.7


def test_the_papers_own_solver_runs():
    y = meter(days=1)[1]
    forecaster = ODELSTMForecaster.from_paper(
        horizon=1, context=2, max_epochs=1, random_state=shifted(0)
    ).fit(y)
    assert forecaster.predict([1]).between(y.min(), y.max()).all()


def test_36_months_of_a_trend_are_continued():
    months = pd.period_range("2020-01", periods=42, freq="M")
    y = pd.Series(100 + 5 * np.arange(42) + generator(0).normal(0, 4, 42), months)
    assert (
        mae(ODELSTMForecaster(random_state=shifted(0)).fit(y[:36]).predict(range(1, 7)), y[36:]) < 8
    )


def test_a_growing_season_beats_the_seasonal_naive_forecast():
    y = load_airline()
    forecast = ODELSTMForecaster(random_state=shifted(0)).fit(y[:-12]).predict(range(1, 13))
    assert mae(forecast, y[-12:]) < 0.6 * mae(y[-24:-12], y[-12:])


def test_a_pickle_answers_alike_in_both_directions(uneven):
    times = pd.DatetimeIndex([START - HOUR, START + 500 * HOUR])
    pd.testing.assert_series_equal(
        pickle.loads(pickle.dumps(uneven[1])).predict(times), uneven[1].predict(times)
    )


def test_bad_input_is_refused_with_its_cause(uneven):
    X, y = meter(days=3)
    with pytest.raises(ValueError, match="encoder='gru'"):
        quick_forecaster(encoder="gru").fit(y)
    with pytest.raises(ValueError, match="max_grad_norm=0"):
        quick_forecaster(max_grad_norm=0).fit(y)
    with pytest.raises(ValueError, match="tz_localize"):
        uneven[1].predict(y.index.tz_localize("UTC"))
    with pytest.raises(ValueError, match="Missing: 'temperature'"):
        quick_forecaster().fit(y[:-2], X[:-2]).predict([1, 2], X.set_axis(["t"], axis=1))
