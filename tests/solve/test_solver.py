import math
import weakref

import pytest
import torch
import torchdiffeq
from torch import nn
from torch.testing import assert_close

from skode.nn._fields import LeakyField, MLPField
from skode.solve._solver import Solver
from tests.synchronisations import Synchronisations

FIXED_STEP_METHODS = ("euler", "midpoint", "rk4")
FIELDS = {
    "leaky": lambda: LeakyField(5, 3, 11),
    "linear": lambda: MLPField(5, 3, (), "tanh"),
    "tanh": lambda: MLPField(5, 3, (20, 33), "tanh"),
    "relu": lambda: MLPField(5, 3, (9,), "relu"),
    "elu": lambda: MLPField(5, 3, (8, 40, 7, 16), "elu"),
}


def problem(dtype=torch.float64, batch=7, n_steps=6):
    z0 = torch.randn(batch, 5, dtype=dtype)
    steps = torch.rand(batch, n_steps, dtype=dtype) - 0.2
    drive = torch.randn(batch, n_steps, 3, dtype=dtype)
    return [tensor.requires_grad_() for tensor in (z0, steps, drive)]


def path_and_gradients(solver, field, inputs):
    path = solver.solve(field, *inputs)
    weights = torch.arange(path.numel(), dtype=path.dtype).view(path.shape).sin()
    return path, *torch.autograd.grad((path * weights).sum(), [*inputs, *field.parameters()])


def linear_field(matrix, drive_weight):
    field = MLPField(len(matrix), len(drive_weight[0]), (), "tanh").double()
    with torch.no_grad():
        field.layers[0].weight.copy_(
            torch.hstack([torch.tensor(matrix), torch.tensor(drive_weight)])
        )
        field.layers[0].bias.zero_()
    return field


