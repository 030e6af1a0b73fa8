"""The level and the seasons of a series, from a model's own forecasts of its earlier rows.

This is the classical decomposition by moving averages. It is applied to forecasts, and not to the
targets, so that the covariates' effects can be left out, and so that it finds only those seasons
that the model forecasts. It reads nothing after an origin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.forecasting.windows._spec import TOLERANCE, WindowSpec

# From rows, and the latest time whose targets each may use, to (rows, targets).
Forecaster = Callable[[Rows, np.ndarray], np.ndarray]

_N_CYCLES, _N_SMOOTHED_CYCLES = 7, 3
_LEVEL_HORIZONS = 4
_MAX_ORIGINS = 1500  # of the earlier forecasts in one span
_MIN_SMOOTHED_ORIGINS = 12  # where only some are kept
_ROUNDING = 1e-4  # in steps


@dataclass(frozen=True)
class Season:
    """Spans are in steps.

    Attributes
    ----------
    period : float
    smoothing : float
        The longest shorter season that does not divide it, as a week does not divide a year. A mean
        over that span keeps the shorter season out.
    nested : list of int
        The positions of the other shorter seasons that divide it, which are subtracted.
    """

    period: float
    smoothing: float
    nested: list[int]

    @classmethod
    def of(cls, period: float, periods: tuple[float, ...]) -> Self:
        shorter = {k: other for k, other in enumerate(periods) if other < period}
        divides = {k: abs(math.remainder(period / other, 1)) < 1e-3 for k, other in shorter.items()}
        others = [other for k, other in shorter.items() if not divides[k] and 4 * other <= period]
        smoothing = max(others, default=0)
        return cls(period, smoothing, [k for k in shorter if divides[k] and shorter[k] > smoothing])

    @property
    def n_cycles(self) -> int:
        return _N_SMOOTHED_CYCLES if self.smoothing else _N_CYCLES

    @property
    def reach(self) -> float:
        """How far before an origin it reads."""
        return (self.n_cycles + 0.5) * self.period + 1

    def at(self, earlier: "EarlierForecasts", origins: Rows, time: np.ndarray) -> np.ndarray:
        """(rows, targets): the last cycles' mean at that phase less their own, or NaN for none."""
        period, series, now = self.period, origins.series[:, None], origins.time[:, None]
        latest = np.maximum(np.ceil((time[:, None] - now - TOLERANCE) / period), 1)
        at = time[:, None] - period * (latest + np.arange(self.n_cycles))
        if self.smoothing:
            n_spans = math.ceil(_MIN_SMOOTHED_ORIGINS * earlier.spacing / self.smoothing)
            width = self.smoothing * max(n_spans, 1)
            value = earlier.mean(series, np.minimum(at + width / 2, now), width)
        else:
            value = earlier.near(series, at, now, max(period / 16, TOLERANCE))
        end = np.minimum(np.maximum(at + period / 2, earlier.start(series) + period), now)
        deviation = value - earlier.mean(series, end, period)
        count = np.sum(~np.isnan(deviation), 1)
        return np.nansum(deviation, 1) / np.where(count, count, np.nan)


@dataclass(frozen=True)
class EarlierForecasts:
    """Sorted rows whose targets are forecasts. Results end in (targets,), and are NaN for none."""

    rows: Rows
    first_times: pd.Series  # of each series's targets
    spacing: float  # between their origins if some were left out, and else 0

    def start(self, series: np.ndarray) -> np.ndarray:
        return self.first_times[series.ravel()].to_numpy().reshape(series.shape)

    def mean(self, series: np.ndarray, end: np.ndarray, span: float) -> np.ndarray:
        """Over the span that ends at each time."""
        rows = self.rows
        first, stop = (rows.count_until(series, time + _ROUNDING) for time in (end - span, end))
        # Summed by series, so that a large one does not cost a small one its precision.
        totals = pd.DataFrame(rows.targets).groupby(rows.series).cumsum().to_numpy()
        totals, values = (np.pad(part, ((0, 1), (0, 0))) for part in (totals, rows.targets))
        count = np.where(stop > first, stop - first, np.nan)[..., None]
        return (totals[stop - 1] - totals[first] + values[first]) / count

    def near(
        self, series: np.ndarray, at: np.ndarray, limit: np.ndarray, max_distance: float
    ) -> np.ndarray:
        """Interpolated from the rows up to `limit`."""
        store = SeriesStore.of(self.rows.series, self.rows.time, self.rows.targets)
        read = store.read(series[:, 0], at, limit)
        return np.where(read.distance <= max_distance, read.value, np.nan)


def level_and_seasons(
    forecast: Forecaster,
    spec: WindowSpec,
    observed: Rows,
    anchors: np.ndarray,
    last: np.ndarray,
    time: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """(rows, targets) and (rows, targets, seasons). The level is NaN without earlier forecasts.

    Parameters
    ----------
    observed : Rows
    anchors : (observed rows,)
        The earlier forecasts' origins lie a whole number of prediction lengths from this time.
    last, time : (rows,)
        The origin among `observed`, and the time that is forecast.
    """
    length, origins = spec.prediction_length, observed[last]
    longest = max(spec.periods, default=1)
    span = longest * math.ceil(max(_LEVEL_HORIZONS * length, spec.context_length) / longest)
    seasons = [Season.of(period, spec.periods) for period in spec.periods]
    first_times = pd.Series(observed.time).groupby(observed.series).min()
    first_time = first_times[observed.series].to_numpy()
    number = np.ceil((observed.time - anchors) / length - _ROUNDING) - 1
    reaches = [span, *(season.reach for season in seasons)]
    strides = [_stride(reach / length) for reach in reaches]
    samples = [
        _within(reach, observed, origins) & (number % stride == 0) & (observed.time > first_time)
        for reach, stride in zip(reaches, strides, strict=True)
    ]
    values = np.full_like(observed.targets, np.nan)
    if (needed := np.any(samples, 0)).any():
        cutoff = np.maximum(anchors + (number + _ROUNDING) * length, first_time)
        values[needed] = forecast(observed[needed], cutoff[needed])
    earlier = replace(observed, targets=values)
    of_level, *of_seasons = (
        EarlierForecasts(earlier[sample], first_times, (stride > 1) * stride * length)
        for sample, stride in zip(samples, strides, strict=True)
    )
    parts = np.zeros((*origins.targets.shape, len(seasons)))
    for k in np.argsort(spec.periods):
        nested = parts[..., seasons[k].nested].sum(-1)
        parts[..., k] = np.nan_to_num(seasons[k].at(of_seasons[k], origins, time) - nested)
    return of_level.mean(origins.series, origins.time, span), parts


def _within(reach: float, rows: Rows, origins: Rows) -> np.ndarray:
    """Which rows lie at an origin, or at most so far before one."""
    edges = (rows.count_until(origins.series, origins.time - back) for back in (reach, 0))
    opened, closed = (np.bincount(edge, minlength=len(rows) + 1)[:-1] for edge in edges)
    return np.cumsum(opened - closed) > 0


def _stride(n_origins: float) -> int:
    """Every so many origins are kept. It shares no factor with an hour, a day or a week."""
    stride = math.ceil(n_origins / _MAX_ORIGINS)
    while math.gcd(stride, 2 * 3 * 5 * 7) > 1:
        stride += 1
    return stride
