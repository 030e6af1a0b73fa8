"""Find the code of a series, with the weights of the network held still."""

import torch
from torch import Tensor

from skode.models.nert._network import NeRT

_STEPS, _CHUNK = 3, 8192
# Neighbouring residuals are alike, so this many count as one.
_REDUNDANCY = 4.0


def adapt(network: NeRT, cells: Tensor, values: Tensor, n_series: int, prior: Tensor) -> Tensor:
    """(series, latent_dim): the most probable codes under N(0, prior), by Gauss-Newton steps.

    Each step solves (J'J / s^2 + prior^-1) z = J'(r + J z) / s^2 for each series, where r is its
    residual, s^2 the noise and J the gradient of the value by the code. No value gives zero.
    """
    codes = prior.new_zeros(n_series, len(prior))
    for _ in range(_STEPS):
        # The moments of J, r + J z, r and 1.
        moments = prior.new_zeros(n_series, len(prior) + 3, len(prior) + 3)
        for part, truth in zip(cells.split(_CHUNK), values.split(_CHUNK), strict=True):
            place = network.place(part)
            with torch.enable_grad():
                code = codes[place.series].requires_grad_()
                value = network.factors(place, code).value
                (slope,) = torch.autograd.grad(value.sum(), code)
            residual = (truth - value.detach())[:, None]
            aim = residual + (slope * code.detach()).sum(1, keepdim=True)
            row = torch.cat([slope, aim, residual, torch.ones_like(aim)], 1)
            moments.index_add_(0, place.series, row[:, :, None] * row[:, None])
        # One residual of the size of the values keeps a few from being fitted exactly.
        noise = _REDUNDANCY * (moments[:, -2, -2] + 1) / (moments[:, -1, -1] + 1)
        moments = moments / noise[:, None, None]
        codes = torch.linalg.solve(moments[:, :-3, :-3] + prior.inverse(), moments[:, :-3, -3])
    return codes


def code_prior(codes: Tensor) -> Tensor:
    """The second moment of the fitted codes, with some room in every direction."""
    moment = codes.T @ codes / len(codes)
    room = 0.05 * moment.diagonal().mean() + 1e-4
    return moment + room * torch.eye(len(moment), device=codes.device)
