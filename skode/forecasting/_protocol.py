"""The interface of every fitted model, behind both the scikit-learn and the sktime methods."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._time_axis import TimeAxis
from skode.data._times import Span


class Predictor(Protocol):
    """A fitted model that forecasts parsed rows, with quantiles."""

    @property
    def schema(self) -> Schema: ...

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        """(rows, targets), from the targets before each row, or those `lead` or more before it."""

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        """(rows, targets, probabilities), from the same targets."""


@dataclass(frozen=True)
class PredictArgs:
    """The arguments of a prediction, as the user gave them.

    The result is (rows, targets), with a last axis if there are `probabilities`. It holds only the
    `requested` rows of X; the others supply covariates. `origins` gives each requested row the row
    of X after which it may use no target, so that one call can span many origins.
    """

    X: Any
    observed: Any = None
    lead: Span | None = None
    probabilities: np.ndarray | None = None
    requested: np.ndarray | slice = field(default_factory=lambda: slice(None))
    origins: np.ndarray | None = None

    def parse(self, schema: Schema, owner: str) -> PredictionInput:
        """`owner` names the estimator in messages."""
        whole = schema.parse(self.X, self.observed, owner)
        cutoff = None if self.origins is None else whole.future.time[self.origins]
        return replace(whole.select(self.requested), cutoff=cutoff)

    def run(self, predictor: Predictor, owner: str) -> np.ndarray:
        inputs = self.parse(predictor.schema, owner)
        if self.probabilities is None:
            return predictor.forecast(inputs, self.lead)
        return predictor.quantiles(inputs, self.probabilities, self.lead)


def cutoff_times(inputs: PredictionInput, lead: Span | None, time_axis: TimeAxis) -> np.ndarray:
    """The latest time whose targets each future row may use."""
    least = 0 if lead is None else time_axis.steps(lead, "lead")
    # Two roundings to the resolution may disagree by one.
    cutoff = inputs.future.time - max(least - time_axis.resolution, time_axis.resolution)
    return cutoff if inputs.cutoff is None else np.minimum(cutoff, inputs.cutoff)


def last_usable(
    observed: Rows, inputs: PredictionInput, lead: Span | None, time_axis: TimeAxis
) -> np.ndarray:
    """The index of the last observed row that each future row may use, or -1."""
    return observed.last_until(inputs.future.series, cutoff_times(inputs, lead, time_axis))


def check_finite(forecast: np.ndarray) -> np.ndarray:
    if not np.isfinite(forecast).all():
        raise FloatingPointError(
            "The forecast is not finite. Check that new observations are in the units of y, and "
            "that a field of your own cannot diverge."
        )
    return forecast
