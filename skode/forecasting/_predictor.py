"""From rows to calibrated forecasts, for any model of windows."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._store import SeriesStore
from skode.data._times import Span
from skode.forecasting._bounds import Bounds
from skode.forecasting._copula import GaussianCopula
from skode.forecasting._long_range import LongRangeModel
from skode.forecasting._members import (
    Members,
    MixedForecast,
)
from skode.forecasting._mixture import Mixture
from skode.forecasting._protocol import check_finite, last_usable
from skode.forecasting._recent import RecentRows
from skode.forecasting._recursive import (
    MAX_ROLLOUTS,
    WindowModel,
    recursive_forecast,
)
from skode.forecasting._residuals import calibrate
from skode.forecasting._spikes import with_spikes
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._selection import select_memory, select_spec
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.preprocessing._scaling import TableScaler
from skode.stats._calibration import Calibration, PointAndScale

Model = TypeVar("Model", bound=WindowModel)

_FADE_START = 6  # rollouts
_RECENT_PER_LENGTH = 24  # rows of a prediction length, on which an ensemble tracks its errors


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
    mixture : Mixture or None
        For an ensemble. The attributes above belong to its first member.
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
    mixture: Mixture | None = None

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
        floor = scaler.targets.apply(np.array(-np.inf) if bounds is None else bounds.low)
        spec = replace(spec, memory=select_memory(params, spec, history, floor))
        history = history.with_memory(spec.memory)
        data = TrainingData.of(spec, history, rng)
        model = train(data)
        long_range = LongRangeModel.fit(spec, history, rng)
        power, calibration, mae, copula = calibrate(model, data, long_range.mae, linear_cv_error)
        spec = replace(spec, scale_power=power)
        long_range = replace(long_range, spec=spec)
        # A panel of long series has too few short histories for the model to learn their error.
        cold_start = schema.is_panel * max(2 - 4 * spec.context_length / spec.typical_length, 0)
        mixture = None if spec.memory is None else Members(model, spec, calibration).mixture(data)
        intervals = calibration, mae, copula, cold_start
        return WindowPredictor(
            schema, rows, scaler, spec, model, long_range, *intervals, bounds, mixture
        )

    @property
    def horizon(self) -> Span:
        return self.schema.time_axis.span(self.spec.horizon)

    @property
    def periods(self) -> list[Span]:
        return [self.schema.time_axis.span(period) for period in self.spec.periods]

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        if self._forecasts_median_of_mixture:
            return self.quantiles(inputs, np.array([0.5]), lead)[..., 0]
        history, last, bounded = self._history(inputs, lead)
        scaled = self._scaled_forecast(history, inputs.future, last)
        point = self.scaler.targets.invert(scaled.point)
        return bounded(point[..., None])[..., 0]

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        history, last, bounded = self._history(inputs, lead)
        forecast = self._mixed_forecast(history, inputs.future, last, self.mixture)
        return forecast.quantiles(self.calibration, probabilities, bounded)

    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray:
        """`forecast` and then `quantiles` on the last axis, from one run of the model."""
        if self._forecasts_median_of_mixture:
            return self.quantiles(inputs, np.append(0.5, probabilities))
        history, last, bounded = self._history(inputs, None)
        forecast = self._mixed_forecast(history, inputs.future, last, self.mixture)
        quantiles = forecast.quantiles(self.calibration, probabilities, bounded)
        return np.dstack([bounded(forecast.first.point[..., None]), quantiles])

    def changed_forecasts(
        self,
        inputs: PredictionInput,
        lead: Span | None,
        changes: Iterable[Callable[[SeriesHistory], SeriesHistory]],
        *,
        adapted: bool = True,
    ) -> Iterator[np.ndarray]:
        """`forecast`, after each change to the history's covariates or to its `after_origin`.

        The members keep the weights of the actual forecast, or unless `adapted` those of `fit`.
        """
        (history, last, bounded), future = self._history(inputs, lead), inputs.future
        mixture = self.mixture if self._forecasts_median_of_mixture else None
        actual = None
        if adapted and mixture is not None:
            actual = self._mixed_forecast(history, future, last, mixture)
        # With every row among those of `fit`, there are no recent errors to compute.
        unadapted = replace(self, rows=inputs.known_rows(self.rows))
        for change in changes:
            forecast = unadapted._mixed_forecast(change(history), future, last, mixture)
            if mixture is None:
                yield bounded(forecast.first.point[..., None])[..., 0]
                continue
            if actual is not None:
                first = replace(actual.first, point=forecast.first.point)
                forecast = replace(actual, first=first, others=forecast.others)
            yield forecast.quantiles(self.calibration, np.array([0.5]), bounded)[..., 0]

    def point_and_scale(self, inputs: PredictionInput) -> PointAndScale:
        """The first member's unbounded forecasts and expected errors, in the user's units."""
        history, last, _ = self._history(inputs, None)
        return self._mixed_forecast(history, inputs.future, last, None).first

    def bounded(self, values: np.ndarray, inputs: PredictionInput) -> np.ndarray:
        """Forecasts, (rows, targets, any), within the bounds that hold at their origins."""
        return self._history(inputs, None)[2](values)

    @functools.cached_property
    def _observed(self) -> Rows:
        return self.rows.observed()

    @property
    def _forecasts_median_of_mixture(self) -> bool:
        """Otherwise the point forecast is the first member's, which is alone or gives a mean."""
        return self.mixture is not None and not self.spec.fits_mean

    def _mixed_forecast(
        self, history: SeriesHistory, future: Rows, last: np.ndarray, mixture: Mixture | None
    ) -> MixedForecast:
        """In the user's units, and adapted to the errors before each origin."""
        scaler, length = self.scaler.targets, self.spec.prediction_length
        share = 1 if self.mixture is None else min(_RECENT_PER_LENGTH / length, 1)
        recent = RecentRows.before(last, history.observed, self._observed, length, share)
        members = Members(self.model, self.spec, self.calibration, bool(self.cold_start_error))
        direct = None if mixture is None else members.direct(mixture, history, future, last, recent)
        rows, origins = recent.followed_by(future, last)
        both = self._scaled_forecast(history, rows, origins, direct.first if direct else None)
        backtest, scaled = (
            PointAndScale(both.point[part], both.scale[part])
            for part in (slice(len(recent.rows)), slice(len(recent.rows), None))
        )
        scale = scaler.scale * scaled.scale * recent.error_ratio(backtest, length)
        first = PointAndScale(scaler.invert(scaled.point), scale)
        if mixture is None or direct is None:
            return MixedForecast.of_one(first)
        others, weights = members.weighted(mixture, history, future, last, recent, backtest, direct)
        others = scaler.invert(others.swapaxes(1, -1)).swapaxes(1, -1)
        return MixedForecast(first, others, weights)

    def _history(
        self, inputs: PredictionInput, lead: Span | None
    ) -> tuple[SeriesHistory, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The history, its last observed row that each future row may use, and their bounding."""
        rows = inputs.known_rows(self.rows)
        history = SeriesHistory.scaled(rows, self.scaler, self.spec.is_static)
        last = last_usable(history.observed, inputs, lead, self.schema.time_axis)
        if (bounds := self.bounds) is None:
            return history, last, check_finite
        bounded = bounds.at(history.unscaled_observed(rows), inputs.future, last)
        return history, last, lambda values: bounded(check_finite(values))

    def _scaled_forecast(
        self,
        history: SeriesHistory,
        future: Rows,
        last: np.ndarray,
        direct: PointAndScale | None = None,
    ) -> PointAndScale:
        """The scale is the absolute error that the calibration expects.

        `direct` spares running the model again on the rows of the first rollout.
        """
        spec = self.spec
        last_known = np.where(last >= 0, history.observed.time[last], -np.inf)
        lead = np.minimum(future.time - last_known, 2 * MAX_ROLLOUTS * spec.prediction_length)
        rollout = spec.rollout_of(lead)
        near, is_later = rollout < MAX_ROLLOUTS, rollout > 0
        unknown = np.full((2, *future.targets.shape), np.nan)
        point, scale = unknown if direct is None else np.array([direct.point, direct.scale])
        if (is_run := near & (is_later | np.isnan(point[:, 0]))).any():
            index, origin_of = np.unique(last[is_run], return_inverse=True)
            origins = history.origins(index)
            found = recursive_forecast(self.model, spec, origins, origin_of, future.time[is_run])
            local_scale = WindowBuilder(spec, origins).local_scale[origin_of, 0]
            later = self.mae_by_rollout[rollout[is_run]] * local_scale
            point[is_run] = found.point
            scale[is_run] = np.where(is_later[is_run, None], later, found.scale)
        scale[~is_later] *= self.calibration.scale_at(lead[~is_later])
        if self.cold_start_error:
            shortfall = history.origins(last[near]).shortfall(spec.context_length)
            least = self.cold_start_error * shortfall**2 * spec.target_scale
            scale[near] = np.maximum(scale[near], least)
        # The recursive forecast fades into the long-range one over the later rollouts.
        fade = (lead / spec.prediction_length - _FADE_START) / (MAX_ROLLOUTS - _FADE_START)
        if not spec.basic and (fading := near & (fade > 0)).any():
            far = self.long_range.forecast(history, future[fading], last_known[fading])
            point[fading] += np.minimum(fade[fading, None], 1) * (far.point - point[fading])
        if not near.all():
            far = self.long_range.forecast(history, future[~near], last_known[~near])
            point[~near], scale[~near] = far.point, np.maximum(far.scale, self.mae_by_rollout[-1])
        own = history.loc_scale(future.series, np.maximum(last_known, np.finfo(np.float32).min))
        # A series without history is as uncertain as the whole panel.
        own_scale = np.where(last[:, None] < 0, np.maximum(own.scale, 1), own.scale)
        return PointAndScale(own.invert(point), own_scale * scale)
