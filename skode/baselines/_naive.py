"""Baselines that repeat or average what came before."""

from typing import Any, ClassVar

from skode._checks import check_count, check_positive
from skode.base._forecaster import BasePredictorForecaster
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._naive import NaiveModel, SeasonalMeanModel
from skode.forecasting._protocol import Predictor
from skode.preprocessing._seasons import repeating_periods

_SEASONS_SEARCHED = 8


class Persistence(BasePredictorForecaster):
    """The last value, or the value a `lag` earlier: the papers' static model.

    Parameters
    ----------
    lag : span, optional
        Where a time this much earlier is itself in the future, the forecast repeats.

    Examples
    --------
    >>> import pandas as pd
    >>> from skode.baselines import Persistence
    >>> Persistence(lag=2).fit(pd.Series([1.0, 2.0, 3.0])).predict([1, 2, 3]).tolist()
    [2.0, 3.0, 2.0]
    """

    _tags: ClassVar[dict[str, Any]] = {"capability:exogenous": False}

    def __init__(self, lag: Span | None = None) -> None:
        self.lag = lag
        super().__init__()

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        lag = None if self.lag is None else schema.time_axis.steps(self.lag, "lag")
        return LocalPredictor.fit(schema, rows, NaiveModel(lag))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"lag": 2}]


class SeasonalNaive(BasePredictorForecaster):
    """The value one season earlier. Where that is missing, the season before is used.

    Parameters
    ----------
    period : span, optional
        By default the season that repeats best. With none, the forecast is the last value.

    Attributes
    ----------
    period_ : Timedelta, float or None

    Examples
    --------
    >>> import pandas as pd
    >>> from skode.baselines import SeasonalNaive
    >>> SeasonalNaive(period=2).fit(pd.Series([1.0, 2.0, 3.0, None])).predict([1, 2]).tolist()
    [3.0, 2.0]
    """

    _tags: ClassVar[dict[str, Any]] = {"capability:exogenous": False}

    def __init__(self, period: Span | None = None) -> None:
        self.period = period
        super().__init__()

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        period = _season(self.period, schema, rows)
        self.period_ = period and schema.time_axis.span(period)
        return LocalPredictor.fit(schema, rows, NaiveModel(period, _SEASONS_SEARCHED))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"period": 3}]


class HistoricalAverage(BasePredictorForecaster):
    """The mean of earlier seasons at the same phase, or with no season the mean of all history.

    Parameters
    ----------
    period : span, optional
        By default the season that repeats best.
    n_seasons : int
        How many seasons to go back.
    decay : float
        Each season weighs this much of the one after it.

    Attributes
    ----------
    period_ : Timedelta, float or None

    Examples
    --------
    >>> import pandas as pd
    >>> from skode.baselines import HistoricalAverage
    >>> HistoricalAverage(period=2).fit(pd.Series([1.0, 2.0, 3.0, 6.0])).predict([1, 2]).tolist()
    [2.0, 4.0]
    """

    _tags: ClassVar[dict[str, Any]] = {"capability:exogenous": False}

    def __init__(
        self, period: Span | None = None, *, n_seasons: int = 52, decay: float = 1.0
    ) -> None:
        self.period = period
        self.n_seasons = n_seasons
        self.decay = decay
        super().__init__()

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_count("n_seasons", self.n_seasons)
        check_positive("decay", self.decay)
        period = _season(self.period, schema, rows)
        self.period_ = period and schema.time_axis.span(period)
        return LocalPredictor.fit(
            schema, rows, SeasonalMeanModel(period, self.n_seasons, self.decay)
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"period": 3, "n_seasons": 2, "decay": 0.5}]


def _season(period: Span | None, schema: Schema, rows: Rows) -> float | None:
    if period is not None:
        return schema.time_axis.steps(period, "period")
    return next(iter(repeating_periods(rows.observed(), schema.time_axis)), None)
