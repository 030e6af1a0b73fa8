"""Features of a cell from the values around it: in its column, a period away, in other columns."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import InterpolatedValues, NeighbourIndex, SeriesStore
from skode.models.nert._cross_regression import CrossRegression

# The signals that `GapRegression` weighs: from the cell's column, and from each `CrossRegression`.
_N_OWN_LINEAR, _N_CROSS_LINEAR = 3, 2
_FAR = 2.0**24  # steps; the distance to a value that does not exist
# Multiples of the shortest period, whose signals are averaged into one.
_DISTANT_LAGS = (-6, -5, -4, -3, 3, 4, 5, 6)
_N_SLOPES, _WINDOWS, _OTHER_COLUMN_WINDOW = 3, (8, 64), 48
_MAX_CORRELATED_COLUMNS, _MAX_PERIODS, _MAX_CORRELATION_ROWS = 6, 2, 20_000

_SignalsAndContext = tuple[list[np.ndarray], list[np.ndarray]]


@dataclass(frozen=True)
class CellQuery:
    """Cells of `rows` to estimate, each from the other values between `earliest` and `latest`."""

    rows: Rows
    row: np.ndarray  # (cells,), as are the next three
    column: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray

    def __getitem__(self, index: np.ndarray) -> Self:
        parts = self.row, self.column, self.earliest, self.latest
        return type(self)(self.rows, *(part[index] for part in parts))

    @cached_property
    def series(self) -> np.ndarray:
        return self.rows.series[self.row]

    @cached_property
    def time(self) -> np.ndarray:
        return self.rows.time[self.row]


@dataclass(frozen=True)
class NeighbourFeatures:
    interpolated: np.ndarray  # (cells,) linearly, or the INR's value where there is no neighbour
    distance: np.ndarray  # (cells,) the harmonic mean of those to the two neighbours, in steps
    signals: np.ndarray  # (cells, signals), each an estimate of the error of `interpolated`
    context: np.ndarray  # (cells, features), which says how reliable each signal is


class ResidualStore:
    """The observed values and their residuals from the INR, in the same order."""

    def __init__(self, rows: Rows, fitted: np.ndarray) -> None:
        store = SeriesStore.of(rows.series, rows.time, rows.targets - fitted)
        # The index of a value that does not exist is -1, which reads the appended zero.
        self.times, self.residuals = np.append(store.times, 0), np.append(store.values, 0)
        self.values = np.append(rows.targets.T[~np.isnan(rows.targets.T)], 0)
        self._store, self._cumulative = store, np.append(0, np.cumsum(self.residuals))

    def neighbours(
        self, cells: CellQuery, column: np.ndarray, at: np.ndarray, *, inclusive: bool
    ) -> NeighbourIndex:
        """If `inclusive`, a value at the very time `at` counts as a neighbour."""
        limits = cells.earliest, cells.latest
        return self._store.bracket(column, cells.series, at, *limits, inclusive)

    def read(self, cells: CellQuery, column: np.ndarray, at: np.ndarray) -> InterpolatedValues:
        """The residuals at the times `at`, (times, cells)."""
        return self._store.interpolate(column, cells.series, at, cells.earliest, cells.latest)

    def of_partners(
        self, cells: CellQuery, series: np.ndarray, column: np.ndarray, at: np.ndarray
    ) -> tuple[InterpolatedValues, np.ndarray]:
        """As `read`, in any series, and the mean residual of a window around the first time."""
        limits = cells.earliest, cells.latest
        near = self._store.bracket(column, series, at[0], *limits, inclusive=True)
        mean = self.window_mean(near, _WINDOWS[-1])
        return self._store.interpolate(column, series, at, *limits), mean

    def window_mean(self, near: NeighbourIndex, size: np.ndarray | int) -> np.ndarray:
        """The mean of up to `size` residuals on each side."""
        first = np.maximum(near.before - size, near.first)
        stop, sums = np.minimum(near.after + size, near.stop), self._cumulative
        total = sums[near.before] - sums[first] + sums[stop] - sums[near.after]
        return total / np.maximum(near.before - first + stop - near.after, 1)


@dataclass(frozen=True)
class NeighbourSpec:
    """The other columns and the seasonal lags that the features of each column come from."""

    correlated_columns: np.ndarray  # (columns, others), the most correlated first
    correlation: np.ndarray  # (columns, others), of the first differences of the residuals
    periods: list[float]  # the shortest first
    regressions: tuple[CrossRegression, ...] = ()

    @property
    def n_linear(self) -> int:
        """How many signals, from the first, enter the linear estimate."""
        return _N_OWN_LINEAR + _N_CROSS_LINEAR * len(self.regressions)

    def for_new_series(self) -> Self:
        return replace(self, regressions=tuple(r.for_new_series() for r in self.regressions))

    def series_read_for(self, series: np.ndarray) -> np.ndarray:
        """These series, and those that their features come from."""
        series = np.unique(series)
        tables = [r.partners for r in self.regressions if r.across_series]
        return np.concatenate(
            [series, *(t[:, series[series < t.shape[1]]].ravel() for t in tables)]
        )

    @classmethod
    def fit(cls, residuals: Rows, periods: list[float]) -> Self:
        changes = np.diff(residuals.targets, axis=0)[np.diff(residuals.series) == 0]
        changes = changes[:: len(changes) // _MAX_CORRELATION_ROWS + 1]
        observed, changes = (~np.isnan(changes)).astype(np.float32), np.nan_to_num(changes)
        squares, n_shared = np.square(changes).T @ observed, observed.T @ observed
        correlation = changes.T @ changes / np.sqrt(squares * squares.T + 1e-30)
        correlation = correlation * n_shared / (n_shared + 10)
        rank = np.abs(correlation) - 2 * np.eye(len(correlation))
        n_others = min(_MAX_CORRELATED_COLUMNS, len(rank) - 1)
        others = np.argsort(-rank, 1, kind="stable")[:, :n_others]
        correlation = np.take_along_axis(correlation, others, 1)
        return cls(others, correlation, sorted(periods)[:_MAX_PERIODS])

    def features(
        self, store: ResidualStore, cells: CellQuery, inr: np.ndarray
    ) -> NeighbourFeatures:
        """`inr` is the INR's value in each cell. No signal changes with the level of a series."""
        gap, column = _Gap(store, cells, inr), cells.column
        parts = [gap.own_column(), gap.slopes(-1), gap.slopes(1)]
        for lag in [*self.periods, *(2 * period for period in self.periods[:1])]:
            parts += [gap.seasonal_lag(lag), gap.seasonal_lag(-lag)]
        parts += [gap.distant_lags(period) for period in self.periods[:1]]
        others, correlation = self.correlated_columns[column], self.correlation[column]
        parts += map(gap.other_column, others.T, correlation.T)
        signals, context = (list(chain(*part)) for part in zip(*parts, strict=True))
        for regression in self.regressions:
            estimates, reliability = gap.partners(regression)
            signals[_N_OWN_LINEAR:_N_OWN_LINEAR] = estimates[:_N_CROSS_LINEAR]
            signals += estimates[_N_CROSS_LINEAR:]
            context += reliability
        return NeighbourFeatures(
            gap.interpolated,
            gap.distance,
            *(np.array(part, np.float32).T for part in (signals, context)),
        )


