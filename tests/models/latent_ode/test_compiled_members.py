"""The kernels of the members, against the torch modules and their autograd."""

import copy

import numpy as np
import pandas as pd
import pytest
import torch

from skode import ODELSTMForecaster, ProgressiveNODE
from skode.models.latent_ode import _compiled_forecast
from skode.models.latent_ode._compiled_members import CompiledLatentODE
from skode.models.latent_ode._compiled_step import CompiledStep
from skode.models.latent_ode._ensemble import first_member
from skode.models.latent_ode._memory_ode import MemoryODE
from skode.models.latent_ode._network import LatentODE
from skode.training._batches import Batch
from skode.training._optimizer import clip_gradients
from tests.models.latent_ode.batches import first_batch
from tests.seeds import generator, shifted
from tests.tables import meter


def perturbed(X, y, **parameters):
    """`first_batch`, with noise on the weights so that none is zero."""
    module, criterion, batch = first_batch(X, y, **parameters)
    for parameter in module.parameters():
        parameter.data += 0.5 * torch.randn_like(parameter) / max(parameter.shape[-1], 4) ** 0.5
    return module.train(), criterion.train(), batch


def hourly():
    return meter(days=10)


def uneven():
    X, y = hourly()
    times = np.sort(generator(0).uniform(0, len(y), len(y)))
    return X.set_axis(times), y.set_axis(times)


def without_time_features():
    return pd.DataFrame(index=np.arange(200.0)), generator(0).normal(size=200).cumsum()


def holed_targets():
    X, y = hourly()
    targets = pd.DataFrame({"a": y, "b": (y - y.median()).clip(0), "c": -(y**2)})
    return X, targets.mask(generator(0).random(targets.shape) < 0.3)


def ragged_panel():
    X, y = hourly()
    lengths = [240, 200, 150, 230, 9]
    X = pd.concat({k: X[:n] for k, n in enumerate(lengths)})
    return X, pd.concat({k: (1 + k) * y[:n] for k, n in enumerate(lengths)})


def outlying():
    """Inputs beyond the clipping of the networks' inputs, and a level that scales the targets."""
    X, y = hourly()
    return X.mask(generator(0).random(X.shape) < 0.02, X + 5 * X.std()), y * np.geomspace(
        1, 300, len(y)
    )


ON_EVERY_TABLE = pytest.mark.parametrize(
    ("table", "parameters"),
    [
        (hourly, {}),
        (hourly, {"n_members": 1, "loss": "squared"}),
        (hourly, {"n_members": 3, "horizon": 1, "batch_size": 2}),
        (hourly, {"horizon": 100}),
        (hourly, {"estimator": ODELSTMForecaster}),
        (hourly, {"estimator": ProgressiveNODE}),
        (uneven, {}),
        (holed_targets, {}),
        (without_time_features, {"periods": ()}),
        (ragged_panel, {}),
        (outlying, {"loss": "squared"}),
    ],
)


@ON_EVERY_TABLE
@pytest.mark.parametrize("n_windows", [3, None])
def test_every_forecast_is_torchs(table, parameters, n_windows, monkeypatch):
    module, _, (windows, _) = perturbed(*table(), **parameters | {"n_members": 3})
    windows = windows.map(lambda part: part[:n_windows])
    module.add_pretrained("cpu")
    first, others = module.eval().predict(windows)  # with gradients, so by torch

    for kind in [MemoryODE, *[LatentODE] * ("estimator" not in parameters)]:
        monkeypatch.delattr(kind, "forward")
    with torch.no_grad():
        compiled_first, compiled_others = module.predict(windows)
    torch.testing.assert_close(vars(compiled_first), vars(first), rtol=1e-4, atol=1e-4)
    torch.testing.assert_close(compiled_others, others, rtol=1e-3, atol=1e-4)


def test_no_kernel_sees_a_parameter_of_the_wrong_shape(monkeypatch):
    module, _, (windows, _) = perturbed(*ragged_panel())
    windows, calls = windows.map(torch.Tensor.numpy), []
    for name in "latent_forecast", "memory_forecast":
        monkeypatch.setattr(_compiled_forecast, name, lambda *_: calls.append(1))
    forecasts = _compiled_forecast.compiled_output, _compiled_forecast.compiled_quantiles
    for member, forecast in zip(module.eval().members, forecasts, strict=True):
        assert forecast(member, windows) is not None
        for name, parameter in member.named_parameters():
            whole = parameter.data
            for axis in (axis for axis, size in enumerate(whole.shape) if size > 2):
                parameter.data = whole.narrow(axis, 0, 2).contiguous()
                assert forecast(member, windows) is None, (name, axis)
            parameter.data = whole
    assert len(calls) == 2


