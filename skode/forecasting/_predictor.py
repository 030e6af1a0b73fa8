"""From rows to calibrated forecasts, for any model of windows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._store import SeriesStore
from skode.data._times import Span
from skode.forecasting._bounds import Bounds
from skode.forecasting._copula import GaussianCopula
from skode.forecasting._long_range import LongRangeModel
from skode.forecasting._protocol import check_finite, last_usable
from skode.forecasting._recursive import MAX_ROLLOUTS, WindowModel, recursive_forecast
from skode.forecasting._residuals import calibrate
from skode.forecasting._spikes import with_spikes
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._selection import select_spec
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.preprocessing._scaling import TableScaler
from skode.stats._calibration import Calibration, PointAndScale

Model = TypeVar("Model", bound=WindowModel)

# The error ratio is taken over this many prediction lengths of new observations. It is shrunk to
# one by the weight of a few more, and a single error's ratio is capped.
_RATIO_WINDOW, _RATIO_PRIOR, _MAX_RATIO = 14, 3, 8.0
_FADE_START = 6  # rollouts


@dataclass(frozen=True, eq=False)
class WindowPredictor(Generic[Model]):
    """A trained model of windows, with all that it needs to forecast any time of any series.

    Attributes
    ----------
    rows : Rows
        The history of `fit`: sorted, unique and unscaled.
    mae_by_rollout : (MAX_ROLLOUTS, targets)
        The expected absolute error in each rollout, scaled. It never falls.
    cold_start_error : float
        The least normalised error to expect from a series of one row.
    """

    schema: Schema
    rows: Rows
    scaler: TableScaler
    spec: WindowSpec
    model: Model
    long_range: LongRangeModel
    calibration: Calibration
    mae_by_rollout: np.ndarray
    copula: GaussianCopula
    cold_start_error: float
    bounds: Bounds | None = None

    @staticmethod
    def fit(
        schema: Schema,
        rows: Rows,
        params: WindowParams,
        train: Callable[[TrainingData], Model],
        seed: int,
    ) -> "WindowPredictor[Model]":
        rng = np.random.default_rng(seed)
        scaler = TableScaler.fit(rows, params.scaling, per_series=schema.is_panel)
        is_static = SeriesStore.of(rows.series, rows.time, rows.covariates).are_static()
        history = SeriesHistory.scaled(rows, scaler, is_static)
        if not params.basic:
            history = with_spikes(history, schema, rows, scaler, params)
        bounds = Bounds.fit(params.bounds, history.unscaled_observed(rows))
        spec, linear_cv_error = select_spec(params, schema, history, is_static, rng)
        data = TrainingData.of(spec, history, rng)
        model = train(data)
        long_range = LongRangeModel.fit(spec, history, rng)
        errors = calibrate(model, data, long_range.mae, linear_cv_error)
        # A panel of long series has too few short histories for the model to learn their error.
        cold_start = schema.is_panel * max(2 - 4 * spec.context_length / spec.typical_length, 0)
        return WindowPredictor(
            schema, rows, scaler, spec, model, long_range, *errors, cold_start, bounds
        )

    @property
    def horizon(self) -> Span:
        return self.schema.time_axis.span(self.spec.horizon)

    @property
    def periods(self) -> list[Span]:
        return [self.schema.time_axis.span(period) for period in self.spec.periods]

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        history, last = self._history(inputs, lead)
        point = self.scaler.targets.invert(
            self._scaled_forecast(history, inputs.future, last).point
        )
        return self._bounded(point[..., None], inputs, history, last)[..., 0]

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        history, last = self._history(inputs, lead)
        forecast = self._point_and_scale(history, inputs.future, last)
        return self._bounded(
            self.calibration.quantiles(forecast, probabilities), inputs, history, last
        )

    def point_and_scale(self, inputs: PredictionInput) -> PointAndScale:
        """The unbounded forecasts and their expected absolute errors, in the user's units."""
        history, last = self._history(inputs, None)
        return self._point_and_scale(history, inputs.future, last)

    def bounded(self, values: np.ndarray, inputs: PredictionInput) -> np.ndarray:
        """Forecasts, (rows, targets, any), within the bounds that hold at their origins."""
        return self._bounded(values, inputs, *self._history(inputs, None))

    def _point_and_scale(
        self, history: SeriesHistory, future: Rows, last: np.ndarray
    ) -> PointAndScale:
        forecast, scaler = self._scaled_forecast(history, future, last), self.scaler.targets
        scale = forecast.scale * self._error_ratio(history, last)
        return PointAndScale(scaler.invert(forecast.point), scaler.scale * scale)

    def _bounded(
        self, values: np.ndarray, inputs: PredictionInput, history: SeriesHistory, last: np.ndarray
    ) -> np.ndarray:
        check_finite(values)
        if self.bounds is None:
            return values
        known = history.unscaled_observed(inputs.known_rows(self.rows))
        return self.bounds.apply(values, known, inputs.future, last)

    def _history(
        self, inputs: PredictionInput, lead: Span | None
    ) -> tuple[SeriesHistory, np.ndarray]:
        """The history, and the last of its observed rows that each future row may use."""
        history = SeriesHistory.scaled(
            inputs.known_rows(self.rows), self.scaler, self.spec.is_static
        )
        return history, last_usable(history.observed, inputs, lead, self.schema.time_axis)

    def _scaled_forecast(
        self, history: SeriesHistory, future: Rows, last: np.ndarray
    ) -> PointAndScale:
        """The scale is the absolute error that the calibration expects."""
        spec = self.spec
        last_known = np.where(last >= 0, history.observed.time[last], -np.inf)
        lead = np.minimum(future.time - last_known, 2 * MAX_ROLLOUTS * spec.prediction_length)
        rollout = spec.rollout_of(lead)
        near = rollout < MAX_ROLLOUTS
        point, scale = np.empty((2, *future.targets.shape))
        if near.any():
            index, origin_of = np.unique(last[near], return_inverse=True)
            origins = history.origins(index)
            forecast = recursive_forecast(self.model, spec, origins, origin_of, future.time[near])
            local_scale = WindowBuilder(spec, origins).local_scale[origin_of, 0]
            later = self.mae_by_rollout[rollout[near]] * local_scale
            direct = forecast.scale * self.calibration.scale_at(lead[near])
            expected = np.where(rollout[near, None] > 0, later, direct)
            shortfall = np.maximum(1 - (origins.time - origins.start_time) / spec.context_length, 0)
            least = self.cold_start_error * shortfall[origin_of] ** 2 * spec.target_scale
            point[near], scale[near] = forecast.point, np.maximum(expected, least)
        # The recursive forecast fades into the long-range one over the later rollouts.
        fade = np.clip(
            (lead / spec.prediction_length - _FADE_START) / (MAX_ROLLOUTS - _FADE_START), 0, 1
        )
        if not spec.basic and (fading := near & (fade > 0)).any():
            far = self.long_range.forecast(history, future[fading], last_known[fading])
            point[fading] += fade[fading, None] * (far.point - point[fading])
        if not near.all():
            far = self.long_range.forecast(history, future[~near], last_known[~near])
            point[~near], scale[~near] = far.point, np.maximum(far.scale, self.mae_by_rollout[-1])
        own = history.loc_scale(future.series, np.maximum(last_known, np.finfo(np.float32).min))
        # A series without history is as uncertain as the whole panel.
        own_scale = np.where(last[:, None] < 0, np.maximum(own.scale, 1), own.scale)
        return PointAndScale(own.invert(point), own_scale * scale)

    def _error_ratio(self, history: SeriesHistory, last: np.ndarray) -> np.ndarray:
        """(rows, targets): how much larger than expected the errors before each origin were.

        Only rows after the fitted span count, since training saw the others. They are forecast
        from origins one prediction length apart, as in a backtest.
        """
        rows, length = history.observed, self.spec.prediction_length
        fitted = self.rows.observed()
        end = fitted.last_until(rows.series, rows.time)
        ends = np.where(
            end >= 0, fitted.time[end], rows.time[np.searchsorted(rows.series, rows.series)]
        )
        start = rows.count_until(rows.series[last], rows.time[last] - _RATIO_WINDOW * length)
        start, stop = np.minimum(start, last + 1), last + 1
        opened, closed = (np.bincount(edge, minlength=len(rows) + 1)[:-1] for edge in (start, stop))
        index = np.flatnonzero((np.cumsum(opened - closed) > 0) & (rows.time > ends))
        new = rows[index]
        origin = ends[index] + length * (np.ceil((new.time - ends[index]) / length) - 1)
        forecast = self._scaled_forecast(history, new, rows.last_until(new.series, origin))
        ratio = np.minimum(np.abs(new.targets - forecast.point) / forecast.scale, _MAX_RATIO)
        total, count = (
            _range_sums(part, *np.searchsorted(index, [start, stop]))
            for part in (np.nan_to_num(ratio), ~np.isnan(ratio))
        )
        prior = _RATIO_PRIOR * max(length, 4)
        return (total + prior) / (count + prior)


def _range_sums(values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    totals = np.pad(np.cumsum(values, 0), ((1, 0), (0, 0)))
    return totals[stop] - totals[start]
