"""The memory members and the pretrained member, through the estimators."""

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats
from skorch.callbacks import Checkpoint

from skode import LatentODERegressor, ODELSTMForecaster, ProgressiveNODE, backtest
from skode.forecasting._members import MixedForecast
from skode.forecasting._mixture import Mixture
from skode.models.latent_ode._ensemble import Ensemble
from skode.models.latent_ode._memory_ode import QuantileHead
from skode.models.latent_ode._pretrained import WEIGHTS
from tests.models.latent_ode.batches import first_batch
from tests.seeds import generator, shifted
from tests.tables import mae, meter

LEVELS = np.arange(1, 10) / 10


def model(**parameters):
    small = {"horizon": 12, "latent_dim": 8, "hidden_dim": 16, "max_epochs": 4}
    return LatentODERegressor(random_state=shifted(0), **small | parameters)


def hourly(values):
    y = pd.Series(values, pd.date_range("2024-01-01", periods=len(values), freq="h"))
    return pd.DataFrame(index=y.index), y


def test_the_heads_quantiles_never_cross():
    torch.manual_seed(shifted(0))
    head = QuantileHead(4)
    torch.nn.init.normal_(head.linear.weight, std=3)
    steps = head(torch.randn(500, 4)).diff()
    assert steps.min() >= 0
    assert steps.std(0).min() > 0.1


def test_the_members_are_one_net_whose_callbacks_see_the_fitted_ones():
    X, y = meter(days=8)
    fitted = model(n_members=3, max_epochs=2).fit(X, y)
    module = fitted.net_.module_
    trained = {id(p) for group in fitted.net_.optimizer_.param_groups for p in group["params"]}
    assert len(module.members) == 3
    assert trained == {id(p) for p in module.members.parameters()}
    start = module.pretrained.head.linear.weight
    assert all((member.head.linear.weight != start).any() for member in module.members[1:])
    assert len(fitted.history_) == 2


@pytest.mark.parametrize(
    "parameters", [{"n_members": 1}, {"max_epochs": 0}, {"linear_start": False}]
)
def test_some_settings_leave_one_member(parameters):
    fitted = model(**{"max_epochs": 1} | parameters).fit(*meter(days=4))
    assert not isinstance(fitted.net_.module_, Ensemble)


@pytest.mark.parametrize("estimator", [LatentODERegressor, ODELSTMForecaster, ProgressiveNODE])
def test_the_papers_models_have_one_member(estimator):
    assert (estimator().n_members, estimator.from_paper().n_members) == (2, 1)


@pytest.mark.parametrize("periods", [(), (24,), (6, 12, 24)])
def test_a_memory_member_starts_as_the_pretrained_one(periods):
    X, y = meter(days=8)
    module, _, (windows, _) = first_batch(X, y, periods=periods, n_members=3)
    module.add_pretrained("cpu")
    *fitted, pretrained = module.eval().predict(windows)[1].unbind(-2)
    assert pretrained.std() > 0.1
    for quantiles in fitted:
        torch.testing.assert_close(quantiles, pretrained, rtol=1e-4, atol=1e-4)


def test_the_number_of_members_is_checked():
    with pytest.raises(ValueError, match="n_members"):
        model(n_members=0).fit(*meter(days=4))


def test_the_point_forecast_is_the_median_of_the_mixture():
    X, y = meter(days=8)
    fitted = model(max_epochs=1).fit(X[:-30], y[:-30])
    np.testing.assert_allclose(
        fitted.predict_quantiles(X[-30:], [0.5])[0.5], fitted.predict(X[-30:])
    )


