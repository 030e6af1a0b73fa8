"""A pretrained model as the predictor of a table that it was not trained on."""

from dataclasses import dataclass, replace

import numpy as np

from skode.base._one_pass import forecast_with_quantiles
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting.explanation._explanation import Explanation, explain


@dataclass(frozen=True, eq=False)
class PretrainedPredictor:
    """The table's series are new to the model, whatever their labels, and its rows their history.

    `schema` was fitted like the model's, so both have one time axis and one set of categories.
    """

    schema: Schema
    rows: Rows
    model: WindowPredictor

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._in_own_order(self.model.forecast(self._for_model(inputs), lead))

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        values = self.model.quantiles(self._for_model(inputs), probabilities, lead)
        return self._in_own_order(values)

    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray:
        values = forecast_with_quantiles(self.model, self._for_model(inputs), probabilities)
        return self._in_own_order(values)

    def explain(self, inputs: PredictionInput, lead: Span | None) -> Explanation:
        explanation = explain(self.model, self._for_model(inputs), lead)
        return replace(explanation, values=self._in_own_order(explanation.values))

    def _for_model(self, inputs: PredictionInput) -> PredictionInput:
        known = self._translated(self.rows.overlaid(inputs.new_observations))
        return replace(inputs, future=self._translated(inputs.future), new_observations=known)

    def _translated(self, rows: Rows) -> Rows:
        """With codes after those of the model's series, and NaN for omitted covariates."""
        learned = self.model.schema
        unknown = np.full((len(rows), len(learned.covariates.sources)), np.nan)
        covariates = rows.covariates if self.schema.covariates.names else unknown
        series = rows.series + len(learned.timeline.series)
        return Rows(series, rows.time, rows.targets[:, self._target_order], covariates)

    def _in_own_order(self, values: np.ndarray) -> np.ndarray:
        return values[:, np.argsort(self._target_order)]

    @property
    def _target_order(self) -> list[int]:
        """The column of each target of the model: by name if all match, else by position."""
        own, learned = self.schema.targets.names, self.model.schema.targets.names
        return [own.index(name) for name in (learned if set(own) == set(learned) else own)]
