"""Forward selection of a window's features, by the cross-validated error of a ridge forecast."""

from dataclasses import replace

import numpy as np

from skode.data._schema import Schema
from skode.forecasting.windows._blocks import block_names
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._instances import Instances, enlarged_if_sparse
from skode.forecasting.windows._linear import FEW_TARGETS, linear_cv_error
from skode.forecasting.windows._params import DEFAULT_LENGTH, SHORT_LENGTH, WindowParams
from skode.forecasting.windows._spec import MemorySpec, TimeGrid, WindowSpec
from skode.preprocessing._scaling import ColumnScaler
from skode.preprocessing._seasons import (
    MIN_MEMORY_CYCLES,
    calendar_periods,
    period_bounds,
    steps_per_day,
)

_SAMPLE_SHAPE, _RANGE_SAMPLE = (2000, 6), 10_000
_MAX_LAGS, _ENOUGH_CYCLES = 3, 4
_INTERMITTENT_SHARE = 0.3  # of zeros
_MIN_MEMORY_ROWS = 12
_MANY_SERIES = 8  # the fewest for which "age" and "expanding_stats" are tried
# The share by which a candidate must cut the error. Lags and the level must gain more.
_SMALL_GAIN, _LARGE_GAIN, _CLEAR_GAIN = 0.002, 0.01, 0.02
_MULTIPLICATIVE_GAIN = 0.05  # below it, a network does better on a fixed scale
_FAR_LEVEL = 1.25  # times the highest level of `fit`, or the lowest over it


def select_spec(
    params: WindowParams,
    schema: Schema,
    history: SeriesHistory,
    is_static: np.ndarray,
    rng: np.random.Generator,
) -> tuple[WindowSpec, float]:
    """The spec, and its ridge forecast's normalised error, which is NaN with too little data."""
    periods = params.candidate_periods(history.scaled_by_series, schema.time_axis)
    spec = params.initial_spec(schema, history, is_static, periods)
    instances = _sample(history, spec, rng)
    if spec.subtracts_level and len(instances):
        spec = replace(spec, target_scale=_target_scale(spec, instances))
    if params.periods is not None:
        spec, periods = spec.with_fourier_terms(*periods).with_lags(*periods), []
    selection = ForwardSelection(spec, instances)
    selection.try_seasons_and_level(periods)
    if history.observed.n_series >= _MANY_SERIES:
        for name in ("expanding_stats", "age")[: 1 + (spec.basic or not spec.has_long_series)]:
            selection.keep_if_better(_with_block(selection.spec, name), _SMALL_GAIN)
    if not spec.basic and len(instances):
        selection = _with_additions(selection, periods)
    spec = selection.spec
    is_short = spec.subtracts_level and spec.prediction_length < SHORT_LENGTH
    if is_short and "level" not in spec.blocks and _level_helps_later(spec, history, rng):
        spec = _with_block(spec, "level")
    spec = replace(spec, periods=tuple(sorted({*spec.calendar.periods, *spec.lags})))
    if (day := steps_per_day(schema.time_axis)) in periods and day not in spec.calendar.periods:
        # The time of day often changes how covariates act, which a linear forecast cannot show.
        spec = spec.with_fourier_terms(day)
    if not spec.basic:
        spec = replace(spec, level_range=_level_range(spec, history))
    return spec, selection.error


def select_memory(
    params: WindowParams, spec: WindowSpec, history: SeriesHistory, floor: np.ndarray
) -> MemorySpec | None:
    """The memory members read the calendar's seasons, selected or not, and then the others."""
    rows = history.observed
    if (
        spec.basic
        or not params.has_memory
        or spec.n_targets > FEW_TARGETS
        or len(rows) < _MIN_MEMORY_ROWS
    ):
        return None
    time_axis, length, periods = spec.calendar.time_axis, spec.typical_length, list(spec.lags)
    if params.periods is None:
        bounds = np.maximum(period_bounds(params.period_range, time_axis), 2)
        periods = calendar_periods(time_axis, length, tuple(bounds), MIN_MEMORY_CYCLES)
        periods += [lag for lag in spec.lags if lag not in periods]
    n_series = int(rows.series.max() + 1) if spec.has_long_series and rows.n_series > 1 else 0
    return MemorySpec.of(spec.prediction_length, length, periods, floor, n_series)


