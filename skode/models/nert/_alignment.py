"""Place rows that have no time, such as a fold of an array, at the right phase of the seasons."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skode.data._rows import Rows
from skode.models.nert._axes import Axes

_MAX_SHIFT, _MAX_ROWS, _MAX_COLUMNS, _MIN_VALUES = 1000, 1000, 8, 12


def best_shift(rows: Rows, axes: Axes, decompose: Callable[[Rows, Rows], np.ndarray]) -> int:
    """How many steps to move consecutive rows on, for the function to match their values best."""
    rows = rows[:_MAX_ROWS]
    n_shifts = math.ceil(min(max((wave.period for wave in axes.waves), default=0), _MAX_SHIFT))
    counts = (~np.isnan(rows.targets)).sum(0)
    columns = np.flatnonzero(counts >= _MIN_VALUES)[:_MAX_COLUMNS]
    if not n_shifts or not len(columns):
        return 0
    steps = np.arange(len(rows) + n_shifts)
    blank = rows[np.zeros_like(steps)]
    grid = Rows(blank.series, blank.time + steps, blank.targets, blank.covariates)
    _, periodic, scale = np.moveaxis(decompose(rows[:0], grid), -1, 0)
    errors = np.zeros(n_shifts + 1)
    for column in columns:
        seen = ~np.isnan(rows.targets[:, column])
        shapes = sliding_window_view((periodic * scale)[:, column], len(rows))[:, seen]
        # Changes from value to value, which a wandering level hardly affects.
        misfit = np.abs(np.diff(rows.targets[seen, column] - shapes)).mean(1)
        errors += misfit / (misfit.mean() + 1e-300)
    return int(errors.argmin()) if errors.min() < 0.95 * errors[0] else 0
