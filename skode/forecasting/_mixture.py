"""How an ensemble's members are mixed: a weighted mean of their quantiles.

A member's weight falls with a power of its errors, and its quantiles widen by the ratio of their
pinball loss to the one that they imply. Both start from the validation data, by lead time, and
follow each series's own errors as observations arrive after `fit`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from skode.forecasting._recent import RecentRows
from skode.stats._quantiles import MEDIAN, implied_pinball_loss, pinball_loss

_VALIDATION_POWER, _RECENT_POWER = 8, 10
# Validation counts half at so many rows, and the recent errors at so many prediction lengths.
_HALF_ROWS, _HALF_LENGTHS = 20, 3
# The validation rows lie among the training rows, which flatters every member but the pretrained:
# by a + b / rows. Less is allowed for where the others have inputs that the pretrained lacks, as
# validation may hold few of the rows on which those matter.
_OPTIMISM, _OPTIMISM_WITH_INPUTS = (1.1, 12), (1.0, 4)
_MEMORY_WEIGHT = 1.3  # of the fitted memory members together; the first and last member have 1
_ENOUGH_HISTORY = 16  # observations
_MAX_WIDENING = 4.0
_N_LEADS, _LEAD_BANDWIDTH = 8, 0.45  # the latter in the log of the lead
_SMALLEST_LOSS = 1e-9


def history_weight(n_observations: np.ndarray) -> np.ndarray:
    """An error from the first few values of a series says little about later forecasts."""
    return np.minimum(n_observations / _ENOUGH_HISTORY, 1) ** 2


@dataclass(frozen=True)
class MemberErrors:
    """Of forecasts of known targets. Each array is (..., targets, members), and 0 for none."""

    loss: np.ndarray
    implied_loss: np.ndarray
    absolute_error: np.ndarray  # of the median
    weight: np.ndarray  # the same for all members

    @classmethod
    def of(
        cls, quantiles: np.ndarray, targets: np.ndarray, floor: np.ndarray, weight: np.ndarray
    ) -> Self:
        """`quantiles` is (rows, targets, members, levels), and `weight` is (rows,)."""
        floor = np.where(targets < floor, -np.inf, floor)
        quantiles = np.maximum(quantiles, floor[..., None, None])
        is_known = ~np.isnan(targets)
        weight = (weight[:, None] * is_known)[..., None]
        targets = np.where(is_known, targets, 0)[..., None]
        return cls(
            weight * pinball_loss(quantiles, targets),
            weight * implied_pinball_loss(quantiles),
            weight * np.abs(targets - quantiles[..., MEDIAN]),
            weight,
        )

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> Self:
        return type(self)(*map(function, vars(self).values()))

    @property
    def log_loss(self) -> np.ndarray:
        """The mean log of the pinball loss and the absolute error."""
        return np.log((self.loss + _SMALLEST_LOSS) * (self.absolute_error + _SMALLEST_LOSS)) / 2

    @property
    def log_widening(self) -> np.ndarray:
        ratio = (self.loss + _SMALLEST_LOSS) / (self.implied_loss + _SMALLEST_LOSS)
        return np.log(ratio.clip(1 / _MAX_WIDENING, _MAX_WIDENING))


@dataclass(frozen=True)
class Mixture:
    """What validation found. The members are the first, the memory members and the pretrained."""

    log_weight: np.ndarray  # (targets, members)
    log_widening: np.ndarray  # (targets, members)
    leads: np.ndarray  # (leads,) in steps, rising
    by_lead: np.ndarray  # (leads, 2, targets, members), what each lead adds to the first two

    @classmethod
    def fit(cls, errors: MemberErrors, lead: np.ndarray, n_rows: int, has_inputs: bool) -> Self:
        """`n_rows` is the number of different rows that the errors are on.

        `has_inputs` says whether there are holidays, events or covariates known in advance.
        """
        total = errors.map(lambda part: part.sum(0))
        log_loss, trust = total.log_loss, n_rows / (n_rows + _HALF_ROWS)
        a, b = _OPTIMISM_WITH_INPUTS if has_inputs else _OPTIMISM
        log_loss[:, -1] -= np.log(a + b / n_rows)
        excess = log_loss - log_loss.min(-1, keepdims=True)
        # A loss several times the best is no chance, however few the rows.
        log_weight = -_VALIDATION_POWER * (trust * excess + excess**2 / 2)
        leads = np.geomspace(lead.min(), lead.max() * 1.001, _N_LEADS)
        kernel = np.exp(-0.5 * (np.log(lead / leads[:, None]) / _LEAD_BANDWIDTH) ** 2)
        near = errors.map(lambda part: np.tensordot(kernel, part, 1))
        trust_by_lead = trust * near.weight / (near.weight + _HALF_ROWS)
        differences = (
            _VALIDATION_POWER * (total.log_loss - near.log_loss),
            near.log_widening - total.log_widening,
        )
        by_lead = np.stack([trust_by_lead * part for part in differences], 1)
        return cls(log_weight, trust * total.log_widening / 2, leads, by_lead)

    @property
    def n_members(self) -> int:
        return int(self.log_weight.shape[1])

    def adapted(
        self, recent: RecentRows, errors: MemberErrors, lead: np.ndarray, prediction_length: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weights and the factors on the widths, each (rows, targets, members)."""
        total = errors.map(recent.total)
        trust = total.weight / (total.weight + _HALF_LENGTHS * prediction_length)
        log_weight = (1 - trust) * self.log_weight - trust * _RECENT_POWER * total.log_loss
        log_weight[..., 1:-1] += np.log(_MEMORY_WEIGHT / (self.n_members - 2))
        log_widening = (1 - trust) * self.log_widening + trust * total.log_widening
        position = np.interp(lead, self.leads, np.arange(len(self.leads)))
        shares = np.maximum(1 - np.abs(position[:, None] - np.arange(len(self.leads))), 0)
        by_lead = np.einsum("rl,l...->r...", shares, self.by_lead)
        return special.softmax(log_weight + by_lead[:, 0], -1), np.exp(log_widening + by_lead[:, 1])
