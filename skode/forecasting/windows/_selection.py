"""Forward selection of a window's features, by the cross-validated error of a ridge forecast."""

from dataclasses import replace

import numpy as np

from skode.data._schema import Schema
from skode.forecasting.windows._blocks import block_names
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._instances import Instances, enlarged_if_sparse
from skode.forecasting.windows._linear import linear_cv_error
from skode.forecasting.windows._params import DEFAULT_LENGTH, SHORT_LENGTH, WindowParams
from skode.forecasting.windows._spec import TimeGrid, WindowSpec
from skode.preprocessing._scaling import ColumnScaler
from skode.preprocessing._seasons import steps_per_day

_SAMPLE_SHAPE = (2000, 6)
_MAX_LAGS = 3
_MANY_SERIES = 8  # the fewest for which "age" and "expanding_stats" are tried
# The share by which a candidate must cut the error. Lags and the level must gain more.
_SMALL_GAIN, _LARGE_GAIN = 0.002, 0.01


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
        for name in ("expanding_stats", "age"):
            selection.keep_if_better(_with_block(selection.spec, name), _SMALL_GAIN)
    spec = selection.spec
    is_short = spec.subtracts_level and spec.prediction_length < SHORT_LENGTH
    if is_short and "level" not in spec.blocks and _level_helps_later(spec, history, rng):
        spec = _with_block(spec, "level")
    spec = replace(spec, periods=tuple(sorted({*spec.calendar.periods, *spec.lags})))
    if (day := steps_per_day(schema.time_axis)) in periods and day not in spec.calendar.periods:
        # The time of day often changes how covariates act, which a linear forecast cannot show.
        spec = spec.with_fourier_terms(day)
    return spec, selection.error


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
        return linear_cv_error(*self.instances.windows(spec, with_grids=False))


def _level_helps_later(spec: WindowSpec, history: SeriesHistory, rng: np.random.Generator) -> bool:
    """Whether the level would be selected for a longer forecast.

    A few steps ahead a linear model has no use for it, though a network may: how a covariate acts
    can depend on how near the target is to its limits.
    """
    longer = replace(spec, future_grid=TimeGrid(DEFAULT_LENGTH, 1))
    selection = ForwardSelection(longer, _sample(history, longer, rng))
    selection.try_seasons_and_level([])
    return "level" in selection.spec.blocks


def _with_block(spec: WindowSpec, name: str) -> WindowSpec:
    return replace(spec, blocks=block_names(*spec.blocks, name))


def _sample(history: SeriesHistory, spec: WindowSpec, rng: np.random.Generator) -> Instances:
    shape = _SAMPLE_SHAPE[0], enlarged_if_sparse(_SAMPLE_SHAPE, history.observed)[1]
    return Instances.sample(history, spec.prediction_length, shape, rng)


def _target_scale(spec: WindowSpec, instances: Instances) -> np.ndarray:
    """The robust root mean square of each target's difference from its level."""
    difference = WindowBuilder(spec, instances.origins).normalise(instances.targets)
    scaler = ColumnScaler.fit(difference.reshape(-1, difference.shape[-1]))
    return np.where(scaler.varies, np.maximum(np.hypot(scaler.scale, scaler.loc), 1e-6), 1)
