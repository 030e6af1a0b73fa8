"""The user's window parameters, and the spec that follows from them before any selection."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skode._checks import as_list, check_choice, parameters_for
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._time_axis import TimeAxis
from skode.data._times import Span
from skode.forecasting.windows._blocks import EXTRA_BLOCKS, block_names
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._spec import TimeGrid, WindowSpec
from skode.preprocessing._calendar import Calendar
from skode.preprocessing._scaling import SCALINGS
from skode.preprocessing._seasons import candidate_periods, period_bounds

DEFAULT_LENGTH, SHORT_LENGTH = 24, 6  # in steps

_MAX_PAST_POINTS, MAX_FUTURE_POINTS = 32, 48
_MAX_OBSERVATIONS = 384  # in a context that the user chose, and that is read at its observations


@dataclass(frozen=True)
class WindowParams:
    """The estimators' parameters of these names, as the user gave them.

    The last four are set by the estimator. `at_observations` and `direction` are those of
    `WindowSpec` and `Calendar`. The baselines and the papers' models have `basic` windows, which
    have no local scale, calendar events, seasonal quantiles, spikes or long-range trend, and ignore
    `has_memory`, which asks for the features of an ensemble's memory members.
    """

    horizon: Span | None = None
    context: Span | None = None
    periods: Span | Sequence[Span] | None = None
    period_range: tuple[Span, Span] | None = None
    holidays: str | None = None
    past_covariates: Hashable | Sequence[Hashable] | None = None
    linear_start: bool = True
    scaling: str = "standard"
    loss: str = "absolute"
    bounds: Any = None
    extra_features: str | Sequence[str] = ()
    at_observations: bool = False
    direction: int = 1
    basic: bool = True
    has_memory: bool = False

    @classmethod
    def of(cls, estimator: object, default_horizon: Span | None = None, **others: Any) -> Self:
        given = parameters_for(cls, estimator) | others
        if given["horizon"] is None:
            given["horizon"] = default_horizon
        return cls(**given)

    def __post_init__(self) -> None:
        check_choice("linear_start", self.linear_start, (False, True))
        check_choice("scaling", self.scaling, SCALINGS)
        for name in as_list(self.extra_features):
            check_choice("extra_features", name, EXTRA_BLOCKS)

    def candidate_periods(self, rows: Rows, time_axis: TimeAxis) -> list[float]:
        """The user's periods, or else those that the rows suggest, in steps."""
        if self.periods is None:
            return candidate_periods(rows, time_axis, period_bounds(self.period_range, time_axis))
        return [time_axis.steps(period, "periods") for period in as_list(self.periods)]

    def initial_spec(
        self, schema: Schema, history: SeriesHistory, is_static: np.ndarray, periods: list[float]
    ) -> WindowSpec:
        """A spec with its final lengths, and without seasons or optional blocks."""
        time_axis, rows = schema.time_axis, history.observed
        length, season = _typical_length(rows), _first_period(periods)
        horizon = max(min(season, length / 4), 1)
        if self.horizon is not None:
            horizon = time_axis.steps(self.horizon, "horizon")
        prediction_length = _prediction_length(horizon, rows)
        # A short forecast needs only the last few steps, since the lags bring the seasons.
        context = SHORT_LENGTH if prediction_length < SHORT_LENGTH else max(horizon, season)
        # A panel leaves enough to learn from, however much of each series the context takes.
        context = max(min(context, length / 4 * min(rows.n_series, 2)), 1)
        if self.context is not None:
            context = time_axis.steps(self.context, "context")
        reads_all = self.at_observations and self.context is not None
        max_staleness = np.where(is_static, np.inf, history.covariates.gap_quantile(0.95))
        return WindowSpec(
            past_grid=TimeGrid.covering(
                context, _MAX_OBSERVATIONS if reads_all else _MAX_PAST_POINTS
            ),
            future_grid=TimeGrid.covering(prediction_length, MAX_FUTURE_POINTS),
            horizon=horizon,
            at_observations=self.at_observations,
            blocks=block_names(*as_list(self.extra_features), basic=self.basic),
            calendar=Calendar(time_axis, country=self.holidays, direction=self.direction),
            typical_length=length,
            subtracts_level=self.linear_start,
            target_scale=np.ones(rows.targets.shape[1]),
            is_past=schema.covariates.mask_of(self.past_covariates, "past_covariates"),
            is_static=is_static,
            max_staleness=np.clip(max_staleness, 2, np.finfo(np.float32).max),
            basic=self.basic,
            fits_mean=self.loss == "squared" and not self.basic,
        ).with_lags()


def _prediction_length(horizon: float, rows: Rows) -> float:
    """A forecast starts at the last observation, which a gap puts before the user's origin."""
    gaps = np.diff(rows.time)[np.diff(rows.series) == 0]
    if not len(gaps):
        return horizon
    usual, long = np.quantile(gaps, [0.5, 0.95], method="lower")
    return max(horizon + np.clip(long - 1, 0, max(horizon, 4)), np.ceil(usual))


def _typical_length(rows: Rows) -> float:
    """The span of the series that the median row belongs to."""
    first = np.searchsorted(rows.series, rows.series)
    last = np.searchsorted(rows.series, rows.series, "right") - 1
    return float(np.median(rows.time[last] - rows.time[first]) + 1)


def _first_period(periods: list[float]) -> float:
    """Or the default length, if there is none or it is too long to be a default horizon."""
    return periods[0] if periods and periods[0] <= 64 * DEFAULT_LENGTH else DEFAULT_LENGTH
