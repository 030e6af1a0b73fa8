"""Times within and before the data, from a second model that runs the other way.

A leaky field cannot be solved backwards. So the same model is fitted to the history in reverse,
when it is first needed, and forecasts the past as the first one does the future.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import check_finite, last_usable
from skode.stats._calibration import PointAndScale


@dataclass(frozen=True, eq=False)
class BidirectionalPredictor:
    forward: WindowPredictor
    fit_backward: Callable[[Rows], WindowPredictor]  # from tidy, mirrored rows

    @functools.cached_property
    def backward(self) -> WindowPredictor:
        return self.fit_backward(self.forward.rows.mirrored().sorted_unique()[0])

    def estimate(self, question: PredictionInput) -> PointAndScale:
        """A row with observations on both sides gets a mean of both models, weighted by precision.

        A row's own observation is not used.
        """
        estimate = self.forward.estimate(question)
        mirrored = PredictionInput(
            question.future.mirrored(), question.new_observations.mirrored().sorted_unique()[0]
        )
        known = self.forward.rows.overlaid(question.new_observations).observed()
        before = self._gap(known, question)
        after = self._gap(known.mirrored().sorted_unique()[0], mirrored)
        inside = np.flatnonzero(np.isfinite(after))
        if len(inside):
            other = self.backward.estimate(mirrored.only(inside))
            # Calibration knows no lead below a step, where the nearer side is the surer one.
            ratio = (other.scale / estimate.scale[inside]) ** 2
            ratio *= (np.minimum(after, 1) / np.minimum(before, 1))[inside, None]
            weight = np.where(np.isfinite(before[inside, None]), 1 / (1 + ratio), 1)
            estimate.point[inside] += weight * (other.point - estimate.point[inside])
            estimate.scale[inside] += weight * (other.scale - estimate.scale[inside])
        return PointAndScale(check_finite(estimate.point), check_finite(estimate.scale))

    def _gap(self, observed: Rows, question: PredictionInput) -> np.ndarray:
        """The time since the observation before each row, or infinity."""
        last = last_usable(observed, question, None, self.forward.schema.time_axis)
        return np.where(last >= 0, question.future.time - observed.time[last], np.inf)
