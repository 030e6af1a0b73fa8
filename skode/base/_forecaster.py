"""The base classes of skode's sktime forecasters."""

import copy
import datetime
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skode.base._horizon import closed_series, skip_closed_times, steps_after_cutoffs
from skode.base._panel_index import PanelIndex
from skode.base._parsed_table import SktimeArgs
from skode.base._sktime_data import SktimeData, for_sktime, horizon_of, with_targets
from skode.data._opening_times import OpeningTimes
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span, is_dated, read_times
from skode.forecasting._protocol import PredictArgs, Predictor

_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class BasePanelForecaster(BaseForecaster, ABC):
    """Takes irregular times and missing values, and predicts at exactly the times of `fh`.

    One model serves all the series of a panel. A relative `fh` counts from each series's own end.
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skode",
        "maintainers": "skode",
        "y_inner_mtype": _FRAMES,
        "X_inner_mtype": _FRAMES,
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

    _data: SktimeData  # all that was passed, to refit on
    _new_data: SktimeData  # what was passed since the last fit
    _panel_index: PanelIndex
    _horizon: Any  # a span or None, for a model that has none of its own

    @abstractmethod
    def _fit_table(self, X: pd.DataFrame, y: pd.DataFrame, horizon: Span | None) -> None:
        """`horizon` is what `fh` suggests, for a model that was given none."""

    @abstractmethod
    def _predict_array(self, args: PredictArgs) -> np.ndarray: ...

    @property
    def forecasters_(self) -> pd.DataFrame:
        """For a panel: a forecaster of each series alone. They all share this one's model."""
        if not self.is_fitted or self._panel_index.labels is None:
            raise AttributeError("Only a forecaster that is fitted to a panel has forecasters_.")
        views = np.fromiter(map(self._single_series, range(len(self._panel_index))), object)
        return pd.DataFrame({"forecasters": views}, self._panel_index.labels)

    def _single_series(self, position: int) -> Self:
        view = copy.copy(self)
        view._panel_index = self._panel_index.single_series(position)
        view._set_cutoff(view._panel_index.cutoffs)
        view._y_metadata = self._y_metadata | {"mtype": "pd.DataFrame", "scitype": "Series"}
        view._converter_store_y = {}
        return view

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        self._remember_index(y, PanelIndex.of(y.index))
        self._data = SktimeData.of(y, self._panel_index.for_model(X, "X"))
        self._horizon = self._horizon_of(fh)
        self._refit()
        return self

    def _remember_index(self, y: pd.DataFrame, panel_index: PanelIndex) -> None:
        """Keep the series, columns and frequency that predictions are labelled with."""
        self._panel_index, self._columns = panel_index, y.columns
        self._frequency = getattr(self.cutoff, "freq", None) if panel_index.labels is None else None

    def _read(self, y: pd.DataFrame, X: pd.DataFrame | None, panel_index: PanelIndex) -> SktimeData:
        y = panel_index.for_model(with_targets(y, self._columns), "y")
        return SktimeData.of(y, panel_index.for_model(X, "X"), self._data)

    def _horizon_of(self, fh: ForecastingHorizon | None) -> float | None:
        if fh is None:
            return None
        closed = list(self._closed_series()) if fh.is_relative else []
        return horizon_of(self._data.y.index, self._panel_index.cutoffs, self._times(fh), closed)

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        panel_index = self._panel_index.updated(y.index)
        self._panel_index, new = panel_index, self._read(y, X, panel_index)
        self._data, self._new_data = self._data.merged(new), self._new_data.merged(new)
        if update_params:
            self._refit()
        return self

    def _refit(self) -> None:
        self._fit_table(*self._data.aligned(), self._horizon)
        self._new_data = self._data.emptied()

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        rows = self._panel_index.index(self._times(fh))
        return pd.DataFrame(self._predict_array(self._predict_args(rows, X)), rows, self._columns)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        rows = self._panel_index.index(self._times(fh))
        values = self._predict_array(self._predict_args(rows, X, np.array(alpha, float)))
        columns = self._get_columns("predict_quantiles", alpha=alpha)
        return pd.DataFrame(values.reshape(len(rows), -1), rows, columns)

    def _get_varnames(self) -> list[Hashable]:
        """sktime's are those of the last `update`, whose columns may be in another order."""
        names = super()._get_varnames()
        return list(self._columns) if set(names) == set(self._columns) else names

    def _predict_args(
        self, rows: pd.Index, X: pd.DataFrame | None, probabilities: np.ndarray | None = None
    ) -> PredictArgs:
        new = SktimeData.of(
            self._new_data.y[:0], self._panel_index.for_model(X, "X"), like=self._data
        )
        new_data = self._new_data.merged(new)
        X, requested = new_data.covariates_with(self._panel_index.index_for_model(rows), self._data)
        return PredictArgs(X, new_data.y, None, probabilities, requested)

    def _check_X_y(self, X: Any = None, y: Any = None, *args: Any, **kwargs: Any) -> Any:
        """Unlike sktime, accept Arrow tables, and Polars frames with a column of dates."""
        y = for_sktime(y)
        times = self.cutoff if y is None else getattr(y, "index", None)
        X = for_sktime(X, indexed_by_time=isinstance(times, pd.Index) and is_dated(times))
        return super()._check_X_y(X, y, *args, **kwargs)

    def _check_fh(self, fh: Any, pred_int: bool = False) -> ForecastingHorizon | None:
        """Unlike sktime, accept timestamps and durations that are off the data's frequency."""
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
        """The times of `fh` in each series, one series after the other."""
        values, panel_index = fh.to_pandas(), self._panel_index
        cutoffs = self.cutoff if panel_index.labels is None else panel_index.cutoffs
        each = values[np.tile(np.arange(len(values)), len(cutoffs))] if len(cutoffs) > 1 else values
        if not fh.is_relative:
            return each
        if isinstance(values, pd.TimedeltaIndex):
            return each + read_times(cutoffs, "the index").repeat(len(values))
        times = self._steps_after(cutoffs, fh)
        return skip_closed_times(times, self._closed_series(), cutoffs, values.to_numpy())

    def _steps_after(self, cutoffs: pd.Index, fh: ForecastingHorizon) -> pd.Index:
        """The times of a relative `fh` of integers, if no series were ever closed."""
        values, panel_index = fh.to_pandas(), self._panel_index
        is_counted = cutoffs.dtype.kind not in "mM"
        if panel_index.labels is None and (
            is_counted or (cutoffs.dtype.kind == "M" and cutoffs.freq)
        ):
            return fh.to_absolute_index(cutoffs)
        if is_counted:
            return cutoffs.repeat(len(values)) + np.tile(values.to_numpy(), len(cutoffs))
        if self._frequency is not None:
            return pd.Index([cutoffs[0] + step * self._frequency for step in values])
        last_rows = panel_index.index_for_model(panel_index.index(cutoffs))
        return steps_after_cutoffs(self._data.y.index, last_rows, values.to_numpy())

    def _closed_series(self) -> dict[int, OpeningTimes]:
        """By position in the panel. An index of dates with a frequency says itself what to skip."""
        panel_index = self._panel_index
        if self._frequency is not None and not isinstance(panel_index.cutoffs, pd.PeriodIndex):
            return {}
        last_rows = panel_index.index_for_model(panel_index.index(panel_index.cutoffs))
        return closed_series(self._data.y.index, last_rows)


