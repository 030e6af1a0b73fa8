import pytest
import torch
from torch import nn

from skode.models.latent_ode._encoders import ODECellEncoder, ReversedEncoder, RNNEncoder
from skode.nn._fields import LeakyField, MLPField
from skode.solve._solver import Solver

FIELDS = {
    "mlp": lambda width: MLPField(width, 0, [7], "tanh"),
    "deep": lambda width: MLPField(width, 0, [9, 5], "elu"),
    "leaky": lambda width: LeakyField(width, 0, 11),
}


@pytest.mark.parametrize("method", ["euler", "midpoint", "rk4"])
@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("cell", [nn.LSTMCell, nn.RNNCell])
@pytest.mark.parametrize(("batch", "width"), [(1, 1), (5, 11)])
def test_fused_values_and_gradients_match_the_torch_path(method, field, cell, batch, width):
    field, cell = FIELDS[field](width), cell(3, width)
    steps, inputs = torch.randn(batch, 6) / 2, torch.randn(batch, 6, 3, requires_grad=True)
    weights, leaves = (
        torch.randn(batch, 6, width),
        [inputs, *field.parameters(), *cell.parameters()],
    )
    results = []
    for backend in ("fused", "torchdiffeq"):
        states = Solver(method, backend).filter(field, cell, steps, inputs)
        results.append([states, *torch.autograd.grad((states * weights).sum(), leaves)])
    torch.testing.assert_close(*results, rtol=1e-4, atol=1e-5)


def test_with_no_time_between_inputs_it_is_torchs_lstm():
    lstm, cell, inputs = nn.LSTM(3, 4, batch_first=True), nn.LSTMCell(3, 4), torch.randn(2, 5, 3)
    cell.load_state_dict({k.removesuffix("_l0"): v for k, v in lstm.state_dict().items()})
    with torch.no_grad():
        states = Solver(backend="fused").filter(FIELDS["mlp"](4), cell, torch.zeros(2, 5), inputs)
        torch.testing.assert_close(states, lstm(inputs)[0])


def ode_lstm():
    return ODECellEncoder(nn.LSTMCell(3, 4), 8, 1.0, Solver())


@pytest.mark.parametrize(
    "make", [ode_lstm, lambda: RNNEncoder(3, 4), lambda: ReversedEncoder(ode_lstm())]
)
def test_padding_does_not_change_an_encoders_summary(make):
    encoder, history, gaps = make(), torch.randn(1, 6, 3), torch.rand(1, 6)
    count = torch.tensor([4.0])
    torch.testing.assert_close(
        encoder(history, gaps, count), encoder(history[:, :4], gaps[:, :4], count)
    )


def test_a_reversed_encoder_reads_the_newest_input_first_and_steps_back_in_time():
    encoder, history, count = ode_lstm(), torch.randn(1, 3, 3), torch.tensor([3.0])
    summary = ReversedEncoder(encoder)(history, torch.tensor([[0.0, 1, 5]]), count)
    torch.testing.assert_close(
        summary, encoder(history.flip(1), torch.tensor([[0.0, -5, -1]]), count)
    )
