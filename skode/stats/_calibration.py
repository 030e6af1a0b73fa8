"""Quantiles from the errors on targets that training did not see.

quantile(p) = forecast + spread * width(lead) * shape(p)

The model gives the spread, which says how hard each forecast is. The width corrects it at each
lead, and the shape is the distribution of the errors that are left.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special, stats

_LOGITS = np.linspace(-14, 14, 281)
_PROBABILITIES = special.expit(_LOGITS)
# With few errors to go by, the shape leans on a Student t with a mean absolute value of one.
_PRIOR_SHAPE = stats.t.ppf(_PROBABILITIES, 4)
_FALLBACK_WEIGHT, _PRIOR_WEIGHT = 30, 10  # in errors: of the fallback, and of the mean of all leads
_N_LEADS, _PASSES = 12, 4
_SMALLEST_WIDTH = 1e-12


@dataclass(frozen=True)
class PointAndScale:
    """Forecasts, and a size that their errors are proportional to. Both end in (targets,)."""

    point: np.ndarray
    scale: np.ndarray


@dataclass(frozen=True)
class Calibration:
    leads: np.ndarray  # (leads,) in steps, rising
    width: np.ndarray  # (leads, targets)
    shape: np.ndarray  # (probabilities, targets)

    @classmethod
    def fit(cls, lead: np.ndarray, error: np.ndarray, fallback: np.ndarray, n_rows: int) -> Self:
        """From errors in units of the model's spread.

        Parameters
        ----------
        lead : (forecasts,)
        error : (forecasts, targets), NaN for none
        fallback : (targets,)
            The width to assume where there are few errors.
        n_rows : int
            How many different rows the errors are on, which says how much they can be trusted.
        """
        leads = np.geomspace(lead.min(), lead.max(), _N_LEADS) if len(lead) else np.ones(1)
        evidence = min(n_rows / max(len(lead), 1), 1)
        width, shape = np.empty((len(leads), len(fallback))), []
        for k, column in enumerate(error.T):
            seen = ~np.isnan(column)
            width[:, k] = _width(leads, lead[seen], np.abs(column[seen]), evidence, fallback[k])
            shape.append(_shape(column[seen] / np.interp(lead[seen], leads, width[:, k]), evidence))
        return cls(leads, width, np.column_stack(shape))

    def width_at(self, lead: np.ndarray) -> np.ndarray:
        """(forecasts, targets)"""
        return np.column_stack([np.interp(lead, self.leads, width) for width in self.width.T])

    def quantiles(self, estimate: PointAndScale, probabilities: np.ndarray) -> np.ndarray:
        """(forecasts, targets, n), from an estimate whose spread includes the width.

        The probabilities are (n,), or as many as the result to give each its own.
        """
        logits = special.logit(
            np.broadcast_to(probabilities, (*estimate.point.shape, probabilities.shape[-1]))
        )
        shapes = [np.interp(logits[:, k], _LOGITS, shape) for k, shape in enumerate(self.shape.T)]
        return estimate.point[..., None] + estimate.scale[..., None] * np.stack(shapes, 1)


def _width(
    leads: np.ndarray, lead: np.ndarray, size: np.ndarray, evidence: float, fallback: float
) -> np.ndarray:
    """The mean size of the errors near each lead, drawn towards the mean of all."""
    count = evidence * len(size)
    overall = (evidence * size.sum() + _FALLBACK_WEIGHT * fallback) / (count + _FALLBACK_WEIGHT)
    nearness = np.exp(-0.5 * (np.log(lead / leads[:, None]) / 0.3) ** 2)
    size = size * overall / (size.mean() + 1e-30) if len(size) else size
    width = np.full(len(leads), max(overall, _SMALLEST_WIDTH))
    # One pass would flatten the ends, where all the neighbours lie on one side.
    for _ in range(_PASSES):
        ratio = size / np.interp(lead, leads, width)
        width *= (nearness @ ratio + _PRIOR_WEIGHT) / (nearness.sum(1) + _PRIOR_WEIGHT)
    return width


def _shape(error: np.ndarray, evidence: float) -> np.ndarray:
    """The errors' quantiles about their median, where enough of them lie in that tail."""
    if not len(error):
        return _PRIOR_SHAPE
    empirical = np.quantile(error - np.median(error), _PROBABILITIES)
    in_tail = evidence * len(error) * np.minimum(_PROBABILITIES, 1 - _PROBABILITIES)
    shape = _PRIOR_SHAPE + in_tail / (in_tail + 2) * (empirical - _PRIOR_SHAPE)
    middle = len(shape) // 2
    lower = np.minimum.accumulate(shape[middle::-1])[:0:-1]
    return np.concatenate([lower, np.maximum.accumulate(shape[middle:])])