class Decay(nn.Module):
    def forward(self, z, u):
        return -z


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-11), (torch.float32, 5e-5)])
@pytest.mark.parametrize("method", FIXED_STEP_METHODS)
@pytest.mark.parametrize("kind", FIELDS)
def test_values_and_every_gradient_match_torchdiffeq(kind, method, dtype, tolerance):
    field, inputs = FIELDS[kind]().to(dtype), problem(dtype)
    fused = path_and_gradients(Solver(method, "fused"), field, inputs)
    reference = path_and_gradients(Solver(method, "torchdiffeq"), field, inputs)
    assert_close(fused, reference, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("method", FIXED_STEP_METHODS)
def test_a_shared_grid_matches_one_plain_call_of_odeint(method):
    field, z0 = MLPField(4, 0, (16, 16), "tanh").double(), torch.randn(3, 4).double()
    times = torch.tensor([0, 0.1, 0.5, 0.6, 1.5]).double()
    expected = torchdiffeq.odeint(lambda _, z: field(z, z[:, :0]), z0, times, method=method)
    path = Solver(method, "fused").solve(field, z0, times.diff().expand(3, -1))
    assert_close(path, expected.transpose(0, 1))
    assert_close(*(torch.autograd.grad(p.sum(), field.parameters()) for p in (path, expected)))


def test_gradients_match_finite_differences():
    field = FIELDS["leaky"]().double()
    assert torch.autograd.gradcheck(
        lambda *inputs: Solver("rk4", "fused").solve(field, *inputs), problem(batch=2, n_steps=3)
    )


@pytest.mark.parametrize("solver", [Solver("dopri5"), Solver("dopri5", adjoint=True)])
def test_adaptive_and_adjoint_solves_agree_with_fine_fixed_steps(solver):
    field, (z0, steps, drive) = FIELDS["leaky"]().double(), problem(n_steps=2)
    fine = Solver("rk4").solve(
        field, z0, steps.repeat_interleave(50, 1) / 50, drive.repeat_interleave(50, 1)
    )
    ends = (fine[:, -1], solver.solve(field, z0, steps, drive)[:, -1])
    gradients = [
        torch.autograd.grad(z.sum(), [z0, steps, drive, *field.parameters()]) for z in ends
    ]
    assert_close(*ends, rtol=1e-5, atol=1e-6)
    assert_close(*gradients, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("backend", ["fused", "torchdiffeq"])
def test_decay_with_a_constant_input_follows_its_closed_form(backend):
    field, steps = linear_field([[-2.0]], [[1.0]]), torch.full((1, 100), 0.01).double()
    drive = torch.full((1, 100, 1), 6.0).double()
    path = Solver("rk4", backend).solve(field, torch.ones(1, 1).double(), steps, drive)
    expected = 3 - 2 * torch.exp(-2 * steps.cumsum(1))
    assert_close(path[:, 1:, 0], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("midpoint", 2), ("rk4", 4)])
def test_order_of_convergence_on_a_rotation(method, order):
    field, z0 = linear_field([[0.0, -1], [1, 0]], [[], []]), torch.tensor([[1.0, 0]]).double()
    exact = torch.tensor([math.cos(1), math.sin(1)], dtype=torch.float64)

    def error(n):
        path = Solver(method, "fused").solve(field, z0, torch.full((1, n), 1 / n).double())
        return (path[0, -1] - exact).norm().item()

    assert math.log2(error(32) / error(64)) == pytest.approx(order, abs=0.05)


def test_samples_do_not_affect_each_other():
    field, solver = MLPField(5, 0, (20, 20), "tanh"), Solver("rk4", "fused")
    z0, steps, _ = (tensor.detach() for tensor in problem(torch.float32))
    z0[2] = torch.nan
    together = solver.solve(field, z0, steps)
    assert together[2].isnan().all()
    for i in (0, 3, 6):
        assert torch.equal(solver.solve(field, z0[[i]], steps[[i]])[0], together[i])


def test_a_step_of_zero_leaves_the_state_unchanged():
    z0, steps, drive = problem(torch.float32)
    path = Solver().solve(FIELDS["leaky"](), z0, steps * 0, drive)
    assert torch.equal(path[:, -1], z0)


def test_the_leaky_field_stays_bounded_under_a_huge_input():
    field = FIELDS["leaky"]()
    bound = 2 * (field.outer.weight.abs().sum(1) + field.outer.bias.abs())
    path = Solver().solve(
        field, torch.zeros(4, 5), torch.ones(4, 500), torch.randn(4, 500, 3) * 1e6
    )
    assert (path.abs() <= bound).all()


def test_a_solve_without_gradients_gives_the_same_path():
    field, inputs = FIELDS["tanh"](), problem(torch.float32)
    with torch.no_grad():
        path = Solver("rk4").solve(field, *inputs)
    assert torch.equal(path, Solver("rk4").solve(field, *inputs))


def test_the_tape_is_freed_by_the_backward_pass():
    field, inputs, saved = FIELDS["tanh"](), problem(torch.float32), []

    def remember(tensor):
        saved.append(weakref.ref(kept := tensor.detach()))
        return kept

    with torch.autograd.graph.saved_tensors_hooks(remember, lambda tensor: tensor):
        loss = Solver("rk4").solve(field, *inputs).sum()
    assert any(tensor() is not None for tensor in saved)
    loss.backward()
    assert all(tensor() is None for tensor in saved)


@pytest.mark.parametrize(
    ("options", "field", "state", "reason"),
    [
        ({"method": "dopri5"}, LeakyField(2, 0, 4), torch.zeros(1, 2), "method='dopri5'"),
        ({"adjoint": True}, LeakyField(2, 0, 4), torch.zeros(1, 2), "adjoint=True"),
        ({}, Decay(), torch.zeros(1, 2), "type Decay"),
        ({}, LeakyField(2, 0, 4), torch.zeros(1, 2, device="meta"), "device='meta'"),
        ({}, LeakyField(2, 0, 4), torch.zeros(1, 2).half(), "float16"),
    ],
)
def test_where_the_kernels_cannot_run_auto_falls_back_and_fused_says_why(
    options, field, state, reason
):
    assert not Solver(**options).uses_kernels(field, state)
    with pytest.raises(ValueError, match=reason):
        Solver(**options, backend="fused").solve(field, state, torch.ones(1, 1))


def test_auto_uses_the_kernels_on_a_cpu():
    assert Solver().uses_kernels(LeakyField(2, 0, 4), torch.zeros(1, 2))


def test_a_users_field_is_solved():
    path = Solver("dopri5").solve(Decay(), torch.ones(2, 1), torch.tensor([[1.0], [2.0]]))
    assert_close(path[:, -1, 0], torch.tensor([-1.0, -2.0]).exp(), rtol=1e-3, atol=0)


def test_an_adaptive_solve_that_diverges_raises_a_floating_point_error():
    with pytest.raises(FloatingPointError, match="dopri5"):
        Solver("dopri5").solve(Decay(), torch.full((1, 1), torch.inf), torch.ones(1, 1))


class Wrapped(nn.Module):
    """A field of a user's own, which the kernels do not know."""

    def __init__(self, field):
        super().__init__()
        self.field = field

    def forward(self, z, u):
        return self.field(z, u)


@pytest.mark.parametrize("method", [*FIXED_STEP_METHODS, "heun2", "heun3"])
def test_the_torch_loop_matches_torchdiffeq_and_never_synchronises(method):
    field, inputs = Wrapped(FIELDS["tanh"]()).double(), problem(n_steps=6)
    with Synchronisations() as in_loop:
        found = path_and_gradients(Solver(method), field, inputs)
    with Synchronisations() as in_torchdiffeq:
        expected = path_and_gradients(Solver(method, "torchdiffeq"), field, inputs)
    assert_close(found, expected, rtol=1e-11, atol=1e-11)
    assert in_loop.count == 0
    assert in_torchdiffeq.count >= 6


def test_fixed_steps_run_on_a_device_whose_values_cannot_be_read():
    field, cell = MLPField(5, 0, (4,), "tanh").to("meta"), nn.LSTMCell(3, 5, device="meta")
    _, steps, inputs = (tensor.to("meta") for tensor in problem(torch.float32))
    assert Solver().filter(field, cell, steps, inputs).shape == (7, 6, 5)


@pytest.mark.parametrize(
    ("position", "shape"), [(0, (7, 1)), (0, (7, 40)), (1, (1, 6)), (2, (7, 2, 3)), (2, (7, 6, 4))]
)
def test_inputs_of_the_wrong_shape_never_reach_the_kernels(position, shape):
    inputs = problem(torch.float32)
    inputs[position] = torch.zeros(shape)
    with pytest.raises(ValueError, match="has the shape"):
        Solver().solve(FIELDS["leaky"](), *inputs)


@pytest.mark.parametrize(("layer", "shape"), [(1, (1, 33)), (1, (20, 1)), (2, (33, 40))])
def test_layers_that_do_not_fit_never_reach_the_kernels(layer, shape):
    field = FIELDS["tanh"]()
    field.layers[layer] = nn.Linear(*shape)
    with pytest.raises(ValueError, match="has the shape"):
        Solver().solve(field, *problem(torch.float32))


@pytest.mark.parametrize("cell", [nn.LSTMCell(3, 1), nn.RNNCell(3, 40), nn.RNNCell(2, 5)])
def test_a_cell_that_does_not_fit_never_reaches_the_kernels(cell):
    _, steps, inputs = problem(torch.float32)
    with pytest.raises(ValueError, match="has the shape"):
        Solver().filter(MLPField(5, 0, (4,), "tanh"), cell, steps, inputs)
