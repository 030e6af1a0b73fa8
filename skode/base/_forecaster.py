"""sktime's interface over a model of tables."""

import copy
import datetime
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from skode.base._horizon import steps_after_ends
from skode.base._panel_index import PanelIndex
from skode.base._sktime_data import SktimeData, horizon_of, with_targets
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span, is_dated, read_times
from skode.forecasting._protocol import PredictArgs, Predictor

_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class BasePanelForecaster(BaseForecaster, ABC):
    """A forecaster that takes uneven times and holes, and answers at exactly the times asked.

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

    _known: SktimeData  # all that was passed, to refit on
    _fresh: SktimeData  # what was passed since the last fit
    _roster: PanelIndex

    @abstractmethod
    def _fit_table(self, X: pd.DataFrame, y: pd.DataFrame, horizon: Span | None) -> None:
        """`horizon` is what `fh` suggests, for a model that was given none."""

    @abstractmethod
    def _answer(self, query: PredictArgs) -> np.ndarray: ...

    @property
    def forecasters_(self) -> pd.DataFrame:
        """For a panel: a forecaster of each series alone. They all share this one's model."""
        if not self.is_fitted or self._roster.labels is None:
            raise AttributeError("Only a forecaster that is fitted to a panel has forecasters_.")
        views = np.fromiter(map(self._alone, range(len(self._roster))), object)
        return pd.DataFrame({"forecasters": views}, self._roster.labels)

    def _alone(self, position: int) -> Self:
        view = copy.copy(self)
        view._roster = self._roster.alone(position)
        view._set_cutoff(view._roster.ends)
        view._y_metadata = self._y_metadata | {"mtype": "pd.DataFrame", "scitype": "Series"}
        view._converter_store_y = {}
        return view

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        self._meet(y, PanelIndex.of(y.index))
        self._known = SktimeData.of(y, self._roster.for_model(X, "X"))
        self._horizon = self._horizon_of(fh)
        self._refit()
        return self

    def _meet(self, y: pd.DataFrame, roster: PanelIndex) -> None:
        """Note the form in which to answer."""
        self._roster, self._columns = roster, y.columns
        self._frequency = getattr(self.cutoff, "freq", None) if roster.labels is None else None

    def _read(self, y: pd.DataFrame, X: pd.DataFrame | None, roster: PanelIndex) -> SktimeData:
        y = roster.for_model(with_targets(y, self._columns), "y")
        return SktimeData.of(y, roster.for_model(X, "X"), self._known)

    def _horizon_of(self, fh: ForecastingHorizon | None) -> float | None:
        if fh is None:
            return None
        return horizon_of(self._known.y.index, self._roster.ends, self._times(fh))

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        roster = self._roster.updated(y.index)
        self._roster, news = roster, self._read(y, X, roster)
        self._known, self._fresh = self._known.merged(news), self._fresh.merged(news)
        if update_params:
            self._refit()
        return self

    def _refit(self) -> None:
        self._fit_table(*self._known.aligned(), self._horizon)
        self._fresh = self._known.emptied()

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        rows = self._roster.index(self._times(fh))
        return pd.DataFrame(self._answer(self._query(rows, X)), rows, self._columns)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        rows = self._roster.index(self._times(fh))
        values = self._answer(self._query(rows, X, np.array(alpha, float)))
        columns = self._get_columns("predict_quantiles", alpha=alpha)
        return pd.DataFrame(values.reshape(len(rows), -1), rows, columns)

    def _get_varnames(self) -> list[Hashable]:
        """sktime's are those of the last `update`, whose columns may be in another order."""
        names = super()._get_varnames()
        return list(self._columns) if set(names) == set(self._columns) else names

    def _query(
        self, rows: pd.Index, X: pd.DataFrame | None, probabilities: np.ndarray | None = None
    ) -> PredictArgs:
        news = SktimeData.of(self._fresh.y[:0], self._roster.for_model(X, "X"), like=self._known)
        fresh = self._fresh.merged(news)
        X, wanted = fresh.covariates_with(self._roster.index_for_model(rows), self._known)
        return PredictArgs(X, fresh.y, None, probabilities, wanted)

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
        """The times that `fh` asks of each series, one series after the other."""
        values, roster = fh.to_pandas(), self._roster
        ends = self.cutoff if roster.labels is None else roster.ends
        each = values[np.tile(np.arange(len(values)), len(ends))] if len(ends) > 1 else values
        if not fh.is_relative:
            return each
        if isinstance(values, pd.TimedeltaIndex):
            return each + read_times(ends, "the index").repeat(len(values))
        is_counted = ends.dtype.kind not in "mM"
        if roster.labels is None and (is_counted or (ends.dtype.kind == "M" and ends.freq)):
            return fh.to_absolute_index(ends)
        if is_counted:
            return ends.repeat(len(values)) + each.to_numpy()
        if self._frequency is not None:
            return pd.Index([ends[0] + step * self._frequency for step in values])
        last_rows = roster.index_for_model(roster.index(ends))
        return steps_after_ends(self._known.y.index, last_rows, values.to_numpy())


class BasePredictorForecaster(BasePanelForecaster):
    """A forecaster of skode's own, which the scikit-learn side can drive through its core too."""

    _core: Predictor

    @abstractmethod
    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor: ...

    def _fit_table(
        self,
        X: Any,
        y: Any,
        horizon: Span | None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
    ) -> None:
        self._core = self._fit_core(*Schema.fit(X, y, time_column, series_column), horizon)

    def _answer(self, query: PredictArgs) -> np.ndarray:
        return query.run(self._core, type(self).__name__)
