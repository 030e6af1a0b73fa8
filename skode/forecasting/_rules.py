"""Forecasts by a rule that needs no windows, with intervals from its errors on the history."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.data._scaling import Scale
from skode.data._schema import Question, Schema
from skode.data._times import Span
from skode.forecasting._calibration import Calibration
from skode.forecasting._core import finite, last_usable
from skode.forecasting._examples import Pairs
from skode.forecasting._origins import History
from skode.forecasting._rolling import Estimate

# From a history, the index of each forecast's origin among its observed rows, and each forecast's
# time, to (forecasts, targets). NaN stands for no answer.
Rule = Callable[[History, np.ndarray, np.ndarray], np.ndarray]

# The reach in steps, and the origins and rows for each, on which a rule is tried.
_TRIALS = ((8, (500, 8)), (64, (300, 32)), (1024, (100, 32)))


@dataclass(frozen=True, eq=False)
class RuleForecaster:
    schema: Schema
    rows: Rows
    rule: Rule
    scale: Scale
    calibration: Calibration

    @classmethod
    def fit(cls, schema: Schema, rows: Rows, rule: Rule) -> Self:
        history, scale, rng = History.of(rows), Scale.fit(rows.targets), np.random.default_rng(0)
        observed, parts = history.observed, []
        for reach, shape in _TRIALS:
            pairs = Pairs.draw(history, np.ones(len(observed), bool), reach, shape, rng)
            window, query = np.nonzero(~np.isnan(pairs.targets).all(-1))
            origin = observed.last_until(pairs.origins.series, pairs.origins.last_known)
            parts.append((origin[window], pairs.at[window, query], pairs.targets[window, query]))
        origin, at, truth = map(np.concatenate, zip(*parts, strict=True))
        error = (truth - rule(history, origin, at)) / scale.unit if len(at) else truth
        # A wild value would otherwise set the width of every interval.
        error = np.clip(error, -20, 20)
        typical = (np.nansum(np.abs(error), 0) + scale.varies) / (np.sum(~np.isnan(error), 0) + 1)
        calibration = Calibration.fit(at - observed.time[origin], error, typical, len(observed))
        return cls(schema, rows, rule, scale, calibration)

    def forecast(self, question: Question, lead: Span | None = None) -> np.ndarray:
        return self._estimate(question, lead).mean

    def quantiles(
        self, question: Question, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self.calibration.quantiles(self._estimate(question, lead), probabilities)

    def _estimate(self, question: Question, lead: Span | None) -> Estimate:
        """Where there is no history, the answer is the median of `fit`."""
        history, asked = History.of(self.rows.overlaid(question.news)), question.asked
        last = last_usable(history.observed, question, lead, self.schema.clock)
        mean = np.full(asked.targets.shape, np.nan)
        if (known := last >= 0).any():
            mean[known] = self.rule(history, last[known], asked.time[known])
        width = self.calibration.width_at(asked.time - history.observed.time[last])
        spread = self.scale.unit * np.where(np.isnan(mean), 1, width)
        return Estimate(finite(np.where(np.isnan(mean), self.scale.centre, mean)), spread)