@ON_EVERY_TABLE
def test_the_loss_and_every_gradient_are_autograds(table, parameters):
    module, criterion, batch = perturbed(*table(), **parameters)
    reference = copy.deepcopy(module)
    torch.manual_seed(shifted(0))
    output = reference(batch[0])
    loss = criterion(output, batch[1])
    loss.backward()

    step = CompiledStep.of(module, criterion, batch.dataset)
    assert isinstance(step.first, CompiledLatentODE) == ("estimator" not in parameters)
    step(batch, None)  # a step must leave nothing behind for the next
    module.zero_grad()
    torch.manual_seed(shifted(0))
    result = step(batch if "estimator" in parameters else Batch(batch.dataset, batch.rows), None)

    torch.testing.assert_close(result["loss"], loss.detach(), rtol=1e-4, atol=0)
    torch.testing.assert_close(result["y_pred"].point, output.point, rtol=1e-4, atol=1e-4)
    for (name, ours), theirs in zip(module.named_parameters(), reference.parameters(), strict=True):
        if theirs.grad is None:  # a layer of a later stage
            assert ours.grad is None, name
            continue
        size = theirs.grad.norm()
        assert size > 0 or not ours.numel() or "estimator" in parameters, name
        assert (ours.grad - theirs.grad).norm() <= 1e-3 * size, name


@pytest.mark.parametrize(
    "parameters",
    [
        {"activation": "relu"},
        {"covariates_to": ("encoder", "decoder")},
        {"encoder": "rnn"},
        {"field": "mlp"},
        {"kl_weight": 0.1},
        {"linear_start": False},
        {"method": "rk4"},
        {"n_layers": 2},
        {"adjoint": True},
    ],
)
def test_any_other_first_member_is_left_to_autograd(parameters):
    module, criterion, batch = perturbed(*hourly(), **parameters)
    step = CompiledStep.of(module, criterion, batch.dataset)
    assert step is None or step.first is first_member(module)


def test_the_torchdiffeq_back_end_uses_no_kernel():
    module, criterion, batch = perturbed(*hourly(), backend="torchdiffeq")
    assert CompiledStep.of(module, criterion, batch.dataset) is None


def test_a_nan_weight_gives_a_nan_loss():
    module, criterion, batch = perturbed(*hourly())
    step = CompiledStep.of(module, criterion, batch.dataset)
    for weight in (
        module.members[0].encoder.field.inner.weight,
        module.members[1].field.inner.weight,
    ):
        weight.data[0, 0] = np.nan
        assert step(batch, None)["loss"].isnan()
        weight.data[0, 0] = 0
        assert step(batch, None)["loss"].isfinite()


def test_a_frozen_parameter_gets_no_gradient():
    module, criterion, batch = perturbed(*hourly())
    layer = module.members[1].decoder
    layer.weight.requires_grad_(False)
    CompiledStep.of(module, criterion, batch.dataset)(batch, None)
    assert layer.weight.grad is None
    assert layer.bias.grad.any()


def test_a_change_that_a_callback_makes_to_a_batch_is_trained_on():
    module, criterion, batch = perturbed(*hourly())
    step = CompiledStep.of(module, criterion, batch.dataset)
    before = step(batch, None)["loss"]
    batch[1].add_(100)
    torch.testing.assert_close(
        step(batch, None)["loss"], criterion(module(batch[0]), batch[1]).detach()
    )
    assert step(batch, None)["loss"] > 10 * before


@pytest.mark.parametrize("parameters", [{}, {"estimator": ODELSTMForecaster}])
def test_each_member_is_clipped_to_the_limit_without_its_frozen_parameters(parameters):
    module, criterion, batch = perturbed(*hourly(), **parameters)
    module.members[1].decoder.requires_grad_(False)
    CompiledStep.of(module, criterion, batch.dataset)(batch, 1e-3)
    for member in module.members:
        assert clip_gradients(list(member.parameters()), None) == pytest.approx(1e-3, rel=1e-4)
