"""Meta-learned latent modulation, which NeRT's appendix K takes from Dupont et al. (2022).

A series's code is not a weight. It is found by a few gradient steps from zero, the inner loop, and
the weights are trained through those steps.
"""

import torch
from torch import Tensor, nn

from skode.models.nert._network import NeRT
from skode.nn._heads import NetOutput

# The paper gives none of these.
_INNER_STEPS, _INNER_LR, _SUPPORT = 3, 1.0, 128
_CHUNK = 8192


@torch.enable_grad()
def inner_loop(
    net: NeRT, packed: Tensor, values: Tensor, n_series: int, *, is_differentiable: bool = False
) -> Tensor:
    """(series, latent_dim): z <- z - lr dL/dz from zero, with L the series's MSE."""
    counts = torch.bincount(net.unpack(packed).series, minlength=n_series)
    codes = packed.new_zeros(n_series, net.sizes.latent_dim).requires_grad_()
    for _ in range(_INNER_STEPS):
        gradient = torch.zeros_like(codes)
        for part, target in zip(packed.split(_CHUNK), values.split(_CHUNK), strict=True):
            cells = net.unpack(part)
            error = net.factors(cells, codes.index_select(0, cells.series)).value - target
            loss = (error**2 / counts[cells.series]).sum()
            gradient = (
                gradient + torch.autograd.grad(loss, codes, create_graph=is_differentiable)[0]
            )
        codes = codes - _INNER_LR * gradient
    return codes if is_differentiable else codes.detach()


class MetaLearner(nn.Module):
    """NeRT during training. The inner loop runs on a sample of each series's training cells.

    Those are `packed` and `values`, sorted by series.
    """

    def __init__(self, net: NeRT, packed: Tensor, values: Tensor) -> None:
        super().__init__()
        self.net, self.packed, self.values = net, packed, values
        self.counts = torch.bincount(net.unpack(packed).series, minlength=net.sizes.n_series)

    def forward(self, packed: Tensor) -> NetOutput:
        series = self.net.unpack(packed).series.unique()
        series = series[self.counts[series] > 0]
        counts, starts = self.counts[series, None], (self.counts.cumsum(0) - self.counts)[series]
        # Validation takes the same cells every time.
        share = torch.linspace(0, 1, _SUPPORT, device=packed.device)
        if self.training:
            share = torch.rand(len(series), _SUPPORT, device=packed.device)
        support = (starts[:, None] + (share * (counts - 1)).round().long()).flatten()
        cells = self.packed[support], self.values[support]
        codes = inner_loop(self.net, *cells, len(self.counts), is_differentiable=self.training)
        output: NetOutput = self.net(packed, codes)
        return output
