"""Choose the seasonalities of a table: the user's, or those of the calendar and of a search."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skode._checks import as_list
from skode.data._rows import Rows
from skode.models.nert._config import NeRTConfig
from skode.models.nert._coordinates import CoordinateEncoder, Seasonality
from skode.models.nert._harmonic import HarmonicData, HarmonicFit
from skode.models.nert._period_search import MAX_ORDER, MAX_PERIODS, nearest_harmonic, search
from skode.models.nert._periodogram import MAX_DIMENSIONS
from skode.preprocessing._seasons import calendar_periods, longest_series, period_bounds

# Harmonics of a period that no shorter one divides. A week gets more, to shape each of its days.
_USUAL_ORDER = 48
# A varying amplitude gives peaks beside each harmonic, within this share of the base frequency.
_SIDEBANDS = 0.03


def with_seasonalities(
    encoder: CoordinateEncoder, rows: Rows, config: NeRTConfig
) -> CoordinateEncoder:
    """The rows are scaled, and sorted along the axis in each series."""
    if not encoder.has_axis and (as_list(config.periods) or config.period_range is not None):
        raise ValueError(
            "periods and period_range need a time or a single column, but X has no time and "
            f"{rows.covariates.shape[1]} columns. Name the time in time_column."
        )
    points, n_values = encoder.points(rows), int((~np.isnan(rows.targets)).sum(0).max())
    shortest, resolution = _shortest_periods(encoder, points[:, 0], rows.series)
    low, high = period_bounds(config.period_range, encoder.time_axis)
    if config.periods is not None:
        periods = [encoder.time_axis.steps(span, "periods") for span in as_list(config.periods)]
        return replace(encoder, seasonalities=_with_harmonics(periods, resolution, n_values))
    low = max(low or shortest, resolution)
    periods = calendar_periods(encoder.time_axis, np.ptp(encoder.axis_range) + 1, (low, high))
    calendar = _with_harmonics(periods, resolution, n_values)
    encoder = replace(encoder, seasonalities=calendar)
    if points.shape[1] > MAX_DIMENSIONS or low > high:
        return encoder
    found: list[Seasonality] = []
    span = np.ptp(points, axis=0)
    is_known = functools.partial(_is_among, calendar, found, span)
    for series, column in longest_series(rows):
        if len(found) >= MAX_PERIODS:
            break
        data = HarmonicData.of(encoder, series, column)
        residual = data.y
        if encoder.has_time and (calendar or rows.covariates.shape[1]):
            residual = HarmonicFit.of(data).residual(data)
        if residual.var() > 1e-4 * data.y.var():
            found += search(data.points, residual, (low, high), resolution, is_known)
    return replace(encoder, seasonalities=_deduplicated([*calendar, *found[:MAX_PERIODS]], span))


def _shortest_periods(
    encoder: CoordinateEncoder, axis: np.ndarray, series: np.ndarray
) -> tuple[float, float]:
    """The shortest period to search by default, and the shortest that the points can resolve."""
    if not encoder.has_axis:
        n_per_dimension = min(len(axis) ** (1 / len(encoder.covariate_scaler.scale)), 64)
        return (2 * np.ptp(encoder.axis_range) / n_per_dimension,) * 2
    gaps = np.diff(axis)[np.diff(series) == 0]
    gaps = gaps[gaps > 0]
    step = 1.0 if encoder.has_time or not len(gaps) else float(np.median(gaps))
    # On a regular grid, a period of under two steps is the alias of a longer one.
    is_on_grid = (np.abs(gaps / step - np.rint(gaps / step)) < 0.05).all()
    return 2 * step, 2 * step if is_on_grid else 1e-9 * step


def _with_harmonics(
    periods: list[float], shortest: float, n_values: int
) -> tuple[Seasonality, ...]:
    result = []
    for period in periods:
        is_compound = any(1 < period / other <= 8 for other in periods)
        most = min(MAX_ORDER if is_compound else _USUAL_ORDER, n_values / 6 / len(periods))
        order = int(max(min(most, period / shortest), 1))
        result.append(Seasonality(np.array([1 / period]), np.arange(1, order + 1)))
    return _deduplicated(result, np.array([1e3 * max(periods, default=0)]))


def _deduplicated(seasonalities: list[Seasonality], span: np.ndarray) -> tuple[Seasonality, ...]:
    """Each frequency once, in the first seasonality that has it."""
    taken, result = np.empty((0, len(span))), []
    for seasonality in seasonalities:
        cycles = seasonality.orders[:, None] * seasonality.frequency * span
        is_new = (np.linalg.norm(cycles[:, None] - taken, axis=2) > 0.25).all(1)
        taken = np.vstack([taken, cycles[is_new]])
        if is_new.any():
            result.append(replace(seasonality, orders=seasonality.orders[is_new]))
    return tuple(result)


def _is_among(
    calendar: Sequence[Seasonality], found: list[Seasonality], span: np.ndarray, peaks: np.ndarray
) -> np.ndarray:
    """Which frequencies of `peaks` are harmonics of either kind, or sidebands of the calendar's."""
    result = np.zeros(len(peaks), bool)
    for k, seasonality in enumerate((*calendar, *found)):
        order, cycles_apart = nearest_harmonic(peaks, seasonality.frequency, span)
        tolerance = max(0.5, (k < len(calendar)) * _SIDEBANDS * span[0] / seasonality.period)
        result |= (cycles_apart < tolerance) & np.isin(order, seasonality.orders)
    return result
