"""The forecast past the last rollout, from level, seasons and covariates alone."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.forecasting._recursive import MAX_ROLLOUTS
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._spec import WindowSpec
from skode.stats._calibration import PointAndScale
from skode.stats._ridge import Ridge

_MAX_ROWS = 30_000
_HINGES = np.array([-1.0, 0.0, 1.0])  # in standard deviations
_MAX_HINGED = 16  # covariates; with more, all are linear


@dataclass(frozen=True)
class LongRangeModel:
    """y(t) = regression(t) + anomaly_weight * (the mean of y - regression before the origin)

    The regression adds up seasons and a piecewise linear function of each known covariate.

    Attributes
    ----------
    weights : (features, targets)
    anomaly_weight : (targets,)
        Near 0 for a series that returns to its mean, and near 1 for one that drifts.
    mae, mae_without_history : (targets,)
    """

    spec: WindowSpec
    weights: np.ndarray
    anomaly_weight: np.ndarray
    mae: np.ndarray
    mae_without_history: np.ndarray

    @classmethod
    def fit(cls, spec: WindowSpec, history: SeriesHistory, rng: np.random.Generator) -> Self:
        rows = history.scaled_by_series
        rows = rows[np.sort(rng.permutation(len(rows))[:_MAX_ROWS])]
        ridge = Ridge.with_intercept(_features(spec, history, rows), rows.targets)
        strengths, error = ridge.cross_validate()
        model = cls(spec, ridge.solve(strengths, absolute=True), np.zeros_like(error), error, error)
        residual = rows.targets - model._regression(history, rows)
        lead = min(MAX_ROLLOUTS * spec.prediction_length, np.ptp(rows.time) / 4)
        anomaly = model._anomaly(history, rows.series, rows.time - lead) * ~np.isnan(residual)
        slope = np.nansum(anomaly * residual, 0) / (np.sum(anomaly**2, 0) + 1e-12)
        weight = np.clip(slope, 0, 1)
        after, before = (np.nansum(np.abs(r), 0) for r in (residual - weight * anomaly, residual))
        return replace(model, anomaly_weight=weight, mae=error * after / (before + 1e-12))

    def forecast(
        self, history: SeriesHistory, future: Rows, last_known: np.ndarray
    ) -> PointAndScale:
        """`last_known` is the time of each row's last usable observation, or minus infinity."""
        has_history = np.isfinite(last_known)[:, None]
        anomaly = self._anomaly(history, future.series, last_known)
        # The variance of the anomaly grows as a random walk's does, up to a limit.
        lead = (future.time - last_known)[:, None] / (MAX_ROLLOUTS * self.spec.prediction_length)
        variance = 1 + self.anomaly_weight**2 * np.where(has_history, np.maximum(lead - 1, 0), 0)
        scale = np.minimum(self.mae * np.sqrt(variance), 2 * self.mae_without_history)
        return PointAndScale(
            point=self._regression(history, future) + self.anomaly_weight * anomaly,
            scale=np.where(has_history, scale, self.mae_without_history),
        )

    def _regression(self, history: SeriesHistory, rows: Rows) -> np.ndarray:
        chunks = [rows[start : start + _MAX_ROWS] for start in range(0, len(rows), _MAX_ROWS)]
        parts = [_features(self.spec, history, chunk) @ self.weights[:-1] for chunk in chunks]
        return np.vstack(parts) + self.weights[-1]

    def _anomaly(
        self, history: SeriesHistory, series: np.ndarray, cutoff: np.ndarray
    ) -> np.ndarray:
        """The regression's mean residual over the last four windows before each cutoff."""
        rows = history.scaled_by_series
        residual = rows.targets - self._regression(history, rows)
        width = 4 * max(self.spec.prediction_length, self.spec.context_length)
        cutoff = np.maximum(cutoff, -np.finfo(np.float32).max)[:, None]
        store = SeriesStore.of(rows.series, rows.time, residual)
        return store.read(series, cutoff - width / 2, cutoff, width).value[:, 0]


def _features(spec: WindowSpec, history: SeriesHistory, rows: Rows) -> np.ndarray:
    at = rows.time[:, None]
    read = history.covariates.read(rows.series, at, at)
    is_fresh = read.distance <= np.maximum(spec.max_staleness, spec.prediction_length)
    known = (read.value * is_fresh)[:, 0, ~spec.is_past]
    hinged = known if known.shape[1] <= _MAX_HINGED else known[:, :0]
    hinges = np.maximum(hinged[:, :, None] - _HINGES, 0).reshape(len(rows), -1)
    return np.hstack([spec.calendar.features(rows.time), known, hinges])
