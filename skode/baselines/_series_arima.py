"""The ARIMA of one series: its own scale, seasons and grid, and a model of each target."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.baselines._long_season import MEMORY, LongSeasonARIMA, best_season
from skode.baselines._sarima import WARM_UP, FittedSARIMA
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.forecasting._per_series import MIN_VALUES
from skode.forecasting.windows._history import SeriesHistory
from skode.preprocessing._calendar import Calendar
from skode.preprocessing._scaling import TableScaler
from skode.preprocessing._seasons import repeating_periods

# In steps. The cost of a seasonal ARIMA grows with the cube of its season.
_MAX_SEASON = 24
_MAX_FITTED = 20_000
_MIN_SEASONS = 3


@dataclass(frozen=True)
class ARIMAConfig:
    """What the user chose. Each series chooses for itself what is None."""

    time_axis: TimeAxis
    order: tuple[int, ...] | None
    seasonal_order: tuple[int, ...] | None
    periods: tuple[float, ...] | None
    holidays: str | None
    is_known: np.ndarray  # (covariates,) whether each is known in advance

    def periods_of(self, rows: Rows) -> list[float]:
        found = repeating_periods(rows, self.time_axis) if self.periods is None else self.periods
        return sorted(found)

    def seasons(self, periods: list[float], n_rows: int) -> tuple[tuple[int, ...], Calendar]:
        """The seasonal order of the state space, and a calendar of the seasons that it leaves."""
        seasonal = self.seasonal_order
        if seasonal is None:
            longest = min(_MAX_SEASON, n_rows / _MIN_SEASONS)
            fits = periods and periods[0] % 1 == 0 and 2 <= periods[0] <= longest
            seasonal = (0, 1, 1, int(periods[0])) if fits else (0, 0, 0, 0)
        left = tuple(period for period in periods if period != seasonal[3])
        return seasonal, Calendar(self.time_axis, left, self.holidays)


@dataclass(frozen=True)
class SeriesARIMA:
    scaler: TableScaler
    calendar: Calendar
    is_known: np.ndarray
    start: float  # the position of the grid's cell zero
    models: tuple[
        FittedSARIMA | LongSeasonARIMA | None, ...
    ] = ()  # by target; None if too few values

    @classmethod
    def fit(cls, config: ARIMAConfig, history: SeriesHistory, rows: Rows) -> Self:
        """From the end of one series's observed rows."""
        periods = config.periods_of(rows)
        seasonal, calendar = config.seasons(periods, len(rows))
        held = replace(rows, covariates=_last_covariates(history, rows.series, rows.time))
        scaler = TableScaler.fit(held, "standard")
        unfitted = cls(scaler, calendar, config.is_known, float(rows.time[0]))
        recent = scaler.apply(rows)[rows.time > rows.time[-1] - _MAX_FITTED]
        season = None
        if config.seasonal_order is None:
            season = unfitted._long_season(history, recent, periods)
        if season is not None:
            left = tuple(period for period in periods if season % period)
            unfitted = replace(unfitted, calendar=replace(calendar, periods=left))
        _, targets, regressors = unfitted._gridded(history, recent)

        def fit_target(y: np.ndarray) -> FittedSARIMA | LongSeasonARIMA | None:
            if np.isfinite(y).sum() < MIN_VALUES:
                return None
            if season is None:
                return FittedSARIMA.fit(y, regressors, config.order, seasonal)
            return LongSeasonARIMA.fit(y, regressors, config.order, season)

        return replace(unfitted, models=tuple(map(fit_target, targets.T)))

    def _long_season(self, history: SeriesHistory, rows: Rows, periods: list[float]) -> int | None:
        """The period that fits the best observed target best, if it is long and has others in it.

        Fourier terms beside a shorter season would only shift its shape: a weekend would keep the
        shape of a workday.
        """
        most = len(rows) / _MIN_SEASONS
        seasons = [int(period) for period in periods if period % 1 == 0 and 2 <= period <= most]
        seasons = [season for season in seasons if season % seasons[0] == 0]
        if len(seasons) < 2 or seasons[-1] <= _MAX_SEASON:
            return None
        plain = replace(self, calendar=replace(self.calendar, periods=()))
        _, targets, regressors = plain._gridded(history, rows)
        season = best_season(targets[:, np.isfinite(targets).sum(0).argmax()], regressors, seasons)
        return season if season > max(_MAX_SEASON, seasons[0]) else None

    def forecast(
        self, history: SeriesHistory, rows: Rows, last_known: np.ndarray, at: np.ndarray
    ) -> np.ndarray:
        """(forecasts, targets) from the series's observed rows; NaN for a target with no model."""
        seasons = (model.season for model in self.models if isinstance(model, LongSeasonARIMA))
        start = last_known.min() - WARM_UP - MEMORY * max(seasons, default=0)
        is_needed = (rows.time > start) & (rows.time <= last_known.max())
        first, targets, regressors = self._gridded(history, self.scaler.apply(rows)[is_needed])
        cell = np.rint(last_known - self.start)
        lead, origin = np.maximum(at - self.start - cell, 0), (cell - first).astype(int)
        future = self._regressors(history, np.full(len(at), rows.series[0]), at)
        forecast = np.full((len(at), len(self.models)), np.nan)
        for k, model in enumerate(self.models):
            if model is not None:
                forecast[:, k] = model.forecast(targets[:, k], regressors, origin, lead, future)
        return self.scaler.targets.invert(forecast)

    def _gridded(self, history: SeriesHistory, rows: Rows) -> tuple[float, np.ndarray, np.ndarray]:
        """The first cell's number, and the targets and regressors of each cell, NaN for none.

        A cell takes its first row only, so that it holds nothing from after an origin within it.
        """
        cells, first = np.unique(np.rint(rows.time - self.start), return_index=True)
        at_rows = self._regressors(history, rows.series[first], rows.time[first])
        values = np.hstack([rows.targets[first], at_rows])
        grid = np.full((int(cells[-1] - cells[0]) + 1, values.shape[1]), np.nan)
        grid[(cells - cells[0]).astype(int)] = values
        targets, regressors = np.hsplit(grid, [rows.targets.shape[1]])
        return cells[0], targets, regressors

    def _regressors(
        self, history: SeriesHistory, series: np.ndarray, time: np.ndarray
    ) -> np.ndarray:
        """The time itself, for a drift, then the calendar, and the covariates last known."""
        scaled = self.scaler.covariates.apply_to_inputs(_last_covariates(history, series, time))
        covariates = np.nan_to_num(scaled)[:, self.is_known]
        return np.column_stack([time - self.start, self.calendar.features(time), covariates])


def _last_covariates(history: SeriesHistory, series: np.ndarray, time: np.ndarray) -> np.ndarray:
    read = history.covariates.read(series, time[:, None], time[:, None])
    return np.where(np.isfinite(read.distance), read.value, np.nan)[:, 0]
