"""The initial state of the latent ODE, and the two heads that forecast beside it."""

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu

from skode.data._windows import Windows
from skode.forecasting.windows._linear import LinearWeights
from skode.nn._heads import INPUT_LIMIT, zeroed

_WIDTH, _N_SHARED = 64, 8


class InitialStateHead(nn.Module):
    """z0 = mu, or in the training of a variational model z0 = mu + sigma * noise."""

    def __init__(self, width: int, latent_dim: int, variational: bool) -> None:
        super().__init__()
        self.mean = nn.Linear(width, latent_dim)
        self.log_variance = nn.Linear(width, latent_dim) if variational else None

    def forward(self, summary: Tensor) -> tuple[Tensor, Tensor | None]:
        """z0, and KL = (mu^2 + sigma^2 - 1 - log sigma^2) / 2 summed over the state."""
        mean = self.mean(summary)
        if self.log_variance is None:
            return mean, None
        log_variance = self.log_variance(summary)
        kl = 0.5 * (mean**2 + log_variance.exp() - 1 - log_variance).sum(-1)
        if self.training:
            mean = mean + (0.5 * log_variance).exp() * torch.randn_like(mean)
        return mean, kl


class LinearHead(nn.Module):
    """The ridge forecast of `LinearWeights`, as a module that training may refine."""

    def __init__(self, weights: LinearWeights) -> None:
        super().__init__()
        self.future, self.origin, self.bias = (
            nn.Parameter(torch.tensor(part.copy(), dtype=torch.float32))
            for part in (weights.future, weights.origin, weights.bias)
        )

    def forward(self, windows: Windows[Tensor]) -> Tensor:
        by_rate = windows.origin_feat.values @ self.origin.flatten(1)
        decayed = windows.lead_decay @ by_rate.unflatten(1, self.origin.shape[1:])
        return windows.future_feat.values @ self.future + decayed + self.bias


class PerTargetHead(nn.Module):
    """y_k(t) = lead_decay(t) . g(W x_k + b_k + U_k V x), for more targets than one state can carry.

    One network g serves every target k. It reads that target's features at the origin, x_k, and
    through V a few mixtures of those of all targets. It starts at zero.
    """

    def __init__(self, n_targets: int, n_features: int, n_rates: int) -> None:
        """`n_features` counts those of all targets."""
        super().__init__()
        self.own = nn.Linear(n_features // n_targets, _WIDTH)
        self.shared = nn.Linear(n_features, _N_SHARED)
        self.bias = nn.Parameter(0.3 * torch.randn(n_targets, _WIDTH))
        self.loadings = nn.Parameter(0.05 * torch.randn(_N_SHARED, n_targets * _WIDTH))
        self.hidden, self.by_rate = nn.Linear(_WIDTH, _WIDTH), zeroed(nn.Linear(_WIDTH, n_rates))

    def forward(self, windows: Windows[Tensor]) -> Tensor:
        """(batch, leads, targets)"""
        x = windows.origin_feat.select(windows.per_target_blocks).clamp(-INPUT_LIMIT, INPUT_LIMIT)
        own = self.own(x.unflatten(1, (-1, windows.n_targets)).mT)
        shared = (self.shared(x) @ self.loadings).reshape(own.shape)
        weights = self.by_rate(gelu(self.hidden(gelu(own + self.bias + shared))))
        return windows.lead_decay @ weights.mT
