"""How well an imputer fills a table, judged on values that it was not shown."""

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.models.nert._imputer import NeRTImputer
from skode.models.nert._imputer_schema import ImputerSchema
from skode.models.nert._masking import MaskSampler

_MAX_SHARE, _FEW, _ATTEMPTS = 0.15, 30, 20


def fit_and_try(imputer: NeRTImputer, table: pd.DataFrame) -> pd.DataFrame:
    """Fit the imputer on the table less some values, and compare its fills with those.

    The values lie in the pattern of the real holes. The result has a row for each column of
    numbers: its `holes`, the values `held_back`, and the mean absolute error of `skode` and of
    `linear` interpolation on them.
    """
    holed = ImputerSchema.fit(table, imputer.time_column, imputer.series_column)
    given, sorted_unique = holed.read(table, type(imputer).__name__)[1], holed.rows
    hidden = _held_back(MaskSampler(sorted_unique, np.random.default_rng(0)))
    index = sorted_unique.index_of(given.series, given.time)
    is_held = hidden[index] & (index >= 0)[:, None] & ~np.isnan(given.targets)
    shown = table.copy()
    shown[holed.filled] = np.where(is_held, np.nan, given.targets)
    fills = {
        "skode": imputer.fit(shown).transform(shown)[holed.filled].to_numpy(float),
        "linear": _linear(sorted_unique, hidden, given),
    }
    errors = {
        name: pd.DataFrame(np.abs(values - given.targets)).where(is_held).mean().to_numpy()
        for name, values in fills.items()
    }
    counts = {"holes": np.isnan(given.targets).sum(0), "held_back": is_held.sum(0)}
    return pd.DataFrame(counts | errors, holed.filled)


def _held_back(masks: MaskSampler) -> np.ndarray:
    """Enough to judge by, and little enough to leave each column most of its values."""
    hidden, most = np.zeros_like(masks.observed), _MAX_SHARE * masks.observed.sum(0)
    for _ in range(_ATTEMPTS):
        more = hidden | masks.like_real() & (hidden.sum(0) < _FEW)
        # The latest cells make room, which keeps the runs of the others whole.
        hidden = more & (more.cumsum(0) <= most)
    return hidden


def _linear(sorted_unique: Rows, hidden: np.ndarray, at: Rows) -> np.ndarray:
    panel = SeriesStore.of(
        sorted_unique.series, sorted_unique.time, np.where(hidden, np.nan, sorted_unique.targets)
    )
    reading = panel.read(at.series, at.time[:, None], np.array(np.inf))
    return np.where(
        np.isfinite(reading.distance), reading.value, np.nanmean(sorted_unique.targets, 0)
    )[:, 0]
