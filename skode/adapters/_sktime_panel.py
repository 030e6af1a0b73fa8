"""A forecaster that is not skode's on many series: a clone of it for each."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sktime.forecasting.base import BaseForecaster

from skode.adapters._sktime_predictor import SktimePredictor
from skode.data._each_series import places_by_series, rows_of
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._per_series import MIN_VALUES, last_value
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
    cores: dict[int, SktimePredictor]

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
        return replace(panel, cores={code: panel._fitted(rows_of(rows, code)) for code in codes})

    @property
    def longest(self) -> BaseForecaster:
        """The clone that was fitted to the longest series."""
        return self.cores[int(np.bincount(self.rows.observed().series).argmax())].forecaster

    def forecast(self, question: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._by_series(question, lead, lambda core, part: core.forecast(part, lead))

    def quantiles(
        self, question: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self._by_series(
            question, lead, lambda core, part: core.quantiles(part, probabilities, lead)
        )

    def _by_series(
        self,
        question: PredictionInput,
        lead: Span | None,
        ask: Callable[[Predictor, PredictionInput], np.ndarray],
    ) -> np.ndarray:
        rows = self.rows.overlaid(question.new_observations)
        observed = rows.observed()
        last = last_usable(observed, question, lead, self.schema.time_axis)
        answers, places = [], []
        for code, place in places_by_series(question.future.series):
            core = self.cores.get(code)
            # Without a lead, a fitted clone answers for its first row by its in-sample prediction.
            if core is None or lead is not None:
                place = place[last[place] >= 0]
            if core is None and len(place):
                own = rows_of(rows, code)
                own = own[own.time <= observed.time[last[place].min()]]
                core = self._fitted(own) if len(own.observed()) >= MIN_VALUES else None
            if core is not None and len(place):
                part = replace(
                    question.only(place), new_observations=rows_of(question.new_observations, code)
                )
                answers.append(ask(core, part))
                places.append(place)
        left = np.setdiff1d(np.arange(len(last)), np.concatenate([last[:0], *places]))
        if len(left):
            answers.append(ask(self._fallback, question.only(left)))
        return np.concatenate(answers)[np.argsort(np.concatenate([*places, left]))]

    @functools.cached_property
    def _fallback(self) -> LocalPredictor:
        return LocalPredictor.fit(self.schema, self.rows, last_value)

    def _fitted(self, rows: Rows) -> SktimePredictor:
        return SktimePredictor.fit(
            self.forecaster.clone(), self.schema, rows, self.horizon, self.period
        )
