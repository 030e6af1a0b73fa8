import numpy as np
import pandas as pd
import pytest
import torch
import torchdiffeq
from sktime.forecasting.base import ForecastingHorizon

from skode import ODELSTMForecaster
from skode.models.latent_ode._config import LatentODEConfig
from tests.seeds import generator, shifted
from tests.tables import mae, meter

SMALL = {"horizon": 8, "context": 24, "latent_dim": 4, "random_state": shifted(0)}


def circle(times):
    return np.column_stack([np.cos(times / 4), np.sin(times / 4)])


def at(forecaster, times):
    return forecaster.predict(ForecastingHorizon(pd.Index(times), is_relative=False))


def fitted(max_epochs):
    times = np.flatnonzero(generator(0).random(600) < 0.7)
    y = pd.DataFrame(circle(times) + generator(1).normal(0, 0.05, (len(times), 2)), times)
    return ODELSTMForecaster.from_paper("spirals", max_epochs=max_epochs, **SMALL).fit(y), y


@pytest.fixture(scope="module")
def trained():
    return fitted(30)


@pytest.mark.parametrize("times", [np.arange(-5, 0), np.arange(200, 260), np.arange(600, 605)])
def test_one_ode_follows_a_circle_before_within_and_after_the_data(trained, times, monkeypatch):
    untrained, _ = fitted(0)
    monkeypatch.delattr(LatentODEConfig, "fit")  # so that no second model can be fitted
    assert mae(at(trained[0], times), circle(times)) < 0.2
    assert mae(at(untrained, times), circle(times)) > 0.35


def test_the_path_is_that_of_torchdiffeq_from_the_first_contexts_initial_state(trained):
    (forecaster, y), states = trained, []
    module, offsets = forecaster.net_.module_, [-7, -2, 3, 9]
    hook = module.initial_state.register_forward_hook(lambda _, __, out: states.append(out[0]))
    answer = at(forecaster, y.index[0] + np.array(offsets)).to_numpy()
    hook.remove()
    scaler = forecaster._predictor.scaler.targets
    for offset, row in zip(offsets, answer, strict=True):
        span = torch.tensor([0, offset * module.grid_step])
        with torch.no_grad():
            z = torchdiffeq.odeint(lambda _, z: module.field(z, z[:, :0]), states[-1], span)[-1]
            np.testing.assert_allclose(
                row, scaler.invert(module.decoder(z)[0][0].numpy()), atol=0.01
            )


def test_a_time_has_one_answer_whatever_else_is_asked_and_however_far_back(trained):
    forecaster, times = trained[0], [-100_000, -50_000, -3, 17, 300, 602]
    together = at(forecaster, times)
    alone = pd.concat([at(forecaster, [time]) for time in times])
    np.testing.assert_allclose(together, alone, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(together.iloc[0], together.iloc[1], rtol=1e-4)
    bounds = forecaster.predict_interval(ForecastingHorizon(times, is_relative=False)).to_numpy()
    assert (bounds[:, ::2] < together).all(axis=None)
    assert (bounds[:, 1::2] > together).all(axis=None)


def test_each_series_of_a_panel_is_reconstructed_from_its_own_values_and_units():
    wave = np.sin(np.arange(120) / 4)
    y = pd.concat({"a": pd.DataFrame(5 + wave), "b": pd.DataFrame(5000 - 1000 * wave)})
    forecaster = ODELSTMForecaster.from_paper("spirals", max_epochs=30, **SMALL).fit(y)
    answer = at(forecaster, np.arange(40, 80))
    assert mae(answer.loc["a"], y.loc["a"][40:80]) < 0.3
    assert mae(answer.loc["b"], y.loc["b"][40:80]) < 300


@pytest.mark.parametrize(
    ("change", "fits_second_model"),
    [
        ({}, False),
        ({"field": "leaky"}, True),
        ({"reconstruct": False}, True),
        ({"covariates_to": ("encoder", "decoder")}, True),
    ],
)
def test_any_other_structure_backcasts_with_a_second_model(change, fits_second_model):
    X, y = meter(days=3)
    forecaster = ODELSTMForecaster.from_paper(method="euler", max_epochs=0, **SMALL | change)
    assert np.isfinite(forecaster.fit(y, X).predict(y.index[:3], X[:3])).all()
    assert ("backward" in vars(forecaster._bidirectional)) == fits_second_model


@pytest.mark.parametrize("bad", [{"experiment": "delhi"}, {"time_span": 0}, {"schedule": "step"}])
def test_a_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ODELSTMForecaster.from_paper(**SMALL | bad).fit(meter(days=3)[1])
