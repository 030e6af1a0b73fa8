"""Score an imputer against linear interpolation, on held-out values of a table."""

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.models.nert._imputer import NeRTImputer
from skode.models.nert._imputer_schema import ImputerSchema
from skode.models.nert._masking import MaskSampler

_MAX_FRACTION, _ENOUGH_VALUES, _ATTEMPTS = 0.15, 30, 20


def fit_and_score(imputer: NeRTImputer, table: pd.DataFrame) -> pd.DataFrame:
    """Fit the imputer with some values held out, in the pattern of the missing ones, and score it.

    The result has a row for each column of numbers: the counts of missing and of held-out values,
    and the mean absolute errors of the imputer and of linear interpolation on the latter.
    """
    schema = ImputerSchema.fit(table, imputer.time_column, imputer.series_column)
    given, rows = schema.read(table, type(imputer).__name__)[1], schema.rows
    hidden = _validation_mask(MaskSampler(rows, np.random.default_rng(0)))
    index = rows.index_of(given.series, given.time)
    is_held_out = hidden[index] & (index >= 0)[:, None] & ~np.isnan(given.targets)
    masked = table.copy()
    masked[schema.filled] = np.where(is_held_out, np.nan, given.targets)
    imputed = {
        "mean error": imputer.fit(masked).transform(masked)[schema.filled].to_numpy(float),
        "linear's": _interpolate(rows, hidden, given),
    }
    errors = {
        name: pd.DataFrame(np.abs(values - given.targets)).where(is_held_out).mean().to_numpy()
        for name, values in imputed.items()
    }
    counts = {"filled": np.isnan(given.targets).sum(0), "held back": is_held_out.sum(0)}
    return pd.DataFrame(counts | errors, schema.filled)


def _validation_mask(masks: MaskSampler) -> np.ndarray:
    """Cells to hold out: enough for a score, but at most `_MAX_FRACTION` of a column's values."""
    hidden, limit = np.zeros_like(masks.observed), _MAX_FRACTION * masks.observed.sum(0)
    for _ in range(_ATTEMPTS):
        more = hidden | masks.like_real() & (hidden.sum(0) < _ENOUGH_VALUES)
        # Over the limit, the latest cells are dropped, so that earlier runs stay unbroken.
        hidden = more & (more.cumsum(0) <= limit)
    return hidden


def _interpolate(rows: Rows, hidden: np.ndarray, at: Rows) -> np.ndarray:
    """Interpolate linearly without the hidden cells. A series with no value gets the mean."""
    store = SeriesStore.of(rows.series, rows.time, np.where(hidden, np.nan, rows.targets))
    interpolated = store.read(at.series, at.time[:, None], np.array(np.inf))
    has_value = np.isfinite(interpolated.distance)
    return np.where(has_value, interpolated.value, np.nanmean(rows.targets, 0))[:, 0]
