"""Covariates and targets as float64 matrices, with NaN for a missing value."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.utils import check_array

from skode._checks import as_list, listing
from skode.data._frames import has_categories, has_column_names, to_pandas
from skode.data._missing_codes import warn_of_missing_codes
from skode.data._times import holds_objects, is_dated

_MAX_CATEGORIES = 32
_NUMERIC = {"boolean", "decimal", "empty", "floating", "integer", "mixed-integer-float"}


def as_frame(X: Any) -> pd.DataFrame:
    """X as a frame with at least one row. An array's columns are numbered."""
    X = to_pandas(X)
    if isinstance(X, pd.Series):
        X = X.to_frame()
    if not isinstance(X, pd.DataFrame):
        return pd.DataFrame(check_array(X, dtype=float, ensure_all_finite=False, input_name="X"))
    if not len(X):
        raise ValueError("X has no rows. Check the filter or the split that made it.")
    if X.columns.has_duplicates:
        repeated = listing(X.columns[X.columns.duplicated()].unique())
        raise ValueError(f"X has more than one column named {repeated}. Rename or drop them.")
    return X


def as_fitted_frame(X: Any, columns: pd.Index, owner: str) -> pd.DataFrame:
    """X with the columns of `fit`, in their order. An array's are matched by position."""
    frame = as_frame(X)
    if not has_column_names(X) or isinstance(columns, pd.RangeIndex):
        if frame.shape[1] != len(columns):
            raise ValueError(
                f"X has {frame.shape[1]} features, but {owner} is expecting {len(columns)} "
                f"features as input: {listing(columns)}."
            )
        return frame.set_axis(columns, axis=1)
    if frame.columns.equals(columns):
        return frame
    missing = [name for name in columns if name not in frame.columns]
    unknown = [name for name in frame.columns if name not in columns]
    if missing or unknown:
        raise ValueError(
            f"X has other columns than in fit. Missing: {listing(missing)}. New: "
            f"{listing(unknown)}. Pass the same columns, with NaN where a value is unknown."
        )
    return frame[list(columns)]


def is_categorical(column: pd.Series) -> bool:
    if has_categories(column):
        return True
    return holds_objects(column) and types.infer_dtype(column) not in _NUMERIC


def record_columns(estimator: Any, columns: pd.Index) -> None:
    """Set `n_features_in_` and `feature_names_in_`, as scikit-learn's estimators do."""
    estimator.n_features_in_ = len(columns)
    vars(estimator).pop("feature_names_in_", None)
    if len(columns) and all(isinstance(name, str) for name in columns):
        estimator.feature_names_in_ = columns.to_numpy(object)


def read_numbers(column: pd.Series, name: str) -> np.ndarray:
    """A column as float64. `name` is for messages."""
    if column.dtype.kind in "cmM":
        raise ValueError(f"{name} is of type {column.dtype}. Convert it to real numbers.")
    if holds_objects(column):
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        text = column[numbers.isna() & column.notna()]
        if len(text):
            raise ValueError(
                f"{name} holds {text.iloc[0]!r} at {text.index[0]}, which is not a number. Correct "
                "it, or leave it empty (NaN)."
            )
        column = numbers
    values = column.to_numpy(float, na_value=np.nan)
    if np.isinf(values).any():
        first = np.isinf(values).argmax()
        raise ValueError(
            f"{name} holds {values[first]} at {column.index[first]}. Replace infinities with NaN."
        )
    return values


@dataclass(frozen=True)
class CovariateEncoder:
    """Encodes numbers and booleans as they are, and the common categories one-hot."""

    names: tuple[Hashable, ...]
    categories: tuple[tuple[str, ...] | None, ...]  # per name; None for a number

    @classmethod
    def fit(cls, frame: pd.DataFrame) -> Self:
        if dated := [name for name in frame.columns if is_dated(frame[name])]:
            warnings.warn(
                f"The date column {listing(dated)} cannot be a covariate and is left out. Drop it, "
                "or turn it into numbers.",
                stacklevel=2,
            )
        names = tuple(name for name in frame.columns if name not in dated)
        return cls(names, tuple(_categories(frame[name]) for name in names))

    def for_frame(self, frame: pd.DataFrame) -> Self:
        """This encoder for a frame with its columns, and an empty one for a frame with none."""
        if frame.shape[1] and set(frame.columns) != set(self.names):
            raise ValueError(
                f"X has the covariates {listing(frame.columns)}, but the model has learned from "
                f"{listing(self.names)}. Pass all of those, with NaN where unknown, or none."
            )
        return self if frame.shape[1] else type(self)((), ())

    @property
    def sources(self) -> list[Hashable]:
        """The name behind each column of the matrix."""
        return [
            name
            for name, categories in zip(self.names, self.categories, strict=True)
            for _ in range(1 if categories is None else len(categories))
        ]

    def mask_of(self, names: Any, parameter: str) -> np.ndarray:
        """Which columns of the matrix come from the names that a parameter holds."""
        if unknown := [name for name in as_list(names) if name not in self.names]:
            raise ValueError(
                f"{parameter} names {listing(unknown)}; the covariates are {listing(self.names)}."
            )
        return np.array([source in as_list(names) for source in self.sources], bool)

    def read(self, frame: pd.DataFrame) -> np.ndarray:
        blocks = [np.empty((len(frame), 0))]
        for name, categories in zip(self.names, self.categories, strict=True):
            if categories is None:
                blocks.append(read_numbers(frame[name], f"Column {name!r}")[:, None])
            else:
                blocks.append(_indicators(frame[name], categories))
        return np.hstack(blocks)

    def decode(self, values: np.ndarray) -> pd.DataFrame:
        """The inverse of `read`. The categories without a column of their own become one."""
        columns, start = [], 0
        for categories in self.categories:
            block = values[:, start : start + (1 if categories is None else len(categories))]
            columns.append(block[:, 0] if categories is None else _labels_of(block, categories))
            start += block.shape[1]
        frame = pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(len(values)))
        return frame.set_axis(pd.Index(self.names, tupleize_cols=False), axis=1)

    def warn_of_codes(self, values: np.ndarray) -> None:
        """Warn of codes for a missing value in what `read` gave."""
        warn_of_missing_codes(values, [f"Column {name!r}" for name in self.sources])


