"""Another library's sktime forecaster as a predictor of one series."""

import copy
import functools
import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skode.adapters._sktime_update import takes_new_data
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._protocol import last_usable


@dataclass(frozen=True, eq=False)
class RegularIndex:
    """The index that the forecaster sees: a regular one, if the fitted rows lie on any."""

    schema: Schema
    frequency: Any  # of dates; None if they have none, or for numeric time
    period: Any  # the frequency of a PeriodIndex, if the table had one

    @classmethod
    def of(cls, schema: Schema, rows: Rows, period: Any) -> Self:
        frequency = None
        if schema.time_axis.is_dated:
            frequency = _frequency(schema.time_axis.times(rows.time))
            if frequency is None and not (rows.time % 1).any():
                frequency = _frequency(schema.time_axis.times(np.arange(8.0)))
        return cls(schema, frequency, period)

    def labels(self, positions: np.ndarray) -> pd.Index:
        if not self.schema.time_axis.is_dated:
            if (positions % 1).any():
                raise ValueError(
                    "An sktime forecaster needs dates, or numbers a whole step apart, and these "
                    "times are neither. Use one of skode's forecasters, which take any times."
                )
            return pd.Index(positions.astype(np.int64))
        times = self.schema.time_axis.times(positions)
        return times if self.period is None else times.to_period(self.period)

    def frames(self, rows: Rows, requested: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The targets and covariates of sorted rows, on an index with every requested time."""
        labels = self.labels(rows.time)
        index = self._filled(labels.union(requested))
        if len(off_grid := labels.union(requested).difference(index)):
            raise ValueError(
                f"The time {off_grid[0]} is off the fitted grid of {self.frequency}. Use one of "
                "skode's forecasters, which take any times."
            )
        names = pd.Series(self.schema.covariates.sources, dtype=object)
        repeats = names.groupby(names).cumcount()
        columns = [f"{name}_{n}" if n else name for name, n in zip(names, repeats, strict=True)]
        y = pd.DataFrame(rows.targets, labels, list(self.schema.targets.names))
        return y.reindex(index), pd.DataFrame(rows.covariates, labels, columns).reindex(index)

    def _filled(self, index: pd.Index) -> pd.Index:
        if isinstance(index, pd.PeriodIndex):
            return pd.period_range(index[0], index[-1])
        if index.dtype.kind == "i":
            return pd.RangeIndex(index[0], index[-1] + 1)
        return pd.date_range(index[0], index[-1], freq=self.frequency) if self.frequency else index


def _frequency(times: pd.DatetimeIndex) -> Any:
    return pd.DatetimeIndex(times, freq="infer").freq


@dataclass(frozen=True, eq=False)
class SktimePredictor:
    forecaster: BaseForecaster
    schema: Schema
    rows: Rows
    index: RegularIndex
    fh: np.ndarray | None  # the steps, for a forecaster that must know them in fit

    @classmethod
    def fit(
        cls,
        forecaster: BaseForecaster,
        schema: Schema,
        rows: Rows,
        horizon: Span | None,
        period: Any,
    ) -> Self:
        fh = None
        if forecaster.get_tag("requires-fh-in-fit"):
            if horizon is None:
                raise ValueError(
                    f"{type(forecaster).__name__} must know its horizon in fit. Pass it, as in "
                    "as_regressor(forecaster, horizon='24h')."
                )
            fh = np.arange(1, math.ceil(schema.time_axis.steps(horizon, "horizon")) + 1)
        predictor = cls(forecaster, schema, rows, RegularIndex.of(schema, rows, period), fh)
        end = predictor.index.labels(rows.observed().time[-1:])
        y, X = predictor.index.frames(rows, end)
        forecaster.fit(**predictor._arguments(y, X, 0, y.index.get_loc(end[0]) + 1), fh=fh)
        return predictor

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._predict(inputs, lead, [None])[..., 0]

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        return self._predict(inputs, lead, probabilities.tolist())

    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray:
        return self._predict(inputs, None, [None, *probabilities.tolist()])

    def _predict(
        self, inputs: PredictionInput, lead: Span | None, levels: list[float | None]
    ) -> np.ndarray:
        """Bring a copy of the forecaster to each origin in turn, and predict from there.

        The result is (rows, targets, levels). A level is a probability, or None for the point.
        """
        rows, requested = self.rows.overlaid(inputs.new_observations), inputs.future
        observed, fitted = rows.observed(), self.rows.observed()
        last = last_usable(observed, inputs, lead, self.schema.time_axis)
        if lead is None:
            # Times within the fitted span get the forecaster's own in-sample prediction.
            last = np.maximum(last, observed.last_until(fitted.series[-1:], fitted.time[-1:]))
        if (last < 0).any():
            raise ValueError(f"With lead={lead!r}, the first rows of X have no history to go by.")
        times = self.index.labels(requested.time)
        y, X = self.index.frames(rows, times.unique())
        target = y.index.get_indexer(times)
        stop = y.index.get_indexer(self.index.labels(observed.time[last])) + 1
        known = y.index.get_loc(self.index.labels(fitted.time[-1:])[0]) + 1
        is_current = np.array_equal(observed.targets[: len(fitted)], fitted.targets, equal_nan=True)
        if is_current and stop.min() >= known:
            model = copy.deepcopy(self.forecaster)
        else:
            # What the forecaster was fitted on has changed, or lies past the first origin.
            known = stop.min()
            model = self._refitted(y, X, known)
        result, can_update = np.empty((len(requested), y.shape[1], len(levels))), False
        for end in np.unique(stop):
            predict = functools.partial(
                self._predict_from, y=y, X=X, known=end, target=target[stop == end]
            )
            if end > known:
                new, point = (
                    self._arguments(y, X, known, end),
                    functools.partial(predict, levels=[None]),
                )
                if can_update := can_update or takes_new_data(model, new, y.iloc[:end], point):
                    model.update(**new, update_params=False)
                else:
                    model = self._refitted(y, X, end)
            known, result[stop == end] = end, predict(model, levels=levels)
        if not np.isfinite(result).all():
            raise ValueError(f"{type(model).__name__} returned a forecast that is NaN or infinite.")
        return result

    def _refitted(self, y: pd.DataFrame, X: pd.DataFrame, stop: int) -> BaseForecaster:
        return self.forecaster.clone().fit(**self._arguments(y, X, 0, stop), fh=self.fh)

    def _predict_from(
        self,
        model: BaseForecaster,
        y: pd.DataFrame,
        X: pd.DataFrame,
        known: int,
        target: np.ndarray,
        levels: list[float | None],
    ) -> np.ndarray:
        """Predict every row from the origin on, since many forecasters cannot skip any."""
        first, stop = min(target.min(), known), target.max() + 1
        future = self._arguments(y, X, known, stop)["X"] if stop > known else None
        fh = None
        if self.fh is None:
            fh = ForecastingHorizon(y.index[first:stop], is_relative=False)
        elif first < known or stop - known > len(self.fh):
            raise ValueError(
                f"{type(model).__name__} was fitted for {len(self.fh)} steps ahead, and cannot "
                f"answer for others. Raise `horizon`, or pass new targets in `observed`."
            )
        alpha = sorted({level for level in levels if level is not None})
        tables = [model.predict_quantiles(fh, future, alpha)] if alpha else []
        tables += [model.predict(fh, future)] if None in levels else []
        values = np.dstack([np.asarray(t, float).reshape(len(t), y.shape[1], -1) for t in tables])
        return values[target - first][..., [[*alpha, None].index(level) for level in levels]]

    def _arguments(self, y: pd.DataFrame, X: pd.DataFrame, start: int, stop: int) -> dict[str, Any]:
        uses_X = X.shape[1] and self.forecaster.get_tag("capability:exogenous")
        targets = y.iloc[start:stop]
        if y.shape[1] == 1:
            # statsmodels loses the values that are appended to a series named 0.
            targets = targets.iloc[:, 0].rename(str(y.columns[0]))
        return {"y": targets, "X": X.iloc[start:stop] if uses_X else None}
