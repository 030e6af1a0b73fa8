"""Regress a cell's residual on those of its *partners*: other series, or other columns.

Which partners have a value differs from cell to cell, so no weights are kept. Each cell is
conditioned on its own available partners, through their covariance.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode._jit import kernel
from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.models.nert._statistics import subsample

# The covariance is kept for the changes over each of these lags, and then for the levels.
_LAGS = (1, 4, 16)
_N_PARTNERS, _MAX_GROUP, _MAX_TIMES, _MAX_SPLIT_TIMES = 8, 256, 8192, 256
_N_FOLDS, _BLOCKS_PER_FOLD = 4, 2
_CLIP, _RIDGE, _PRIOR_COUNT = 5.0, 0.005, 4


@dataclass(frozen=True)
class CrossRegression:
    """Tables by fold, series and column. Partners that are columns have one for all series."""

    across_series: bool
    partners: np.ndarray  # (folds, series, columns, partners), the most correlated first
    covariance: np.ndarray  # (folds, series, columns, lags + 1, partners + 1, partners + 1)
    edges: np.ndarray  # the times between the blocks, which belong to the folds in turn

    @classmethod
    def fit(cls, residuals: Rows, across_series: bool) -> tuple[Self, Self]:
        """The regression on all rows, and a cross-fitted one, for the cells of those rows.

        In the second, a cell's partners and covariance come from the other folds. Otherwise a
        chance correlation would look reliable to the models that are trained on its estimates.
        """
        n_blocks = _N_FOLDS * _BLOCKS_PER_FOLD
        edges = np.quantile(residuals.time, np.arange(1, n_blocks) / n_blocks)
        fit_tables = _series_tables if across_series else _column_tables
        partners, covariance = fit_tables(residuals, edges)
        return (
            cls(across_series, partners[-1:].copy(), covariance[-1:].copy(), edges[:0]),
            cls(across_series, partners[:-1], covariance[:-1], edges),
        )

    def for_new_series(self) -> Self:
        """As a series that `fit` never saw finds it: with no other series as a partner."""
        if not self.across_series:
            return self
        return replace(self, covariance=np.broadcast_to(np.float32(0), self.covariance.shape))

    def partners_of(
        self, series: np.ndarray, column: np.ndarray, time: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The series and the column of each cell's partners: both (partners, cells)."""
        partners = self.partners[self._index(series, column, time)].T
        pair = (partners, column) if self.across_series else (series, partners)
        return np.broadcast_to(pair[0], partners.shape), np.broadcast_to(pair[1], partners.shape)

    def estimate(
        self,
        cells: tuple[np.ndarray, np.ndarray, np.ndarray],
        lag: np.ndarray,
        values: np.ndarray,
        reliability: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's own counterparts of its partners' `values`, and the unexplained share.

        `cells` are their series, columns and times, and `lag` is the length of the changes that
        the values stand for. `values` is (quantities, partners, cells), and `reliability`, from 0
        to 1, is (partners, cells).
        """
        scale = np.searchsorted(2 * np.array(_LAGS), lag, "right")
        covariance = self.covariance[*self._index(*cells), scale]
        if self.across_series:
            reliability = reliability * (cells[0] < self.partners.shape[1])
        estimates, unexplained = np.empty((len(values), len(lag))), np.empty(len(lag))
        values, reliability = (np.ascontiguousarray(a, float) for a in (values, reliability))
        _condition(covariance, values, reliability, estimates, unexplained)
        return estimates, unexplained

    def _index(
        self, series: np.ndarray, column: np.ndarray, time: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        return _fold(self.edges, time), np.minimum(series, self.partners.shape[1] - 1), column


@kernel
def _condition(
    covariance: np.ndarray,
    values: np.ndarray,
    reliability: np.ndarray,
    estimates: np.ndarray,
    unexplained: np.ndarray,
) -> None:
    """E[own | partners] = C[own, p] (C[p, p] + N)^-1 values, by eliminating one partner at a time.

    The cell's own variable is the last. N is diagonal, with C[j, j] (1 / reliability - 1). A
    covariance estimated by pairs may not be positive definite, so no pivot is allowed to explain
    more than the variance that is left.
    """
    n_quantities, own, n_cells = values.shape
    c, x = np.empty((own + 1, own + 1)), np.empty((own + 1, n_quantities))
    for k in range(n_cells):
        for i in range(own + 1):
            for j in range(i + 1):
                c[i, j] = covariance[k, i, j]
            for q in range(n_quantities):
                x[i, q] = values[q, i, k] if i < own else 0.0
        for j in range(own):
            if reliability[j, k] < 1e-3 or covariance[k, j, j] <= 0 or c[own, own] <= 0:
                continue
            noise = covariance[k, j, j] * (1 / reliability[j, k] - 1)
            pivot = max(c[j, j], _RIDGE * covariance[k, j, j]) + noise
            pivot = max(pivot, c[own, j] ** 2 / c[own, own])
            for i in range(j + 1, own + 1):
                factor = c[i, j] / pivot
                for m in range(j + 1, i + 1):
                    c[i, m] -= factor * c[m, j]
                for q in range(n_quantities):
                    x[i, q] -= factor * x[j, q]
        for q in range(n_quantities):
            estimates[q, k] = -x[own, q]
        total = covariance[k, own, own]
        unexplained[k] = max(c[own, own], 0.0) / total if total > 0 else 1.0


def _fold(edges: np.ndarray, time: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges, time) % _N_FOLDS


def _column_tables(rows: Rows, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sample = subsample(len(rows), _MAX_TIMES)
    store, time = SeriesStore.of(rows.series, rows.time, rows.targets), rows.time[sample]
    values = _read(store, rows.series[sample], time[:, None] + (0, *_LAGS))
    partners, covariance = _tables(values.swapaxes(0, 1), time, edges)
    return partners[:, None], covariance[:, None]


def _series_tables(rows: Rows, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A series finds its partners within a group of limited size, which keeps the cost linear."""
    store = SeriesStore.of(rows.series, rows.time, rows.targets)
    n_series, n_columns = rows.series.max() + 1, rows.targets.shape[1]
    size = min(_N_PARTNERS, n_series - 1)
    partners = np.empty((_N_FOLDS + 1, n_series, n_columns, size), np.int64)
    covariance = np.empty((*partners.shape[:3], len(_LAGS) + 1, size + 1, size + 1), np.float32)
    starts = np.searchsorted(rows.series, np.arange(n_series + 1))
    for group in _groups(store, rows, n_series):
        times = np.concatenate([rows.time[starts[k] : starts[k + 1]] for k in group])
        time = _some_times(times, min(2 * len(times) // len(group) + 1, _MAX_TIMES))
        at = np.add.outer((0, *_LAGS), time)
        values = _read(store, group, np.tile(at.ravel(), (len(group), 1)))
        for column, part in enumerate(values.T):
            chosen, table = _tables(part.reshape(*at.shape, len(group)), time, edges)
            partners[:, group, column], covariance[:, group, column] = group[chosen], table
    return partners, covariance


def _groups(store: SeriesStore, rows: Rows, n_series: int) -> list[np.ndarray]:
    """Halve the series along the first principal component of their values, until few are left."""
    series = np.arange(n_series)
    if n_series <= _MAX_GROUP:
        return [series]
    time = _some_times(rows.time, min(2 * len(rows) // n_series + 1, _MAX_SPLIT_TIMES))
    profiles = np.nan_to_num(_read(store, series, np.tile(time, (n_series, 1)))).reshape(
        n_series, -1
    )
    profiles /= np.linalg.norm(profiles, axis=1, keepdims=True) + 1e-12

    def split(group: np.ndarray) -> list[np.ndarray]:
        if len(group) <= _MAX_GROUP:
            return [group]
        centred = profiles[group] - profiles[group].mean(0)
        score = centred @ centred[np.square(centred).sum(1).argmax()]
        for _ in range(8):  # power iteration
            score = centred @ (score @ centred) / (np.linalg.norm(score) + 1e-30)
        low, high = np.array_split(group[np.argsort(score, kind="stable")], 2)
        return split(low) + split(high)

    return split(series)


def _some_times(times: np.ndarray, count: int) -> np.ndarray:
    distinct = np.unique(times)
    return distinct[subsample(len(distinct), count)]


def _read(store: SeriesStore, series: np.ndarray, at: np.ndarray) -> np.ndarray:
    """(series, times, columns), with NaN where no observation is within half a step."""
    found = store.read(series, at, np.array(np.inf))
    return np.where(found.distance <= 0.5, found.value, np.nan).astype(np.float32)


def _tables(values: np.ndarray, time: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each variable's partners and covariance, without each fold in turn and then with all.

    `values` is (1 + lags, times, variables): at `time`, and each lag later.
    """
    changes = np.concatenate([values[1:] - values[0], values[:1]])
    folds = _fold(edges, time), _fold(edges, np.add.outer((*_LAGS, 0), time))
    used = [(folds[0] != fold) & (folds[1] != fold) for fold in range(_N_FOLDS + 1)]
    tables = [_partner_table(np.where(rows[..., None], changes, np.nan)) for rows in used]
    return tuple(map(np.array, zip(*tables, strict=True)))


def _partner_table(changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (scales, times, variables). Each pair's correlation is over the times that both have."""
    seen, changes = (~np.isnan(changes)).astype(np.float32), np.nan_to_num(changes)
    count, n_variables = np.maximum(seen.sum(1), 1), changes.shape[-1]
    limit = _CLIP * np.sqrt(np.square(changes).sum(1) / count)[:, None]
    changes = changes.clip(-limit, limit)
    squares, n_shared = np.square(changes).swapaxes(1, 2) @ seen, seen.swapaxes(1, 2) @ seen
    correlation = (
        changes.swapaxes(1, 2) @ changes / np.sqrt(squares * squares.swapaxes(1, 2) + 1e-30)
    )
    correlation *= n_shared / (n_shared + _PRIOR_COUNT)
    # A correlation counts as far as it exceeds two standard errors.
    strength = np.maximum(np.square(correlation) - 4 / (n_shared + 1), 0).sum(0)
    strength += 1e-3 * np.square(correlation).sum(0)
    np.fill_diagonal(strength, -1)
    partners = np.argsort(-strength, 1, kind="stable")[:, : min(_N_PARTNERS, n_variables - 1)]
    own = np.arange(n_variables)
    correlation[:, own, own] = 1 + _RIDGE + partners.shape[1] / count
    deviation = np.sqrt(squares[:, own, own] / count)
    covariance = correlation * deviation[:, :, None] * deviation[:, None]
    members = np.column_stack([partners, own])
    return partners, covariance[:, members[:, :, None], members[:, None]].swapaxes(0, 1)
