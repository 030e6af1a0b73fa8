import pytest
import torch

from skode.models.latent_ode._growing import (
    GrowingEncoder,
    GrowingField,
    GRULayer,
    LeakyLayer,
    square_layers,
)
from skode.models.latent_ode._stages import grow
from skode.nn._heads import Decoder
from skode.solve._solver import Solver

FUSED = Solver("midpoint", "fused")
PARTS = {
    "field": (
        lambda depth: GrowingField(3, 2, 5, depth, leaks=True),
        lambda field, x: FUSED.solve(field, x[:, 0, :3], x[..., 0].abs(), x[..., :2]),
    ),
    "ode": (
        lambda depth: GrowingEncoder(LeakyLayer, 4, 5, depth, FUSED),
        lambda e, x: e(x, None, torch.full((6,), 7)),
    ),
    "gru": (
        lambda depth: GrowingEncoder(GRULayer, 4, 5, depth, FUSED),
        lambda e, x: e(x, None, torch.full((6,), 7)),
    ),
    "decoder": (
        lambda depth: Decoder(4, [5], 1, "gelu", square_layers(5, depth - 1)),
        lambda d, x: d(x)[0],
    ),
}


@pytest.mark.parametrize("name", PARTS)
def test_a_layer_at_alpha_zero_changes_no_output(name):
    make, run = PARTS[name]
    small, large, x = make(2), make(3), torch.randn(6, 7, 4)
    large.load_state_dict(small.state_dict(), strict=False)
    assert not torch.allclose(run(large, x), run(small, x), atol=1e-3)
    grow(large, 0, 0.0)
    assert torch.equal(run(large, x), run(small, x))
    grow(large, 0, 1e-4)
    torch.testing.assert_close(run(large, x), run(small, x), atol=1e-3, rtol=0)


@pytest.mark.parametrize("leaks", [False, True])
@pytest.mark.parametrize("alphas", [[0.3, 0], [1, 0.6], [0.2, 0.7], [1, 1]])
def test_the_kernels_follow_a_field_that_is_fading_in(alphas, leaks):
    field, z0, steps, drive = (
        GrowingField(3, 2, 5, 3, leaks),
        torch.randn(4, 3),
        torch.rand(4, 6),
        torch.randn(4, 6, 2),
    )
    field.fade_in.alphas, results = alphas, []
    for solver in (FUSED, Solver("midpoint", "torchdiffeq")):
        path = solver.solve(field, z0, steps, drive)
        gradients = torch.autograd.grad(
            path.square().mean(), list(field.parameters()), materialize_grads=True
        )
        results.append([path, *gradients])
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-3)
