"""Another library's sktime forecaster as a predictor of a panel, with a clone for each series."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sktime.forecasting.base import BaseForecaster

from skode.adapters._sktime_predictor import SktimePredictor
from skode.base._one_pass import forecast_with_quantiles
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._naive import NaiveModel
from skode.forecasting._per_series import MIN_VALUES, models_by_series
from skode.forecasting._protocol import Predictor, last_usable


@dataclass(frozen=True, eq=False)
class SktimePanelPredictor:
    """A series that was not fitted is fitted on its rows up to its first origin.

    One that is too short for that gets its last value, and so does a row with no history.
    """

    forecaster: BaseForecaster  # never fitted
    schema: Schema
    rows: Rows
    horizon: Span | None
    period: Any
    predictors: dict[int, SktimePredictor]

    @classmethod
    def fit(
        cls,
        forecaster: BaseForecaster,
        schema: Schema,
        rows: Rows,
        horizon: Span | None,
        period: Any,
    ) -> Self:
        panel = cls(forecaster, schema, rows, horizon, period, {})
        counts = np.bincount(rows.observed().series)
        codes = np.flatnonzero(counts >= min(MIN_VALUES, counts.max())).tolist()
        predictors = {code: panel._fitted(rows.of_series(code)) for code in codes}
        return replace(panel, predictors=predictors)

    @property
    def longest(self) -> BaseForecaster:
        """The clone that was fitted to the longest series."""
        return self.predictors[int(np.bincount(self.rows.observed().series).argmax())].forecaster

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._by_series(inputs, lead, lambda predictor, part: predictor.forecast(part, lead))

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self._by_series(
            inputs, lead, lambda predictor, part: predictor.quantiles(part, probabilities, lead)
        )

    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray:
        predict = functools.partial(forecast_with_quantiles, probabilities=probabilities)
        return self._by_series(inputs, None, predict)

    def _by_series(
        self,
        inputs: PredictionInput,
        lead: Span | None,
        predict: Callable[[Predictor, PredictionInput], np.ndarray],
    ) -> np.ndarray:
        new = inputs.new_observations
        rows = self.rows.overlaid(new)
        observed = rows.observed()
        last = last_usable(observed, inputs, lead, self.schema.time_axis)
        last_known = np.where(last >= 0, observed.time[last], -np.inf)
        results, done = [], [last[:0]]
        for code, predictor, index in models_by_series(
            self.predictors, self._fitted, rows, inputs.future.series, last_known
        ):
            # Without a lead, a fitted clone gives its first row an in-sample prediction.
            if len(index := index if lead is None else index[last[index] >= 0]):
                part = replace(inputs.select(index), new_observations=new.of_series(code))
                results.append(predict(predictor, part))
                done.append(index)
        if len(left := np.setdiff1d(np.arange(len(last)), np.concatenate(done))):
            results.append(predict(self._fallback, inputs.select(left)))
        return np.concatenate(results)[np.argsort(np.concatenate([*done, left]))]

    @functools.cached_property
    def _fallback(self) -> LocalPredictor:
        return LocalPredictor.fit(self.schema, self.rows, NaiveModel())

    def _fitted(self, rows: Rows) -> SktimePredictor:
        forecaster = self.forecaster.clone()
        return SktimePredictor.fit(forecaster, self.schema, rows, self.horizon, self.period)
