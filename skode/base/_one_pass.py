"""A point forecast and its quantiles, from one run of the model."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from skode.data._schema import PredictionInput
from skode.forecasting._local import LocalPredictor
from skode.forecasting._protocol import PredictArgs, Predictor


@runtime_checkable
class OnePassPredictor(Protocol):
    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray: ...


def forecast_with_quantiles(
    predictor: Predictor, inputs: PredictionInput, probabilities: np.ndarray
) -> np.ndarray:
    """(rows, targets, 1 + probabilities): what `forecast` and `quantiles` give, side by side."""
    if isinstance(predictor, OnePassPredictor):
        return predictor.forecast_with_quantiles(inputs, probabilities)
    if isinstance(predictor, LocalPredictor):
        forecast = predictor._point_and_scale(inputs, None)
        return np.dstack([forecast.point, predictor.calibration.quantiles(forecast, probabilities)])
    return np.dstack([predictor.forecast(inputs), predictor.quantiles(inputs, probabilities)])


@dataclass(frozen=True)
class OnePassArgs(PredictArgs):
    """Asks for the point forecast and then the quantiles, along the last axis. It has no `lead`."""

    def run(self, predictor: Predictor, owner: str) -> np.ndarray:
        assert self.probabilities is not None
        assert self.lead is None
        inputs = self.parse(predictor.schema, owner)
        return forecast_with_quantiles(predictor, inputs, self.probabilities)
