"""A model that forecasts a table, whichever library's interface it has."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sktime.forecasting.base import BaseForecaster

from skode._checks import as_list, listing
from skode.adapters._as_regressor import as_regressor
from skode.cli._forecast_table import Job, panel_index
from skode.cli._form import Form
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs, Predictor
from skode.io._names import find_name

_TAILS = np.array([0.05, 0.95])


def fit(model: Any, job: Job) -> Any:
    """Fit on the history. A forecaster stays itself, unless sktime cannot take the times."""
    X, y = job.history()
    if not isinstance(model, BaseForecaster):
        return model.fit(X, y)
    index = panel_index(X, job.series)
    if X.index.dtype.kind not in "Mi" or not index.is_unique:
        return as_regressor(model, series_column=job.series).fit(X, y)
    X = X.drop(columns=job.series or []).set_axis(index)
    return model.fit(y.set_axis(index).to_frame(), X if X.shape[1] else None)


@dataclass(frozen=True, eq=False)
class Fitted:
    """Every model is asked through its core, which takes fresh history and any rows to forecast.

    sktime's interface could not ask each series for times of its own.
    """

    model: Any
    estimator: Any  # the one that forecasts, out of any adapter or Pipeline
    core: Predictor
    steps: Pipeline | None  # those before it
    series: str | None  # the name of the column or level that names the series

    @classmethod
    def of(cls, model: Any) -> Self:
        inner = getattr(model, "regressor_", model)
        is_pipeline = isinstance(inner, Pipeline)
        estimator = inner[-1] if is_pipeline else inner
        core = getattr(estimator, "_core", getattr(estimator, "_forecaster", None))
        if core is None:
            raise ValueError(
                f"The file holds a {type(estimator).__name__} that is not a fitted model of "
                "forecasts. Save one with skode forecast --save."
            )
        keys = core.schema.timeline.index_spec
        series = keys.series_column
        if keys.series_levels and isinstance(estimator, BaseForecaster):
            series = estimator._known.y.index.names[0]
        steps = inner[:-1] if is_pipeline and len(inner) > 1 else None
        return cls(model, getattr(estimator, "forecaster_", estimator), core, steps, series)

    @property
    def horizon(self) -> Span | None:
        return getattr(self.estimator, "horizon_", None)

    def target(self, asked: str | None) -> str:
        """The one that was asked for, or else the only one."""
        names = [name for name in self._schema.targets.names if isinstance(name, str)]
        if asked is None and len(names) != 1:
            raise ValueError(f"Name the column to forecast with --target, of {listing(names)}.")
        if asked is None or not names:
            return asked or names[0]
        return find_name(asked, names, "fitted target")

    def forecast(self, job: Job) -> pd.DataFrame:
        """`forecast`, `lower` and `upper` for the future rows, from the history before them."""
        sources, column = self._target_sources(job)
        X = self._arranged(job, sources)
        observed = job.table[sources].set_axis(X.index).set_axis(self._schema.targets.names, axis=1)
        query = PredictArgs(X, observed, wanted=np.flatnonzero(job.is_future), origins=job.origins)
        owner = type(self.estimator).__name__
        mean = query.run(self.core, owner)[:, column]
        bounds = replace(query, probabilities=_TAILS).run(self.core, owner)[:, column]
        index = panel_index(job.X[job.is_future], job.series)
        return pd.DataFrame(np.column_stack([mean, bounds]), index, ["forecast", "lower", "upper"])

    @property
    def _schema(self) -> Schema:
        return self.core.schema

    def _target_sources(self, job: Job) -> tuple[list[str], int]:
        """The table's column for each of the model's targets, and the place of the job's."""
        names = self._schema.targets.names
        if len(names) == 1:
            return [job.y.name], 0
        sources = [find_name(name, job.table.columns) for name in names]
        return sources, sources.index(job.y.name)

    def _arranged(self, job: Job, targets: list[str]) -> pd.DataFrame:
        columns = getattr(self.steps, "feature_names_in_", self._schema.columns)
        form = Form.of(list(columns), self._schema.timeline)
        past = as_list(getattr(self.estimator, "past_covariates", form.columns))
        sources = form.sources(job.table)
        needed = {source for name, source in sources.items() if name not in past}
        if lacking := [name for name in job.past_covariates if name in needed]:
            warnings.warn(
                f"The model was fitted with {listing(lacking)} known in advance, and is more "
                "accurate so. Add rows at the end that have those values and no target.",
                stacklevel=1,
            )
        # A step that makes lags reads the target too.
        unread = [name for name in targets if name not in sources.values()]
        X = form.arranged(job.table.drop(columns=unread), job.series)
        return X if self.steps is None else self.steps.transform(X)
