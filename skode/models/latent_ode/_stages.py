"""Training in stages: each adds a layer to every growing part, and smooths the data less."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import torch
from skorch import NeuralNet
from skorch.callbacks import Callback
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.models.latent_ode._ensemble import first_member
from skode.models.latent_ode._growing import FadeInLayers
from skode.training._batches import DeviceDataset, ShuffledBatches

# The standard deviation of a Gaussian that halves a wave of period one.
_WIDTH = math.sqrt(2 * math.log(2)) / (2 * math.pi)
_SAMPLE, _N_CANDIDATES = 256, 16


def low_pass(values: Tensor, weight: Tensor, time: Tensor, cutoff: float) -> Tensor:
    """A local linear regression of (batch, times, targets), with a Gaussian kernel.

    A wave whose period is `cutoff` is halved, and a trend is kept. `weight` is 0 where missing.
    """
    offset = (time[:, None] - time[..., None]) / (_WIDTH * cutoff)
    kernel = torch.exp(-0.5 * (offset**2).clamp(max=40))
    s0, s1, s2 = ((kernel * offset**power) @ weight for power in range(3))
    m0, m1 = ((kernel * offset**power) @ (weight * values) for power in range(2))
    s2 = s2 + 1e-3 * s0
    return (s2 * m0 - s1 * m1) / (s0 * s2 - s1**2).clamp(min=1e-30)


class Stages(Callback):
    """Unless all are equal, the early stages share a quarter of the epochs.

    Each new layer fades in as its stage begins.

    Context and targets are smoothed separately, so no value crosses the origin. What the linear
    forecast explains is not smoothed, or the network would learn to undo it.

    Attributes
    ----------
    cutoffs_ : list of float
        For each stage but the last, in grid steps.
    modules_ : list of modules
        The network, or an ensemble's first member, as each of those stages left it.
    """

    def __init__(
        self, n_stages: int, cutoffs: Sequence[float] | None, are_equal: bool = False
    ) -> None:
        self.n_stages, self.cutoffs, self.are_equal = n_stages, cutoffs, are_equal

    def initialize(self) -> "Stages":
        self.cutoffs_, self.stage_, self.step_ = list(self.cutoffs or ()), 0, 0
        self.modules_: list[nn.Module] = []
        return self

    def on_train_begin(self, net: NeuralNet, X: Any = None, **_: Any) -> None:
        early = net.max_epochs // 4
        if self.are_equal:
            early = net.max_epochs * (self.n_stages - 1) // self.n_stages
        early = max(early, min(self.n_stages, net.max_epochs) - 1)
        self.starts_ = [k * early // max(self.n_stages - 1, 1) for k in range(self.n_stages)]
        self.n_batches_ = len(ShuffledBatches(X, net.batch_size))
        if self.cutoffs is None and self.n_stages > 1:
            self.cutoffs_ = self._even_cutoffs(net.module_, X)

    def on_epoch_begin(self, net: NeuralNet, **_: Any) -> None:
        epoch = len(net.history) - 1
        self.stage_ = sum(start <= epoch for start in self.starts_) - 1
        self.modules_ += [
            copy.deepcopy(first_member(net.module_)) for _ in range(len(self.modules_), self.stage_)
        ]
        is_faded = self._alpha(net, (epoch + 1) * self.n_batches_) == 1
        net.history.record("stage", self.stage_ + 1)
        net.history.record("is_whole", self.stage_ == self.n_stages - 1 and is_faded)

    def on_batch_begin(
        self, net: NeuralNet, batch: Any = None, training: bool = False, **_: Any
    ) -> None:
        if not training:
            return
        self.step_ += 1
        grow(net.module_, self.n_stages - 1 - self.stage_, self._alpha(net, self.step_))
        if self.stage_ < self.n_stages - 1:
            windows, target = batch
            cutoff = self.cutoffs_[self.stage_]
            values, weight, time = windows.past_targets()
            # The padding repeats the last observation.
            position = torch.arange(values.shape[1], device=values.device)
            weight = weight * (position < windows.past_length[:, None])[..., None]
            values.copy_(torch.where(weight > 0, low_pass(values, weight, time, cutoff), values))
            residual = _linear_residual(net.module_, windows, target)
            target += _smoothed(residual, windows, cutoff) - residual

    def on_train_end(self, net: NeuralNet, **_: Any) -> None:
        grow(net.module_, 0, 1)

    def _alpha(self, net: NeuralNet, step: int) -> float:
        start, stop = [*self.starts_, net.max_epochs][self.stage_ :][:2]
        length = min(stop - start, net.max_epochs // 4 + 1) / 2
        return min((step / self.n_batches_ - start) / length, 1) if self.stage_ else 1

    def _even_cutoffs(self, module: nn.Module, dataset: DeviceDataset) -> list[float]:
        """Cut-offs at which each stage brings an equal share of the residual's variance."""
        windows, target = dataset[torch.randperm(len(dataset), device="cpu")[:_SAMPLE]]
        assert isinstance(windows, Windows)
        residual, longest = (
            _linear_residual(module, windows, target),
            4 * max(float(windows.lead.max()), 1),
        )
        candidates = [
            longest * (2 / longest) ** (k / (_N_CANDIDATES - 1)) for k in range(_N_CANDIDATES)
        ]
        lost = torch.stack(
            [(_smoothed(residual, windows, c) - residual).square().nansum() for c in candidates]
        )
        shares = [1 - stage / self.n_stages for stage in range(1, self.n_stages)]
        return [candidates[int((lost - share * lost[0]).abs().argmin())] for share in shares]


def grow(module: nn.Module, n_absent: int, alpha: float) -> None:
    """Leave out the last `n_absent` layers of each part, and give the one before `alpha`."""
    for fade_in in module.modules():
        if isinstance(fade_in, FadeInLayers):
            count = len(fade_in.layers)
            fade_in.alphas = ([1.0] * count + [alpha] + [0.0] * n_absent)[-count - 1 :][1:]


@torch.no_grad()
def _linear_residual(module: Any, windows: Windows[Tensor], target: Tensor) -> Tensor:
    linear = first_member(module).linear
    return target.clone() if linear is None else target - linear(windows)


def _smoothed(target: Tensor, windows: Windows[Tensor], cutoff: float) -> Tensor:
    return low_pass(target.nan_to_num(), (~target.isnan()).float(), windows.lead, cutoff)
