import pickle

import numpy as np
import pandas as pd
import pytest
from skorch.callbacks import Callback

from skode import ProgressiveNODE, as_regressor
from tests.seeds import generator, shifted
from tests.tables import mae, meter, thinned


def quick(**parameters):
    small = {"latent_dim": 8, "hidden_dim": 8, "max_epochs": 4, "batch_size": 16}
    return ProgressiveNODE(**{"horizon": 24, "random_state": shifted(0)} | small | parameters)


@pytest.fixture(scope="module")
def fitted():
    X, y = thinned(*meter())
    return quick(backend="fused", max_epochs=8).fit(y[:-15], X[:-15]), X, y


def test_it_forecasts_uneven_times_and_survives_a_pickle(fitted):
    model, X, y = fitted
    forecast = pickle.loads(pickle.dumps(model)).predict(y.index[-15:], X[-15:])
    assert mae(forecast, y[-15:]) < 0.3
    assert model.sample(y.index[-15:], X[-15:], n_samples=3).shape == (45, 1)


def test_the_history_names_the_stage_and_only_the_whole_network_is_kept():
    X, y = meter()
    model = quick(max_epochs=8, linear_start=False).fit(y, X)
    assert model.history_[:, "stage"] == [1, 2, 3, 3, 3, 3, 3, 3]
    assert not any(model.history_[:2, "kept"])
    assert any(model.history_[2:, "kept"])
    depths = [m.field.fade_in.alphas for m in dict(model.net_.callbacks_)["stages"].modules_]
    assert depths == [[0, 0], [1, 0]]


def test_one_stage_trains_a_network_of_the_same_size(fitted):
    model, X, y = fitted
    plain = quick(n_stages=1, max_epochs=1).fit(y[:-15], X[:-15])
    shapes = [[p.shape for p in m.net_.module_.parameters()] for m in (model, plain)]
    assert shapes[0] == shapes[1]
    assert (plain.history_[:, "stage"], plain.cutoffs_) == ([1], [])


def test_cutoffs_come_from_the_data_unless_given(fitted):
    model, X, y = fitted
    assert model.cutoffs_[0] >= model.cutoffs_[1] >= pd.Timedelta("2h")
    given = quick(cutoffs=["12h", "3h"], max_epochs=1).fit(y, X)
    assert given.cutoffs_ == [pd.Timedelta("12h"), pd.Timedelta("3h")]


def test_the_plot_has_a_line_for_each_stage():
    X, y = meter()
    lines = quick(linear_start=False).fit(y, X).plot_stages().axes[0].lines
    assert [line.get_label()[:7] for line in lines[1:]] == ["stage 1", "stage 2", "stage 3"]
    assert len({tuple(line.get_ydata()) for line in lines[1:]}) == 3


def test_the_papers_model_learns():
    X, y = meter()
    model = ProgressiveNODE.from_paper(horizon=6, context=12, max_epochs=8, random_state=shifted(0))
    losses = model.fit(y, X).history_[:, "valid_loss"]
    assert losses[-1] < 0.8 * losses[0]


def test_the_papers_stages_are_equal_and_its_rate_falls_exponentially_to_a_tenth():
    class Rate(Callback):
        def on_epoch_end(self, net, **_):
            net.history.record("rate", net.optimizer_.param_groups[0]["lr"])

    model = ProgressiveNODE.from_paper(horizon=2, context=4, max_epochs=6, callbacks=[Rate()])
    history = model.fit(meter(days=3)[1]).history_
    assert history[:, "stage"] == [1, 1, 2, 2, 3, 3]
    np.testing.assert_allclose(history[:, "rate"], np.geomspace(1e-2, 1e-3, 7)[1:])


def test_the_papers_encoder_reads_each_observation_and_the_time_since_the_one_before():
    y, read = thinned(*meter(days=8), kept=0.7)[1], []
    model = ProgressiveNODE.from_paper(horizon=2, context=12, max_epochs=0).fit(y)
    model.net_.module_.encoder.first.register_forward_pre_hook(lambda _, x: read.append(x[0][0]))
    model.predict([1])
    context = y[y.index > y.index[-1] - pd.Timedelta("12h")]
    values, gaps = read[-1][: len(context), [0, -1]].T
    assert np.corrcoef(values, context)[0, 1] == pytest.approx(1)
    np.testing.assert_allclose(gaps[1:], np.diff(context.index) / pd.Timedelta("1h"))


def test_waves_whose_rate_differs_from_series_to_series():
    rng, t = generator(0), np.arange(64)
    values = np.sin(rng.uniform(0.4, 1.6, (60, 1)) * t + rng.uniform(0, 6, (60, 1)))
    y = pd.Series(values.ravel(), pd.MultiIndex.from_product([range(60), t]))
    X, late = y.to_frame()[[]], (np.arange(len(y)) >= 50 * 64) & (np.arange(len(y)) % 64 >= 32)

    def error(n_oscillators):
        forecaster = quick(horizon=32, periods=(), n_stages=1, n_oscillators=n_oscillators)
        model = as_regressor(forecaster).fit(X.loc[:49], y.loc[:49])
        return mae(model.predict(X[late], observed=y[~late].loc[50:]), y[late])

    assert error(2) < 0.1 * error(0)


@pytest.mark.parametrize(
    "parameters",
    [{"n_stages": 0}, {"cutoffs": ["3h", "12h"]}, {"cutoffs": "3h"}, {"encoder": "rnn"}],
)
def test_a_bad_parameter_is_named(parameters):
    with pytest.raises(ValueError, match=f"{next(iter(parameters))}="):
        quick(**parameters).fit(meter(days=3)[1])


@pytest.mark.parametrize("n_rows", [1, 10, 100])
def test_a_constant_of_any_length_goes_on_both_ways(n_rows):
    y = pd.DataFrame({"a": 1e9, "b": 0.0}, pd.date_range("2024", periods=n_rows, freq="h"))
    times = y.index[0] + pd.to_timedelta([-3, 500], "h")
    np.testing.assert_allclose(quick().fit(y).predict(times), [[1e9, 0]] * 2, atol=1e-3, rtol=1e-5)
