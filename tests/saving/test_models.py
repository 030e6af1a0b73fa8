"""A loaded model is whole."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
import torch
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import skode
from skode.baselines import CatBoost, Persistence
from tests.saving import files
from tests.saving.specimens import (
    HOLED,
    NAMES,
    PANEL,
    X_NEXT,
    Y_NEXT,
    X,
    answers,
    assert_same_answers,
    fitted,
    y,
)


@pytest.mark.parametrize("name", NAMES)
def test_a_model_answers_the_same_and_keeps_its_attributes(name, reloaded):
    original = fitted(name)
    model = reloaded(original)
    assert type(model) is type(original)
    assert repr(model.get_params()) == repr(original.get_params())
    assert_same_answers(pickle.loads(pickle.dumps(model)), original)
    assert set(vars(model)) == set(vars(original))
    for attribute in ("history_", "periods_", "horizon_", "cutoffs_", "order_", "n_features_in_"):
        assert getattr(model, attribute, None) == getattr(original, attribute, None)
    if hasattr(original, "net_"):
        assert model.history_ is model.net_.history
        assert repr(model.net_.module_) == repr(original.net_.module_)
        torch.testing.assert_close(*(m.net_.module_.state_dict() for m in (model, original)))


def test_a_model_answers_the_same_in_a_new_process(path):
    skode.save(fitted("ode_lstm_paper"), path)
    script = (
        "import pickle, sys, skode; model = skode.load(sys.argv[1]);"
        "X = pickle.load(sys.stdin.buffer); assert 'catboost' not in sys.modules;"
        "pickle.dump(model.predict_interval(X.index, X), sys.stdout.buffer)"
    )
    command = [sys.executable, "-c", script, path]
    found = pickle.loads(subprocess.check_output(command, input=pickle.dumps(X_NEXT)))
    expected = copy.deepcopy(fitted("ode_lstm_paper")).predict_interval(X_NEXT.index, X_NEXT)
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("name", ["latent_ode", "as_regressor", "pipeline"])
def test_a_clone_of_a_loaded_model_learns_the_same(name, reloaded):
    assert_same_answers(clone(reloaded(fitted(name))).fit(X, y), fitted(name))


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("name", ["ode_lstm", "as_forecaster", "arima"])
def test_updates_before_and_after_saving_count_alike(name, refit, reloaded):
    original = copy.deepcopy(fitted(name)).update(Y_NEXT[:2], X_NEXT[:2], update_params=False)
    model = reloaded(original)
    for forecaster in (model, original):
        forecaster.update(Y_NEXT[2:4], X_NEXT[2:4], update_params=refit)
    assert_same_answers(model, original)


@pytest.mark.parametrize("name", ["ode_lstm", "ode_lstm_paper"])
def test_times_before_the_data_get_the_same_answer(name, reloaded):
    original, before = copy.deepcopy(fitted(name)), y.index[:3] - pd.Timedelta("2h")
    pd.testing.assert_series_equal(reloaded(original).predict(before), original.predict(before))


def test_pretraining_outlasts_a_file_and_then_fit_and_clone(reloaded):
    original = fitted("pretrained")
    pretrained = reloaded(original.clone())
    assert pretrained.state == "pretrained"
    assert set(pretrained.get_pretrained_params()) == set(original.get_pretrained_params())
    assert_same_answers(pretrained.fit(y), original)
    assert_same_answers(reloaded(original).clone().fit(y), original)


def test_a_panel_takes_new_series_and_gives_its_own(reloaded):
    original = copy.deepcopy(fitted("arima_on_a_panel"))
    model, news = reloaded(original), PANEL.rename({"north": "east"})[:20]
    assert_same_answers(*(m.update(news, update_params=False) for m in (model, original)))
    south = original.forecasters_.loc["south"].item()
    pd.testing.assert_frame_equal(reloaded(south).predict([1]), south.predict([1]))


def test_the_stages_are_drawn_the_same(reloaded):
    models = reloaded(fitted("progressive")), fitted("progressive")
    found, expected = ([line.get_ydata() for line in m.plot_stages().axes[0].lines] for m in models)
    assert len(found) == 3
    np.testing.assert_equal(found, expected)


def test_trees_that_found_no_split_are_kept(reloaded):
    spike = (y == y.max()).astype(float)
    original = CatBoost(6, iterations=3, depth=2).fit(spike)
    assert_same_answers(reloaded(original), original)


def test_set_output_is_kept(reloaded):
    imputer = skode.NeRTImputer.from_paper(max_epochs=0).set_output(transform="pandas")
    imputer.fit(HOLED.to_numpy())
    assert isinstance(reloaded(imputer).transform(HOLED.to_numpy()), pd.DataFrame)


def test_requests_for_metadata_are_kept(reloaded):
    with sklearn.config_context(enable_metadata_routing=True):
        model = reloaded(skode.LatentODERegressor().set_predict_request(observed="history"))
    assert model.get_metadata_routing().predict.requests == {"observed": "history", "lead": None}


def test_the_fh_and_the_config_of_a_forecaster_are_kept(reloaded):
    model = reloaded(Persistence().set_config(warnings="off").fit(y, fh=[2, 3]))
    assert model.get_config()["warnings"] == "off"
    assert model.predict().to_dict() == dict.fromkeys(Y_NEXT.index[1:3], y.iloc[-1])


def test_a_model_that_was_not_fitted_stays_so(reloaded):
    assert not reloaded(Persistence()).is_fitted
    with pytest.raises(NotFittedError):
        reloaded(skode.ODERegressor()).predict(X)


def test_loading_draws_no_random_number(path):
    skode.save(fitted("nert"), path)
    before = torch.get_rng_state()
    skode.load(path)
    assert torch.equal(torch.get_rng_state(), before)


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without CUDA")
def test_a_model_trained_on_cuda_opens_and_learns_on_a_cpu(path):
    skode.save(fitted("progressive"), path)
    document, arrays = files.read(path)
    for kind in ("ProgressiveNODE", "Net", "Trainer"):
        (fields,) = files.fields_of(document, kind)
        fields["device"] = "cuda:0"
    files.write(path, document, arrays)
    model = skode.load(path)
    assert (model.device, model.net_.device) == ("auto", "cpu")
    assert_same_answers(model, fitted("progressive"))
    before, original = y.index[:1], copy.deepcopy(fitted("progressive"))
    pd.testing.assert_series_equal(model.predict(before), original.predict(before))
    assert np.isfinite(answers(model.update(Y_NEXT[:1]))["predict"]).all(axis=None)
