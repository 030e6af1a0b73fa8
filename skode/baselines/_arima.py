"""ARIMA."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skode._checks import as_list, check_count
from skode.baselines._sarima import Sarima
from skode.data._calendar import Calendar
from skode.data._rows import Rows
from skode.data._scaling import Scaler
from skode.data._schema import Schema
from skode.data._seasons import repeating_periods
from skode.data._times import Span
from skode.estimators._table_forecaster import CoreForecaster
from skode.forecasting._core import Core
from skode.forecasting._origins import History
from skode.forecasting._rules import RuleForecaster

# In steps. The cost of a seasonal ARIMA grows with the cube of its season.
_MAX_SEASON = 24
_MAX_FITTED, _WARM_UP = 20_000, 500


class ARIMA(CoreForecaster):
    """A regression on covariates and seasons, with seasonal ARIMA errors, by statsmodels.

    Rows are put on a grid of the typical step, and holes are left to the Kalman filter. Each
    target has a model of its own. Intervals come from the errors on the history.

    Parameters
    ----------
    order : (p, d, q), optional
        By default a KPSS test chooses d, and AICc chooses p and q up to 2.
    seasonal_order : (P, D, Q, steps), optional
        By default it is (0, 1, 1) at the shortest season, if that is at most 24 whole steps.
    periods : span or list of spans, optional
        The seasons. By default they are found in the data. Those that `seasonal_order` does not
        cover enter the regression as Fourier terms.
    holidays : str, optional
    past_covariates : column or list of columns, optional
        These are left out, since a regression needs its covariates in advance.

    Attributes
    ----------
    order_, seasonal_order_ : tuple
        Those of the first target.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import ARIMA
    >>> ARIMA(order=(0, 1, 1)).fit(load_airline()).seasonal_order_
    (0, 1, 1, 12)
    """

    def __init__(
        self,
        order: tuple[int, int, int] | None = None,
        seasonal_order: tuple[int, int, int, int] | None = None,
        *,
        periods: Span | Sequence[Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
    ) -> None:
        self.order = order
        self.seasonal_order = seasonal_order
        self.periods = periods
        self.holidays = holidays
        self.past_covariates = past_covariates
        super().__init__()

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Core:
        order, seasonal = (
            _checked(self.order, "order", 3),
            _checked(self.seasonal_order, "seasonal_order", 4),
        )
        if self.periods is None:
            periods = sorted(repeating_periods(rows.observed(), schema.clock))
        else:
            periods = sorted(
                schema.clock.steps(period, "periods") for period in as_list(self.periods)
            )
        if seasonal is None:
            fits = (
                periods
                and periods[0] % 1 == 0
                and 2 <= periods[0] <= min(_MAX_SEASON, len(rows) / 3)
            )
            seasonal = (0, 1, 1, int(periods[0])) if fits else (0, 0, 0, 0)
        calendar = Calendar(
            schema.clock, tuple(p for p in periods if p != seasonal[3]), self.holidays
        )
        is_known = ~schema.covariates.among(self.past_covariates, "past_covariates")
        rule = _Rule(Scaler.fit(rows, "standard"), calendar, is_known).fitted(
            History.of(rows), order, seasonal
        )
        self.order_, self.seasonal_order_ = rule.models[0].order, rule.models[0].seasonal_order
        return RuleForecaster.fit(schema, rows, rule)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"order": (1, 0, 0), "periods": ()}, {"order": (0, 1, 0)}]


@dataclass(frozen=True)
class _Rule:
    scaler: Scaler
    calendar: Calendar
    is_known: np.ndarray
    models: tuple[Sarima, ...] = ()

    def fitted(
        self, history: History, order: tuple[int, ...] | None, seasonal: tuple[int, ...]
    ) -> "_Rule":
        """With a model of each target, learned from the end of the longest series."""
        rows = self.scaler.apply(history.observed)
        rows = rows[rows.series == np.bincount(rows.series).argmax()]
        _, targets, regressors = self._gridded(
            history, rows[rows.time > rows.time[-1] - _MAX_FITTED]
        )
        return replace(
            self, models=tuple(Sarima.fit(y, regressors, order, seasonal) for y in targets.T)
        )

    def __call__(self, history: History, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        rows = self.scaler.apply(history.observed)
        series, last_known = rows.series[origin], rows.time[origin]
        forecast = np.empty((len(at), len(self.models)))
        for code in np.unique(series):
            own = series == code
            is_needed = (rows.time > last_known[own].min() - _WARM_UP) & (
                rows.time <= last_known[own].max()
            )
            start, targets, regressors = self._gridded(
                history, rows[is_needed & (rows.series == code)]
            )
            cell = np.rint(last_known[own]) - start
            lead, future = (
                np.maximum(at[own] - start - cell, 0),
                self._regressors(history, series[own], at[own]),
            )
            for k, model in enumerate(self.models):
                forecast[own, k] = model.forecast(
                    targets[:, k], regressors, cell.astype(int), lead, future
                )
        return self.scaler.targets.invert(forecast)

    def _gridded(self, history: History, rows: Rows) -> tuple[float, np.ndarray, np.ndarray]:
        """The first cell's position, and the targets and regressors of each cell, NaN for none.

        A cell takes its first row only, so that it holds nothing from after an origin within it.
        """
        cells, first = np.unique(np.rint(rows.time), return_index=True)
        values = np.hstack(
            [rows.targets[first], self._regressors(history, rows.series[first], rows.time[first])]
        )
        grid = np.full((int(cells[-1] - cells[0]) + 1, values.shape[1]), np.nan)
        grid[(cells - cells[0]).astype(int)] = values
        targets, regressors = np.hsplit(grid, [rows.targets.shape[1]])
        return cells[0], targets, regressors

    def _regressors(self, history: History, series: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The time itself, for a drift, then the calendar, and the covariates last known."""
        reading = history.covariates.read(series, time[:, None], time[:, None])
        held = np.where(np.isfinite(reading.distance), reading.value, np.nan)[:, 0]
        covariates = np.nan_to_num(self.scaler.covariates.apply_to_inputs(held))[:, self.is_known]
        return np.column_stack([time, self.calendar.features(time), covariates])


def _checked(order: Any, name: str, length: int) -> tuple[int, ...] | None:
    if order is None:
        return None
    if len(as_list(order)) != length:
        raise ValueError(f"{name}={order!r} must be {length} whole numbers, or None.")
    for number in order:
        check_count(f"Each number in {name}", number, minimum=0)
    return tuple(order)
