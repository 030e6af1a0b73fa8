import itertools
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from skorch.callbacks import Callback, EarlyStopping, GradientNormClipping
from torch import nn

from skode import ODERegressor
from skode.data._windows import FeatureTable, Windows
from skode.models.latent_ode._heads import InitialStateHead
from skode.nn._heads import NetOutput
from skode.training._batches import DeviceDataset, ShuffledBatches
from skode.training._losses import MaskedLoss
from skode.training._trainer import choose_device
from tests.seeds import shifted
from tests.tables import mae, meter, quick

X, y = meter(days=6)


def latent(**parameters):
    return quick(**{"linear_start": False, "kl_weight": 0.1} | parameters)


def plain(**parameters):
    return ODERegressor(
        **{"linear_start": False, "max_epochs": 1, "random_state": shifted(0)} | parameters
    )


both = pytest.mark.parametrize("make", [latent, plain])


@both
def test_the_seed_alone_decides_the_model(make):
    first, again, other = (
        make(random_state=shifted(seed)).fit(X, y).predict(X) for seed in (3, 3, 4)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@both
@pytest.mark.parametrize("seed", [0, None])
def test_global_random_state_is_left_alone(make, seed):
    def state():
        _, keys, position, *_ = np.random.get_state()  # noqa: NPY002
        return random.getstate(), keys.tolist(), position, torch.get_rng_state().tolist()

    before = state()
    make(random_state=seed).fit(X, y).predict(X)
    assert state() == before


def test_the_number_of_threads_is_put_back():
    torch.set_num_threads(2)
    try:
        plain().fit(X, y)
        assert torch.get_num_threads() == 2
    finally:
        torch.set_num_threads(1)


@both
def test_only_verbose_shows_a_progress_bar(make, capsys):
    make().fit(X, y)
    assert capsys.readouterr() == ("", "")
    make(verbose=1).fit(X, y)
    printed = capsys.readouterr()
    assert (printed.out, "100%" in printed.err) == ("", True)


class CtrlC(Callback):
    def on_epoch_end(self, net, **_):
        raise KeyboardInterrupt


@both
def test_ctrl_c_interrupts_and_leaves_no_fitted_model(make):
    model = make(callbacks=[CtrlC()], verbose=1)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert not hasattr(model, "net_")


def test_skorchs_callbacks_work():
    stopping = EarlyStopping(patience=2, threshold=0.99)
    model = latent(max_epochs=9, callbacks=[("stop", stopping), GradientNormClipping(0.5)]).fit(
        X, y
    )
    assert len(model.history_) == 3


class Poison(Callback):
    def on_epoch_begin(self, net, **_):
        if len(net.history) == 2:
            for parameter in net.module_.parameters():
                parameter.data.fill_(np.nan)


@both
@pytest.mark.parametrize("method", ["euler", "bosh3"])
def test_training_recovers_from_a_loss_that_is_not_finite(make, method):
    short = {"horizon": 1, "context": 1} if make is latent else {}
    with pytest.warns(UserWarning, match="not finite in 1 of 4 epochs"):
        model = make(max_epochs=4, method=method, callbacks=[Poison()], **short).fit(X, y)
    assert np.isfinite(model.history_[:, "train_loss"]).tolist() == [True, False, True, True]
    assert np.isfinite(model.predict(X)).all()


@pytest.mark.filterwarnings("ignore:The loss was not finite")
def test_an_absurd_rate_leaves_the_linear_start():
    assert mae(quick(lr=1e20, max_epochs=3).fit(X[:-24], y[:-24]).predict(X[-24:]), y[-24:]) < 0.2


class Broken(nn.Module):
    def __init__(self, *_):
        super().__init__()

    def forward(self, z, u):
        return z * np.nan


def test_a_field_that_is_never_finite_is_an_error():
    with pytest.raises(FloatingPointError, match="field of your own"):
        quick(field=Broken).fit(X, y)


@pytest.mark.parametrize(("present", "device"), [(True, "cuda"), (False, "cpu")])
def test_auto_takes_cuda_when_it_is_present(monkeypatch, present, device):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: present)
    assert (choose_device("auto"), choose_device("cpu")) == (device, "cpu")