@pytest.mark.parametrize("loss", ["absolute", "squared"])
def test_a_backtest_scores_the_mixture(loss):
    (X, y), estimator = meter(days=8), model(max_epochs=1, loss=loss)
    result = backtest(estimator, y, X, horizon=12, start=y.index[-12])
    estimator.fit(X[:-12], y[:-12])
    expected = np.column_stack([estimator.predict(X[-12:]), estimator.predict_interval(X[-12:])])
    found = result.predictions[["forecast", "lower", "upper"]]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_a_checkpoint_from_training_loads_into_the_fitted_net(tmp_path):
    X, y = meter(days=8)
    checkpoint = Checkpoint(monitor=None, dirname=tmp_path)
    fitted = model(max_epochs=1, callbacks=[checkpoint]).fit(X, y)
    weight = fitted.net_.module_.members[1].encoder.weight
    weight.data.zero_()
    fitted.net_.load_params(f_params=tmp_path / "params.pt")
    assert weight.any()


def test_the_shape_of_the_quantiles_follows_a_covariate():
    """The noise is skewed to the right or to the left, which no common shape can describe."""
    rng = generator(0)
    sign = rng.choice([-1.0, 1.0], 3000)
    X, y = hourly(sign * (rng.exponential(size=3000) - np.log(2)))
    X = X.assign(sign=sign)
    right = stats.expon.ppf(LEVELS) - np.log(2)
    truth = np.where(sign[-200:, None] > 0, right, -right[::-1])

    def error(n_members):
        fitted = model(n_members=n_members, periods=(), max_epochs=6).fit(X[:-200], y[:-200])
        found = fitted.predict_quantiles(X[-200:], LEVELS, observed=y[-200:]).to_numpy()
        return np.abs(found - truth)[:, [0, -1]].mean()

    assert error(2) < 0.35
    assert error(1) > 0.42


def test_a_series_that_stops_returning_to_its_mean_is_followed():
    rng = generator(0)
    walk = 5 + 0.3 * rng.normal(size=600).cumsum() + np.arange(600) / 20
    X, y = hourly(np.concatenate([rng.normal(size=1200), walk]))

    def error(n_members):
        fitted = model(n_members=n_members, periods=()).fit(X[:1200], y[:1200])
        return mae(fitted.predict(X[-400:], observed=y, lead=3), y[-400:])

    last_value = mae(y.shift(3)[-400:], y[-400:])
    assert error(2) < 1.25 * last_value
    assert error(1) > 2 * last_value


def test_a_promotion_is_not_diluted_by_the_member_that_cannot_see_it():
    rng, days = generator(0), pd.date_range("2024-01-01", periods=600)
    is_promotion = np.append(np.repeat(rng.random(198) < 0.15, 3), [0, 0, 0, 1, 1, 1])
    X = pd.DataFrame({"promotion": is_promotion}, days)
    y = pd.Series(rng.poisson(4 + 12 * is_promotion), days)
    forecast = model(horizon=6).fit(X[:-6], y[:-6]).predict(X[-6:])
    np.testing.assert_allclose(forecast, [4, 4, 4, 16, 16, 16], atol=2.5)


def test_rounding_gives_the_first_member_no_negative_weight(monkeypatch):
    """That made a variance negative where the other members all forecast zero."""

    def adapted(mixture, recent, errors, lead, prediction_length):
        weights = np.tile([0, 0.5, 0.5 + 2**-52], (len(lead), 1, 1))
        return weights, np.ones_like(weights)

    X, y = meter(days=10)
    fitted = model(horizon=24, max_epochs=1).fit(X[:-36], y[:-36])
    monkeypatch.setattr(Mixture, "adapted", adapted)
    monkeypatch.setattr(MixedForecast, "quantiles", lambda forecast, *_: forecast.weights)
    weights = fitted.predict_quantiles(X[-36:], [0.1, 0.5, 0.9]).to_numpy()
    np.testing.assert_array_equal(weights[:24, 0], 0)
    np.testing.assert_allclose(weights[-1], [0.5, 0.25, 0.25], atol=0.03)


def test_the_pretrained_weights_are_small():
    assert WEIGHTS.stat().st_size < 1e6
