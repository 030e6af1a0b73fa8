"""From what a user asks, and the data, to a design."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skode._checks import as_list, check_choice, parameters_for
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._instances import Instances
from skode.forecasting.windows._selection import ForwardSelection, draw_pairs, with_phase
from skode.forecasting.windows._spec import TimeGrid, WindowSpec
from skode.preprocessing._calendar import Calendar
from skode.preprocessing._scaling import SCALINGS, ColumnScaler
from skode.preprocessing._seasons import candidate_periods, day_in, period_bounds

_MAX_KNOTS_BEFORE, _MAX_KNOTS_AFTER = 32, 48
_MAX_ENTRIES = 384  # of a context that the user chose, read at its observations
_USUAL_SPAN = 24
_SHORT_REACH = 6
_MANY_SERIES = 8  # from which the course that series take after their start can be learned


@dataclass(frozen=True)
class WindowParams:
    """The parameters that shape windows, as the user gave them. None is chosen from the data.

    The last two are the estimator's own choice, and are those of `WindowSpec` and `Calendar`.
    """

    horizon: Span | None = None
    context: Span | None = None
    periods: Span | Sequence[Span] | None = None
    period_range: tuple[Span, Span] | None = None
    holidays: str | None = None
    past_covariates: Hashable | Sequence[Hashable] | None = None
    linear_start: bool = True
    scaling: str = "standard"
    at_observations: bool = False
    direction: int = 1

    @classmethod
    def of(cls, estimator: object, **overrides: Any) -> Self:
        return cls(**parameters_for(cls, estimator) | overrides)

    def __post_init__(self) -> None:
        check_choice("linear_start", self.linear_start, (False, True))
        check_choice("scaling", self.scaling, SCALINGS)


@dataclass(frozen=True)
class Plan:
    design: WindowSpec
    horizon: float  # in steps; the design's reach is a little longer where targets have holes
    periods: tuple[float, ...]
    linear_error: float  # cross-validated, in departures; NaN with no data to tell
    doubt: float  # the error to expect from a history of one row, in departures, beyond the model's


def plan(
    request: WindowParams,
    schema: Schema,
    history: ScaledHistory,
    is_static: np.ndarray,
    rng: np.random.Generator,
) -> Plan:
    time_axis, rows = schema.time_axis, history.own_units
    if request.periods is None:
        periods = candidate_periods(rows, time_axis, period_bounds(request.period_range, time_axis))
    else:
        periods = [time_axis.steps(period, "periods") for period in as_list(request.periods)]
    gaps = np.diff(rows.time)[np.diff(rows.series) == 0]
    length = _typical_length(rows)
    horizon = max(min(_shortest(periods, _USUAL_SPAN), length / 4), 1)
    if request.horizon is not None:
        horizon = time_axis.steps(request.horizon, "horizon")
    reach = _reach(horizon, gaps)
    # A few steps ahead it is the last few that matter, and the lags bring the seasons.
    context = (
        _SHORT_REACH if reach < _SHORT_REACH else max(horizon, _shortest(periods, _USUAL_SPAN))
    )
    # Many series leave enough to learn from, however much of each the context takes.
    n_series = len(np.unique(rows.series))
    context = max(min(context, length / 4 * min(n_series, 2)), 1)
    if request.context is not None:
        context = time_axis.steps(request.context, "context")
    reads_all = request.at_observations and request.context is not None
    shelf_life = np.where(is_static, np.inf, history.covariates.usual_gaps(0.95))
    design = WindowSpec(
        context=TimeGrid.covering(context, _MAX_ENTRIES if reads_all else _MAX_KNOTS_BEFORE),
        reach=TimeGrid.covering(reach, _MAX_KNOTS_AFTER),
        at_observations=request.at_observations,
        calendar=Calendar(time_axis, country=request.holidays, direction=request.direction),
        lags=(),
        relative=request.linear_start,
        shows_level=False,
        unit=np.ones(rows.targets.shape[1]),
        is_past=schema.covariates.among(request.past_covariates, "past_covariates"),
        shelf_life=np.clip(shelf_life, 2, np.finfo(np.float32).max),
    )
    trial = draw_pairs(history, design, rng)
    if design.relative and len(trial):
        design = replace(design, unit=_typical_departure(design, trial))
    if request.periods is not None:
        design = replace(design, calendar=replace(design.calendar, periods=tuple(periods)))
        design, periods = replace(design, lags=tuple(periods)), []
    selection = ForwardSelection.of(design, trial).with_what_helps(periods)
    if n_series >= _MANY_SERIES:
        selection = selection.with_life_story(length)
    design = selection.design
    if design.relative and not design.shows_level and design.reach.span < _SHORT_REACH:
        design = replace(design, shows_level=_reverts(design, history, rng))
    seasons = tuple(sorted({*design.calendar.periods, *design.lags}))
    if (day := day_in(time_axis)) in periods and day not in design.calendar.periods:
        # The time of day often changes how covariates act, which a linear forecast cannot show.
        design = with_phase(design, day)
    # Long series show the model too few short histories to learn how little those say.
    doubt = schema.timeline.index_spec.has_series * max(2 - 4 * design.context.span / length, 0)
    return Plan(design, horizon, seasons, selection.error, doubt)


def _reverts(design: WindowSpec, history: ScaledHistory, rng: np.random.Generator) -> bool:
    """Whether the level helps a longer forecast.

    A few steps ahead a linear model has no use for it, though a network may: how a covariate acts
    can depend on how near the target is to its limits.
    """
    longer = replace(design, reach=TimeGrid(_USUAL_SPAN, 1))
    return (
        ForwardSelection.of(longer, draw_pairs(history, longer, rng))
        .with_what_helps([])
        .design.shows_level
    )


def _reach(horizon: float, gaps: np.ndarray) -> float:
    """A forecast starts at the last observation, which holes put earlier than the user's origin."""
    if not len(gaps):
        return horizon
    usual, long = np.quantile(gaps, [0.5, 0.95], method="lower")
    return max(horizon + np.clip(long - 1, 0, max(horizon, 4)), np.ceil(usual))


def _typical_length(rows: Rows) -> float:
    """The span of the series that the median row belongs to."""
    first = np.searchsorted(rows.series, rows.series)
    last = np.searchsorted(rows.series, rows.series, "right") - 1
    return float(np.median(rows.time[last] - rows.time[first]) + 1)


def _shortest(periods: list[float], otherwise: float) -> float:
    """The first season, unless it is too long to be a default span."""
    return periods[0] if periods and periods[0] <= 64 * _USUAL_SPAN else otherwise


def _typical_departure(design: WindowSpec, pairs: Instances) -> np.ndarray:
    departure = WindowBuilder.of(design, pairs.origins).departure(pairs.targets)
    scale = ColumnScaler.fit(departure.reshape(-1, departure.shape[-1]))
    return np.where(scale.varies, np.maximum(np.hypot(scale.scale, scale.loc), 1e-6), 1)
