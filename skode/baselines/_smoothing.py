"""ETS and Theta: sktime's, on a grid, with the season and the form of the model chosen for them."""

import itertools
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.theta import ThetaForecaster

from skode.base._forecaster import BasePredictorForecaster
from skode.baselines._grid import Grid, GridModel, GridPredictor
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._per_series import MIN_VALUES
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._history import SeriesHistory
from skode.preprocessing._seasons import repeating_periods

_CONTEXT, _CONTEXT_SEASONS = 1000, 8  # steps, or so many seasons if that is more
_MAX_SEASON = 1000  # in steps, of one that is found
_MIN_HEURISTIC = 10  # steps beyond a season, from which statsmodels can guess the first states


class _BaseSmoothing(BasePredictorForecaster):
    _tags: ClassVar[dict[str, Any]] = {"capability:exogenous": False}
    _is_regridded = True

    def __init__(self, period: Span | None = None) -> None:
        self.period = period
        super().__init__()

    @abstractmethod
    def _fit_model(self, season: int, step: float, rows: Rows) -> GridModel: ...

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        time_axis = schema.time_axis
        if self.period is None:
            found = repeating_periods(rows.observed(), time_axis)
            steps = next((period for period in found if period <= _MAX_SEASON), 1)
        else:
            steps = time_axis.steps(self.period, "period")
        season = max(round(steps), 1)
        # Uneven rows are interpolated anyway, so their grid can hold the season exactly.
        step = steps / season if season > 1 and (rows.time % 1).any() else 1.0
        self.period_ = time_axis.span(season * step) if season > 1 else None
        return GridPredictor(schema, rows, self._fit_model(season, step, rows))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"period": 1}, {"period": 3}]


class ETS(_BaseSmoothing):
    """Exponential smoothing with a trend and a season, by sktime's `AutoETS`.

    For each series, AICc chooses in `fit` among no trend, a damped and a linear one, with the
    season or without. Positive values may be modelled by their logarithm, which makes the season
    multiplicative. The smoothing parameters are estimated anew at each origin.

    The last 1,000 steps or eight seasons are put on a grid of the typical step, with missing values
    interpolated. Covariates are not used. With fewer than five values the forecast is the last.

    Parameters
    ----------
    period : span, optional
        The season, which on even rows is rounded to whole steps. By default it is the one that
        repeats best. One step means none.

    Attributes
    ----------
    period_ : Timedelta, float or None

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import ETS
    >>> y = load_airline()
    >>> bool((ETS().fit(y[:-12]).predict(range(1, 13)) / y[-12:]).between(0.85, 1.15).all())
    True
    """

    def _fit_model(self, season: int, step: float, rows: Rows) -> GridModel:
        return ETSModel.fit(season, step, rows)


class Theta(_BaseSmoothing):
    """Exponential smoothing with half the linear trend, by sktime's `ThetaForecaster`.

    The season is multiplicative for positive values, and otherwise additive. The model is estimated
    anew at each origin, on the same grid as that of `ETS`.

    Parameters
    ----------
    period : span, optional
        As in `ETS`.

    Attributes
    ----------
    period_ : Timedelta, float or None

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import Theta
    >>> y = load_airline()
    >>> bool((Theta().fit(y[:-12]).predict(range(1, 13)) / y[-12:]).between(0.85, 1.15).all())
    True
    """

    def _fit_model(self, season: int, step: float, rows: Rows) -> GridModel:
        return ThetaModel(season, step)


@dataclass(frozen=True)
class _UnivariateModel(ABC):
    """Forecasts each target by itself, in units of its mean deviation."""

    season: int  # in steps of the grid, and 1 for none
    step: float

    @property
    def context(self) -> int:
        return max(_CONTEXT, _CONTEXT_SEASONS * self.season)

    @abstractmethod
    def _forecast(
        self, y: pd.Series, grid: Grid, target: int, probabilities: np.ndarray
    ) -> np.ndarray:
        """(future steps, the point and then the quantiles)"""

    def predict(self, grids: Sequence[Grid], probabilities: np.ndarray) -> Iterator[np.ndarray]:
        for grid in grids:
            result = np.full((grid.n_future, grid.targets.shape[1], 1 + len(probabilities)), np.nan)
            for target, y, unit in _varying_targets(grid):
                # statsmodels warns of each estimate that ends at a bound or at its last iteration.
                with warnings.catch_warnings(action="ignore"):
                    result[:, target] = unit * self._forecast(y, grid, target, probabilities)
            yield result

    def _season_in(self, y: pd.Series) -> int:
        """A season needs two cycles."""
        return self.season if len(y) >= 2 * self.season else 1


