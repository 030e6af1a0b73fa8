"""The lengths and the features of a model's windows, which are fixed in `fit`."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.forecasting.windows._lag_order import in_feature_order
from skode.preprocessing._calendar import Calendar

# A time up to half a step past the prediction length counts as within it, so that jitter and
# daylight saving time do not push a forecast into the next rollout.
TOLERANCE = 0.5
_LONG_SERIES = 16  # prediction lengths


@dataclass(frozen=True)
class TimeGrid:
    """`count` times, `spacing` typical steps apart."""

    count: int
    spacing: int

    @classmethod
    def covering(cls, span: float, max_count: int) -> Self:
        """A grid point per step, or per several if there would be too many."""
        steps = max(round(span), 1)
        spacing = math.ceil(steps / max_count)
        return cls(math.ceil(steps / spacing), spacing)

    @property
    def span(self) -> int:
        return self.count * self.spacing

    @property
    def future_offsets(self) -> np.ndarray:
        """The grid points after zero, in steps."""
        return self.spacing * np.arange(1.0, self.count + 1)

    @property
    def past_offsets(self) -> np.ndarray:
        """The grid points up to and including zero, in steps."""
        return self.future_offsets - self.span


@dataclass(frozen=True)
class MemorySpec:
    """What the memory members of an ensemble read. Spans are in typical steps.

    Attributes
    ----------
    horizon : float
        The prediction length.
    time_constants : (8,)
        From under a step to many horizons or seasons. The last keeps all the history.
    periods : tuple of float
        The seasons whose last cycles are read, at most three.
    floor : (targets,)
        In the units of the history, or minus infinity.
    n_series : int
        How many series have a learned code.
    """

    horizon: float
    time_constants: np.ndarray
    periods: tuple[float, ...]
    floor: np.ndarray
    n_series: int

    @classmethod
    def of(
        cls, horizon: float, length: float, periods: list[float], floor: np.ndarray, n_series: int
    ) -> Self:
        """For series of a typical `length`."""
        longest = max(min(length, 16 * max([horizon, *periods[:1]])), 4)
        time_constants = np.append(np.geomspace(0.7, longest, 7), 1e12)
        return cls(horizon, time_constants, tuple(periods[:3]), floor, n_series)

    @property
    def nearest_to_horizon(self) -> int:
        return int(np.abs(np.log(self.time_constants / max(self.horizon, 2))).argmin())


@dataclass(frozen=True)
class WindowSpec:
    """What a window holds. Spans are in typical steps.

    Attributes
    ----------
    past_grid, future_grid : TimeGrid
        Before and after the origin, which is a series's last observation.
    horizon : float
        The requested horizon. The prediction length is longer where targets are often missing.
    at_observations : bool
        Whether the context is read at its observations, and not at the points of `past_grid`.
    blocks : tuple of str
        The blocks of features, in their order. `_blocks.py` defines them.
    calendar : Calendar
    typical_length : float
        The span of a typical series, which is the unit of the "age" block.
    subtracts_level : bool
        Whether a target is modelled as its difference from the mean of the context.
    target_scale : (targets,)
        The typical size of that difference.
    is_past, is_static : (covariates,)
        Which are known only up to the origin, and which are constant within every series.
    max_staleness : (covariates,)
        How far from an observation a covariate's value has its full weight.
    lags : tuple of float
        The seasonal lags of the "lags" block.
    level_lags : tuple of float
        The lags of the "lagged_levels" block.
    periods : tuple of float
        The seasonal periods that were given or selected.
    basic : bool
        As in `WindowParams`.
    fits_mean : bool
        Whether features are selected by the squared error, and not by the absolute one.
    expanding_level : bool
        Whether the level is the mean of all the history, and not that of the context.
    level_range : (2, targets) or None
        What the "level" block is clipped to, so that a series that leaves the range of `fit` is not
        pulled back by the whole distance.
    usual_magnitudes : (2, targets) or None
        Below the first and above the second, `target_scale` is proportional to the level's
        magnitude. They are equal for a multiplicative series, and None if the scale is fixed.
    memory : MemorySpec or None
        None for a model of one member.
    scale_power : float
        The error scale that the model predicts is raised to this: 0 ignores it, and 1 trusts it.
    """

    past_grid: TimeGrid
    future_grid: TimeGrid
    horizon: float
    at_observations: bool
    blocks: tuple[str, ...]
    calendar: Calendar
    typical_length: float
    subtracts_level: bool
    target_scale: np.ndarray
    is_past: np.ndarray
    is_static: np.ndarray
    max_staleness: np.ndarray
    lags: tuple[float, ...] = ()
    level_lags: tuple[float, ...] = ()
    periods: tuple[float, ...] = ()
    basic: bool = True
    fits_mean: bool = False
    expanding_level: bool = False
    level_range: np.ndarray | None = None
    usual_magnitudes: np.ndarray | None = None
    memory: MemorySpec | None = None
    scale_power: float = 1.0

    @property
    def context_length(self) -> int:
        return self.past_grid.span

    @property
    def prediction_length(self) -> int:
        return self.future_grid.span

    @property
    def n_targets(self) -> int:
        return len(self.target_scale)

    @property
    def has_long_series(self) -> bool:
        """Whether a series has enough rows to learn its own traits from, and its age is a date."""
        return self.typical_length >= _LONG_SERIES * self.prediction_length

    def rollout_of(self, lead: np.ndarray) -> np.ndarray:
        """0 for a lead within the prediction length, 1 for one within the next, and so on."""
        rollout = np.ceil((lead - TOLERANCE) / self.prediction_length) - 1
        return np.maximum(rollout, 0).astype(np.int64)

    def with_lags(self, *lags: float) -> Self:
        return replace(self, lags=lags, level_lags=in_feature_order([self.context_length, *lags]))

    def without_periods(self, periods: list[float]) -> Self:
        kept = tuple(period for period in self.calendar.periods if period not in periods)
        lags = [lag for lag in self.lags if lag not in periods]
        return replace(self, calendar=replace(self.calendar, periods=kept)).with_lags(*lags)

    def with_event(self, name: str) -> Self:
        return replace(self, calendar=replace(self.calendar, events=(*self.calendar.events, name)))

    def with_fourier_terms(self, *periods: float) -> Self:
        """With these periods added to the calendar's."""
        calendar = replace(self.calendar, periods=(*self.calendar.periods, *periods))
        return replace(self, calendar=calendar)
