"""A seasonal ARIMA whose season is too long for a state-space model, such as a week of hours.

The seasonal part (0, 1, 1) is the filter z = (1 - B^s) / (1 - theta B^s) y, which subtracts from
each value an exponentially weighted mean of the earlier ones at its phase. An ARIMA without a
season then fits z.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from skode.baselines._sarima import WARM_UP, FittedSARIMA, regression_residual

_THETAS = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95)
MEMORY = 300  # seasons, after which the weight is below 1e-6 for every theta


@dataclass(frozen=True)
class LongSeasonARIMA:
    """It has the methods of `FittedSARIMA`, whose first regressor is the time."""

    season: int
    theta: float
    remainder: FittedSARIMA

    @classmethod
    def fit(
        cls, y: np.ndarray, regressors: np.ndarray, order: tuple[int, ...] | None, season: int
    ) -> Self:
        table = np.column_stack([y, regressors])
        theta = min(_THETAS, key=lambda theta: np.nansum(_errors(table, season, theta) ** 2))
        z = _filtered(table, _phase_means(table, season, theta), season)
        return cls(season, theta, FittedSARIMA.fit(z[:, 0], z[:, 1:], order, (0, 0, 0, 0)))

    @property
    def order(self) -> tuple[int, ...]:
        return self.remainder.order

    @property
    def seasonal_order(self) -> tuple[int, ...]:
        return 0, 1, 1, self.season

    def forecast(
        self,
        y: np.ndarray,
        regressors: np.ndarray,
        origin: np.ndarray,
        lead: np.ndarray,
        future: np.ndarray,
    ) -> np.ndarray:
        """NaN at a phase that has no value up to the origin."""
        table = np.column_stack([y, regressors])
        means = _phase_means(table, self.season, self.theta)
        before, after = (self._at_phase(means, origin, f(lead)) for f in (np.floor, np.ceil))
        mean = before + (lead % 1)[:, None] * (after - before)
        first = max(origin.min() - WARM_UP, 0)
        z = _filtered(table, means, self.season)[first:]
        arguments = origin - first, lead, future - mean[:, 1:]
        return mean[:, 0] + self.remainder.forecast(z[:, 0], z[:, 1:], *arguments)

    def _at_phase(self, means: np.ndarray, origin: np.ndarray, lead: np.ndarray) -> np.ndarray:
        """The mean at the phase of each lead, as it stood at the origin."""
        cell = origin + (lead - self.season * np.maximum(np.ceil(lead / self.season), 1))
        return np.where(cell[:, None] >= 0, means[np.maximum(cell, 0).astype(int)], np.nan)


def best_season(y: np.ndarray, regressors: np.ndarray, seasons: list[int]) -> int:
    """The season whose means fit best, on the values that every season can forecast.

    If those are fewer than half, it is the first.
    """
    table = np.column_stack([y, regressors])
    errors = np.array([[_errors(table, season, theta) for theta in _THETAS] for season in seasons])
    is_shared = np.isfinite(errors).all((0, 1))
    if 2 * is_shared.sum() < np.isfinite(y).sum():
        return seasons[0]
    return seasons[np.abs(errors[..., is_shared]).mean(-1).min(-1).argmin()]


def _errors(table: np.ndarray, season: int, theta: float) -> np.ndarray:
    return regression_residual(_filtered(table, _phase_means(table, season, theta), season))


def _phase_means(table: np.ndarray, season: int, theta: float) -> np.ndarray:
    """Each column's weighted mean at a row's phase, over the rows up to it that have a target.

    That of the time is zero, so that the filter leaves the time as it is.
    """
    is_seen = ~np.isnan(table[:, :1])
    terms = np.hstack([is_seen, np.where(is_seen, table, 0)])
    by_season = np.pad(terms, ((0, -len(terms) % season), (0, 0))).reshape(
        -1, season, terms.shape[1]
    )
    sums = lfilter([1], [1, -theta], by_season, axis=0).reshape(-1, terms.shape[1])[: len(table)]
    means = sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], np.nan)
    means[:, 1] = 0
    return means


def _filtered(table: np.ndarray, means: np.ndarray, season: int) -> np.ndarray:
    return table - np.pad(means, ((season, 0), (0, 0)), constant_values=np.nan)[: len(table)]
