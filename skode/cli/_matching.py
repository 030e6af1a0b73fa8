"""Match a file's table to the columns and the index that a model was fitted on.

A file's table has its time in the index and its series in a column. A model that was fitted in
Python may have either in either place.
"""

import warnings
from collections.abc import Hashable, Sequence

import pandas as pd

from skode._checks import listing
from skode.data._timeline import Timeline
from skode.io._names import find_name


def match_columns(
    table: pd.DataFrame, columns: Sequence[Hashable], timeline: Timeline
) -> dict[Hashable, str]:
    """The table's name for each of the model's `columns`, other than its time and series."""
    spec = timeline.index_spec
    if not spec.has_time or spec.series_levels > 1:
        raise ValueError(
            "The model was fitted on rows without a time, or on a hierarchy of series, which a "
            "file cannot be matched to. Use it from Python, with skode.load."
        )
    needed = [name for name in columns if name not in spec.columns]
    try:
        return {name: find_name(name, table.columns) for name in needed}
    except ValueError as error:
        raise ValueError(
            f"The model was fitted on the columns {listing(columns)}. {error}"
        ) from error


def as_model_input(
    table: pd.DataFrame, series: Hashable | None, columns: Sequence[Hashable], timeline: Timeline
) -> pd.DataFrame:
    """The table's rows, with the model's `columns` and with its kind of index."""
    spec, names = timeline.index_spec, match_columns(table, columns, timeline)
    if spec.has_series != (series is not None):
        raise ValueError(
            "The model was fitted on many series. Name their column with --series."
            if spec.has_series
            else "The model was fitted on one series. Leave out --series, or fit a new one."
        )
    if unused := [name for name in table.columns if name not in (series, *names.values())]:
        warnings.warn(f"The model does not use the columns {listing(unused)}.", stacklevel=1)
    frame = table[list(names.values())].set_axis(list(names), axis=1)
    if spec.time_column is not None:
        frame[spec.time_column] = table.index
    if spec.series_column is not None:
        frame[spec.series_column] = _match_labels(table[series], timeline.series)
    elif spec.has_series:
        labels = _match_labels(table[series], timeline.series)
        frame.index = pd.MultiIndex.from_arrays([labels, table.index])
    return frame[list(columns)]


def _match_labels(labels: pd.Series, fitted: pd.Index) -> pd.Index:
    """Match series by their text: 12 is read as a number, but as text in a file that has 007."""
    by_text = dict(zip(fitted.astype(str), fitted, strict=True))
    codes, distinct = labels.factorize(use_na_sentinel=False)
    return pd.Index([by_text.get(str(label), label) for label in distinct])[codes]
