"""Forecasts by a rule that needs no windows, with intervals from its errors on the history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._protocol import check_finite, last_usable
from skode.forecasting._units import Units, relevant
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._instances import Instances
from skode.stats._calibration import Calibration, PointAndScale

# From a history, the index of each forecast's origin among its observed rows, and each forecast's
# time, to (forecasts, targets). NaN stands for no answer.
Rule = Callable[[ScaledHistory, np.ndarray, np.ndarray], np.ndarray]

# The reach in steps, and the origins and rows for each, on which a rule is tried.
_TRIALS = ((8, (500, 8)), (64, (300, 32)), (1024, (100, 32)))


@dataclass(frozen=True, eq=False)
class LocalPredictor:
    schema: Schema
    rows: Rows
    rule: Rule
    units: Units
    calibration: Calibration

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, rule: Rule) -> Self:
        history, units, rng = (
            ScaledHistory.of(rows),
            Units.fit(schema, rows),
            np.random.default_rng(0),
        )
        observed, parts = history.observed, []
        for reach, shape in _TRIALS:
            pairs = Instances.draw(history, np.ones(len(observed), bool), reach, shape, rng)
            window, query = np.nonzero(~np.isnan(pairs.targets).all(-1))
            origin = observed.last_until(pairs.origins.series, pairs.origins.last_known)
            parts.append((origin[window], pairs.at[window, query], pairs.targets[window, query]))
        origin, at, truth = map(np.concatenate, zip(*parts, strict=True))
        unit, varies = units.at(rows, observed[origin]), units.scaler.targets.varies
        error = (truth - rule(history, origin, at)) / unit if len(at) else truth
        # A wild value would otherwise set the width of every interval.
        error = np.clip(error, -20, 20)
        typical = (np.nansum(np.abs(error), 0) + varies) / (np.sum(~np.isnan(error), 0) + 1)
        calibration = Calibration.fit(at - observed.time[origin], error, typical, len(observed))
        return cls(schema, rows, rule, units, calibration)

    def forecast(self, question: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._estimate(question, lead).point

    def quantiles(
        self, question: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self.calibration.quantiles(self._estimate(question, lead), probabilities)

    def _estimate(self, question: PredictionInput, lead: Span | None) -> PointAndScale:
        """Where there is no history, the answer is the median of `fit`."""
        rows, scale = relevant(self.rows, question), self.units.scaler.targets
        history, asked = ScaledHistory.of(rows), question.future
        last = last_usable(history.observed, question, lead, self.schema.time_axis)
        mean = np.full(asked.targets.shape, np.nan)
        if (known := last >= 0).any():
            mean[known] = self.rule(history, last[known], asked.time[known])
        origins = history.observed[last]
        width = self.calibration.width_at(asked.time - origins.time) * self.units.at(rows, origins)
        spread = np.where(np.isnan(mean), scale.scale, width)
        return PointAndScale(check_finite(np.where(np.isnan(mean), scale.loc, mean)), spread)
