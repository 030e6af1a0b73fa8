"""Keep fills within the forecasters' `Bounds`, given the values on both sides of each gap."""

from typing import Any

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._store import NeighbourIndex, SeriesStore
from skode.forecasting._bounds import Bounds
from skode.models.nert._neighbours import CellQuery


def fit_bounds(bounds: Any, rows: Rows) -> Bounds:
    """From the parameter `bounds`, and sorted rows without outliers. None gives infinite limits."""
    found = Bounds.fit((None, None) if bounds is None else bounds, rows)
    assert found is not None
    return found


def floor_only(rows: Rows) -> Bounds:
    """Zero for each column that is never negative: the bounds of an imputer saved without any."""
    low = np.where(np.nanmin(rows.targets, 0) < 0, -np.inf, 0)
    return Bounds(low, np.full(len(low), np.inf), np.zeros(len(low), bool), are_given=False)


def bounded(values: np.ndarray, bounds: Bounds, known: Rows, cells: CellQuery) -> np.ndarray:
    """Bound (cells, quantiles). A found bound is dropped in a gap whose neighbour passes it."""
    low, high = bounds.low[cells.column], bounds.high[cells.column]
    if bounds.are_given:
        return values.clip(low[:, None], high[:, None])
    store = SeriesStore.of(known.series, known.time, known.targets)
    near = store.bracket(
        cells.column, cells.series, cells.time, cells.earliest, cells.latest, False
    )
    ends = np.append(store.values, np.nan)[[near.left, near.right]]
    low = np.where((ends < low).any(0), -np.inf, low)
    high = np.where((ends > high).any(0), np.inf, high)
    values = values.clip(low[:, None], high[:, None])
    is_total = bounds.is_running_total[cells.column]
    if is_total.any():
        is_total &= _does_not_fall(store, near, ends)
        values = np.where(is_total[:, None], _rising(values, cells, near, ends), values)
    return values


def _does_not_fall(store: SeriesStore, near: NeighbourIndex, ends: np.ndarray) -> np.ndarray:
    """Across the gap, or if that has only one neighbour, anywhere on that side."""
    n_falls = np.cumsum(np.diff(store.values, prepend=-np.inf, append=np.inf) < 0)
    never_falls = n_falls[np.maximum(near.stop - 1, near.first)] == n_falls[near.first]
    return np.where(near.left < near.right, ends[0] <= ends[1], never_falls)


def _rising(
    values: np.ndarray, cells: CellQuery, near: NeighbourIndex, ends: np.ndarray
) -> np.ndarray:
    """The values between those of the neighbours, and never falling within a gap."""
    low = np.where(np.isfinite(near.to_left), ends[0], -np.inf)
    high = np.where(np.isfinite(near.to_right), ends[1], np.inf)
    order = np.argsort(cells.time, kind="stable")
    paths = pd.DataFrame(values.clip(low[:, None], high[:, None])[order], order)
    gap = [cells.column[order], cells.series[order], near.before[order]]
    return paths.groupby(gap).cummax().sort_index().to_numpy()
