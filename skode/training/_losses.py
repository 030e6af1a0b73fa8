"""The loss of every network, on targets with missing values."""

import torch
from torch import Tensor, nn

from skode.nn._constants import constant
from skode.nn._heads import NetOutput
from skode.stats._quantiles import QUANTILE_LEVELS

LOSSES = ("absolute", "squared")
SCALE_LOSS_WEIGHT = 0.1

# The noise that a variational model assumes, which the papers leave open: under either scaling
# about 0.3 standard deviations. With much more, the model ignores its history.
_NOISE = {"standard": 0.3, "minmax": 0.05}


def pinball_loss(quantiles: Tensor, target: Tensor) -> Tensor:
    """That of `stats._quantiles`, for tensors."""
    error = target[..., None] - quantiles
    return (error * constant(QUANTILE_LEVELS, error) + (-error).relu()).mean(-1)


class MaskedLoss(nn.Module):
    """The mean error over the observed cells, plus any auxiliary residual and KL term.

    Each further member of an ensemble adds the pinball loss of its quantiles.

    With a KL term this is the negative evidence lower bound per cell, under a noise of fixed
    size s, up to a constant and a factor: the error plus kl_weight * KL / cells, with KL times s
    for absolute errors and times 2 s^2 for squared ones.
    """

    def __init__(self, loss: str, kl_weight: float = 0.0, scaling: str = "standard") -> None:
        super().__init__()
        self.power = 1 + LOSSES.index(loss)
        self.kl_weight = kl_weight * self.power * _NOISE[scaling] ** self.power

    def forward(self, output: NetOutput, target: Tensor) -> Tensor:
        return self.by_member(output, target).sum()

    def by_member(self, output: NetOutput, target: Tensor) -> Tensor:
        """(members,)"""
        first = self._point_loss(output, target)[None]
        if output.quantiles is None:
            return first
        assert output.quantile_slots is not None
        assert output.quantile_weight is not None
        target = target.take_along_dim(output.quantile_slots[..., None], 1)
        target = target[..., : output.quantiles.shape[-2]]  # without forecast covariates
        seen = ~target.isnan()
        loss = pinball_loss(output.quantiles, target.nan_to_num())
        total = (loss * (2 * output.quantile_weight * seen)).flatten(1).sum(1)
        return torch.cat([first, total / seen.sum().clamp(min=1)])

    def _point_loss(self, output: NetOutput, target: Tensor) -> Tensor:
        """In evaluation this is the error alone, which early stopping uses."""
        seen = ~target.isnan().expand_as(output.point)
        error = ((output.point - target.nan_to_num()) * seen).abs()
        weighted = error if output.error_weight is None else error * output.error_weight
        total = weighted.pow(self.power).sum()
        if self.training and output.auxiliary_residual is not None:
            total = total + output.auxiliary_residual.abs().pow(self.power).sum()
        if self.training and output.kl is not None:
            total = total + self.kl_weight * output.kl.sum()
        if self.training and output.log_scale is not None:
            # The scale is fitted by the Laplace likelihood. Only its gradient is added.
            by_cell = error.detach() / output.log_scale.exp() + output.log_scale
            laplace_nll = torch.sum(seen * by_cell)
            total = total + SCALE_LOSS_WEIGHT * (laplace_nll - laplace_nll.detach())
        return total / seen.sum().clamp(min=1)
