"""Choose a design's seasons and level by the cross-validated error of a linear forecast."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._instances import Instances, for_sparse
from skode.forecasting.windows._linear import linear_error
from skode.forecasting.windows._spec import WindowSpec

_MAX_LAGS = 3
_SHAPE = (2000, 6)
# The share by which an input must cut the error. Lags bring more inputs than phases do.
_GAIN_OF_PHASE, _GAIN_OF_LAG, _GAIN_OF_LEVEL = 0.002, 0.01, 0.01


@dataclass(frozen=True)
class ForwardSelection:
    """The best design so far, its error, and the pairs that judge designs."""

    design: WindowSpec
    error: float
    pairs: Instances

    @classmethod
    def of(cls, design: WindowSpec, pairs: Instances) -> Self:
        examples = pairs.examples(design, with_knots=False)
        return cls(design, linear_error(examples) if len(pairs) else np.nan, pairs)

    def with_what_helps(self, periods: list[float]) -> Self:
        """Add the phases, the level and the lags one by one, and keep those that help."""
        for period in periods:
            self = self._or(with_phase(self.design, period), _GAIN_OF_PHASE)
        if self.design.relative:
            self = self._or(replace(self.design, shows_level=True), _GAIN_OF_LEVEL)
        for period in periods:
            if len(lags := self.design.lags) < _MAX_LAGS:
                self = self._or(
                    replace(self.design, lags=tuple(sorted([*lags, period]))), _GAIN_OF_LAG
                )
        return self

    def with_life_story(self, lifetime: float) -> Self:
        """Add what only many series can teach: the use of a series's mean, and of its age."""
        self = self._or(replace(self.design, shows_mean=True), _GAIN_OF_PHASE)
        return self._or(replace(self.design, lifetime=lifetime), _GAIN_OF_PHASE)

    def _or(self, candidate: WindowSpec, gain: float) -> Self:
        other = self.of(candidate, self.pairs)
        return other if other.error < (1 - gain) * self.error else self


def draw_pairs(history: ScaledHistory, design: WindowSpec, rng: np.random.Generator) -> Instances:
    everywhere = np.ones(len(history.observed), bool)
    shape = _SHAPE[0], for_sparse(_SHAPE, history.observed)[1]
    return Instances.draw(history, everywhere, design.reach.span, shape, rng)


def with_phase(design: WindowSpec, period: float) -> WindowSpec:
    calendar = replace(design.calendar, periods=(*design.calendar.periods, period))
    return replace(design, calendar=calendar)
