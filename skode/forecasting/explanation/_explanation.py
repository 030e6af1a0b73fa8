"""The parts of a window model's forecasts."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._schema import PredictionInput
from skode.data._times import Span
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import last_usable
from skode.forecasting.explanation._decomposition import level_and_seasons
from skode.forecasting.explanation._reference import Reference
from skode.stats._shapley import shapley_weights


@dataclass(frozen=True)
class Explanation:
    """Parts in the user's units, which add up to the point forecasts. The level is the first."""

    values: np.ndarray  # (rows, targets, parts)
    names: tuple[Hashable, ...]

    def with_part(self, name: str, values: np.ndarray) -> Self:
        names = (*self.names, _unused(name, self.names))
        return type(self)(np.dstack([self.values, values]), names)

    def frame(self, index: pd.Index | None, targets: Sequence[Hashable]) -> pd.DataFrame:
        """A column per part, under the target's name if there are several."""
        columns = pd.Index(self.names, tupleize_cols=False)
        if len(targets) > 1:
            columns = pd.MultiIndex.from_product([list(targets), columns])
        return pd.DataFrame(self.values.reshape(len(self.values), -1), index, columns)


def explain(predictor: WindowPredictor, inputs: PredictionInput, lead: Span | None) -> Explanation:
    """forecast = level + recent + seasons + holidays + covariates

    The holidays and the covariates get their Shapley values, from the forecast that has them all at
    their `Reference`. Of that forecast, the level and the seasons are what the model's forecasts
    of the earlier rows had too, and `recent` is the rest.
    """
    reference, covariates = Reference.of(predictor), predictor.schema.covariates.names
    is_player = np.array([reference.has_special_days, *[True] * len(covariates)])
    coalitions, weights = shapley_weights(int(is_player.sum()))
    is_actual = np.zeros((len(coalitions), len(is_player)), bool)
    is_actual[:, is_player] = coalitions
    changes = [functools.partial(reference.imposed, is_actual=row) for row in is_actual]
    forecasts = predictor.changed_forecasts(inputs, lead, changes)
    base = next(forecasts)
    effects = np.zeros((*base.shape, len(is_player)))
    for forecast, weight in zip(forecasts, weights[1:], strict=True):
        effects[..., is_player] += (forecast - base)[..., None] * weight

    def earlier_forecast(rows: Rows, cutoff: np.ndarray) -> np.ndarray:
        earlier = replace(inputs, future=rows, cutoff=cutoff)
        return next(predictor.changed_forecasts(earlier, None, changes[:1], adapted=False))

    spec, time_axis = predictor.spec, predictor.schema.time_axis
    observed = inputs.known_rows(predictor.rows).observed()
    last = last_usable(observed, inputs, lead, time_axis)
    level, seasons = np.full_like(base, np.nan), np.zeros((*base.shape, len(spec.periods)))
    if (known := last >= 0).any():
        anchors, time = _anchors(observed, predictor.rows.observed()), inputs.future.time[known]
        level[known], seasons[known] = level_and_seasons(
            earlier_forecast, spec, observed, anchors, last[known], time
        )
    level = np.where(np.isnan(level), base - seasons.sum(-1), level)
    recent = base - level - seasons.sum(-1)
    own = ["level", "recent", *(f"season {time_axis.label(p)}" for p in spec.periods), "holidays"]
    names: list[Hashable] = []
    for name in own:
        names.append(_unused(name, [*names, *covariates]))
    return Explanation(np.dstack([level, recent, seasons, effects]), (*names, *covariates))


def _anchors(observed: Rows, fitted: Rows) -> np.ndarray:
    """For each observed row, the end of its series in `fit`, or the start of a new series."""
    end = fitted.last_until(observed.series, np.full(len(observed), np.finfo(float).max))
    start = np.searchsorted(observed.series, observed.series)
    return np.where(end >= 0, fitted.time[end], observed.time[start])


def _unused(name: str, taken: Sequence[Hashable]) -> str:
    """A covariate keeps its name, so a part of the same name gets an underscore."""
    while name in taken:
        name += "_"
    return name
