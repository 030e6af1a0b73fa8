"""Quantiles from the errors on targets that training did not see.

    quantile(p) = point + scale * scale_by_lead(lead) * residual_quantiles(p)

The model predicts the point and the scale. `scale_by_lead` corrects that scale at each lead, and
`residual_quantiles` is the distribution of the errors once both are divided out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special, stats

_LOGITS = np.linspace(-14, 14, 281)
_PROBABILITIES = special.expit(_LOGITS)
# With few errors, the quantiles are shrunk to those of a Student t of mean absolute value one.
_PRIOR_QUANTILES = stats.t.ppf(_PROBABILITIES, 4)
_PRIOR_COUNT, _POOLED_COUNT = 30, 10  # weights, in errors: of the prior, and of all leads
_N_LEADS, _PASSES = 12, 4
_SMALLEST_SCALE = 1e-12


@dataclass(frozen=True)
class PointAndScale:
    """Point forecasts, and a scale that their errors are proportional to: (..., targets)."""

    point: np.ndarray
    scale: np.ndarray


@dataclass(frozen=True)
class Calibration:
    """The map from a point forecast and its scale to quantiles."""

    leads: np.ndarray  # (leads,) in steps, rising
    scale_by_lead: np.ndarray  # (leads, targets)
    residual_quantiles: np.ndarray  # (probabilities, targets)

    @classmethod
    def fit(
        cls,
        lead: np.ndarray,
        error: np.ndarray,
        prior: np.ndarray,
        n_rows: int,
        *,
        centred: bool = True,
    ) -> Self:
        """From errors in units of the model's scale.

        Parameters
        ----------
        lead : (forecasts,)
        error : (forecasts, targets), NaN for none
        prior : (targets,)
            The scale to assume where there are few errors.
        n_rows : int
            How many different rows the errors are on, which is their effective sample size.
        centred : bool
            Whether the point forecast is the median, so that the quantiles are centred on it.
        """
        leads = np.geomspace(lead.min(), lead.max(), _N_LEADS) if len(lead) else np.ones(1)
        row_share = min(n_rows / max(len(lead), 1), 1)
        scale_by_lead, quantiles = np.empty((len(leads), len(prior))), []
        for k, column in enumerate(error.T):
            seen = ~np.isnan(column)
            scale_by_lead[:, k] = _scale_by_lead(
                leads, lead[seen], np.abs(column[seen]), row_share, prior[k]
            )
            quantiles.append(
                _residual_quantiles(
                    column[seen] / np.interp(lead[seen], leads, scale_by_lead[:, k]),
                    row_share,
                    centred,
                )
            )
        return cls(leads, scale_by_lead, np.column_stack(quantiles))

    def scale_at(self, lead: np.ndarray) -> np.ndarray:
        """(forecasts, targets)"""
        return np.column_stack(
            [np.interp(lead, self.leads, scale_by_lead) for scale_by_lead in self.scale_by_lead.T]
        )

    def quantiles(self, forecast: PointAndScale, probabilities: np.ndarray) -> np.ndarray:
        """(forecasts, targets, n), from a forecast whose scale includes that of its lead.

        The probabilities are (n,), or as many as the result to give each its own.
        """
        logits = special.logit(probabilities)
        logits = logits.reshape((1,) * (3 - logits.ndim) + logits.shape)
        standardised = [
            np.interp(logits[:, k % logits.shape[1]], _LOGITS, quantiles)
            for k, quantiles in enumerate(self.residual_quantiles.T)
        ]
        return forecast.point[..., None] + forecast.scale[..., None] * np.stack(standardised, 1)


def _scale_by_lead(
    leads: np.ndarray, lead: np.ndarray, size: np.ndarray, row_share: float, prior: float
) -> np.ndarray:
    """A kernel regression of the absolute errors on the log lead, shrunk to their mean."""
    count = row_share * len(size)
    overall = (row_share * size.sum() + _PRIOR_COUNT * prior) / (count + _PRIOR_COUNT)
    kernel = np.exp(-0.5 * (np.log(lead / leads[:, None]) / 0.3) ** 2)
    size = size * overall / (size.mean() + 1e-30) if len(size) else size
    scale_by_lead = np.full(len(leads), max(overall, _SMALLEST_SCALE))
    # One pass would flatten the ends, where all the neighbours lie on one side.
    for _ in range(_PASSES):
        ratio = size / np.interp(lead, leads, scale_by_lead)
        scale_by_lead *= (kernel @ ratio + _POOLED_COUNT) / (kernel.sum(1) + _POOLED_COUNT)
    return scale_by_lead


def _residual_quantiles(error: np.ndarray, row_share: float, centred: bool) -> np.ndarray:
    """The errors' quantiles, where enough of them lie in that tail."""
    if not len(error):
        return _PRIOR_QUANTILES
    empirical = np.quantile(error - centred * np.median(error), _PROBABILITIES)
    in_tail = row_share * len(error) * np.minimum(_PROBABILITIES, 1 - _PROBABILITIES)
    quantiles = _PRIOR_QUANTILES + in_tail / (in_tail + 2) * (empirical - _PRIOR_QUANTILES)
    middle = len(quantiles) // 2
    lower = np.minimum.accumulate(quantiles[middle::-1])[:0:-1]
    return np.concatenate([lower, np.maximum.accumulate(quantiles[middle:])])
