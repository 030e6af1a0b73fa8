"""The shape of a model's windows, fixed at fitting."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.preprocessing._calendar import Calendar


@dataclass(frozen=True)
class TimeGrid:
    """`count` times, `spacing` typical steps apart."""

    count: int
    spacing: int

    @classmethod
    def covering(cls, span: float, max_count: int) -> Self:
        """A knot per step, or per several if there would be too many."""
        steps = max(round(span), 1)
        spacing = math.ceil(steps / max_count)
        return cls(math.ceil(steps / spacing), spacing)

    @property
    def span(self) -> int:
        return self.count * self.spacing

    @property
    def after(self) -> np.ndarray:
        """The offsets 1 .. count, in steps."""
        return self.spacing * np.arange(1.0, self.count + 1)

    @property
    def until(self) -> np.ndarray:
        """The offsets that end at zero."""
        return self.after - self.span


# A time up to half a step past the reach still counts as within it, so that jitter and clock
# changes do not push a forecast into the next horizon.
SLACK = 0.5
MAX_RECENT = 64  # inputs at the origin, each of which is several features of the linear forecast


@dataclass(frozen=True)
class WindowSpec:
    """What a window holds. Spans are in typical steps.

    Attributes
    ----------
    context, reach : Knots
        Before and after the origin, which is a series's last observation.
    at_observations : bool
        Whether the history is read at its own times, and not at the context's knots.
    calendar : Calendar
    lags : tuple of float
        The seasons whose earlier values are inputs.
    relative : bool
        Whether a target is expressed as its departure from the context's level.
    shows_level : bool
        Whether that level is an input too, which lets a forecast revert to a long-run mean.
    unit : (targets,)
        The size of a typical departure.
    is_past : (covariates,)
        Which covariates are known only up to the origin.
    shelf_life : (covariates,)
        How far from an observation a covariate's value is fully trusted.
    lifetime : float or None
        The typical length of a series, if the time since its first target is an input.
    shows_mean : bool
        Whether the moments of a series's targets so far, and how fresh the last is, are known too.
    """

    context: TimeGrid
    reach: TimeGrid
    at_observations: bool
    calendar: Calendar
    lags: tuple[float, ...]
    relative: bool
    shows_level: bool
    unit: np.ndarray
    is_past: np.ndarray
    shelf_life: np.ndarray
    lifetime: float | None = None
    shows_mean: bool = False

    @property
    def covariate_inputs(self) -> slice:
        """Where the covariates' present values lie among a window's inputs."""
        start = -(len(self.is_past) + 1) * (len(self.lags) + 1)
        return slice(start, start + len(self.is_past))

    def horizon_of(self, lead: np.ndarray) -> np.ndarray:
        """0 for a lead within the reach, 1 for one within the next reach, and so on."""
        return np.maximum(np.ceil((lead - SLACK) / self.reach.span) - 1, 0).astype(np.int64)
