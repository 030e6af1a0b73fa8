"""ARIMA."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skode._checks import as_list, check_count
from skode.base._forecaster import BasePredictorForecaster
from skode.baselines._series_arima import ARIMAConfig, SeriesARIMA
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._naive import NaiveModel
from skode.forecasting._per_series import MIN_VALUES, models_by_series
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._history import SeriesHistory


class ARIMA(BasePredictorForecaster):
    """A regression on covariates and seasons, with seasonal ARIMA errors, by statsmodels.

    Rows are put on a grid of the typical step, and the Kalman filter skips missing values. Each
    target of each series has a model of its own. Intervals come from the errors on the history.

    A series first seen at prediction is fitted on its rows up to its first origin. With fewer than
    five values to fit, the forecast is the last value.

    Parameters
    ----------
    order : (p, d, q), optional
        By default a KPSS test chooses d, and AICc chooses p and q up to 2.
    seasonal_order : (P, D, Q, steps), optional
        By default it is (0, 1, 1) at the shortest season, if that is at most 24 whole steps. A
        longer season that holds whole ones of the shortest, as a week holds days, takes its place
        if it fits better.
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

    _is_regridded = True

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

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        periods = tuple(schema.time_axis.steps(span, "periods") for span in as_list(self.periods))
        config = ARIMAConfig(
            schema.time_axis,
            _checked(self.order, "order", 3),
            _checked(self.seasonal_order, "seasonal_order", 4),
            None if self.periods is None else periods,
            self.holidays,
            ~schema.covariates.mask_of(self.past_covariates, "past_covariates"),
        )
        history = SeriesHistory.of(rows)
        model = PerSeriesARIMA.fit(config, history)
        self._set_orders(model.models.get(int(np.bincount(history.observed.series).argmax())))
        return LocalPredictor.fit(schema, rows, model)

    def _set_orders(self, series: SeriesARIMA | None) -> None:
        """Set the orders to those of one series. The last value is a random walk's forecast."""
        model = None if series is None else series.models[0]
        self.order_ = (0, 1, 0) if model is None else model.order
        self.seasonal_order_ = (0, 0, 0, 0) if model is None else model.seasonal_order

    def _single_series(self, position: int) -> Self:
        view, predictor = super()._single_series(position), self._predictor
        assert isinstance(predictor, LocalPredictor)
        assert isinstance(predictor.model, PerSeriesARIMA)
        args = view._predict_args(view._panel_index.cutoffs, None)
        inputs = args.parse(predictor.schema, "ARIMA")
        view._set_orders(predictor.model.models.get(inputs.future.series[0]))
        return view

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"order": (1, 0, 0), "periods": ()}, {"order": (0, 1, 0)}]


@dataclass(frozen=True)
class PerSeriesARIMA:
    """An ARIMA for each series, and the last value where there is none."""

    config: ARIMAConfig
    models: dict[int, SeriesARIMA]  # by series

    @classmethod
    def fit(cls, config: ARIMAConfig, history: SeriesHistory) -> Self:
        rows = history.observed
        codes = np.flatnonzero(np.bincount(rows.series) >= MIN_VALUES).tolist()
        return cls(config, {k: SeriesARIMA.fit(config, history, rows.of_series(k)) for k in codes})

    def predict_at(self, history: SeriesHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        forecast, rows = NaiveModel().predict_at(history, origin, at), history.observed
        fit = functools.partial(SeriesARIMA.fit, self.config, history)
        series, last_known = rows.series[origin], rows.time[origin]
        for code, model, own in models_by_series(self.models, fit, rows, series, last_known):
            modelled = model.forecast(history, rows.of_series(code), last_known[own], at[own])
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
