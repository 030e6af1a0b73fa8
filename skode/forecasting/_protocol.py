"""What every fitted model of skode can do, whichever library's interface it stands behind."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._time_axis import TimeAxis
from skode.data._times import Span


class Predictor(Protocol):
    @property
    def schema(self) -> Schema: ...

    def forecast(self, question: PredictionInput, lead: Span | None = None) -> np.ndarray:
        """(rows, targets), from the targets before each row, or those `lead` or more before it."""

    def quantiles(
        self, question: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        """(rows, targets, probabilities), from the same targets."""


@dataclass(frozen=True)
class PredictArgs:
    """The arguments of a prediction, as the user gave them.

    The answer is (rows, targets), with a last axis if there are `probabilities`. It holds the
    `wanted` rows of X only; the others just bring their covariates. `origins` gives each wanted
    row the row of X after which it may use no target, so that one query can span many origins.
    """

    X: Any
    observed: Any = None
    lead: Span | None = None
    probabilities: np.ndarray | None = None
    wanted: np.ndarray | slice = field(default_factory=lambda: slice(None))
    origins: np.ndarray | None = None

    def question(self, schema: Schema, owner: str) -> PredictionInput:
        whole = schema.ask(self.X, self.observed, owner)
        until = None if self.origins is None else whole.future.time[self.origins]
        return replace(whole.only(self.wanted), cutoff=until)

    def run(self, core: Predictor, owner: str) -> np.ndarray:
        """`owner` names the estimator in messages."""
        question = self.question(core.schema, owner)
        if self.probabilities is None:
            return core.forecast(question, self.lead)
        return core.quantiles(question, self.probabilities, self.lead)


def last_usable(
    observed: Rows, question: PredictionInput, lead: Span | None, time_axis: TimeAxis
) -> np.ndarray:
    """The last of the tidy observed rows that each asked row may use, or -1."""
    return observed.last_until(question.future.series, cutoffs(question, lead, time_axis))


def cutoffs(question: PredictionInput, lead: Span | None, time_axis: TimeAxis) -> np.ndarray:
    """The latest time whose targets each asked row may use."""
    least = 0 if lead is None else time_axis.steps(lead, "lead")
    # Two roundings to the resolution may disagree by one.
    cutoff = question.future.time - max(least - time_axis.resolution, time_axis.resolution)
    return cutoff if question.cutoff is None else np.minimum(cutoff, question.cutoff)


def check_finite(forecast: np.ndarray) -> np.ndarray:
    if not np.isfinite(forecast).all():
        raise FloatingPointError(
            "The forecast is not finite. Check that the fresh history is in the units of y, and "
            "that a field of your own cannot run away."
        )
    return forecast
