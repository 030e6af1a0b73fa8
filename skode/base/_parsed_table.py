"""A table that a regressor has parsed, in the form that sktime's methods use."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from skode.base._panel_index import multi_index
from skode.data._index_spec import IndexSpec
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.forecasting._protocol import PredictArgs


def sktime_index(schema: Schema, rows: Rows, X: pd.DataFrame) -> pd.Index | None:
    """The series and the time of each row, named as in X. None if sktime takes no such times."""
    spec, times = schema.timeline.index_spec, schema.time_axis.times(rows.time)
    if times.dtype.kind not in "iM":
        return None
    given = X.index.get_level_values(-1) if spec.time_column is None else X[spec.time_column]
    if spec.has_time and isinstance(given.dtype, pd.PeriodDtype):
        times = times.to_period(given.dtype.freq)
    elif times.dtype.kind == "M" and not schema.is_panel:
        times = pd.DatetimeIndex(times, freq="infer")
    times = times.rename(given.name)
    if not schema.is_panel:
        return times
    labels = schema.timeline.series
    if spec.series_levels > 1:
        labels = pd.MultiIndex.from_tuples(labels)
    names = X.index.names[:-1] if spec.series_levels else [spec.series_column]
    return multi_index(labels.set_names(names)[rows.series], times)


def sktime_frames(schema: Schema, rows: Rows, index: pd.Index) -> tuple[Any, pd.DataFrame | None]:
    """y and X. A single series with one target is a Series, which sktime then predicts too."""
    y = pd.DataFrame(rows.targets, index, pd.Index(schema.targets.names, tupleize_cols=False))
    X = schema.covariates.decode(rows.covariates).set_axis(index)
    is_series = schema.targets.is_vector and not schema.is_panel
    return y.iloc[:, 0] if is_series else y, X if X.shape[1] else None


@dataclass(frozen=True)
class SktimeArgs(PredictArgs):
    """Arguments whose index has the series and the time, wherever the table of the fit had them."""

    def parse(self, schema: Schema, owner: str) -> PredictionInput:
        if not (schema.timeline.index_spec.has_time and schema.columns.equals(self.X.columns)):
            spec = IndexSpec(time_in_index=True, series_levels=self.X.index.nlevels - 1)
            timeline = replace(schema.timeline, index_spec=spec)
            schema = replace(schema, columns=self.X.columns, timeline=timeline)
        return super().parse(schema, owner)
