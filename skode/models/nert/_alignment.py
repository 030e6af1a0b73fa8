"""Find the seasonal phase of rows that have no time, such as a fold of an array."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skode.data._rows import Rows

if TYPE_CHECKING:
    from skode.models.nert._model import NeRTModel

_MAX_SHIFT, _MAX_ROWS, _MAX_COLUMNS, _MIN_VALUES = 1000, 1000, 8, 12


def best_shift(rows: Rows, model: "NeRTModel") -> int:
    """The steps to add to the times of consecutive rows, for the seasonality to match them best."""
    rows, periods = rows[:_MAX_ROWS], [s.period for s in model.inr.encoder.seasonalities]
    n_shifts = math.ceil(min(max(periods, default=0), _MAX_SHIFT))
    counts = (~np.isnan(rows.targets)).sum(0)
    columns = np.flatnonzero(counts >= _MIN_VALUES)[:_MAX_COLUMNS]
    if not n_shifts or not len(columns):
        return 0
    steps = np.arange(len(rows) + n_shifts)
    first = rows[np.zeros_like(steps)]
    grid = Rows(first.series, first.time + steps, first.targets, first.covariates)
    _, periodic, scale = np.moveaxis(model.decompose(rows[:0], grid), -1, 0)
    errors = np.zeros(n_shifts + 1)
    for column in columns:
        observed = ~np.isnan(rows.targets[:, column])
        seasonal = sliding_window_view((periodic * scale)[:, column], len(rows))[:, observed]
        # First differences, which a drifting level hardly affects.
        error = np.abs(np.diff(rows.targets[observed, column] - seasonal)).mean(1)
        errors += error / (error.mean() + 1e-300)
    return int(errors.argmin()) if errors.min() < 0.95 * errors[0] else 0
