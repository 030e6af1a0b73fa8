"""A predictor for other libraries' models, which need evenly spaced values."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from skode.base._one_pass import forecast_with_quantiles
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._naive import NaiveModel
from skode.forecasting._protocol import last_usable
from skode.forecasting.windows._history import SeriesHistory

_MAX_STEPS = 10_000
_ORIGINS_PER_CALL = 256
_ROUNDING = 1e-3  # in steps


@dataclass(frozen=True)
class Grid:
    """One series at even steps, up to an origin. A column with no value at all is NaN.

    A step has the mean of the values within half a step, or else is interpolated.
    """

    series: int
    targets: np.ndarray  # (steps, targets)
    is_observed: np.ndarray  # (steps, targets), false where no value is within half a step
    covariates: np.ndarray  # (steps, covariates)
    future_covariates: np.ndarray  # (steps to forecast, covariates)

    @classmethod
    def of(cls, history: SeriesHistory, origin: int, model: "GridModel", lead: float) -> Self:
        """The model's steps that end at this row of `observed`, and those up to a lead."""
        rows, step = history.observed, model.step
        series, now = rows.series[[origin]], rows.time[origin]
        span = now - rows.time[np.searchsorted(rows.series, series[0])]
        past = now - step * np.arange(min(round(span / step) + 1, model.context))[::-1]
        future = now + step * np.arange(1, max(np.ceil(lead / step - _ROUNDING), 1) + 1)
        reads = [
            history.targets.read(series, past[None], now, step),
            history.covariates.read(series, past[None], now, step),
            history.covariates.read(series, future[None], now + lead + _ROUNDING, step),
        ]
        targets, *covariates = (np.where(np.isinf(r.distance), np.nan, r.value)[0] for r in reads)
        return cls(int(series[0]), targets, reads[0].distance[0] <= step / 2, *covariates)

    @property
    def n_future(self) -> int:
        return len(self.future_covariates)


class GridModel(Protocol):
    @property
    def context(self) -> int:
        """The most steps that it reads."""

    @property
    def step(self) -> float:
        """Of its grid, in typical steps."""

    def predict(self, grids: Sequence[Grid], probabilities: np.ndarray) -> Iterator[np.ndarray]:
        """For each, (future steps, targets, the point and then the quantiles), NaN for none."""


@dataclass(frozen=True, eq=False)
class GridPredictor:
    """A time between two steps is interpolated. Without a forecast, it gives the last value."""

    schema: Schema
    rows: Rows
    forecaster: GridModel

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._predict(inputs, np.empty(0), lead)[..., 0]

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self._predict(inputs, probabilities, lead)[..., 1:]

    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray:
        return self._predict(inputs, probabilities, None)

    def _predict(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None
    ) -> np.ndarray:
        history, future = SeriesHistory.of(inputs.known_rows(self.rows)), inputs.future
        last = last_usable(history.observed, inputs, lead, self.schema.time_axis)
        leads = np.where(last >= 0, future.time - history.observed.time[last], 0)
        if leads.max() > _MAX_STEPS:
            raise ValueError(
                f"A time to forecast is {leads.max():,.0f} steps after the last value, and this "
                f"model goes at most {_MAX_STEPS:,} ahead. Pass newer values, or an earlier time."
            )
        result = np.full((*future.targets.shape, 1 + len(probabilities)), np.nan)
        order = np.argsort(last, kind="stable")[np.sum(last < 0) :]
        by_origin = np.split(order, np.unique(last[order], return_index=True)[1])[1:]
        for start in range(0, len(by_origin), _ORIGINS_PER_CALL):
            batch, model = by_origin[start : start + _ORIGINS_PER_CALL], self.forecaster
            grids = [Grid.of(history, last[own[0]], model, leads[own].max()) for own in batch]
            for own, steps in zip(batch, model.predict(grids, probabilities), strict=True):
                result[own] = _interpolated(steps, leads[own] / model.step - 1)
        if (is_lacking := ~np.isfinite(result).all(-1, keepdims=True)).any():
            cutoff = np.where(last >= 0, history.observed.time[last], -np.inf)
            from_origins = PredictionInput(future, inputs.new_observations, cutoff)
            naive = forecast_with_quantiles(self._fallback, from_origins, probabilities)
            result = np.where(is_lacking, naive, result)
        return result

    @functools.cached_property
    def _fallback(self) -> LocalPredictor:
        return LocalPredictor.fit(self.schema, self.rows, NaiveModel())


def _interpolated(steps: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Along the first axis, and held beyond its ends."""
    position = position.clip(0, len(steps) - 1)
    left, right = (steps[side(position).astype(np.int64)] for side in (np.floor, np.ceil))
    return left + (position % 1)[:, None, None] * (right - left)
