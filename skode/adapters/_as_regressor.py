"""as_regressor."""

from collections.abc import Hashable
from typing import Any, Self

import pandas as pd
from sktime.forecasting.base import BaseForecaster

from skode.adapters._as_forecaster import RegressorAsForecaster
from skode.adapters._pretrained import PretrainedPredictor
from skode.adapters._sktime_panel import SktimePanelPredictor
from skode.adapters._sktime_predictor import SktimePredictor
from skode.base._explain import ExplainingRegressor
from skode.base._forecaster import BasePredictorForecaster
from skode.base._parsed_table import sktime_frames, sktime_index
from skode.data._columns import as_frame, record_columns
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._protocol import Predictor


def as_regressor(
    forecaster: BaseForecaster,
    *,
    horizon: Span | None = None,
    time_column: Hashable | None = None,
    series_column: Hashable | None = None,
) -> "ForecasterAsRegressor":
    """Any sktime forecaster as a regressor, with the methods of `LatentODERegressor`.

    Parameters are reached with the prefix `forecaster__`. skode's own forecasters then take every
    table that `LatentODERegressor` does, and a pretrained one is not trained again. Another is
    cloned for each series, and gets new observations through its `update`, or by a refit at each
    origin if that does not take them.

    Parameters
    ----------
    forecaster : sktime forecaster
    horizon : span, optional
        Stands for the `fh` of `fit`, which some forecasters need and skode's own learn from.
    time_column, series_column : column, optional
        Where the time and the name of the series are, if not in the index.

    Examples
    --------
    >>> import pandas as pd
    >>> from skode.baselines import Persistence
    >>> X = pd.DataFrame(index=[0.5, 1.0, 2.5, 3.0, 4.5])
    >>> as_regressor(Persistence()).fit(X.iloc[:3], [1, 2, 3]).predict(X.iloc[3:], observed=[4, 5])
    array([3., 4.])
    """
    if not isinstance(forecaster, BaseForecaster):
        raise TypeError(f"as_regressor needs an sktime forecaster, but got {forecaster!r}.")
    return ForecasterAsRegressor(forecaster, horizon, time_column, series_column)


class ForecasterAsRegressor(ExplainingRegressor):
    """What `as_regressor` returns. The fitted clone of `forecaster` is `forecaster_`.

    Where each series has a clone of its own, it is that of the longest.
    """

    def __init__(
        self,
        forecaster: BaseForecaster,
        horizon: Span | None = None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
    ) -> None:
        self.forecaster = forecaster
        self.horizon = horizon
        self.time_column = time_column
        self.series_column = series_column

    def fit(self, X: Any, y: Any) -> Self:
        forecaster = self.forecaster.clone()
        if isinstance(forecaster, BasePredictorForecaster):
            self._predictor = self._fit_own(forecaster, X, y)
        else:
            schema, rows = Schema.fit(X, y, self.time_column, self.series_column)
            arguments = forecaster, schema, rows, self.horizon, _period_of(X)
            if schema.is_panel:
                self._predictor = panel = SktimePanelPredictor.fit(*arguments)
                forecaster = panel.longest
            else:
                self._predictor = SktimePredictor.fit(*arguments)
        self.forecaster_ = forecaster
        record_columns(self, self._predictor.schema.columns)
        return self

    def _fit_own(self, forecaster: BasePredictorForecaster, X: Any, y: Any) -> Predictor:
        """Train one of skode's on the parsed rows, since sktime's `fit` takes fewer tables."""
        pretrained = getattr(forecaster, "pretrained_", None)
        model = None if pretrained is None else pretrained.model.forward
        like = None if model is None else model.schema
        schema, rows = Schema.fit(X, y, self.time_column, self.series_column, like)
        index = sktime_index(schema, rows, as_frame(X))
        if model is not None:
            if index is not None:
                forecaster.fit(*sktime_frames(schema, rows, index))
            return PretrainedPredictor(schema, rows, model)
        predictor = forecaster._fit_predictor(schema, rows, self.horizon)
        if index is not None:
            forecaster._adopt(predictor, *sktime_frames(schema, rows, index), self.horizon)
        return predictor

    def __sklearn_clone__(self) -> Self:
        """scikit-learn's clone of a forecaster would lose its pretraining and its config."""
        copy = super().__sklearn_clone__()
        copy.forecaster = self.forecaster.clone()
        return copy

    @property
    def _name(self) -> str:
        return type(self.forecaster).__name__


def regressor_for(model: Any) -> Any:
    """A regressor that forecasts as the model does, which may be one already."""
    if isinstance(model, RegressorAsForecaster):
        return model.regressor
    return as_regressor(model) if isinstance(model, BaseForecaster) else model


def _period_of(X: Any) -> Any:
    """The frequency of a table that is indexed by periods."""
    times = X.index.get_level_values(-1) if isinstance(X, pd.DataFrame | pd.Series) else None
    return times.freq if isinstance(times, pd.PeriodIndex) else None
