import numpy as np
import pandas as pd
import pytest
import torch

from skode import NeRTImputer, NeRTRegressor
from skode.models.nert._meta_learning import MetaLearner, inner_loop
from skode.models.nert._network import NeRT, NeRTSizes, ProductHead
from tests.seeds import shifted
from tests.tables import mae

TIMES = pd.date_range("2024-01-01", periods=96, freq="h")
SMALL = {"hidden_dim": 16, "n_layers": 1, "latent_dim": 8, "random_state": shifted(0)}


def panel(signs):
    """A daily wave, or its mirror image. Their locations and scales do not tell them apart."""
    wave = np.sin(2 * np.pi * TIMES.hour / 24)
    y = pd.concat({name: pd.Series(sign * wave, TIMES) for name, sign in signs.items()})
    return y.to_frame()[[]], y


@pytest.mark.parametrize("modulation", ["meta", "meta_scale"])
def test_a_new_series_gets_its_shape_from_the_inner_loop(modulation):
    X, y = panel({"new": -1, "newer": 1})
    is_late = np.tile(np.arange(96) >= 48, 2)

    def error(**settings):
        model = NeRTRegressor.from_paper(
            "modulated", modulation=modulation, scaling="standard", lr=0.01, **SMALL | settings
        ).fit(*panel({"a": 1, "b": -1, "c": 1, "d": -1}))
        return mae(model.predict(X[is_late], observed=y[~is_late]), y[is_late])

    assert error(max_epochs=30) < 0.25
    assert error(max_epochs=0) > 0.5
    assert error(max_epochs=10, latent_dim=0) > 0.5


def network(modulation="meta"):
    sizes = NeRTSizes(1, 3, 0, 1, 0, 2, 2, 2, 3.0, 4, 6, 1, 2, modulation)
    return NeRT(sizes, ProductHead(sizes), 0.0).double()


def cells(series):
    series = torch.tensor(series, dtype=torch.float64)
    time = torch.linspace(0, 1, len(series), dtype=torch.float64)
    return torch.stack([0 * series, series, time], 1), torch.sin(9 * time)


def test_the_gradient_of_the_weights_passes_through_the_inner_loop():
    net, (packed, values) = network(), cells([0, 0, 0, 1, 1, 2])
    shift = net.periodic_decoder.shifts[0]

    def codes(_):
        return inner_loop(net, packed, values, 3, is_differentiable=True)

    assert torch.autograd.grad(codes(shift).sum(), shift)[0].abs().max() > 0
    assert torch.autograd.gradcheck(codes, shift)


def test_a_code_comes_from_its_own_series_and_is_zero_without_values():
    net, (packed, values) = network(), cells([0, 0, 0, 2, 2])
    together, alone = (inner_loop(net, packed[:n], values[:n], 3) for n in (5, 3))
    torch.testing.assert_close(together[0], alone[0])
    assert together.any(1).tolist() == [True, False, True]
    assert not inner_loop(net, packed[:0], values[:0], 3).any()
    assert MetaLearner(net, packed, values)(cells([1, 1])[0]).point.isfinite().all()


@pytest.mark.parametrize("modulation", ["meta", "meta_scale"])
def test_only_meta_modulates_the_periodic_factor(modulation):
    net = network(modulation)
    batch = net.unpack(cells([0] * 9)[0])
    plain, moved = (net.factors(batch, torch.full((9, 2), z).double()) for z in (0, 9))
    assert torch.equal(plain.periodic, moved.periodic) == (modulation == "meta_scale")
    assert not torch.equal(plain.scale, moved.scale)


def test_the_imputer_takes_it_too_but_not_with_a_harmonic_regression():
    table = panel({"a": 1, "b": -1})[1].to_frame().mask(lambda t: t > 0.9)
    imputer = NeRTImputer.from_paper("modulated", max_epochs=1, **SMALL)
    assert imputer.fit_transform(table).notna().all(axis=None)
    with pytest.raises(ValueError, match="linear_start=False"):
        NeRTImputer(modulation="meta").fit(table)