class BasePredictorForecaster(BasePanelForecaster):
    """A forecaster of skode's own, whose predictor `as_regressor` can use directly."""

    _predictor: Predictor
    _is_regridded: ClassVar[bool] = False  # whether it puts the rows on a grid of the typical step

    @abstractmethod
    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor: ...

    def _fit_table(self, X: pd.DataFrame, y: pd.DataFrame, horizon: Span | None) -> None:
        self._predictor = self._fit_predictor(*Schema.fit(X, y), horizon)

    def _adopt(
        self, predictor: Predictor, y: Any, X: pd.DataFrame | None, horizon: Span | None
    ) -> None:
        """Take the state that `fit(y, X)` would leave, with a predictor that is already trained."""
        self._check_X_y(y=y.iloc[-1:])  # from which sktime learns in what form to predict
        frame = pd.DataFrame(y)
        self._set_cutoff_from_y(frame)
        self._remember_index(frame, PanelIndex.of(frame.index))
        self._data = SktimeData.of(frame, X)
        self._new_data, self._horizon, self._predictor = self._data.emptied(), horizon, predictor
        self._state, self._is_vectorized = "fitted", False

    def _predict_args(
        self, rows: pd.Index, X: pd.DataFrame | None, probabilities: np.ndarray | None = None
    ) -> PredictArgs:
        return SktimeArgs(**vars(super()._predict_args(rows, X, probabilities)))

    def _predict_array(self, args: PredictArgs) -> np.ndarray:
        return args.run(self._predictor, type(self).__name__)
