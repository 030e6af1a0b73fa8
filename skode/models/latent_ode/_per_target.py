"""A forecast for each of many targets, which one latent state is too narrow to carry."""

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu

from skode.data._windows import Windows
from skode.nn._heads import INPUT_LIMIT, zeroed

_WIDTH, _N_SHARED = 64, 8


class PerTargetHead(nn.Module):
    """y_k(t) = fade(t) . g(W recent_k + b_k + U_k V recent)

    One network g serves every target k. It reads that target's own recent features, and through V
    a few mixtures of those of all targets. It starts at zero.
    """

    def __init__(self, n_targets: int, n_own: int, n_rates: int) -> None:
        super().__init__()
        self.own, self.shared = nn.Linear(n_own, _WIDTH), nn.Linear(n_targets * n_own, _N_SHARED)
        self.bias = nn.Parameter(0.3 * torch.randn(n_targets, _WIDTH))
        self.spread_out = nn.Parameter(0.05 * torch.randn(_N_SHARED, n_targets * _WIDTH))
        self.hidden, self.by_rate = nn.Linear(_WIDTH, _WIDTH), zeroed(nn.Linear(_WIDTH, n_rates))

    def forward(self, windows: Windows[Tensor]) -> Tensor:
        """(batch, queries, targets)"""
        recent = windows.recent[:, : self.shared.in_features].clamp(-INPUT_LIMIT, INPUT_LIMIT)
        own = self.own(recent.unflatten(1, (-1, len(self.bias))).mT)
        shared = (self.shared(recent) @ self.spread_out).reshape(own.shape)
        weights = self.by_rate(gelu(self.hidden(gelu(own + self.bias + shared))))
        return windows.fade @ weights.mT