class ForwardSelection:
    """The best spec so far, and its error on the instances."""

    def __init__(self, spec: WindowSpec, instances: Instances) -> None:
        self.spec, self.instances = spec, instances
        self.error = self._error_of(spec)

    def try_seasons_and_level(self, periods: list[float]) -> None:
        for period in periods:
            self.keep_if_better(self.spec.with_fourier_terms(period), _SMALL_GAIN)
        if self.spec.subtracts_level:
            self.keep_if_better(_with_block(self.spec, "level"), _LARGE_GAIN)
        for period in periods:
            if len(lags := self.spec.lags) < _MAX_LAGS:
                self.keep_if_better(self.spec.with_lags(*sorted([*lags, period])), _LARGE_GAIN)

    def keep_if_better(self, candidate: WindowSpec, gain: float) -> None:
        if (error := self._error_of(candidate)) < (1 - gain) * self.error:
            self.spec, self.error = candidate, error

    def _error_of(self, spec: WindowSpec) -> float:
        if not len(self.instances):
            return np.nan
        return linear_cv_error(
            *self.instances.windows(spec, with_grids=False), squared=spec.fits_mean
        )


def _with_additions(basic: ForwardSelection, candidate_periods: list[float]) -> ForwardSelection:
    """Try what basic windows lack. Each addition must cut the error clearly."""
    origins, history = basic.instances.origins, basic.instances.origins.history
    # The series of a panel share their dates, so an event must be judged on other dates.
    selection = ForwardSelection(basic.spec, basic.instances.by_time())
    for name in basic.spec.calendar.possible_events():
        selection.keep_if_better(selection.spec.with_event(name), _CLEAR_GAIN)
    if selection.spec.lags:
        selection.keep_if_better(_with_block(selection.spec, "seasonal_quantiles"), _CLEAR_GAIN)
    if np.mean(history.observed.targets == history.zero) > _INTERMITTENT_SHARE:
        # In intermittent values, a short context's mean is mostly noise, and so is a season of few
        # cycles. The simpler model is kept unless it is clearly worse.
        long = [p for p in candidate_periods if p > basic.spec.typical_length / _ENOUGH_CYCLES]
        simpler = replace(selection.spec.without_periods(long), expanding_level=True)
        selection.keep_if_better(simpler, -_LARGE_GAIN)
    magnitude = WindowBuilder(selection.spec, origins).magnitude()[:, 0]
    is_positive = ~(history.observed.targets < history.zero).any(0)

    def scaled_beyond(low: np.ndarray, high: np.ndarray) -> WindowSpec:
        usual = np.where(is_positive, [low, high], np.array([[0], [np.inf]]))
        return replace(selection.spec, usual_magnitudes=usual)

    if is_positive.any():
        selection.keep_if_better(scaled_beyond(*[magnitude.mean(0)] * 2), _MULTIPLICATIVE_GAIN)
    if selection.spec is not basic.spec:
        basic = ForwardSelection(selection.spec, basic.instances)
    if basic.spec.usual_magnitudes is None:
        # A level far from any that `fit` saw changes the scale, even where nearer ones did not.
        basic.spec = scaled_beyond(magnitude.min(0) / _FAR_LEVEL, magnitude.max(0) * _FAR_LEVEL)
    return basic


def _level_helps_later(spec: WindowSpec, history: SeriesHistory, rng: np.random.Generator) -> bool:
    """Whether the level would be selected for a longer forecast.

    A few steps ahead a linear model has no use for it, though a network may: how a covariate acts
    can depend on how near the target is to its limits.
    """
    longer = replace(spec, future_grid=TimeGrid(DEFAULT_LENGTH, 1))
    selection = ForwardSelection(longer, _sample(history, longer, rng))
    selection.try_seasons_and_level([])
    return "level" in selection.spec.blocks


def _level_range(spec: WindowSpec, history: SeriesHistory) -> np.ndarray:
    """(2, targets): that of an even sample of origins, widened by a tenth on each side."""
    index = np.arange(0, len(history.observed), len(history.observed) // _RANGE_SAMPLE + 1)
    level = WindowBuilder(spec, history.origins(index)).level[:, 0]
    return np.stack([level.min(0), level.max(0)]) + np.outer([-0.1, 0.1], np.ptp(level, 0))


def _with_block(spec: WindowSpec, name: str) -> WindowSpec:
    return replace(spec, blocks=block_names(*spec.blocks, name, basic=True))


def _sample(history: SeriesHistory, spec: WindowSpec, rng: np.random.Generator) -> Instances:
    shape = _SAMPLE_SHAPE[0], enlarged_if_sparse(_SAMPLE_SHAPE, history.observed)[1]
    return Instances.sample(history, spec.prediction_length, shape, rng)


def _target_scale(spec: WindowSpec, instances: Instances) -> np.ndarray:
    """The robust root mean square of each target's difference from its level."""
    difference = WindowBuilder(spec, instances.origins).normalise(instances.targets)
    scaler = ColumnScaler.fit(difference.reshape(-1, difference.shape[-1]))
    return np.where(scaler.varies, np.maximum(np.hypot(scaler.scale, scaler.loc), 1e-6), 1)
