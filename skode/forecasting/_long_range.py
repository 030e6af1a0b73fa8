"""The forecast for a time too distant to roll to, from level, seasons and covariates alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.forecasting._recursive import MAX_HORIZONS
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._spec import WindowSpec
from skode.stats._calibration import PointAndScale
from skode.stats._ridge import Ridge

_MAX_ROWS = 30_000
_BENDS = np.array([-1.0, 0.0, 1.0])  # in standard deviations
_MAX_BENT = 16


@dataclass(frozen=True)
class LongRangeModel:
    """y(t) = normal(t) + persistence * (the mean of y - normal over the last reach of history)

    `normal` adds up seasons and a piecewise linear function of each known covariate.

    Attributes
    ----------
    weights : (features, targets)
    persistence : (targets,)
        Near 0 for a series that returns to its mean, and near 1 for one that drifts.
    spread, spread_alone : (targets,)
        The mean absolute error with a history, and with none.
    """

    design: WindowSpec
    weights: np.ndarray
    persistence: np.ndarray
    spread: np.ndarray
    spread_alone: np.ndarray

    @classmethod
    def fit(cls, design: WindowSpec, history: ScaledHistory, rng: np.random.Generator) -> Self:
        rows = history.own_units
        rows = rows[np.sort(rng.permutation(len(rows))[:_MAX_ROWS])]
        ridge = Ridge.with_intercept(_features(design, history, rows), rows.targets)
        strengths, error = ridge.cross_validate()
        none = np.zeros_like(error)
        model = cls(design, ridge.solve(strengths, absolute=True), none, error, error)
        residual = rows.targets - model._normal(history, rows)
        lead = min(MAX_HORIZONS * design.reach.span, np.ptp(rows.time) / 4)
        anomaly = model._anomaly(history, rows.series, rows.time - lead) * ~np.isnan(residual)
        slope = np.nansum(anomaly * residual, 0) / (np.sum(anomaly**2, 0) + 1e-12)
        persistence = np.clip(slope, 0, 1)
        left, before = (
            np.nansum(np.abs(r), 0) for r in (residual - persistence * anomaly, residual)
        )
        return replace(model, persistence=persistence, spread=error * left / (before + 1e-12))

    def forecast(
        self, history: ScaledHistory, asked: Rows, last_known: np.ndarray
    ) -> PointAndScale:
        """`last_known` is the time of each row's last usable observation, or minus infinity."""
        has_history = np.isfinite(last_known)[:, None]
        anomaly = self._anomaly(history, asked.series, last_known)
        # The part that persists wanders like a random walk, until the history says nothing.
        reaches = (asked.time - last_known)[:, None] / (MAX_HORIZONS * self.design.reach.span)
        growth = 1 + self.persistence**2 * np.where(has_history, np.maximum(reaches - 1, 0), 0)
        spread = np.minimum(self.spread * np.sqrt(growth), 2 * self.spread_alone)
        return PointAndScale(
            point=self._normal(history, asked) + self.persistence * anomaly,
            scale=np.where(has_history, spread, self.spread_alone),
        )

    def _normal(self, history: ScaledHistory, rows: Rows) -> np.ndarray:
        chunks = [rows[start : start + _MAX_ROWS] for start in range(0, len(rows), _MAX_ROWS)]
        normal = [_features(self.design, history, chunk) @ self.weights[:-1] for chunk in chunks]
        return np.vstack(normal) + self.weights[-1]

    def _anomaly(self, history: ScaledHistory, series: np.ndarray, until: np.ndarray) -> np.ndarray:
        rows = history.own_units
        residuals = SeriesStore.of(
            rows.series, rows.time, rows.targets - self._normal(history, rows)
        )
        width = 4 * max(self.design.reach.span, self.design.context.span)
        until = np.maximum(until, -np.finfo(np.float32).max)[:, None]
        return residuals.read(series, until - width / 2, until, width).value[:, 0]


def _features(design: WindowSpec, history: ScaledHistory, rows: Rows) -> np.ndarray:
    at = rows.time[:, None]
    reading = history.covariates.read(rows.series, at, at)
    is_fresh = reading.distance <= np.maximum(design.shelf_life, design.reach.span)
    known = (reading.value * is_fresh)[:, 0, ~design.is_past]
    bends = np.maximum(known[:, :, None] - _BENDS, 0)[
        :, : _MAX_BENT * (known.shape[1] <= _MAX_BENT)
    ]
    return np.hstack([design.calendar.features(rows.time), known, bends.reshape(len(rows), -1)])
