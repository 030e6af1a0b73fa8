"""as_regressor."""

from collections.abc import Hashable
from typing import Any, Self

import pandas as pd
from sktime.forecasting.base import BaseForecaster

from skode.adapters._as_forecaster import RegressorAsForecaster
from skode.adapters._sktime_panel import SktimePanelPredictor
from skode.adapters._sktime_predictor import SktimePredictor
from skode.base._forecaster import BasePredictorForecaster
from skode.base._regressor import BaseTimeRegressor
from skode.data._columns import record_columns
from skode.data._schema import Schema
from skode.data._times import Span


def as_regressor(
    forecaster: BaseForecaster,
    *,
    horizon: Span | None = None,
    time_column: Hashable | None = None,
    series_column: Hashable | None = None,
) -> "ForecasterAsRegressor":
    """Any sktime forecaster as a regressor, with the methods of `LatentODERegressor`.

    Parameters are reached with the prefix `forecaster__`. skode's own forecasters then take every
    table that `LatentODERegressor` does. Another is cloned for each series, and gets new
    observations through its `update` with no refit.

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


class ForecasterAsRegressor(BaseTimeRegressor):
    """What `as_regressor` returns. The trained clone of `forecaster` is `forecaster_`.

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
        schema, rows = Schema.fit(X, y, self.time_column, self.series_column)
        forecaster, period = self.forecaster.clone(), _period_of(X)
        if isinstance(forecaster, BasePredictorForecaster):
            _check_not_pretrained(forecaster)
            self._predictor = forecaster._fit_predictor(schema, rows, self.horizon)
        elif schema.is_panel:
            panel = SktimePanelPredictor.fit(forecaster, schema, rows, self.horizon, period)
            self._predictor, forecaster = panel, panel.longest
        else:
            self._predictor = SktimePredictor.fit(forecaster, schema, rows, self.horizon, period)
        self.forecaster_ = forecaster
        record_columns(self, schema.columns)
        return self

    @property
    def _name(self) -> str:
        return type(self.forecaster).__name__


def regressor_for(model: Any) -> Any:
    """A regressor that forecasts as the model does, which may be one already."""
    if isinstance(model, RegressorAsForecaster):
        return model.regressor
    return as_regressor(model) if isinstance(model, BaseForecaster) else model


def _check_not_pretrained(forecaster: BasePredictorForecaster) -> None:
    if hasattr(forecaster, "pretrained_"):
        raise ValueError(
            f"This {type(forecaster).__name__} is pretrained, but as a regressor it would learn "
            "afresh. Pass a new one, fit it to the panel, and give new series in `observed`."
        )


def _period_of(X: Any) -> Any:
    """The frequency of a table that is indexed by periods."""
    times = X.index.get_level_values(-1) if isinstance(X, pd.DataFrame | pd.Series) else None
    return times.freq if isinstance(times, pd.PeriodIndex) else None
