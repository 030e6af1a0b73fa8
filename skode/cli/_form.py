"""The form of table that a model was fitted on, into which a file's table is brought."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from skode._checks import listing
from skode.data._index_spec import IndexSpec
from skode.data._timeline import Timeline
from skode.io._names import find_name


@dataclass(frozen=True, eq=False)
class Form:
    """A model from Python may keep its time in a column, or its series in the index."""

    columns: Sequence[Hashable]
    keys: IndexSpec
    labels: pd.Index  # of the series

    @classmethod
    def of(cls, columns: Sequence[Hashable], timeline: Timeline) -> Self:
        if not timeline.index_spec.has_time or timeline.index_spec.series_levels > 1:
            raise ValueError(
                "The model was fitted on rows without a time, or on a hierarchy of series, which a "
                "file cannot be matched to. Use it from Python, with skode.load."
            )
        return cls(columns, timeline.index_spec, timeline.series)

    def sources(self, table: pd.DataFrame) -> dict[Hashable, str]:
        """For each of the model's columns of values, that of the table."""
        try:
            return {
                name: find_name(name, table.columns)
                for name in self.columns
                if name not in self.keys.columns
            }
        except ValueError as error:
            raise ValueError(
                f"The model was fitted on the columns {listing(self.columns)}. {error}"
            ) from error

    def arranged(self, table: pd.DataFrame, series: Hashable | None) -> pd.DataFrame:
        """The same rows in this form. The table has its time in the index."""
        keys, sources = self.keys, self.sources(table)
        has_series = keys.series_column is not None or keys.series_levels > 0
        if has_series != (series is not None):
            raise ValueError(
                "The model was fitted on many series. Name their column with --series."
                if has_series
                else "The model was fitted on one series. Leave out --series, or fit a new one."
            )
        if unused := [name for name in table.columns if name not in (series, *sources.values())]:
            warnings.warn(f"The model does not use the columns {listing(unused)}.", stacklevel=1)
        frame = table[list(sources.values())].set_axis(list(sources), axis=1)
        if keys.time_column is not None:
            frame[keys.time_column] = table.index
        if keys.series_column is not None:
            frame[keys.series_column] = self._as_fitted(table[series])
        elif has_series:
            frame.index = pd.MultiIndex.from_arrays([self._as_fitted(table[series]), table.index])
        return frame[list(self.columns)]

    def _as_fitted(self, labels: pd.Series) -> pd.Index:
        """The label 12 is a number in one file, and text in another that also has 007."""
        fitted = dict(zip(self.labels.astype(str), self.labels, strict=True))
        codes, distinct = labels.factorize(use_na_sentinel=False)
        return pd.Index([fitted.get(str(label), label) for label in distinct])[codes]
