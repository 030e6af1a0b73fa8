"""What every fitted model of skode can do, whichever library's interface it stands behind."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from skode.data._clock import Clock
from skode.data._rows import Rows
from skode.data._schema import Question, Schema
from skode.data._times import Span


class Core(Protocol):
    @property
    def schema(self) -> Schema: ...

    def forecast(self, question: Question, lead: Span | None = None) -> np.ndarray:
        """(rows, targets), from the targets before each row, or those `lead` or more before it."""

    def quantiles(
        self, question: Question, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        """(rows, targets, probabilities), from the same targets."""


@dataclass(frozen=True)
class Query:
    """The arguments of a prediction, as the user gave them.

    The answer is (rows, targets), with a last axis if there are `probabilities`. It holds the
    `wanted` rows of X only; the others just bring their covariates.
    """

    X: Any
    observed: Any = None
    lead: Span | None = None
    probabilities: np.ndarray | None = None
    wanted: np.ndarray | slice = field(default_factory=lambda: slice(None))

    def question(self, schema: Schema, owner: str) -> Question:
        return schema.ask(self.X, self.observed, owner).only(self.wanted)

    def put_to(self, core: Core, owner: str) -> np.ndarray:
        """`owner` names the estimator in messages."""
        question = self.question(core.schema, owner)
        if self.probabilities is None:
            return core.forecast(question, self.lead)
        return core.quantiles(question, self.probabilities, self.lead)


def last_usable(observed: Rows, asked: Rows, lead: Span | None, clock: Clock) -> np.ndarray:
    """The last of the tidy observed rows that each asked row may use, or -1."""
    least = 0 if lead is None else clock.steps(lead, "lead")
    # Two roundings to the resolution may disagree by one.
    cutoff = asked.time - max(least - clock.resolution, clock.resolution)
    return observed.last_until(asked.series, cutoff)


def finite(forecast: np.ndarray) -> np.ndarray:
    if not np.isfinite(forecast).all():
        raise FloatingPointError(
            "The forecast is not finite. Check that the fresh history is in the units of y, and "
            "that a field of your own cannot run away."
        )
    return forecast