@dataclass(frozen=True)
class TargetColumns:
    """The names of the targets, and whether they came as one vector."""

    names: tuple[Hashable, ...]
    is_vector: bool

    @classmethod
    def fit(cls, y: Any, n_rows: int) -> tuple[Self, np.ndarray]:
        if y is None:
            raise ValueError("fit requires y to be passed, but the target y is None.")
        frame = _target_frame(y, "y")
        if len(frame) != n_rows:
            raise ValueError(
                f"X has {n_rows} rows and y has {len(frame)}. Give each row of X a target, with "
                "NaN where it is unknown."
            )
        targets = cls(tuple(frame.columns), np.asarray(to_pandas(y)).ndim == 1)
        values = targets.read(frame, "y")
        for name, column in zip(targets.names, values.T, strict=True):
            if np.isnan(column).all():
                raise ValueError(
                    f"{targets.describe(name, 'y')} has no value: it is all NaN. A model needs "
                    "observed targets to learn from."
                )
        return targets, values

    def read(self, y: Any, argument: str) -> np.ndarray:
        """(rows, targets). Columns are matched by name if they have these, else by position."""
        if isinstance(y, pd.Series) and len(self.names) == 1:
            return read_numbers(y, self.describe(self.names[0], argument))[:, None].copy()
        frame = _target_frame(y, argument)
        if set(frame.columns) == set(self.names):
            frame = frame[list(self.names)]
        elif frame.shape[1] != len(self.names) or _are_named(frame.columns, self.names):
            raise ValueError(
                f"{argument} has the columns {listing(frame.columns)}, but the targets are "
                f"{listing(self.names)}. Give a column for each, with NaN where it is unknown."
            )
        columns = [
            read_numbers(frame.iloc[:, k], self.describe(name, argument))
            for k, name in enumerate(self.names)
        ]
        return np.column_stack(columns)

    def warn_of_codes(self, values: np.ndarray) -> None:
        """Warn of codes for a missing value in what `read` gave."""
        warn_of_missing_codes(values, [self.describe(name, "y") for name in self.names])

    def check_count(self, other: Self) -> None:
        if len(other.names) != len(self.names):
            raise ValueError(
                f"y has the columns {listing(other.names)}, but the targets are "
                f"{listing(self.names)}. Give a column for each, with NaN where it is unknown."
            )

    def shaped(self, values: np.ndarray) -> np.ndarray:
        """(rows, targets) in the shape that y had."""
        return values[:, 0] if self.is_vector else values

    def describe(self, name: Hashable, argument: str) -> str:
        if self.is_vector and name == 0:
            return f"The target {argument}"
        return f"The target {name!r}" + ("" if argument == "y" else f" in {argument}")


def _target_frame(y: Any, argument: str) -> pd.DataFrame:
    y = to_pandas(y)
    if isinstance(y, pd.Series):
        return y.to_frame()
    if not isinstance(y, pd.DataFrame):
        y = np.asarray(y)
        if y.ndim not in (1, 2):
            raise ValueError(f"{argument} has the shape {y.shape}; give a vector or a table.")
    frame = pd.DataFrame(y)
    if frame.columns.has_duplicates or not frame.shape[1]:
        raise ValueError(
            f"{argument} has the columns {listing(frame.columns)}. Give one or more, named apart."
        )
    return frame


def _are_named(columns: Sequence[Hashable], names: Sequence[Hashable]) -> bool:
    return len(names) > 1 and all(isinstance(name, str) for name in (*columns, *names))


def _categories(column: pd.Series) -> tuple[str, ...] | None:
    if not is_categorical(column):
        return None
    codes, labels = _labels(column)
    counts = pd.Series(labels[codes[codes >= 0]]).value_counts().sort_index()
    # A category of one row could only be overfitted.
    common = counts[counts > 1].sort_values(ascending=False, kind="stable")
    return tuple(common.index[:_MAX_CATEGORIES])


def _labels(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Codes, -1 where missing, and labels. NaN turns a column's 1 into 1.0, so both are '1'."""
    codes, values = pd.factorize(column)
    labels = [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in values]
    return codes, np.array(labels, object)


def _indicators(column: pd.Series, categories: tuple[str, ...]) -> np.ndarray:
    codes, labels = _labels(column)
    table = labels[:, None] == np.array(categories, object)
    return np.vstack([table, np.full(len(categories), np.nan)])[codes]


def _labels_of(indicators: np.ndarray, categories: tuple[str, ...]) -> pd.Categorical:
    other = "other"
    while other in categories:
        other += "_"
    codes = np.column_stack([indicators, 1 - indicators.sum(1)]).argmax(1)
    codes = np.where(np.isnan(indicators).any(1), -1, codes)
    return pd.Categorical.from_codes(codes, [*categories, other])