class _Gap:
    """The interval between each cell's two neighbours. Each method gives a group of features.

    The *bend* of a curve is its value at the cell, less its linear interpolation across the gap.
    """

    def __init__(self, store: ResidualStore, cells: CellQuery, inr: np.ndarray) -> None:
        near = store.neighbours(cells, cells.column, cells.time, inclusive=False)
        self.store, self.cells, self.inr, self.near = store, cells, inr, near
        self.interpolated = np.where(near.is_empty, inr, near.interpolate(store.values))
        to_left, to_right = np.minimum(near.to_left, _FAR), np.minimum(near.to_right, _FAR)
        self.distance = 2 / (1 / to_left + 1 / to_right)
        ends = (store.times[end] for end in (near.left, near.right))
        self._times = np.array(
            [cells.time, *(np.where(near.is_empty, cells.time, t) for t in ends)]
        )

    def own_column(self) -> _SignalsAndContext:
        """The INR's bend, the mean residuals of four windows, and the residual's change."""
        near, residuals = self.near, self.store.residuals
        base = near.interpolate(residuals)
        sizes = [np.ceil(self.distance).astype(np.int64) + 1, len(residuals), *_WINDOWS]
        signals = [
            self.inr - (self.interpolated - base),
            *(self.store.window_mean(near, size) - base for size in sizes),
            residuals[near.left] - residuals[near.right],
        ]
        distances = [_log_distance(near.to_left), _log_distance(near.to_right)]
        return signals, [*distances, near.weight, np.tanh(self.interpolated / 3), np.tanh(base)]

    def slopes(self, direction: int) -> _SignalsAndContext:
        """The increments of the residual just before the gap (-1), or just after it (1)."""
        near, times, residuals = self.near, self.store.times, self.store.residuals
        end, signals, context = near.left if direction < 0 else near.right, [], []
        for _ in range(_N_SLOPES):
            outer = np.where(near.is_empty, -1, np.clip(end + direction, near.first, near.stop - 1))
            length = np.abs(times[outer] - times[end])
            signals.append((residuals[outer] - residuals[end]) / np.sqrt(np.maximum(length, 1)))
            context.append(_log_distance(np.where(length > 0, length, _FAR)))
            end = outer
        return signals, context

    def seasonal_lag(self, lag: float) -> _SignalsAndContext:
        (bend, _), context = self._bend_and_change(self.cells.column, lag)
        return [bend], context

    def distant_lags(self, period: float) -> _SignalsAndContext:
        """The mean bend several periods away, weighted by how near an observation is to each."""
        total, weight = np.zeros((2, len(self.inr)))
        for count in _DISTANT_LAGS:
            (bend,), (log_distance, _) = self.seasonal_lag(count * period)
            total += bend * np.exp(-2 * log_distance)
            weight += np.exp(-2 * log_distance)
        return [total / (weight + 0.5)], []

    def other_column(self, column: np.ndarray, correlation: np.ndarray) -> _SignalsAndContext:
        """Its bend and change, and its residual less that of its neighbours and of a window."""
        store, cells, sign = self.store, self.cells, np.where(correlation < 0, -1, 1)
        signals, context = self._bend_and_change(column, 0)
        here = store.neighbours(cells, column, cells.time, inclusive=True)
        beside = store.neighbours(cells, column, cells.time, inclusive=False)
        residual = here.interpolate(store.residuals)
        signals.append(residual - beside.interpolate(store.residuals))
        signals.append(residual - store.window_mean(here, _OTHER_COLUMN_WINDOW))
        context += [np.abs(correlation), np.tanh(sign * here.interpolate(store.values) / 3)]
        return [sign * signal for signal in signals], context

    def partners(self, regression: CrossRegression) -> _SignalsAndContext:
        """The bend, change and departure from a window that a regression on its partners expects.

        The bend and the change come from the covariance at the scale of the gap, and a second
        bend and the departure from that of the levels.
        """
        cells, reach = self.cells, np.minimum(self.near.distance, _FAR)
        key, values, reliability = (cells.series, cells.column, cells.time), [], []
        for series, column in zip(*regression.partners_of(*key), strict=True):
            found, mean = self.store.of_partners(cells, series, column, self._times)
            here, left, right = found.value
            values.append(
                [here - left - self.near.weight * (right - left), left - right, here - mean]
            )
            # A partner tells nothing if its nearest value is as far away as the cell's own.
            nearness = np.maximum(1 - found.distance[0] / reach, 0)
            reliability.append(nearness / (1 + found.distance[1:].mean(0) / (2 * reach)))
        by_quantity, weights = np.array(values).swapaxes(0, 1), np.array(reliability)
        local, local_share = regression.estimate(key, self.distance, by_quantity[:2], weights)
        wide, wide_share = regression.estimate(key, reach + _FAR, by_quantity[::2], weights)
        return [local[0], wide[0], local[1], wide[1]], [np.sqrt(local_share), np.sqrt(wide_share)]

    def _bend_and_change(self, column: np.ndarray, lag: float) -> _SignalsAndContext:
        """Of a column's residual, across the same gap shifted by `lag`."""
        found = self.store.read(self.cells, column, self._times + lag)
        here, left, right = found.value
        distances = found.distance[0], found.distance[1:].mean(0)
        bend = here - left - self.near.weight * (right - left)
        return [bend, left - right], [_log_distance(distance) for distance in distances]


def _log_distance(distance: np.ndarray) -> np.ndarray:
    """0 at no distance, about 0.7 at one step, and about 3 beyond a few thousand."""
    return 3 * np.tanh(np.log1p(np.minimum(distance, _FAR, dtype=np.float32)) / 3)