@dataclass(frozen=True)
class ThetaModel(_UnivariateModel):
    def _forecast(
        self, y: pd.Series, grid: Grid, target: int, probabilities: np.ndarray
    ) -> np.ndarray:
        season, kind = self._season_in(y), "multiplicative" if y.min() > 0 else "additive"
        model = ThetaForecaster(deseasonalize=season > 1, sp=season, deseasonalize_model=kind)
        return _point_and_quantiles(model.fit(y), grid.n_future, probabilities)


@dataclass(frozen=True)
class ETSForm:
    """An ETS with additive errors. sktime has no intervals for others, so logarithms stand in."""

    is_logarithmic: bool
    has_trend: bool
    is_damped: bool
    season: int

    @classmethod
    def best(cls, y: pd.Series, season: int) -> Self:
        """By AICc. A linear trend of the logarithm is not tried, as it grows without bound."""
        options = itertools.product(*[(False, True)] * 3, sorted({1, season}))
        forms = [
            form
            for form in itertools.starmap(cls, options)
            if form.suits(y)
            and (form.has_trend or not form.is_damped)
            and not (form.is_logarithmic and form.has_trend and not form.is_damped)
        ]
        return min(forms, key=lambda form: form.aicc(y))

    def suits(self, y: pd.Series) -> bool:
        has_season = self.season == 1 or len(y) >= 2 * self.season
        return bool(has_season and (y.min() > 0 or not self.is_logarithmic))

    def fitted(self, y: pd.Series) -> AutoETS:
        is_long = len(y) >= _MIN_HEURISTIC + 2 * (self.season // 2)
        model = AutoETS(
            trend="add" if self.has_trend else None,
            damped_trend=self.is_damped,
            seasonal="add" if self.season > 1 else None,
            sp=self.season,
            initialization_method="heuristic" if is_long else "estimated",
        )
        return model.fit(np.log(y) if self.is_logarithmic else y)

    def aicc(self, y: pd.Series) -> float:
        """Of the values themselves, so that of their logarithms gets the Jacobian's term."""
        aicc = self.fitted(y).get_fitted_params(deep=False)["aicc"]
        jacobian = 2 * np.log(y).sum() if self.is_logarithmic else 0
        return float(np.nan_to_num(aicc + jacobian, nan=np.inf))


@dataclass(frozen=True)
class ETSModel(_UnivariateModel):
    """A series that has no form from `fit`, or no longer suits it, gets one at each origin."""

    forms: dict[tuple[int, int], ETSForm]  # by series and target

    @classmethod
    def fit(cls, season: int, step: float, rows: Rows) -> Self:
        model, history, forms = cls(season, step, {}), SeriesHistory.of(rows), {}
        for end in np.flatnonzero(np.diff(history.observed.series, append=-1)):
            grid = Grid.of(history, int(end), model, 1)
            for target, y, _ in _varying_targets(grid):
                with warnings.catch_warnings(action="ignore"):
                    forms[grid.series, target] = ETSForm.best(y, model._season_in(y))
        return replace(model, forms=forms)

    def _forecast(
        self, y: pd.Series, grid: Grid, target: int, probabilities: np.ndarray
    ) -> np.ndarray:
        form = self.forms.get((grid.series, target))
        if form is None or not form.suits(y):
            form = ETSForm.best(y, self._season_in(y))
        values = _point_and_quantiles(form.fitted(y), grid.n_future, probabilities)
        return np.exp(values) if form.is_logarithmic else values


def _varying_targets(grid: Grid) -> Iterator[tuple[int, pd.Series, float]]:
    """Those with enough values to model: the position, the values from the first on, their unit."""
    for target, (values, is_observed) in enumerate(
        zip(grid.targets.T, grid.is_observed.T, strict=True)
    ):
        values = values[is_observed.argmax() :]
        if is_observed.sum() >= MIN_VALUES and np.ptp(values) > 0:
            unit = float(np.abs(values - values.mean()).mean())
            yield target, pd.Series(values / unit), unit


def _point_and_quantiles(
    model: BaseForecaster, n_steps: int, probabilities: np.ndarray
) -> np.ndarray:
    fh, (levels, order) = np.arange(1, n_steps + 1), np.unique(probabilities, return_inverse=True)
    quantiles = np.empty((n_steps, 0))
    if len(levels):
        quantiles = model.predict_quantiles(fh, alpha=levels.tolist()).to_numpy(float)
    return np.column_stack([model.predict(fh), quantiles[:, order]])
