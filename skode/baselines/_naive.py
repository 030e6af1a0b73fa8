"""Baselines that repeat or average what came before."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skode._checks import check_count, check_positive
from skode.base._forecaster import BasePredictorForecaster
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._store import Interpolated
from skode.data._times import Span
from skode.forecasting._local import LocalPredictor
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._spec import SLACK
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

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        lag = None if self.lag is None else schema.time_axis.steps(self.lag, "lag")
        return LocalPredictor.fit(schema, rows, _Earlier(lag, n_seasons=1))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"lag": 2}]


class SeasonalNaive(BasePredictorForecaster):
    """The value one season earlier. Where that is a hole, the season before stands in.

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

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        period = _season(self.period, schema, rows)
        self.period_ = period and schema.time_axis.span(period)
        return LocalPredictor.fit(schema, rows, _Earlier(period, _SEASONS_SEARCHED))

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

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_count("n_seasons", self.n_seasons)
        check_positive("decay", self.decay)
        period = _season(self.period, schema, rows)
        self.period_ = period and schema.time_axis.span(period)
        return LocalPredictor.fit(schema, rows, _Average(period, self.n_seasons, self.decay))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"period": 3, "n_seasons": 2, "decay": 0.5}]


@dataclass(frozen=True)
class _Earlier:
    """The latest season that has a value near the phase, or else the latest one interpolated."""

    period: float | None
    n_seasons: int

    def __call__(self, history: ScaledHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        reading = _seasons_back(history, origin, at, self.period, self.n_seasons)
        season = (reading.distance <= SLACK).argmax(1)[:, None]
        value = np.take_along_axis(reading.value, season, 1)[:, 0]
        return np.where(np.isfinite(reading.distance[:, 0]), value, np.nan)


@dataclass(frozen=True)
class _Average:
    period: float | None
    n_seasons: int
    decay: float

    def __call__(self, history: ScaledHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
        rows = history.observed
        sums, counts = (
            pd.DataFrame(part).groupby(rows.series).cumsum().to_numpy()[origin]
            for part in (np.nan_to_num(rows.targets), 1.0 * ~np.isnan(rows.targets))
        )
        overall = sums / np.where(counts > 0, counts, np.nan)
        if self.period is None:
            return overall
        reading = _seasons_back(history, origin, at, self.period, self.n_seasons)
        is_near = reading.distance <= max(SLACK, self.period / 16)
        weight = is_near * self.decay ** np.arange(self.n_seasons, dtype=float)[:, None]
        total = weight.sum(1)
        return np.divide(
            (weight * reading.value).sum(1), total, out=overall.copy(), where=total > 0
        )


def _seasons_back(
    history: ScaledHistory, origin: np.ndarray, at: np.ndarray, period: float | None, n_seasons: int
) -> Interpolated:
    """The targets at the phase of `at` in the seasons up to each origin, the latest first."""
    origins = history.origins(origin)
    if period is None:
        return origins.read_targets(origins.time)
    cycles = np.maximum(np.ceil((at[:, None] - origins.time - SLACK) / period), 1)
    return origins.read_targets(at[:, None] - period * (cycles + np.arange(n_seasons)))


def _season(period: Span | None, schema: Schema, rows: Rows) -> float | None:
    if period is not None:
        return schema.time_axis.steps(period, "period")
    return next(iter(repeating_periods(rows.observed(), schema.time_axis)), None)
