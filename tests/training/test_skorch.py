"""skorch's schedulers, scoring callbacks and checkpoints, and what torch does about CUDA."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch
from sklearn.metrics import mean_absolute_error
from skorch.callbacks import BatchScoring, Callback, Checkpoint, EpochScoring, LRScheduler

from skode import NeRTImputer, ODERegressor, ProgressiveNODE
from tests.seeds import shifted
from tests.tables import holed, meter, quick, quick_nert

X, y = meter(days=6)


def latent(**parameters):
    return quick(linear_start=False, **parameters)


def plain(**parameters):
    return ODERegressor(**{"linear_start": False, "random_state": shifted(0)} | parameters)


class Rates(Callback):
    """Records the rate that each step is about to use."""

    def on_grad_computed(self, net, **_):
        net.history.record_batch("rate", net.optimizer_.param_groups[0]["lr"])


@pytest.mark.parametrize("make", [latent, plain])
def test_a_scheduler_sets_the_rate_of_every_step(make):
    scheduler = LRScheduler("StepLR", step_size=1, gamma=0.5)
    model = make(max_epochs=3, lr=0.008, callbacks=[scheduler, Rates()]).fit(X, y)
    rates = [set(epoch) for epoch in model.history_[:, "batches", :, "rate"]]
    assert rates == [{0.008}, {0.004}, {0.002}]


@pytest.mark.parametrize("use_caching", [True, False])
@pytest.mark.parametrize("scoring", [EpochScoring, BatchScoring])
def test_a_score_of_the_absolute_error_is_the_validation_loss(scoring, use_caching):
    score = scoring(mean_absolute_error, name="mae", use_caching=use_caching)
    history = plain(max_epochs=2, loss="absolute", callbacks=[score]).fit(X, y).history_
    np.testing.assert_allclose(history[:, "mae"], history[:, "valid_loss"], rtol=1e-5)


@pytest.mark.parametrize(
    "fit",
    [
        lambda **parameters: latent(**parameters).fit(X, holed(y)),
        lambda **parameters: quick_nert(NeRTImputer, **parameters).fit(holed(y)),
    ],
    ids=["windows", "cells"],
)
def test_named_scores_skip_missing_targets(fit):
    callbacks = [
        (name, scoring("neg_mean_absolute_error", False, on_train, name, use_caching=caches))
        for name, scoring, on_train, caches in [
            ("cached", EpochScoring, False, True),
            ("afresh", EpochScoring, False, False),
            ("train", EpochScoring, True, True),
            ("batch", BatchScoring, True, True),
        ]
    ]
    history = fit(max_epochs=2, callbacks=callbacks).history_
    np.testing.assert_allclose(history[:, "cached"], history[:, "afresh"], rtol=1e-5)
    np.testing.assert_allclose(history[:, "train"], history[:, "batch"], rtol=0.1)
    assert max(history[-1, ("cached", "train")]) < 0


def test_the_net_predicts_in_scaled_units():
    model = plain(max_epochs=2).fit(X, y)
    scaled = model.net_.predict(model._encoder.read(X))
    np.testing.assert_allclose(model._scaler.invert(scaled)[:, 0], model.predict(X), rtol=1e-6)


@pytest.mark.parametrize("make", [latent, plain])
def test_a_checkpoint_holds_the_best_weights_while_a_bar_is_shown(make, tmp_path):
    checkpoint = Checkpoint(f_pickle="net.pickle", dirname=str(tmp_path), load_best=True)
    model = make(max_epochs=3, callbacks=[checkpoint], verbose=1).fit(X, y)
    kept = pickle.loads((tmp_path / "net.pickle").read_bytes())
    torch.testing.assert_close(kept.module_.state_dict(), model.net_.module_.state_dict())
    history = json.loads((tmp_path / "history.json").read_text())
    assert history[-1]["valid_loss"] == min(model.history_[:, "valid_loss"])


def test_training_on_the_cpu_leaves_a_broken_cuda_alone(monkeypatch):
    def start(*_, **__):
        raise RuntimeError("CUDA driver initialization failed")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    for name in ("_lazy_init", "get_rng_state", "manual_seed_all"):
        monkeypatch.setattr(torch.cuda, name, start)
    assert np.isfinite(latent(device="cpu").fit(X, y).predict(X)).all()


@pytest.mark.filterwarnings("ignore::skorch.exceptions.DeviceWarning")
@pytest.mark.skipif(torch.cuda.is_available(), reason="The pickle must open without CUDA.")
def test_a_pickle_from_cuda_opens_on_a_cpu(monkeypatch):
    small = {"latent_dim": 4, "hidden_dim": 4, "max_epochs": 2, "n_stages": 2, "horizon": 4}
    model = ProgressiveNODE(random_state=shifted(0), **small).fit(y, X)
    expected, config = model.predict([1, 2]), model._bidirectional.config
    with monkeypatch.context() as on_cuda:
        on_cuda.setattr(torch.serialization, "location_tag", lambda _: "cuda:0")
        on_cuda.setattr(torch.cuda, "is_available", lambda: True)
        on_cuda.setattr(model.net_, "device", "cuda")
        on_cuda.setitem(vars(config), "trainer", replace(config.trainer, device="cuda"))
        content, lone_tensor = pickle.dumps(model), pickle.dumps(torch.ones(1))
    with pytest.raises(RuntimeError, match="CUDA"):
        pickle.loads(lone_tensor)
    opened = pickle.loads(content)
    np.testing.assert_array_equal(opened.predict([1, 2]), expected)
    assert np.isfinite(opened.predict(y.index[:2])).all()  # which trains the backward model
