"""From a user's X, y and `observed` to rows."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.data._columns import CovariateEncoder, TargetColumns, as_fitted_frame, as_frame
from skode.data._index_spec import KEEP_THE_INDEX, IndexSpec
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.data._timeline import Timeline, are_even, merge_repeats
from skode.data._times import is_dated, read_times

_LABELLED = pd.Series | pd.DataFrame


@dataclass(frozen=True)
class PredictionInput:
    """The rows to forecast, and what is known beyond the fitted rows."""

    future: Rows  # in the order of X
    new_observations: Rows  # sorted and unique
    cutoff: np.ndarray | None = None  # (future,) the latest time whose targets each may use

    def select(self, index: np.ndarray | slice) -> Self:
        """The same observations, with fewer rows to forecast."""
        cutoff = None if self.cutoff is None else self.cutoff[index]
        return replace(self, future=self.future[index], cutoff=cutoff)

    def known_rows(self, fitted: Rows) -> Rows:
        """The fitted and the new rows of the series to forecast."""
        new, codes = self.new_observations, self.future.series
        is_needed = np.zeros(
            1 + max(part.max(initial=0) for part in (codes, new.series, fitted.series[-1:])), bool
        )
        is_needed[codes] = True
        if not (is_kept := is_needed[fitted.series]).all():
            # One row with a target is always kept, so that the history is never empty.
            is_kept[fitted.is_observed.argmax()] = True
            fitted = fitted[is_kept]
        return fitted.overlaid(new[is_needed[new.series]])


@dataclass(frozen=True, eq=False)
class Schema:
    """The columns, times and series of the table of `fit`, by which later tables are read."""

    columns: pd.Index
    timeline: Timeline
    covariates: CovariateEncoder
    targets: TargetColumns

    @classmethod
    def fit(
        cls,
        X: Any,
        y: Any,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
        like: "Schema | None" = None,
    ) -> tuple[Self, Rows]:
        """The schema, and the table as sorted, unique rows.

        With `like`, they have its time axis and its categories, and as many targets.
        """
        frame = as_frame(X)
        index_spec = IndexSpec.find(frame, time_column, series_column)
        targets, values = TargetColumns.fit(y, len(frame))
        values = values[_order_of(y, frame, index_spec)]
        others = frame.drop(columns=index_spec.columns)
        if like is None:
            covariates, time_axis = CovariateEncoder.fit(others), None
        else:
            like.targets.check_count(targets)
            covariates, time_axis = like.covariates.for_frame(others), like.time_axis
        timeline, rows = Timeline.fit(index_spec, frame, values, covariates.read(frame), time_axis)
        targets.warn_of_codes(rows.targets)
        covariates.warn_of_codes(rows.covariates)
        if not index_spec.has_time:
            _warn_of_lost_times(y)
        return cls(frame.columns, timeline, covariates, targets), merge_repeats(rows)

    @property
    def time_axis(self) -> TimeAxis:
        return self.timeline.time_axis

    @property
    def is_panel(self) -> bool:
        return self.timeline.index_spec.has_series

    def parse(self, X: Any, observed: Any, owner: str) -> PredictionInput:
        """Read the arguments of a prediction. `owner` names the estimator in messages."""
        frame = as_fitted_frame(X, self.columns, owner)
        timeline = self.timeline.with_new_series(frame)
        location = timeline.locate(frame, was_array=not isinstance(X, _LABELLED))
        unknown = np.full((len(frame), len(self.targets.names)), np.nan)
        future = Rows(*location, unknown, self.covariates.read(frame))
        if observed is None:
            return PredictionInput(future, merge_repeats(future))
        values = self.targets.read(observed, "observed")
        self.targets.warn_of_codes(values)
        spec = timeline.index_spec
        index_says_all = spec.time_in_index and spec.series_column is None
        if index_says_all and isinstance(observed, _LABELLED) and len(observed):
            location = timeline.with_new_series(observed, "observed").locate(observed, "observed")
            blank = np.full((len(values), future.covariates.shape[1]), np.nan)
            return PredictionInput(future, merge_repeats(future, Rows(*location, values, blank)))
        targets = unknown.copy()
        targets[_rows_of(observed, len(values), X)] = values
        return PredictionInput(future, merge_repeats(replace(future, targets=targets)))


def _order_of(y: Any, frame: pd.DataFrame, index_spec: IndexSpec) -> np.ndarray | slice:
    """The rows of y that belong to the rows of X: by position, unless both carry times."""
    if not (index_spec.time_in_index and isinstance(y, _LABELLED)) or y.index.equals(frame.index):
        return slice(None)
    if not IndexSpec.find(pd.DataFrame(index=y.index), None, None).has_time:
        return slice(None)
    order = y.index.get_indexer(frame.index) if y.index.is_unique else np.full(len(y), -1)
    if (order < 0).any():
        raise ValueError(
            f"X and y have different times in their indexes: y does not have the one row for "
            f"{frame.index[order.argmin()]}. Align them, with X.align(y, axis=0)."
        )
    return order


def _rows_of(observed: Any, n_values: int, X: Any) -> np.ndarray:
    """The row of X that each value of `observed` belongs to."""
    by_label = isinstance(observed, _LABELLED) and isinstance(X, _LABELLED)
    if not by_label or observed.index.equals(X.index[:n_values]) or not n_values:
        if n_values > len(as_frame(X)):
            raise ValueError(
                f"observed has {n_values} rows and X has {len(as_frame(X))}. Without times they "
                f"are matched by position, so X must hold the observed rows too. {KEEP_THE_INDEX}"
            )
        return np.arange(n_values)
    if not (X.index.is_unique and observed.index.is_unique):
        raise ValueError(
            "observed is matched to the rows of X by label, but labels repeat. Give both the same "
            "index."
        )
    rows = X.index.get_indexer(observed.index)
    if (rows < 0).any():
        raise ValueError(
            f"observed has the label {observed.index[rows.argmin()]}, and X has no such row. Add "
            "the observed rows to X, or put the time in the index of both."
        )
    return rows


def _warn_of_lost_times(y: Any) -> None:
    if not (isinstance(y, _LABELLED) and is_dated(y.index)):
        return
    times, one_series = read_times(y.index, "the index of y"), np.zeros(len(y), np.int64)
    if not are_even(one_series, TimeAxis.of_one_series(times).positions(times)):
        warnings.warn(
            "y has uneven times, but X has no time, so its rows are taken as evenly spaced. "
            + KEEP_THE_INDEX,
            stacklevel=2,
        )
