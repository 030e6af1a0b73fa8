"""sktime's interface over a model of tables."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skode.data._frames import Table, horizon_of, steps_after
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span, is_dated, read_times
from skode.forecasting._core import Core, Query


class TableForecaster(BaseForecaster, ABC):
    """A forecaster that takes uneven times and holes, and answers at exactly the times asked."""

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skode",
        "maintainers": "skode",
        "y_inner_mtype": "pd.DataFrame",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "X-y-must-have-same-index": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    _known: Table  # all that was passed, to refit on
    _fresh: Table  # what was passed since the last fit

    @abstractmethod
    def _fit_table(self, X: pd.DataFrame, y: pd.DataFrame, horizon: Span | None) -> None:
        """`horizon` is what `fh` suggests, for a model that was given none."""

    @abstractmethod
    def _answer(self, query: Query) -> np.ndarray: ...

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        self._known, self._index_name = Table.of(y, X), y.index.name
        self._frequency = getattr(self.cutoff, "freq", None)
        self._horizon = None if fh is None else horizon_of(self._known.y.index, self._times(fh))
        self._refit()
        return self

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        news = Table.of(y, X, like=self._known)
        self._known, self._fresh = self._known.merged(news), self._fresh.merged(news)
        if update_params:
            self._refit()
        return self

    def _refit(self) -> None:
        self._fit_table(*self._known.aligned(), self._horizon)
        self._fresh = self._known.emptied()

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        times = self._times(fh)
        return pd.DataFrame(self._answer(self._query(times, X)), times, self._known.y.columns)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        times = self._times(fh)
        values = self._answer(self._query(times, X, np.array(alpha, float)))
        columns = self._get_columns("predict_quantiles", alpha=alpha)
        return pd.DataFrame(values.reshape(len(times), -1), times, columns)

    def _query(
        self, times: pd.Index, X: pd.DataFrame | None, probabilities: np.ndarray | None = None
    ) -> Query:
        fresh = self._fresh.merged(Table.of(self._fresh.y[:0], X, like=self._known))
        rows, wanted = fresh.covariates_with(times, self._known)
        return Query(rows, fresh.y, None, probabilities, wanted)

    def _check_fh(self, fh: Any, pred_int: bool = False) -> ForecastingHorizon | None:
        """Timestamps and durations need not keep to the data's frequency, as sktime would ask."""
        values = fh.to_pandas() if isinstance(fh, ForecastingHorizon) else fh
        if isinstance(values, str | datetime.date | datetime.timedelta):
            values = [values]
        if isinstance(values, list | np.ndarray | pd.Index) and len(values):
            values = pd.Index(values)
            if is_dated(values) and not isinstance(values, pd.PeriodIndex):
                values = read_times(values, "fh")
            if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex):
                self._fh = ForecastingHorizon(type(values)(values, freq=None))
                return self._fh
        return super()._check_fh(fh, pred_int)

    def _times(self, fh: ForecastingHorizon) -> pd.Index:
        values, cutoff = fh.to_pandas(), self.cutoff
        if not fh.is_relative:
            times = values
        elif isinstance(values, pd.TimedeltaIndex):
            times = values + (cutoff.to_timestamp() if cutoff.dtype.kind == "O" else cutoff)[0]
        elif cutoff.dtype.kind not in "mM" or (cutoff.dtype.kind == "M" and cutoff.freq):
            times = fh.to_absolute_index(cutoff)
        elif self._frequency is not None:
            times = pd.Index([cutoff[0] + step * self._frequency for step in values])
        else:
            times = steps_after(self._known.y.index, cutoff[0], values.to_numpy())
        return times.rename(self._index_name)


class CoreForecaster(TableForecaster):
    """A forecaster of skode's own, which the scikit-learn side can drive through its core too."""

    _core: Core

    @abstractmethod
    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Core: ...

    def _fit_table(
        self,
        X: Any,
        y: Any,
        horizon: Span | None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
    ) -> None:
        self._core = self._fit_core(*Schema.fit(X, y, time_column, series_column), horizon)

    def _answer(self, query: Query) -> np.ndarray:
        return query.put_to(self._core, type(self).__name__)
