"""SIREN and FFN under the latent modulation of NeRT's appendix K, trained as skode trains NeRT."""

import torch
from torch import Tensor, nn

from benchmarks.implicit_networks import of_size

_LATENT_DIM, _INNER_STEPS, _INNER_LR, _SUPPORT, _BATCH = 256, 3, 1.0, 128, 256
_LR = {"SIREN": 3e-4, "FFN": 3e-3}
_GAIN = {"SIREN": 1 / 30, "FFN": 1.0}  # SIREN multiplies each layer's output by 30


class ModulatedNetwork(nn.Module):
    """A linear map of a series's code shifts every layer but the first and the last."""

    def __init__(self, kind: str, size: int, n_inputs: int) -> None:
        super().__init__()
        self.kind, self.network = kind, of_size(kind, size, n_inputs, 1)
        shape = len(self.network.layers) - 2, _LATENT_DIM, self.network.layers[0].out_features
        self.shifts = nn.Parameter(torch.randn(shape) / (4 * _LATENT_DIM**0.5))

    def forward(self, x: Tensor, codes: Tensor) -> Tensor:
        """From (series, points, inputs) and (series, latent_dim), the (series, points) values."""
        shifts = _GAIN[self.kind] * (codes @ self.shifts)[:, :, None]
        return self.network(x, [0.0, *shifts])[..., 0]

    def inner_loop(self, x: Tensor, y: Tensor) -> Tensor:
        codes = torch.zeros(len(x), _LATENT_DIM, requires_grad=True)
        for _ in range(_INNER_STEPS):
            loss = (self(x, codes) - y).square().mean(1).sum()
            codes = codes - _INNER_LR * torch.autograd.grad(loss, codes, create_graph=True)[0]
        return codes

    def meta_learn(self, x: Tensor, y: Tensor, n_steps: int) -> list[float]:
        """From (times, inputs), and (series, times) with NaN. Gives each hundred steps' loss."""
        optimiser = torch.optim.Adam(self.parameters(), _LR[self.kind])
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, n_steps)
        is_known, losses = y.isfinite().float(), []
        for _ in range(n_steps):
            times = is_known.multinomial(_SUPPORT + _BATCH // len(y))
            support, query = times.tensor_split([_SUPPORT], 1)
            codes = self.inner_loop(x[support], y.gather(1, support))
            loss = nn.functional.mse_loss(self(x[query], codes), y.gather(1, query))
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            losses.append(loss.detach())
        return [part.mean().item() for part in torch.stack(losses).split(100)]
