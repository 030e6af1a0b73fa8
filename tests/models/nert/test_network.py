import numpy as np
import torch

from skode.models.nert._harmonic import HarmonicInit
from skode.models.nert._network import HarmonicHead, NeRT, NeRTSizes, third_derivative
from skode.models.nert._residual import ResidualNet


def test_the_third_derivative_along_each_coordinate():
    c = torch.rand(5, 2, requires_grad=True)
    found = third_derivative(c[:, 0] ** 4 * torch.sin(c[:, 1]), c)
    x, y = c.T
    torch.testing.assert_close(found, torch.stack([24 * x * y.sin(), -(x**4) * y.cos()], 1))


def test_every_tensor_follows_the_device():
    sizes = NeRTSizes(2, 3, 2, 1, 1, 2, 4, 2, 5.0, 4, 4, 2)
    init = HarmonicInit(np.ones((2, 3, 2)), np.ones((2, 3, 4)), np.zeros(2), np.ones(2))
    nert = NeRT(sizes, HarmonicHead(sizes, init, np.zeros(2, int), np.array([1, 2])), 0.0)
    for module in (nert, ResidualNet(2, 3, 2, 4)):
        assert module.to("meta")(torch.empty(7, 6, device="meta")).point.is_meta
