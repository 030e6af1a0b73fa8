"""Infer the latent code of a series, with the weights of the network frozen."""

import torch
from torch import Tensor

from skode.models.nert._network import NeRT

_STEPS, _CHUNK = 3, 8192
_VARIANCE_INFLATION = 4.0  # residuals are autocorrelated, so this many count as one


def infer_codes(net: NeRT, packed: Tensor, values: Tensor, n_series: int, prior: Tensor) -> Tensor:
    """(series, latent_dim): the most probable codes under N(0, prior), by Gauss-Newton steps.

    Each step solves (J'J / s^2 + prior^-1) z = J'(r + J z) / s^2 for each series, where r is its
    residual, s^2 the noise and J the gradient of the value by the code. With no value, z is zero.
    """
    codes = prior.new_zeros(n_series, len(prior))
    for _ in range(_STEPS):
        # The moments of J, r + J z, r and 1.
        moments = prior.new_zeros(n_series, len(prior) + 3, len(prior) + 3)
        for part, target in zip(packed.split(_CHUNK), values.split(_CHUNK), strict=True):
            cells = net.unpack(part)
            with torch.enable_grad():
                code = codes[cells.series].requires_grad_()
                value = net.factors(cells, code).value
                (jacobian,) = torch.autograd.grad(value.sum(), code)
            residual = (target - value.detach())[:, None]
            response = residual + (jacobian * code.detach()).sum(1, keepdim=True)
            row = torch.cat([jacobian, response, residual, torch.ones_like(response)], 1)
            moments.index_add_(0, cells.series, row[:, :, None] * row[:, None])
        # An extra residual of 1, the scale of the values, keeps a few from being fitted exactly.
        noise = _VARIANCE_INFLATION * (moments[:, -2, -2] + 1) / (moments[:, -1, -1] + 1)
        moments = moments / noise[:, None, None]
        codes = torch.linalg.solve(moments[:, :-3, :-3] + prior.inverse(), moments[:, :-3, -3])
    return codes


def code_prior(codes: Tensor) -> Tensor:
    """The second moment of the fitted codes, plus a multiple of the identity."""
    moment = codes.T @ codes / len(codes)
    jitter = 0.05 * moment.diagonal().mean() + 1e-4
    return moment + jitter * torch.eye(len(moment), device=codes.device)
