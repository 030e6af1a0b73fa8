"""The trip from rows to calibrated forecasts, for any model of windows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from skode.data._rows import Rows
from skode.data._scaling import Scaler
from skode.data._schema import Question, Schema
from skode.data._times import Span
from skode.forecasting._calibration import Calibration
from skode.forecasting._course import Course
from skode.forecasting._distant import DistantModel
from skode.forecasting._origins import History
from skode.forecasting._planning import Plan, Request, plan
from skode.forecasting._rolling import MAX_HORIZONS, Estimate, WindowModel, roll
from skode.forecasting._trials import calibrate

Model = TypeVar("Model", bound=WindowModel)

# Intervals follow the errors of this many reaches of fresh history. The calibration counts as
# a few more, and no single error as more than several.
_TRACKED, _CALIBRATION_WEIGHT, _ERROR_LIMIT = 14, 3, 8.0


@dataclass(frozen=True)
class Forecaster(Generic[Model]):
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
    scaler: Scaler
    plan: Plan
    model: Model
    distant: DistantModel
    calibration: Calibration
    growth: np.ndarray

    @staticmethod
    def fit(
        schema: Schema, rows: Rows, request: Request, learn: Callable[[Course], Model], seed: int
    ) -> "Forecaster[Model]":
        rng = np.random.default_rng(seed)
        scaler = Scaler.fit(rows, request.scaling)
        history = History.of(scaler.apply(rows))
        planned = plan(request, schema, history, rng)
        course = Course.of(planned.design, history, rng)
        model = learn(course)
        distant = DistantModel.fit(planned.design, history, rng)
        calibration, growth = calibrate(model, course, distant)
        return Forecaster(schema, rows, scaler, planned, model, distant, calibration, growth)

    @property
    def horizon(self) -> Span:
        return self.schema.clock.span(self.plan.horizon)

    @property
    def periods(self) -> list[Span]:
        return [self.schema.clock.span(period) for period in self.plan.periods]

    def forecast(self, question: Question, lead: Span | None = None) -> np.ndarray:
        """(rows, targets), from the targets before each row, or those `lead` or more before it."""
        history, last = self._look_back(question, lead)
        return _finite(
            self.scaler.targets.invert(self._estimate(history, question.asked, last).mean)
        )

    def quantiles(
        self, question: Question, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        """(rows, targets, probabilities), from the same targets as `forecast`."""
        history, last = self._look_back(question, lead)
        estimate = self._estimate(history, question.asked, last)
        spread = estimate.spread * self._recent_surprise(history, last) * self.scaler.targets.unit
        mean = self.scaler.targets.invert(estimate.mean)
        return _finite(
            mean[..., None] + spread[..., None] * self.calibration.shape_at(probabilities)
        )

    def _look_back(self, question: Question, lead: Span | None) -> tuple[History, np.ndarray]:
        """The history, and the last of its observed rows that each asked row may use, or -1."""
        clock, asked = self.schema.clock, question.asked
        history = History.of(self.scaler.apply(self.rows.overlaid(question.news)))
        least = 0 if lead is None else clock.steps(lead, "lead")
        # Two roundings to the resolution may disagree by one.
        cutoff = asked.time - max(least - clock.resolution, clock.resolution)
        return history, history.observed.last_until(asked.series, cutoff)

    def _estimate(self, history: History, asked: Rows, last: np.ndarray) -> Estimate:
        """Scaled forecasts, with the absolute error that calibration expects as their spread."""
        design = self.plan.design
        last_known = np.where(last >= 0, history.observed.time[last], -np.inf)
        lead = np.minimum(asked.time - last_known, 2 * MAX_HORIZONS * design.reach.span)
        horizon = design.horizon_of(lead)
        near = horizon < MAX_HORIZONS
        mean, spread = np.empty((2, *asked.targets.shape))
        if near.any():
            index, origin_of = np.unique(last[near], return_inverse=True)
            rolled = roll(self.model, design, history.origins(index), origin_of, asked.time[near])
            first = rolled.spread * self.calibration.width_at(lead[near])
            mean[near] = rolled.mean
            spread[near] = np.where(horizon[near, None] > 0, self.growth[horizon[near]], first)
        if not near.all():
            distant = self.distant.forecast(history, asked[~near], last_known[~near])
            mean[~near], spread[~near] = distant.mean, np.maximum(distant.spread, self.growth[-1])
        return Estimate(mean, spread)

    def _recent_surprise(self, history: History, last: np.ndarray) -> np.ndarray:
        """(rows, targets): how much larger than expected the errors before each origin were.

        Only rows after the fitted span count, since training saw the others. They are forecast
        from origins one reach apart, as in a backtest.
        """
        rows, reach = history.observed, self.plan.design.reach.span
        ends = self.schema.timeline.end_of(rows.series)
        start = rows.count_until(rows.series[last], rows.time[last] - _TRACKED * reach)
        start, stop = np.minimum(start, last + 1), last + 1
        opened, closed = (np.bincount(edge, minlength=len(rows) + 1)[:-1] for edge in (start, stop))
        index = np.flatnonzero((np.cumsum(opened - closed) > 0) & (rows.time > ends))
        fresh = rows[index]
        origin = ends[index] + reach * (np.ceil((fresh.time - ends[index]) / reach) - 1)
        estimate = self._estimate(history, fresh, rows.last_until(fresh.series, origin))
        surprise = np.minimum(np.abs(fresh.targets - estimate.mean) / estimate.spread, _ERROR_LIMIT)
        total, count = (
            _range_sums(part, *np.searchsorted(index, [start, stop]))
            for part in (np.nan_to_num(surprise), ~np.isnan(surprise))
        )
        prior = _CALIBRATION_WEIGHT * max(reach, 4)
        return (total + prior) / (count + prior)


def _range_sums(values: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    totals = np.pad(np.cumsum(values, 0), ((1, 0), (0, 0)))
    return totals[stop] - totals[start]


def _finite(values: np.ndarray) -> np.ndarray:
    if not np.isfinite(values).all():
        raise FloatingPointError(
            "The forecast is not finite. Check that `observed` is in the units of y, and that a "
            "field of your own cannot run away."
        )
    return values
