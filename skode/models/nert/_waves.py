"""Which waves a table has: the user's, or those of the calendar and of a search."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skode._checks import as_list
from skode.data._rows import Rows
from skode.data._times import Span
from skode.models.nert._axes import Axes, Wave
from skode.models.nert._periodogram import MAX_DIMENSIONS
from skode.models.nert._profile import Curve, fit_profile
from skode.models.nert._search import MAX_ORDER, MAX_WAVES, find_sinusoids, nearest_harmonic
from skode.preprocessing._seasons import calendar_periods, longest_series, period_bounds
from skode.stats._least_squares import even_sample

_MAX_POINTS = 30_000
# Harmonics of a season that no shorter one divides. A week gets more, to shape each of its days.
_USUAL_ORDER = 48
# A season whose size varies has peaks beside its harmonics, within this share of its frequency.
_SIDEBANDS = 0.03


def curve_of(axes: Axes, rows: Rows, column: int) -> tuple[Curve, Rows]:
    """A sample of one column's values, and their rows."""
    seen = np.flatnonzero(~np.isnan(rows.targets[:, column]))
    seen = seen[even_sample(len(seen), _MAX_POINTS)]
    rows = Rows(
        rows.series[seen], rows.time[seen], rows.targets[seen, column, None], rows.covariates[seen]
    )
    parts = axes.terms(rows), axes.basis(rows), axes.harmonics[0]
    return Curve(rows.targets[:, 0], *parts, axes.is_timed), rows


def with_waves(
    axes: Axes,
    rows: Rows,
    periods: Span | Sequence[Span] | None,
    period_range: tuple[Span, Span] | None,
) -> Axes:
    """The axes with their waves. The rows are scaled, and sorted along the axis in each series."""
    if not axes.has_axis and (as_list(periods) or period_range is not None):
        raise ValueError(
            "periods and period_range need a time or a single column, but X has no time and "
            f"{rows.covariates.shape[1]} columns. Name the time in time_column."
        )
    points, n_values = axes.points(rows), int((~np.isnan(rows.targets)).sum(0).max())
    shortest, resolved = _finest(axes, points[:, 0], rows.series)
    low, high = period_bounds(period_range, axes.time_axis)
    if periods is not None:
        lengths = [axes.time_axis.steps(period, "periods") for period in as_list(periods)]
        return replace(axes, waves=_seasons(lengths, resolved, n_values))
    low = max(low or shortest, resolved)
    lengths = calendar_periods(axes.time_axis, np.ptp(axes.ends) + 1, (low, high))
    axes = replace(axes, waves=_seasons(lengths, resolved, n_values))
    if points.shape[1] > MAX_DIMENSIONS or low > high:
        return axes
    found: list[Wave] = []
    span = np.ptp(points, axis=0)
    is_known = functools.partial(_is_among, axes.waves, found, span)
    for own, column in longest_series(rows):
        if len(found) >= MAX_WAVES:
            break
        curve, sample = curve_of(axes, own, column)
        rest = curve.y
        if axes.is_timed and (axes.waves or rows.covariates.shape[1]):
            rest = fit_profile(curve).residual(curve)
        if rest.var() > 1e-4 * curve.y.var():
            search = find_sinusoids(axes.points(sample), rest, (low, high), resolved, is_known)
            found += [Wave(wave.frequency, np.arange(1, wave.order + 1)) for wave in search]
    return replace(axes, waves=_distinct([*axes.waves, *found[:MAX_WAVES]], span))


def _finest(axes: Axes, axis: np.ndarray, series: np.ndarray) -> tuple[float, float]:
    """The shortest period to look for unless told, and the shortest that the points can show."""
    if not axes.has_axis:
        return (2 * np.ptp(axes.ends) / min(len(axis) ** (1 / len(axes.covariates.scale)), 64),) * 2
    gaps = np.diff(axis)[np.diff(series) == 0]
    gaps = gaps[gaps > 0]
    step = 1.0 if axes.is_timed or not len(gaps) else float(np.median(gaps))
    # On a grid, a wave of under two steps is the alias of a longer one.
    is_on_grid = (np.abs(gaps / step - np.rint(gaps / step)) < 0.05).all()
    return 2 * step, 2 * step if is_on_grid else 1e-9 * step


def _seasons(lengths: list[float], resolved: float, n_values: int) -> tuple[Wave, ...]:
    waves = []
    for period in lengths:
        is_compound = any(1 < period / other <= 8 for other in lengths)
        most = min(MAX_ORDER if is_compound else _USUAL_ORDER, n_values / 6 / len(lengths))
        order = int(max(min(most, period / resolved), 1))
        waves.append(Wave(np.array([1 / period]), np.arange(1, order + 1)))
    return _distinct(waves, np.array([1e3 * max(lengths, default=0)]))


def _distinct(waves: list[Wave], span: np.ndarray) -> tuple[Wave, ...]:
    """Each frequency once, in the first wave that has it."""
    taken, result = np.empty((0, len(span))), []
    for wave in waves:
        cycles = wave.orders[:, None] * wave.frequency * span
        is_new = (np.linalg.norm(cycles[:, None] - taken, axis=2) > 0.25).all(1)
        taken = np.vstack([taken, cycles[is_new]])
        if is_new.any():
            result.append(replace(wave, orders=wave.orders[is_new]))
    return tuple(result)


def _is_among(
    seasons: Sequence[Wave], found: Sequence[Wave], span: np.ndarray, frequency: np.ndarray
) -> np.ndarray:
    result = np.zeros(len(frequency), bool)
    for wave in (*seasons, *found):
        order, apart = nearest_harmonic(frequency, wave.frequency, span)
        is_season = any(wave is season for season in seasons)
        width = max(0.5, is_season * _SIDEBANDS * span[0] / wave.period)
        result |= (apart < width) & np.isin(order, wave.orders)
    return result
