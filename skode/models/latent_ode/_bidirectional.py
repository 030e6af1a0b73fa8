"""Backcasts and interpolation, from a second model that runs backwards in time.

A leaky field cannot be solved backwards. So the same model is fitted to the reversed history when
it is first needed, and predicts the past as the first one does the future.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import last_usable
from skode.forecasting.windows._params import WindowParams
from skode.models.latent_ode._config import LatentODEConfig
from skode.stats._calibration import PointAndScale
from skode.training._net import SkorchNet


@dataclass(frozen=True, eq=False)
class BidirectionalPredictor:
    """A forward predictor, and a backward one that is fitted alike on first use."""

    forward: WindowPredictor[SkorchNet]
    config: LatentODEConfig
    params: WindowParams
    seed: int

    @functools.cached_property
    def backward(self) -> WindowPredictor[SkorchNet]:
        rows, params = _reversed(self.forward.rows), replace(self.params, direction=-1)
        return self.config.fit(self.forward.schema, rows, params, self.seed)

    def point_and_scale(self, inputs: PredictionInput) -> PointAndScale:
        """A row with observations on both sides gets a mean of both models, weighted by precision.

        A row's own observation is not used.
        """
        result = self.forward.point_and_scale(inputs)
        mirrored = PredictionInput(inputs.future.mirrored(), _reversed(inputs.new_observations))
        known = self.forward.rows.overlaid(inputs.new_observations).observed()
        before, after = self._gap(known, inputs), self._gap(_reversed(known), mirrored)
        inside = np.flatnonzero(np.isfinite(after))
        if len(inside):
            backcast = self.backward.point_and_scale(mirrored.select(inside))
            # The calibration has no lead below a step. There, variance is taken to grow with time.
            ratio = (backcast.scale / result.scale[inside]) ** 2
            ratio *= (np.minimum(after, 1) / np.minimum(before, 1))[inside, None]
            weight = np.where(np.isfinite(before[inside, None]), 1 / (1 + ratio), 1)
            result.point[inside] += weight * (backcast.point - result.point[inside])
            result.scale[inside] += weight * (backcast.scale - result.scale[inside])
        return result

    def predict(self, inputs: PredictionInput, probabilities: np.ndarray | None) -> np.ndarray:
        """The point forecasts, or their quantiles, within the bounds."""
        forward, forecast = self.forward, self.point_and_scale(inputs)
        if probabilities is None:
            return forward.bounded(forecast.point[..., None], inputs)[..., 0]
        return forward.bounded(forward.calibration.quantiles(forecast, probabilities), inputs)

    def _gap(self, observed: Rows, inputs: PredictionInput) -> np.ndarray:
        """The time since the observation before each row, or infinity."""
        last = last_usable(observed, inputs, None, self.forward.schema.time_axis)
        return np.where(last >= 0, inputs.future.time - observed.time[last], np.inf)


def _reversed(rows: Rows) -> Rows:
    return rows.mirrored().sorted_unique()[0]
