"""Backcasts and interpolation.

A leaky field cannot be solved backwards. So the same model is fitted to the reversed history when
it is first needed, and predicts the past as the first one does the future. The Latent ODE-LSTM
paper's model solves its one ODE both ways instead.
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
from skode.models.latent_ode._reconstruction import reconstruct
from skode.stats._calibration import PointAndScale
from skode.training._net import SkorchNet


@dataclass(frozen=True, eq=False)
class BidirectionalPredictor:
    """A forward predictor, and unless it `solves_backwards` a second, fitted alike on first use."""

    forward: WindowPredictor[SkorchNet]
    config: LatentODEConfig
    params: WindowParams
    seed: int
    solves_backwards: bool = False

    @functools.cached_property
    def backward(self) -> WindowPredictor[SkorchNet]:
        rows, params = _reversed(self.forward.rows), replace(self.params, direction=-1)
        return self.config.fit(self.forward.schema, rows, params, self.seed)

    def predict(self, inputs: PredictionInput, probabilities: np.ndarray | None) -> np.ndarray:
        """The point forecasts, or their quantiles, within the bounds.

        A row with a later observation is reconstructed, or comes from both models' first members.
        """
        forward = self.forward
        mirrored = PredictionInput(inputs.future.mirrored(), _reversed(inputs.new_observations))
        known = forward.rows.overlaid(inputs.new_observations).observed()
        before, after = self._gap(known, inputs), self._gap(_reversed(known), mirrored)
        if probabilities is None:
            result = forward.forecast(inputs)[..., None]
        else:
            result = forward.quantiles(inputs, probabilities)
        if len(inside := np.flatnonzero(np.isfinite(after))):
            inputs, mirrored = inputs.select(inside), mirrored.select(inside)
            if self.solves_backwards:
                both = reconstruct(forward, inputs)
            else:
                both = self._interpolate(
                    inputs, mirrored, before[inside, None], after[inside, None]
                )
            values = both.point[..., None]
            if probabilities is not None:
                levels = np.broadcast_to(probabilities, result.shape)[inside]
                values = forward.calibration.quantiles(both, levels)
            result[inside] = forward.bounded(values, inputs)
        return result[..., 0] if probabilities is None else result

    def _interpolate(
        self,
        inputs: PredictionInput,
        mirrored: PredictionInput,
        before: np.ndarray,
        after: np.ndarray,
    ) -> PointAndScale:
        """A mean of both models, weighted by precision. A row's own observation is not used."""
        forecast = self.forward.point_and_scale(inputs)
        backcast = self.backward.point_and_scale(mirrored)
        # The calibration has no lead below a step. There, variance is taken to grow with time.
        ratio = (
            (backcast.scale / forecast.scale) ** 2 * np.minimum(after, 1) / np.minimum(before, 1)
        )
        weight = np.where(np.isfinite(before), 1 / (1 + ratio), 1)
        return PointAndScale(
            forecast.point + weight * (backcast.point - forecast.point),
            forecast.scale + weight * (backcast.scale - forecast.scale),
        )

    def _gap(self, observed: Rows, inputs: PredictionInput) -> np.ndarray:
        """The time since the observation before each row, or infinity."""
        last = last_usable(observed, inputs, None, self.forward.schema.time_axis)
        return np.where(last >= 0, inputs.future.time - observed.time[last], np.inf)


def _reversed(rows: Rows) -> Rows:
    return rows.mirrored().sorted_unique()[0]
