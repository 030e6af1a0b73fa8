"""The trip from rows to calibrated forecasts, for any model of windows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._copula import GaussianCopula
from skode.forecasting._long_range import LongRangeModel
from skode.forecasting._protocol import check_finite, last_usable
from skode.forecasting._recursive import MAX_HORIZONS, WindowModel, roll
from skode.forecasting._residuals import calibrate
from skode.forecasting._units import Units, relevant
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._params import Plan, WindowParams, plan
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import Calibration, PointAndScale

Model = TypeVar("Model", bound=WindowModel)

# Intervals follow the errors of this many reaches of fresh history. The calibration counts as
# a few more, and no single error as more than several.
_TRACKED, _CALIBRATION_WEIGHT, _ERROR_LIMIT = 14, 3, 8.0


@dataclass(frozen=True, eq=False)
class WindowPredictor(Generic[Model]):
    """All that a fitted estimator keeps.

    Attributes
    ----------
    rows : Rows
        The tidy history, unscaled.
    growth : (MAX_HORIZONS, targets)
        The expected absolute error in each horizon of rolling, scaled. It never falls.
    """

    schema: Schema
    rows: Rows
    units: Units
    plan: Plan
    model: Model
    distant: LongRangeModel
    calibration: Calibration
    growth: np.ndarray
    dependence: GaussianCopula

    @staticmethod
    def fit(
        schema: Schema,
        rows: Rows,
        request: WindowParams,
        learn: Callable[[TrainingData], Model],
        seed: int,
    ) -> "WindowPredictor[Model]":
        rng = np.random.default_rng(seed)
        units = Units.fit(schema, rows, request.scaling)
        history = units.history(rows)
        planned = plan(request, schema, history, units.is_static, rng)
        course = TrainingData.of(planned.design, history, rng)
        model = learn(course)
        distant = LongRangeModel.fit(planned.design, history, rng)
        measured = calibrate(model, course, distant, planned.linear_error)
        return WindowPredictor(schema, rows, units, planned, model, distant, *measured)

    @property
    def horizon(self) -> Span:
        return self.schema.time_axis.span(self.plan.horizon)

    @property
    def periods(self) -> list[Span]:
        return [self.schema.time_axis.span(period) for period in self.plan.periods]

    def forecast(self, question: PredictionInput, lead: Span | None = None) -> np.ndarray:
        history, last = self._look_back(question, lead)
        mean = self._estimate(history, question.future, last).point
        return check_finite(self.units.scaler.targets.invert(mean))

    def quantiles(
        self, question: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return check_finite(
            self.calibration.quantiles(self.estimate(question, lead), probabilities)
        )

    def estimate(self, question: PredictionInput, lead: Span | None = None) -> PointAndScale:
        """The forecasts and their expected absolute errors, in the targets' own units."""
        history, last = self._look_back(question, lead)
        estimate, scale = self._estimate(history, question.future, last), self.units.scaler.targets
        spread = estimate.scale * self._recent_surprise(history, last)
        return PointAndScale(scale.invert(estimate.point), scale.scale * spread)

    def _look_back(
        self, question: PredictionInput, lead: Span | None
    ) -> tuple[ScaledHistory, np.ndarray]:
        history = self.units.history(relevant(self.rows, question))
        return history, last_usable(history.observed, question, lead, self.schema.time_axis)

    def _estimate(self, history: ScaledHistory, asked: Rows, last: np.ndarray) -> PointAndScale:
        """Scaled forecasts, with the absolute error that calibration expects as their spread."""
        design = self.plan.design
        last_known = np.where(last >= 0, history.observed.time[last], -np.inf)
        lead = np.minimum(asked.time - last_known, 2 * MAX_HORIZONS * design.reach.span)
        horizon = design.horizon_of(lead)
        near = horizon < MAX_HORIZONS
        mean, spread = np.empty((2, *asked.targets.shape))
        if near.any():
            index, origin_of = np.unique(last[near], return_inverse=True)
            origins = history.origins(index)
            rolled = roll(self.model, design, origins, origin_of, asked.time[near])
            first = rolled.scale * self.calibration.width_at(lead[near])
            mean[near] = rolled.point
            spread[near] = np.where(horizon[near, None] > 0, self.growth[horizon[near]], first)
            youth = np.maximum(1 - (origins.time - origins.birth) / design.context.span, 0)
            least = self.plan.doubt * youth[origin_of] ** 2 * design.unit
            spread[near] = np.maximum(spread[near], least)
        if not near.all():
            distant = self.distant.forecast(history, asked[~near], last_known[~near])
            mean[~near], spread[~near] = distant.point, np.maximum(distant.scale, self.growth[-1])
        standing = history.standing(asked.series, np.maximum(last_known, np.finfo(np.float32).min))
        # With no history, a series may be any of the panel's.
        size = np.where(last[:, None] < 0, np.maximum(standing.size, 1), standing.size)
        return PointAndScale(standing.invert(mean), size * spread)

    def _recent_surprise(self, history: ScaledHistory, last: np.ndarray) -> np.ndarray:
        """(rows, targets): how much larger than expected the errors before each origin were.

        Only rows after the fitted span count, since training saw the others. They are forecast
        from origins one reach apart, as in a backtest.
        """
        rows, reach = history.observed, self.plan.design.reach.span
        fitted = self.rows.observed()
        end = fitted.last_until(rows.series, rows.time)
        ends = np.where(
            end >= 0, fitted.time[end], rows.time[np.searchsorted(rows.series, rows.series)]
        )
        start = rows.count_until(rows.series[last], rows.time[last] - _TRACKED * reach)
        start, stop = np.minimum(start, last + 1), last + 1
        opened, closed = (np.bincount(edge, minlength=len(rows) + 1)[:-1] for edge in (start, stop))
        index = np.flatnonzero((np.cumsum(opened - closed) > 0) & (rows.time > ends))
        fresh = rows[index]
        origin = ends[index] + reach * (np.ceil((fresh.time - ends[index]) / reach) - 1)
        estimate = self._estimate(history, fresh, rows.last_until(fresh.series, origin))
        surprise = np.minimum(np.abs(fresh.targets - estimate.point) / estimate.scale, _ERROR_LIMIT)
        total, count = (
            _range_sums(part, *np.searchsorted(index, [start, stop]))
            for part in (np.nan_to_num(surprise), ~np.isnan(surprise))
        )
        prior = _CALIBRATION_WEIGHT * max(reach, 4)
        return (total + prior) / (count + prior)


def _range_sums(values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    totals = np.pad(np.cumsum(values, 0), ((1, 0), (0, 0)))
    return totals[stop] - totals[start]
