"""Times within and before the data, from a second model that runs the other way.

A leaky field cannot be solved backwards. So the same model is fitted to the history in reverse,
when it is first needed, and forecasts the past as the first one does the future.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import Question
from skode.forecasting._core import finite, last_usable
from skode.forecasting._forecaster import Forecaster
from skode.forecasting._rolling import Estimate


@dataclass(frozen=True, eq=False)
class TwoWay:
    forward: Forecaster
    fit_backward: Callable[[Rows], Forecaster]  # from tidy, mirrored rows

    @functools.cached_property
    def backward(self) -> Forecaster:
        return self.fit_backward(self.forward.rows.mirrored().tidy()[0])

    def estimate(self, question: Question) -> Estimate:
        """A row with observations on both sides gets a mean of both models, weighted by precision.

        A row's own observation is not used.
        """
        estimate = self.forward.estimate(question)
        mirrored = Question(question.asked.mirrored(), question.news.mirrored().tidy()[0])
        known = self.forward.rows.overlaid(question.news).observed()
        before = self._gap(known, question)
        after = self._gap(known.mirrored().tidy()[0], mirrored)
        inside = np.flatnonzero(np.isfinite(after))
        if len(inside):
            other = self.backward.estimate(mirrored.only(inside))
            # Calibration knows no lead below a step, where the nearer side is the surer one.
            ratio = (other.spread / estimate.spread[inside]) ** 2
            ratio *= (np.minimum(after, 1) / np.minimum(before, 1))[inside, None]
            weight = np.where(np.isfinite(before[inside, None]), 1 / (1 + ratio), 1)
            estimate.mean[inside] += weight * (other.mean - estimate.mean[inside])
            estimate.spread[inside] += weight * (other.spread - estimate.spread[inside])
        return Estimate(finite(estimate.mean), finite(estimate.spread))

    def _gap(self, observed: Rows, question: Question) -> np.ndarray:
        """The time since the observation before each row, or infinity."""
        last = last_usable(observed, question, None, self.forward.schema.clock)
        return np.where(last >= 0, question.asked.time - observed.time[last], np.inf)
