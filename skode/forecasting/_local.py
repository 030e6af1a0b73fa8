"""Local models, which forecast each series from itself, with intervals from in-sample errors."""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._protocol import check_finite, last_usable
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._instances import Instances
from skode.preprocessing._scaling import TableScaler
from skode.stats._calibration import Calibration, PointAndScale

# The samples of in-sample errors: each one's longest lead in steps, and its (origins, rows each).
_SAMPLES = ((8, (500, 8)), (64, (300, 32)), (1024, (100, 32)))


class LocalModel(Protocol):
    """A model that forecasts each series from its own history."""

    def predict_at(self, history: SeriesHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Forecast each time `at[i]`, in steps, from the row `history.observed[origin[i]]`.

        The result is (forecasts, targets), in the user's units, with NaN where there is none.
        """


@dataclass(frozen=True, eq=False)
class LocalPredictor:
    """A local model, with intervals from its in-sample errors."""

    schema: Schema
    rows: Rows
    model: LocalModel
    scaler: TableScaler  # of the errors; the model reads the rows unscaled
    calibration: Calibration

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, model: LocalModel) -> Self:
        history, rng = SeriesHistory.of(rows), np.random.default_rng(0)
        scaler = TableScaler.fit(rows, "standard", per_series=schema.is_panel)
        observed, parts = history.observed, []
        for max_lead, shape in _SAMPLES:
            sample = Instances.sample(history, max_lead, shape, rng)
            window, slot = np.nonzero(~np.isnan(sample.targets).all(-1))
            origin = observed.last_until(sample.origins.series, sample.origins.last_known)
            parts.append((origin[window], sample.at[window, slot], sample.targets[window, slot]))
        origin, at, truth = map(np.concatenate, zip(*parts, strict=True))
        scale = scaler.target_scale_at(rows, observed[origin])
        error = (truth - model.predict_at(history, origin, at)) / scale if len(at) else truth
        # An outlier would otherwise set the width of every interval.
        error = np.clip(error, -20, 20)
        total, count = np.nansum(np.abs(error), 0), np.sum(~np.isnan(error), 0)
        prior = (total + scaler.targets.varies) / (count + 1)
        calibration = Calibration.fit(at - observed.time[origin], error, prior, len(observed))
        return cls(schema, rows, model, scaler, calibration)

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._point_and_scale(inputs, lead).point

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self.calibration.quantiles(self._point_and_scale(inputs, lead), probabilities)

    def _point_and_scale(self, inputs: PredictionInput, lead: Span | None) -> PointAndScale:
        """Where there is no history, the forecast is the median of the targets of `fit`."""
        rows, overall = inputs.known_rows(self.rows), self.scaler.targets
        history, future = SeriesHistory.of(rows), inputs.future
        last = last_usable(history.observed, inputs, lead, self.schema.time_axis)
        point = np.full(future.targets.shape, np.nan)
        if (known := last >= 0).any():
            point[known] = self.model.predict_at(history, last[known], future.time[known])
        origins = history.observed[last]
        scale = self.calibration.scale_at(future.time - origins.time)
        scale = scale * self.scaler.target_scale_at(rows, origins)
        return PointAndScale(
            check_finite(np.where(np.isnan(point), overall.loc, point)),
            np.where(np.isnan(point), overall.scale, scale),
        )
