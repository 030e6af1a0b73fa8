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
_LEVEL_SHIFT = 3.5  # mean absolute errors
_MAX_HINGED = 16  # covariates; with more, all are linear


@dataclass(frozen=True)
class LongRangeModel:
    """y(t) = regression(t) + anomaly_weight * (the mean of y - regression before the origin)
           + trend_weight * (the slope of that mean) * (the damped lead)

    The regression adds up seasons and a piecewise linear function of each known covariate.

    Attributes
    ----------
    weights : (features, targets)
    anomaly_weight : (targets,)
        Near 0 for a series that returns to its mean, and near 1 for one that drifts.
    mae, mae_without_history : (targets,)
    trend_weight : (targets,)
        Near 1 where earlier slopes went on, and 0 for basic windows.
    """

    spec: WindowSpec
    weights: np.ndarray
    anomaly_weight: np.ndarray
    mae: np.ndarray
    mae_without_history: np.ndarray
    trend_weight: np.ndarray | float = 0.0

    @classmethod
    def fit(cls, spec: WindowSpec, history: SeriesHistory, rng: np.random.Generator) -> Self:
        rows = history.scaled_by_series
        rows = rows[np.sort(rng.permutation(len(rows))[:_MAX_ROWS])]
        ridge = Ridge.with_intercept(_features(spec, history, rows), rows.targets)
        strengths, error = ridge.cross_validate(squared=spec.fits_mean)
        model = cls(
            spec,
            ridge.solve(strengths, absolute=not spec.fits_mean),
            np.zeros_like(error),
            error,
            error,
        )
        residual = rows.targets - model._regression(history, rows)
        lead = min(MAX_ROLLOUTS * spec.prediction_length, np.ptp(rows.time) / 4)
        anomaly, trend, _ = model._residuals(history, rows, rows.time - lead) * ~np.isnan(residual)
        weight, trend_weight = _coefficient(anomaly, residual), np.zeros_like(error)
        if not spec.basic:
            # Where the anomaly persists, it is its change that a trend must explain.
            trend_weight = _coefficient(trend, residual - anomaly)
            # Rows too early to have a slope would make a trend look like a return to the mean.
            has_slope = (trend != 0) | ~trend.any(0)
            weight = _coefficient(anomaly * has_slope, residual - trend_weight * trend)
        explained = weight * anomaly + trend_weight * trend
        after, before = (np.nansum(np.abs(r), 0) for r in (residual - explained, residual))
        mae = error * after / (before + 1e-12)
        return replace(model, anomaly_weight=weight, mae=mae, trend_weight=trend_weight)

    def forecast(
        self, history: SeriesHistory, future: Rows, last_known: np.ndarray
    ) -> PointAndScale:
        """`last_known` is the time of each row's last usable observation, or minus infinity."""
        has_history = np.isfinite(last_known)[:, None]
        anomaly, trend, latest = self._residuals(history, future, last_known)
        weight = self.anomaly_weight
        offset = weight * anomaly
        if not self.spec.basic:
            # A latest residual of many usual errors is a level shift, whatever smaller ones did.
            usual = _LEVEL_SHIFT * self.mae_without_history
            shift = np.maximum(1 - usual**4 / (latest**4 + 1e-60), 0)
            offset, weight = offset + shift * (latest - offset), np.maximum(weight, shift)
        # The variance of the anomaly grows as a random walk's does, up to a limit.
        lead = (future.time - last_known)[:, None] / (MAX_ROLLOUTS * self.spec.prediction_length)
        variance = 1 + weight**2 * np.where(has_history, np.maximum(lead - 1, 0), 0)
        scale = np.minimum(self.mae * np.sqrt(variance), 2 * self.mae_without_history)
        return PointAndScale(
            point=self._regression(history, future) + offset + self.trend_weight * trend,
            scale=np.where(has_history, scale, self.mae_without_history),
        )

    def _regression(self, history: SeriesHistory, rows: Rows) -> np.ndarray:
        chunks = [rows[start : start + _MAX_ROWS] for start in range(0, len(rows), _MAX_ROWS)]
        parts = [_features(self.spec, history, chunk) @ self.weights[:-1] for chunk in chunks]
        return np.vstack(parts) + self.weights[-1]

    def _residuals(self, history: SeriesHistory, future: Rows, cutoff: np.ndarray) -> np.ndarray:
        """(3, rows, targets): the mean residual over four windows, its trend, and that over one.

        They end at each cutoff. The slope is that over the last quarter of a typical series. It
        decays with the lead, so that it adds at most what it would in one typical length.
        """
        rows, length = history.scaled_by_series, self.spec.typical_length
        actual = replace(history, after_origin={})
        store = SeriesStore.of(
            rows.series, rows.time, rows.targets - self._regression(actual, rows)
        )
        width = 4 * max(self.spec.prediction_length, self.spec.context_length)
        cutoff = np.maximum(cutoff, -np.finfo(np.float32).max)[:, None]
        anomaly, earlier = (
            store.read(future.series, end - width / 2, end, width)
            for end in (cutoff, cutoff - length / 4)
        )
        slope = np.where(np.isfinite(earlier.distance), anomaly.value - earlier.value, 0)[:, 0] / (
            length / 4
        )
        # The anomaly is the residual of half a width before the cutoff.
        lead = width / 2 - length * np.expm1((cutoff - future.time[:, None]) / length)
        latest = store.read(future.series, cutoff - width / 8, cutoff, width / 4)
        return np.stack([anomaly.value[:, 0], slope * lead, latest.value[:, 0]])


def _coefficient(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The least-squares factor from each column of x to that of y, within [0, 1]."""
    return np.clip(np.nansum(x * y, 0) / (np.sum(x**2, 0) + 1e-12), 0, 1)


def _features(spec: WindowSpec, history: SeriesHistory, rows: Rows) -> np.ndarray:
    at = rows.time[:, None]
    read = history.covariates.read(rows.series, at, at)
    is_fresh = read.distance <= np.maximum(spec.max_staleness, spec.prediction_length)
    known = (history.overridden("covariates", read.value) * is_fresh)[:, 0, ~spec.is_past]
    hinged = known if known.shape[1] <= _MAX_HINGED else known[:, :0]
    hinges = np.maximum(hinged[:, :, None] - _HINGES, 0).reshape(len(rows), -1)
    calendar = history.overridden("calendar", spec.calendar.features(rows.time))
    return np.hstack([calendar, known, hinges])
