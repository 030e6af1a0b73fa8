"""What a model is given to make forecasts from one origin, for many origins at once."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

Array = TypeVar("Array")
Other = TypeVar("Other")


@dataclass(frozen=True)
class Windows(Generic[Array]):
    """Arrays or tensors of float32 with a row per origin.

    *Knots* are evenly spaced times before and after the origin, between which an ODE steps.
    *Queries* are the times to forecast, which may lie anywhere between the knots.
    """

    history: Array  # (windows, entries, features), at knots or at observations, the oldest first
    gaps: Array  # (windows, entries), the time before each entry, in knots after the origin
    count: Array  # (windows,), how many entries are real; the others repeat the last one
    drive: Array  # (windows, knots after, inputs)
    lead: Array  # (windows, queries), in knots after the origin
    inputs: Array  # (windows, queries, inputs), the drive at the queries
    recent: Array  # (windows, features), the state of things at the origin
    fade: Array  # (windows, queries, rates), decays with the lead, to weigh `recent` by

    def map(self, function: Callable[[Array], Other]) -> "Windows[Other]":
        return Windows(*(function(part) for part in self.parts()))

    def parts(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]

    def past(self, n_targets: int) -> tuple[Any, Any, Any]:
        """Of a history at knots: the targets, how far each is observed, and the time since then.

        The first two are (windows, entries, targets), and the first is a view. The time ends at 0.
        """
        history: Any = self.history
        gaps: Any = self.gaps
        values, remoteness = history[..., :n_targets], history[..., n_targets : 2 * n_targets]
        return values, (3 - 4 * remoteness).clip(0, 1), gaps.cumsum(1) - gaps.sum(1)[:, None]

    def __len__(self) -> int:
        return len(self.parts()[0])
