"""Which columns of a Dask frame hold a model's series, time, covariates and targets.

Dask has no MultiIndex, so each index level of the fitted X is a column there, or the one index.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skode._checks import as_list, listing
from skode.adapters._pipelines import last_step
from skode.base._regressor import BaseTimeRegressor
from skode.data._times import is_dated
from skode.evaluation._run import parameter_values


@dataclass(frozen=True)
class ColumnRoles:
    """Names of the columns of a partition, after `index_as_column`."""

    columns: list[Hashable]  # of the X that the model was fitted on
    levels: list[Hashable]  # of its index
    series: list[Hashable]
    time: Hashable
    targets: list[Hashable]

    @classmethod
    def of(cls, model: Any, X: pd.DataFrame, levels: Sequence[Hashable] | None) -> Self:
        """`X` comes from `index_as_column`, and may be empty."""
        targets, columns = _fitted_targets(model), _fitted_columns(model)
        require_columns(X, columns, "X")
        series, times = (
            [name for name in parameter_values(parameter, [model]) if name in columns][:1]
            for parameter in ("series_column", "time_column")
        )
        if series and not times:
            times = [name for name in columns if is_dated(X[name])][:1]
        if levels is None:
            others = X.columns.difference([*columns, *targets], sort=False)
            levels = _infer_levels(X[others], has_series=bool(series), has_time=bool(times))
        levels = as_list(levels)
        require_columns(X, levels, "X")
        if not ((series or levels[:-1]) and (times or levels)):
            raise ValueError(f"levels={levels!r} must name the series and then the time.")
        return cls(columns, levels, series or levels[:-1], (times or levels)[-1], targets)

    @property
    def keys(self) -> list[Hashable]:
        return [*self.series, self.time]

    def target_columns(self, observed: pd.DataFrame) -> list[Hashable]:
        """The targets' columns. A single one may have any name, as in `predict`."""
        require_columns(observed, self.keys, "observed")
        others = list(observed.columns.difference([*self.keys, *self.columns]))
        if len(self.targets) == len(others) == 1:
            return self.targets if self.targets[0] in observed.columns else others
        require_columns(observed, self.targets, "observed")
        return self.targets

    def check_key_dtypes(self, X: pd.DataFrame, observed: pd.DataFrame) -> None:
        """A series called 7 in one frame and '7' in the other would silently lose its history."""
        for name in self.keys:
            in_X, in_observed = X[name].dtype, observed[name].dtype
            only_one_is_numeric = (in_X.kind in "iuf") != (in_observed.kind in "iuf")
            if only_one_is_numeric and "category" not in (in_X, in_observed):
                raise ValueError(
                    f"{name!r} is of type {in_X} in X and {in_observed} in observed. Make them "
                    "alike, with astype."
                )

    def as_in_fit(self, table: pd.DataFrame) -> pd.DataFrame:
        return (table.set_index(self.levels) if self.levels else table)[self.columns]

    def series_hash(self, table: pd.DataFrame) -> np.ndarray:
        """The same for the same series, whether a frame has it as 1, as 1.0 or as a category."""
        labels = pd.DataFrame({k: np.asarray(table[name]) for k, name in enumerate(self.series)})
        labels = labels.infer_objects()
        labels = labels.astype(dict.fromkeys(labels.select_dtypes("number"), float))
        return np.asarray(pd.util.hash_pandas_object(labels.astype(str), index=False))


def index_as_column(partition: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The partition with its index as a column, unless that only labels the rows."""
    frame = pd.DataFrame(partition)
    if frame.index.name is None and frame.index.dtype.kind in "mM":
        frame = frame.rename_axis("time")
    return frame.reset_index(drop=frame.index.name in (None, *frame.columns))


def require_columns(frame: pd.DataFrame, names: list[Hashable], argument: str) -> None:
    if missing := [name for name in names if name not in frame.columns]:
        raise ValueError(
            f"{argument} lacks {listing(missing)}: it has {listing(frame.columns)}. Add each as a "
            "column, or as the index."
        )


def _infer_levels(others: pd.DataFrame, has_series: bool, has_time: bool) -> list[Hashable]:
    """The model stores no names of levels, so they are inferred from the dtypes, if unambiguous."""
    if has_series and has_time:
        return []
    times = [name for name in others if is_dated(others[name]) or others[name].dtype.kind == "m"]
    times = times or list(others.select_dtypes("number"))
    series = [name for name in others if name not in times]
    if has_time or len(times) != 1 or len(series) != int(not has_series):
        raise ValueError(
            f"Besides the model's columns X has {listing(others.columns)}, which does not tell the "
            "series and the time. Name the levels of the index that the model was fitted on, as in "
            "levels=['meter', 'time'], or fit it with series_column and time_column."
        )
    return [*series, *times]


def _fitted_targets(model: Any) -> list[Hashable]:
    if not isinstance(last_step(model), BaseTimeRegressor):
        raise TypeError(
            "predict_partitions needs a regressor that takes `observed`, but got "
            f"{type(last_step(model)).__name__}. Fit a forecaster as as_regressor(forecaster)."
        )
    check_is_fitted(model)
    if isinstance(model, BaseTimeRegressor):
        return list(model._targets.names)
    return _fitted_targets(model[-1] if isinstance(model, Pipeline) else model.best_estimator_)


def _fitted_columns(model: Any) -> list[Hashable]:
    columns = list(getattr(model, "feature_names_in_", []))
    if len(columns) != model.n_features_in_:
        raise ValueError(
            f"The model was fitted on {model.n_features_in_} columns that are not all named by "
            "text. Fit it on a frame whose columns are."
        )
    return columns
