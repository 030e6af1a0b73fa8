import pickle

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from torch import nn

from skode import LatentODERegressor
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick

IN_ORDER = "The rows of an array are consecutive times, so a row's place decides its forecast."


@parametrize_with_checks(
    [LatentODERegressor(latent_dim=4, hidden_dim=8, max_epochs=1)],
    expected_failed_checks=lambda _: {
        "check_methods_sample_order_invariance": IN_ORDER,
        "check_methods_subset_invariance": IN_ORDER,
    },
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_network_learns_what_the_linear_start_cannot():
    X, y = meter(days=60)
    # Heat that builds up: a decaying memory of a bent function of the covariate.
    y += 4 * X["temperature"].abs().ewm(halflife=2).mean()
    errors = [
        mae(model.fit(X[:-240], y[:-240]).predict(X[-240:], y[-240:], lead=12), y[-240:])
        for model in (
            LatentODERegressor(12, max_epochs=n, random_state=shifted(0)) for n in (0, 12)
        )
    ]
    assert errors[1] < 0.4 * errors[0]


@pytest.mark.parametrize(("memory", "is_shown"), [(0.98, True), (1, False)])
def test_a_short_forecast_is_shown_the_level_only_of_a_series_that_reverts(memory, is_shown):
    y = lfilter([1], [1, -memory], generator(0).normal(size=5000))
    model = quick(horizon=1, max_epochs=0).fit(pd.DataFrame(index=range(5000)), y)
    plain, raised = (model.predict(pd.DataFrame(index=range(99)), y[-99:] + k)[-1] for k in (0, 9))
    assert (abs(raised - plain - 9) > 0.01) == is_shown


def test_both_back_ends_train_the_same_model():
    X, y = meter()
    fused, reference = (
        quick(backend=backend, linear_start=False)
        .fit(X[:-24], y[:-24])
        .predict(X[-24:].shift(9, "min"))
        for backend in ("fused", "torchdiffeq")
    )
    np.testing.assert_allclose(fused, reference, atol=1e-3)
    untrained = quick(linear_start=False, max_epochs=0).fit(X[:-24], y[:-24])
    assert mae(untrained.predict(X[-24:].shift(9, "min")), fused) > 0.01


class Rotation(nn.Module):
    def __init__(self, latent_dim, n_inputs):
        super().__init__()
        self.weight = nn.Parameter(0.1 * torch.eye(latent_dim).roll(1, 0))
        self.push = nn.Linear(n_inputs, latent_dim)

    def forward(self, z, u):
        return z @ (self.weight - self.weight.T) + 0.1 * self.push(u)


@pytest.mark.parametrize(
    "parameters",
    [
        {"field": Rotation},
        {"field": "mlp", "n_layers": 2, "method": "rk4"},
        {"method": "dopri5", "adjoint": True},
        {"encoder": "rnn", "kl_weight": 0.1, "loss": "squared"},
    ],
)
def test_other_parts_and_solvers_learn(parameters):
    X, y = meter(days=6)
    model = quick(horizon=1, context=1, linear_start=False, max_epochs=4, lr=0.02, **parameters)
    assert (
        model.fit(X[:-24], y[:-24]).history_[-1, "train_loss"]
        < 0.7 * model.history_[0, "train_loss"]
    )


@pytest.mark.parametrize(
    ("name", "reads_past", "reads_future", "n_outputs"),
    [
        ("latent-ode", True, False, 2),
        ("v1", True, False, 1),
        ("v2", False, True, 1),
        ("v3", True, True, 1),
    ],
)
def test_the_thesis_models_read_what_the_thesis_says(name, reads_past, reads_future, n_outputs):
    X, y = meter(days=4)
    model = LatentODERegressor.from_paper(name, horizon=2, max_epochs=1, random_state=shifted(0))
    model.fit(X[:-9], y[:-9])

    def depends_on(row):
        changed = X[-9:].copy()
        changed.iloc[row] += 1
        return model.predict(changed, y[-9:-1])[-1] != model.predict(X[-9:], y[-9:-1])[-1]

    assert (depends_on(-2), depends_on(-1)) == (reads_past, reads_future)
    assert model.net_.module_.decoder.point.out_features == n_outputs


def test_v3_learns_the_time_of_day_from_dates_and_takes_arrays_too():
    X, y = meter(days=14)
    X, y = X[[]], y - 2 * X["temperature"]
    settings = {"method": "euler", "random_state": shifted(0)}
    model = LatentODERegressor.from_paper("v3", horizon="24h", max_epochs=10, **settings)
    assert mae(model.fit(X[:-24], y[:-24]).predict(X[-24:]), y[-24:]) < 0.4
    assert model.net_.module_.initial_state.mean.out_features == (1 + 48 + 2) // 2
    model = LatentODERegressor.from_paper("v3", max_epochs=1, **settings)
    model.fit(np.ones((len(y), 1)), y.to_numpy())
    assert model.net_.module_.initial_state.mean.out_features == (1 + 1 + 2) // 2
    with pytest.raises(ValueError, match="extra_features='hour' is not known"):
        model.set_params(extra_features="hour").fit(X, y)


def test_the_thesis_state_is_half_the_columns_and_the_kl_term_shrinks_it():
    X, y = meter(days=6)
    X = X.assign(**{f"lag{k}": y.shift(k) for k in range(1, 5)})
    settings = {
        "horizon": 2,
        "method": "euler",
        "batch_size": 8,
        "max_epochs": 8,
        "lr": 0.02,
        "random_state": shifted(0),
    }

    def mean_kl(weight):
        model = LatentODERegressor.from_paper("v1", kl_weight=weight, **settings).fit(X, y)
        outputs, head = [], model.net_.module_.initial_state
        head.register_forward_hook(lambda _, __, output: outputs.append(output))
        model.predict(X[-48:], observed=y, lead=1)
        states, kl = map(torch.cat, zip(*outputs, strict=True))
        assert states.shape[1] == 3
        return kl.mean()

    assert mean_kl(weight=10) < 0.5 * mean_kl(weight=0)


def test_the_thesis_model_uses_its_history_despite_the_kl_term():
    y = pd.Series(generator(0).normal(size=1000)).rolling(40, min_periods=1).sum()
    X = pd.DataFrame(index=pd.date_range("2024", periods=1000))
    brisk = {"method": "euler", "latent_dim": 4, "lr": 0.01, "batch_size": 16, "max_epochs": 10}
    model = LatentODERegressor.from_paper("v1", random_state=shifted(0), **brisk)
    forecast = model.fit(X[:800], y[:800].to_numpy()).predict(X[800:], y[800:].to_numpy())
    assert mae(forecast, y[800:]) < 0.5 * mae(y[:800].mean(), y[800:])


def test_a_pipeline_passes_the_times_and_fresh_history_on():
    X, y = meter()
    uneven = generator(0).random(len(X)) < 0.7
    X, y = X[uneven], y[uneven]
    pipeline = make_pipeline(StandardScaler(), quick()).set_output(transform="pandas")
    forecast = pipeline.fit(X[:-50], y[:-50]).predict(X[-50:], observed=y[-50:], lead="6h")
    assert mae(forecast, y[-50:]) < 0.2


def test_a_parallel_grid_search_picks_the_better_model_despite_holes():
    X, y = meter()
    y.iloc[::9] = np.nan
    folds = TimeSeriesSplit(2, test_size=24)
    search = GridSearchCV(quick(), {"linear_start": [False, True]}, cv=folds, n_jobs=2).fit(X, y)
    assert search.best_params_ == {"linear_start": True}
    assert search.best_score_ == pytest.approx(cross_val_score(quick(), X, y, cv=folds).mean())


def test_cross_validation_with_folds_before_and_within_the_history():
    assert cross_val_score(quick(), *meter(), cv=3).min() > 0.95


def test_clones_and_pickles_forecast_the_same():
    X, y = meter()
    model = quick(linear_start=False, verbose=1).fit(X[:-48], y[:-48])
    expected = model.predict_interval(X[-48:])
    for other in (pickle.loads(pickle.dumps(model)), clone(model).fit(X[:-48], y[:-48])):
        pd.testing.assert_frame_equal(other.predict_interval(X[-48:]), expected, check_exact=True)


def test_spans_left_out_are_chosen_from_the_data():
    model = quick(horizon=None).fit(*meter())
    assert (model.horizon_, model.periods_) == (pd.Timedelta("24h"), [pd.Timedelta("24h")])
