import pytest
import torch

from skode.solve.gru._fused import gru_fused


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-4), (torch.float64, 1e-10)])
@pytest.mark.parametrize("shape", [(5, 17, 3), (1, 1, 3)])
def test_the_states_and_gradients_are_those_of_torch(dtype, tolerance, shape):
    gru = torch.nn.GRU(3, 7, batch_first=True, dtype=dtype)
    inputs = (3 * torch.randn(shape, dtype=dtype)).requires_grad_()
    weights = torch.randn(*shape[:2], 7, dtype=dtype)

    def answers(states):
        return states, *torch.autograd.grad((states * weights).sum(), [inputs, *gru.parameters()])

    expected = answers(gru(inputs)[0])
    torch.testing.assert_close(answers(gru_fused(gru, inputs)), expected, rtol=0, atol=tolerance)
