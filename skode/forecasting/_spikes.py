"""Which outliers among the targets are spikes to learn, and a warning about the others.

No outlier is read as history, where it would distort the level and the lags. A spike is still a
target to train on.
"""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from skode._checks import listing
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._params import WindowParams
from skode.preprocessing._calendar import Calendar
from skode.preprocessing._outliers import OUTLIER_THRESHOLD
from skode.preprocessing._scaling import TableScaler

_MIN_OCCASIONS, _MAX_RULES = 3, 16
_MAX_OTHER_ROWS = 20_000
_MAX_SPIKE = 1000.0  # in standard deviations


def with_spikes(
    history: SeriesHistory, schema: Schema, rows: Rows, scaler: TableScaler, params: WindowParams
) -> SeriesHistory:
    """The history, with the outliers that are spikes among its targets again."""
    kept = scaler.apply(rows, history.expanding)
    scaled = replace(kept, targets=scaler.targets.apply(rows.targets))
    is_outlier = np.isnan(kept.targets) & ~np.isnan(rows.targets)
    calendar = Calendar(schema.time_axis, country=params.holidays, direction=params.direction)
    is_spike = _find_spikes(scaled, is_outlier, calendar, recurring=params.loss == "squared")
    if params.direction > 0:
        _warn_of_outliers(schema, rows, is_outlier & ~is_spike)
    targets = np.where(is_spike, scaled.targets, kept.targets)
    return replace(history, observed=replace(kept, targets=targets).observed())


def _find_spikes(
    scaled: Rows, is_outlier: np.ndarray, calendar: Calendar, *, recurring: bool
) -> np.ndarray:
    """The outliers, (rows, targets), that the covariates or the calendar explain.

    A small tree predicts which rows are outliers. It explains those in a leaf that is mostly
    outliers, from several occasions. With `recurring`, as a mean needs, so does their recurring
    with different values.
    """
    is_spike = np.zeros_like(is_outlier)
    for k in np.flatnonzero(is_outlier.sum(0) >= _MIN_OCCASIONS):
        # The later values of a long spike pass for a level shift, but are no usual values.
        seen = np.flatnonzero(
            is_outlier[:, k] | (np.abs(scaled.targets[:, k]) <= OUTLIER_THRESHOLD)
        )
        flags, values = is_outlier[seen, k], scaled.targets[seen, k]
        is_onset = np.diff(flags.astype(int), prepend=0) > 0
        if recurring and len(np.unique(values[is_onset])) >= _MIN_OCCASIONS:
            is_spike[seen, k] = flags
            continue
        sample = np.random.default_rng(0).random(len(seen)) * len(seen) < _MAX_OTHER_ROWS
        rows, flags, is_onset = (part[sample | flags] for part in (seen, flags, is_onset))
        features = np.hstack([scaled.covariates[rows], calendar.date_parts(scaled.time[rows])])
        if features.shape[1]:
            tree = DecisionTreeRegressor(max_leaf_nodes=_MAX_RULES, random_state=0)
            leaf = tree.fit(features, flags).apply(features)
            # Without this bound, a deep tree would find a leaf for a few outliers by chance.
            least = max(_MIN_OCCASIONS, is_onset.sum() / _MAX_RULES)
            is_rule = (np.bincount(leaf, is_onset)[leaf] >= least) & (tree.predict(features) > 0.5)
            is_spike[rows, k] = flags & is_rule
    return is_spike & (np.abs(scaled.targets) < _MAX_SPIKE)


def _warn_of_outliers(schema: Schema, rows: Rows, is_ignored: np.ndarray) -> None:
    for k in np.flatnonzero(is_ignored.any(0)):
        ignored = rows[is_ignored[:, k]]
        values = listing(np.unique(ignored.targets[:, k]), 3, "{:g}".format)
        warnings.warn(
            f"{schema.targets.describe(schema.targets.names[k], 'y')} has outliers that are "
            f"treated as missing: {values}, in {len(ignored)} rows from "
            f"{schema.time_axis.times(ignored.time[:1])[0]} on. If they are errors, replace them "
            "with NaN. If they are real, add a covariate that marks such times.",
            stacklevel=2,
        )
