"""ARIMA."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skode._checks import as_list, check_count
from skode.base._forecaster import BasePredictorForecaster
from skode.baselines._series_arima import ARIMAConfig, SeriesArima
from skode.data._each_series import places_by_series, rows_of
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._per_series import last_value
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._history import ScaledHistory


class ARIMA(BasePredictorForecaster):
    """A regression on covariates and seasons, with seasonal ARIMA errors, by statsmodels.

    Rows are put on a grid of the typical step, and holes are left to the Kalman filter. Each
    target of each series has a model of its own. Intervals come from the errors on the history.

    A series first seen at prediction is fitted on its rows up to its first origin. With fewer than
    five values to fit, the forecast is the last value.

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
        Those of the first target of the longest series.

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

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        periods = tuple(
            schema.time_axis.steps(period, "periods") for period in as_list(self.periods)
        )
        settings = ARIMAConfig(
            schema.time_axis,
            _checked(self.order, "order", 3),
            _checked(self.seasonal_order, "seasonal_order", 4),
            None if self.periods is None else periods,
            self.holidays,
            ~schema.covariates.among(self.past_covariates, "past_covariates"),
        )
        history = ScaledHistory.of(rows)
        rule = _Rule.fit(settings, history)
        self._report(rule.fitted(int(np.bincount(history.observed.series).argmax())))
        return LocalPredictor.fit(schema, rows, rule)

    def _report(self, series: SeriesArima | None) -> None:
        """Set the orders to those of one series. The last value is a random walk's forecast."""
        model = None if series is None else series.models[0]
        self.order_ = (0, 1, 0) if model is None else model.order
        self.seasonal_order_ = (0, 0, 0, 0) if model is None else model.seasonal_order

    def _alone(self, position: int) -> Self:
        view, core = super()._alone(position), self._core
        assert isinstance(core, LocalPredictor)
        assert isinstance(core.rule, _Rule)
        question = view._query(view._roster.ends, None).question(core.schema, "ARIMA")
        view._report(core.rule.fitted(question.future.series[0]))
        return view

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"order": (1, 0, 0), "periods": ()}, {"order": (0, 1, 0)}]


@dataclass(frozen=True)
class _Rule:
    settings: ARIMAConfig
    models: tuple[SeriesArima | None, ...]  # by series; None for one too short

    @classmethod
    def fit(cls, settings: ARIMAConfig, history: ScaledHistory) -> Self:
        rows = history.observed
        each = (rows_of(rows, code) for code in range(rows.series.max() + 1))
        return cls(settings, tuple(SeriesArima.fit(settings, history, own) for own in each))

    def fitted(self, code: int) -> SeriesArima | None:
        return self.models[code] if code < len(self.models) else None

    def __call__(self, history: ScaledHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        forecast = last_value(history, origin, at)
        for code, own in places_by_series(history.observed.series[origin]):
            rows, last_known = rows_of(history.observed, code), history.observed.time[origin[own]]
            model = self.fitted(code) or SeriesArima.fit(
                self.settings, history, rows[rows.time <= last_known.min()]
            )
            if model is not None:
                modelled = model.forecast(history, rows, last_known, at[own])
                forecast[own] = np.where(np.isnan(modelled), forecast[own], modelled)
        return forecast


def _checked(order: Any, name: str, length: int) -> tuple[int, ...] | None:
    if order is None:
        return None
    if len(as_list(order)) != length:
        raise ValueError(f"{name}={order!r} must be {length} whole numbers, or None.")
    for number in order:
        check_count(f"Each number in {name}", number, minimum=0)
    return tuple(order)
