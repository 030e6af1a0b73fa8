"""Fit and forecast a table with a scikit-learn regressor or an sktime forecaster alike."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sktime.forecasting.base import BaseForecaster

from skode._checks import as_list, listing
from skode.adapters._as_regressor import as_regressor
from skode.base._explain import explanation_of
from skode.cli._forecast_input import ForecastInput, panel_index
from skode.cli._matching import as_model_input, match_columns
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs, Predictor
from skode.io._names import find_name

FORECAST_COLUMNS = ("forecast", "lower", "upper")
_BOUNDS = np.array([0.05, 0.95])  # the quantiles of a 90% prediction interval


def fit_on_history(model: Any, table: ForecastInput) -> Any:
    """A forecaster is wrapped as a regressor only if sktime cannot take the table's times."""
    X, y = table.history()
    if not isinstance(model, BaseForecaster):
        return model.fit(X, y)
    index = panel_index(X, table.series)
    if X.index.dtype.kind not in "Mi" or not index.is_unique:
        return as_regressor(model, series_column=table.series).fit(X, y)
    X = X.drop(columns=table.series or []).set_axis(index)
    return model.fit(y.set_axis(index).to_frame(), X if X.shape[1] else None)


@dataclass(frozen=True, eq=False)
class ModelRunner:
    """Forecasts through a fitted model's `Predictor`, which takes new history and any future rows.

    sktime's `predict` is not used, because it cannot forecast different times for each series.
    """

    model: Any
    estimator: Any  # the one that forecasts, unwrapped from any adapter or Pipeline
    predictor: Predictor
    preprocessing: Pipeline | None  # the steps before the estimator
    series: str | None  # the name of the column or level that names the series

    @classmethod
    def of(cls, model: Any) -> Self:
        inner = getattr(model, "regressor_", model)
        is_pipeline = isinstance(inner, Pipeline)
        estimator = inner[-1] if is_pipeline else inner
        predictor = getattr(estimator, "_predictor", None)
        if predictor is None:
            raise ValueError(
                f"The file holds a {type(estimator).__name__} that is not a fitted model of "
                "forecasts. Save one with skode forecast --save."
            )
        index_spec = predictor.schema.timeline.index_spec
        series = index_spec.series_column
        if index_spec.series_levels and isinstance(estimator, BaseForecaster):
            series = estimator._data.y.index.names[0]
        preprocessing = inner[:-1] if is_pipeline and len(inner) > 1 else None
        estimator = getattr(estimator, "forecaster_", estimator)
        return cls(model, estimator, predictor, preprocessing, series)

    @property
    def horizon(self) -> Span | None:
        return getattr(self.estimator, "horizon_", None)

    def target(self, requested: str | None) -> str:
        """The fitted target that --target names, or else the only one."""
        names = [name for name in self.predictor.schema.targets.names if isinstance(name, str)]
        if requested is None and len(names) != 1:
            raise ValueError(f"Name the column to forecast with --target, of {listing(names)}.")
        if requested is None or not names:
            return requested or names[0]
        return find_name(requested, names, "fitted target")

    def forecast(self, table: ForecastInput, *, explained: bool = False) -> pd.DataFrame:
        """`forecast`, `lower` and `upper` for the future rows, from the history before them.

        If `explained`, the parts of the forecast follow.
        """
        # The table's column for each of the model's targets.
        names, targets = self.predictor.schema.targets.names, [table.y.name]
        if len(names) > 1:
            targets = [find_name(name, table.frame.columns) for name in names]
        column, X = targets.index(table.y.name), self._model_input(table, targets)
        observed = table.frame[targets].set_axis(X.index).set_axis(names, axis=1)
        future_rows = np.flatnonzero(table.is_future)
        args = PredictArgs(X, observed, requested=future_rows, origins=table.origins)
        owner = type(self.estimator).__name__
        point = args.run(self.predictor, owner)[:, column]
        bounds = replace(args, probabilities=_BOUNDS).run(self.predictor, owner)[:, column]
        index = panel_index(table.X[table.is_future], table.series)
        values, labels = np.column_stack([point, bounds]), list[Hashable](FORECAST_COLUMNS)
        if explained:
            parts = explanation_of(self.predictor, args, owner)
            values, labels = np.hstack([values, parts.values[:, column]]), [*labels, *parts.names]
        return pd.DataFrame(values, index, labels)

    def _model_input(self, table: ForecastInput, targets: list[str]) -> pd.DataFrame:
        """X as the estimator takes it, after any preprocessing."""
        schema = self.predictor.schema
        columns = list(getattr(self.preprocessing, "feature_names_in_", schema.columns))
        past = as_list(getattr(self.estimator, "past_covariates", columns))
        matched = match_columns(table.frame, columns, schema.timeline)
        known_ahead = {column for name, column in matched.items() if name not in past}
        if lacking := [name for name in table.past_covariates if name in known_ahead]:
            warnings.warn(
                f"The model was fitted with {listing(lacking)} known in advance, and is more "
                "accurate so. Add rows at the end that have those values and no target.",
                stacklevel=1,
            )
        # A target stays in X only if it is one of the model's columns, as with LagFeatures.
        unused = [name for name in targets if name not in matched.values()]
        X = as_model_input(table.frame.drop(columns=unused), table.series, columns, schema.timeline)
        return X if self.preprocessing is None else self.preprocessing.transform(X)