def test_cuda_is_refused_when_it_is_absent(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with pytest.raises(ValueError, match="no CUDA device"):
        choose_device("cuda")


@pytest.mark.parametrize("make", [quick, latent, plain])
def test_no_tensor_is_made_on_the_default_device(make):
    """With another default, any tensor that did not follow `device` would fail to combine."""
    expected = make(backend="torchdiffeq").fit(X[:-9], y[:-9]).predict(X[-9:].shift(5, "min"))
    model = make(backend="torchdiffeq", device="cpu", callbacks=[ElsewhereByDefault()])
    try:
        forecast = model.fit(X[:-9], y[:-9]).predict(X[-9:].shift(5, "min"))
    finally:
        torch.set_default_device(None)
    np.testing.assert_array_equal(forecast, expected)


class ElsewhereByDefault(Callback):
    def on_train_begin(self, net, **_):
        torch.set_default_device("meta")


def test_weights_and_batches_move_to_the_device():
    seen = []

    def inspect(net, training, validation, _):
        net.initialize()
        windows, target = training[[0, 1]]
        seen.extend([*net.module_.parameters(), *windows.arrays(), target, validation.target])
        raise InterruptedError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("skode.training._net.SkorchNet.fit_datasets", inspect)
        with pytest.raises(InterruptedError):
            quick(device="meta").fit(X, y)
    assert {tensor.device.type for tensor in seen} == {"meta"}


def test_the_loss_skips_holes_and_adds_the_divergence_in_training_only():
    output = NetOutput(torch.tensor([[1.0, 5, 2]]), kl=torch.tensor([10.0]))
    target = torch.tensor([[0, np.nan, 5]])
    assert MaskedLoss("absolute").eval()(output, target) == 2
    assert MaskedLoss("squared", kl_weight=2).eval()(output, target) == 5
    assert MaskedLoss("squared", kl_weight=2)(output, target) == pytest.approx(
        5 + 2 * 0.18 * 10 / 2
    )


def test_the_divergence_is_that_from_a_standard_normal():
    head, summary = InitialStateHead(3, 4, variational=True), torch.randn(2, 3)
    posterior = torch.distributions.Normal(
        head.mean(summary), (head.log_variance(summary) / 2).exp()
    )
    expected = torch.distributions.kl_divergence(posterior, torch.distributions.Normal(0, 1))
    torch.testing.assert_close(head(summary)[1], expected.sum(-1))


def test_neither_the_number_of_threads_nor_a_fit_beside_it_changes_a_fit():
    X, y = meter(days=50)

    def forecast(_=None):
        return quick(periods=24).fit(X[:-24], y[:-24]).predict(X[-24:])

    alone = forecast()
    torch.set_num_threads(2)
    try:
        with ThreadPoolExecutor(2) as pool:
            together = list(pool.map(forecast, range(2)))
    finally:
        torch.set_num_threads(1)
    np.testing.assert_allclose(together, [alone, alone], rtol=1e-6)


def test_a_batch_of_a_panel_is_only_as_long_as_its_own_windows():
    count = np.arange(1, 17, dtype=np.float32)
    is_real = np.arange(16) < count[:, None]
    lead = np.minimum(np.arange(1, 17), count[:, None]).astype(np.float32)
    block = np.ones((16, 16, 1), np.float32)
    table = FeatureTable.of({"target": [block]})
    windows = Windows(table, lead, count, table, lead, table, table, block, block)
    dataset = DeviceDataset(windows, np.where(is_real, 1, np.nan)[..., None], "cpu", ragged=True)
    batches = itertools.islice(ShuffledBatches(dataset, batch_size=4), 4)
    lengths = [
        (x.past_feat.values.shape[1], x.future_feat_grid.values.shape[1], y.shape[1], y.nansum())
        for x, y in batches
    ]
    assert lengths == [(n, n, n, 4 * n - 6) for n in (4, 8, 12, 16)]


@pytest.mark.parametrize(("n_leads", "size"), [(1, 32), (6, 16), (24, 8)])
def test_a_short_horizon_has_as_many_batches_and_larger_ones(n_leads, size):
    block = np.ones((160, n_leads, 1), np.float32)
    batches = ShuffledBatches(DeviceDataset(Windows(*[block] * 9), block, "cpu"), batch_size=8)
    assert [len(target) for _, target in batches] == [size] * 20
