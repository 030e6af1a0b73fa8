"""Bounds on forecasts: a floor, a ceiling, and a running total that never falls."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skode._checks import as_list, is_number
from skode.data._rows import Rows

# Data rests on an extreme value if that is this share of all, on this many separate occasions.
_MIN_SHARE, _MIN_OCCASIONS = 0.01, 3
_FULL_SCALES = (1, 100)  # of a share
_MIN_RISES = 20  # of a running total


@dataclass(frozen=True)
class Bounds:
    """Each array is (targets,), in the user's units. `are_given` bounds are never dropped."""

    low: np.ndarray
    high: np.ndarray
    is_running_total: np.ndarray
    are_given: bool

    @classmethod
    def fit(cls, bounds: Any, rows: Rows) -> Self | None:
        """From the parameter `bounds`, and sorted rows without outliers."""
        n_targets = rows.targets.shape[1]
        if bounds is None:
            return None
        if not (isinstance(bounds, str) and bounds == "auto"):
            low, high = (np.full(n_targets, limit) for limit in _checked(bounds))
            return cls(low, high, np.zeros(n_targets, bool), are_given=True)
        low, high = np.full(n_targets, -np.inf), np.full(n_targets, np.inf)
        for k, column in enumerate(rows.targets.T):
            values = column[~np.isnan(column)]
            if values.min() >= 0:
                low[k] = 0
            elif _rests_on_maximum(-values):
                low[k] = values.min()
            if _rests_on_maximum(values):
                high[k] = values.max()
        change = _changes(rows)
        is_total = ~(change < 0).any(0) & ((change > 0).sum(0) >= _MIN_RISES) & (low == 0)
        return cls(low, np.where(is_total, np.inf, high), is_total, are_given=False)

    def at(self, known: Rows, future: Rows, last: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """What bounds (rows, targets, quantiles). `last` is each row's origin in `known`, or -1.

        A bound that was found holds for a series until one of its values up to the origin passes
        it. A running total stays above its last value, and rises over the rows of one origin.
        """
        if self.are_given:
            return lambda values: values.clip(self.low[:, None], self.high[:, None])

        def holds(is_broken: np.ndarray) -> np.ndarray:
            if not is_broken.any():
                return np.ones((len(last), is_broken.shape[1]), bool)
            n_broken = np.pad(np.cumsum(is_broken, 0), ((1, 0), (0, 0)))
            first = np.where(last < 0, 0, np.searchsorted(known.series, future.series))
            return n_broken[last + 1] == n_broken[first]

        low = np.where(holds(known.targets < self.low), self.low, -np.inf)
        high = np.where(holds(known.targets > self.high), self.high, np.inf)
        if not self.is_running_total.any():
            return lambda values: values.clip(low[..., None], high[..., None])
        is_total = self.is_running_total & holds(_changes(known) < 0)
        low = np.where(is_total & (last >= 0)[:, None], np.fmax(low, _latest(known)[last]), low)
        order = np.argsort(future.time, kind="stable")

        def bounded(values: np.ndarray) -> np.ndarray:
            paths = pd.DataFrame(values[order].reshape(len(order), -1), order)
            rising = paths.groupby([future.series[order], last[order]]).cummax().sort_index()
            values = np.where(is_total[..., None], rising.to_numpy().reshape(values.shape), values)
            return values.clip(low[..., None], high[..., None])

        return bounded


def _checked(bounds: Any) -> tuple[float, float]:
    limits = as_list(bounds)
    if len(limits) == 2 and all(limit is None or is_number(limit) for limit in limits):
        low = -math.inf if limits[0] is None else float(limits[0])
        high = math.inf if limits[1] is None else float(limits[1])
        if low < high:
            return low, high
    raise ValueError(
        f"bounds={bounds!r} must be 'auto', None, or (low, high) with low below high, such as "
        "(0, 100) or (0, None)."
    )


def _rests_on_maximum(values: np.ndarray) -> bool:
    """The largest of counts or of rounded values repeats too, but less often than the next."""
    is_top = values == values.max()
    if is_top.all() or is_top.mean() < _MIN_SHARE:
        return False
    n_occasions = np.sum(np.diff(is_top.astype(int), prepend=0) > 0)
    n_next = np.sum(values == values[~is_top].max())
    stands_out = values.max() in _FULL_SCALES or is_top.sum() >= n_next + 2 * np.sqrt(n_next) + 1
    return bool(n_occasions >= _MIN_OCCASIONS and stands_out)


def _latest(rows: Rows) -> np.ndarray:
    """Each target's last value up to each row of its series."""
    return pd.DataFrame(rows.targets).groupby(rows.series).ffill().to_numpy()


def _changes(rows: Rows) -> np.ndarray:
    """Each target's change since its value before, and NaN at the start of a series."""
    return pd.DataFrame(_latest(rows)).groupby(rows.series).diff().to_numpy()
