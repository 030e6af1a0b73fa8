"""The history of all series, and the view of it from a forecast origin, which has no future."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import InterpolatedValues, SeriesStore
from skode.forecasting.windows._spec import MemorySpec
from skode.preprocessing._expanding import ExpandingLocScale, LocScale, expanding_window
from skode.preprocessing._memory import Memory, MemoryState
from skode.preprocessing._scaling import TableScaler


@dataclass(frozen=True)
class SeriesHistory:
    """Sorted, unique rows, laid out to be read at any time."""

    observed: Rows  # the rows that have a target
    targets: SeriesStore
    covariates: SeriesStore
    expanding: ExpandingLocScale | None = None  # in a panel
    zero: np.ndarray | float = 0.0  # the user's zero, in the units of the targets
    memory: Memory | None = None
    # In an explanation, the values that "covariates", "calendar" or "holidays" are given after each
    # origin. A NaN keeps that column as it is.
    after_origin: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Rows) -> Self:
        return cls(
            rows.observed(),
            SeriesStore.of(rows.series, rows.time, rows.targets),
            SeriesStore.of(rows.series, rows.time, rows.covariates),
        )

    @classmethod
    def scaled(cls, rows: Rows, scaler: TableScaler, is_static: np.ndarray) -> Self:
        """In the scaler's units, without outliers. A static covariate is known at all times."""
        expanding = scaler.expanding_loc_scale(rows)
        history = cls.of(scaler.apply(rows, expanding))
        return replace(
            history,
            covariates=history.covariates.backfilled(is_static),
            expanding=expanding,
            zero=scaler.targets.apply(np.zeros(1)),
        )

    def with_memory(self, spec: MemorySpec | None, origins: np.ndarray | None = None) -> Self:
        """For origins at these rows of `observed`, or else at any."""
        if spec is None:
            return self
        at = None if origins is None else self.observed[origins]
        return replace(self, memory=Memory.of(self.targets, spec.time_constants, at))

    def overridden(self, name: str, values: np.ndarray) -> np.ndarray:
        """`values` of times after an origin, with the columns that `after_origin` gives."""
        given = self.after_origin.get(name)
        return values if given is None else np.where(np.isnan(given), values, given)

    def unscaled_observed(self, rows: Rows) -> Rows:
        """`observed`, with the exact values of the rows that this history was scaled from."""
        rows = rows.observed()
        if len(rows) > len(self.observed):
            rows = rows[rows.index_of(self.observed.series, self.observed.time)]
        return replace(
            rows, targets=np.where(np.isnan(self.observed.targets), np.nan, rows.targets)
        )

    def origins(self, index: np.ndarray) -> "Origins":
        """Origins at these rows of `observed`."""
        rows = self.observed[index]
        no_forecasts = np.empty((len(rows), 0, rows.targets.shape[1]))
        loc_scale = self.loc_scale(rows.series, rows.time)[:, None]
        no_dropout = np.zeros(len(rows), bool)
        return Origins(self, rows.series, rows.time, loc_scale, no_dropout, no_forecasts)

    def loc_scale(self, series: np.ndarray, time: np.ndarray) -> LocScale:
        """(rows, targets), each series's own loc and scale as known at that time."""
        if self.expanding is None:
            shape = (len(series), len(self.targets.starts))
            return LocScale(np.zeros(shape), np.ones(shape), np.zeros(shape))
        return self.expanding.at(series, time)

    @functools.cached_property
    def scaled_by_series(self) -> Rows:
        """The observed rows, each scaled by its series's loc and scale at its time."""
        rows = self.observed
        return replace(rows, targets=self.loc_scale(rows.series, rows.time).apply(rows.targets))

    @functools.cached_property
    def moments(self) -> list[SeriesStore]:
        """The expanding mean, standard deviation and count of each series's targets."""
        window = expanding_window(self.targets, self.targets.values)
        parts = window.mean(), window.std().fillna(0), window.count()
        return [replace(self.targets, values=part.to_numpy()) for part in parts]


@dataclass(frozen=True)
class Origins:
    """Forecast origins. Windows read the history only through these, so no later target leaks.

    Attributes
    ----------
    series, last_known : (windows,)
        The series, and the time of the last observation that may be used.
    loc_scale : (windows, 1, targets)
        The series's own at that time. Targets are read, and forecast, in those units.
    covariate_dropout : (windows,)
        Whether to treat the covariates of the history as missing.
    forecasts : (windows, grid points, targets)
        In a recursive forecast, those of the earlier rollouts, `spacing` steps apart after
        `last_known`. They are read as if they were observations.
    """

    history: SeriesHistory
    series: np.ndarray
    last_known: np.ndarray
    loc_scale: LocScale
    covariate_dropout: np.ndarray
    forecasts: np.ndarray
    spacing: int = 1

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, index: Any) -> Self:
        return replace(
            self,
            series=self.series[index],
            last_known=self.last_known[index],
            loc_scale=self.loc_scale[index],
            covariate_dropout=self.covariate_dropout[index],
            forecasts=self.forecasts[index],
        )

    @property
    def time(self) -> np.ndarray:
        """(windows, 1), the time that the next forecasts start from."""
        return self.last_known[:, None] + self.forecasts.shape[1] * self.spacing

    @property
    def start_time(self) -> np.ndarray:
        """(windows, 1), the time of each series's first target."""
        rows = self.history.observed
        return rows.time[np.searchsorted(rows.series, self.series), None]

    def shortfall(self, span: float) -> np.ndarray:
        """(windows, 1), the share of the last `span` that lies before the series's first target."""
        return np.maximum(1 - (self.time - self.start_time) / span, 0)

    def advanced(self, forecasts: np.ndarray, spacing: int) -> Self:
        """The origins at the end of these forecasts, (windows, grid points, targets)."""
        forecasts = np.concatenate([self.forecasts, forecasts], 1)
        return replace(self, forecasts=forecasts, spacing=spacing)

    def observation_times(self, span: float, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """The times with a target in the last `span`, (windows, limit), and how many there are.

        More than `limit` are thinned evenly. Fewer are padded with the last, which is the origin.
        """
        rows, n_forecasts = self.history.observed, self.forecasts.shape[1]
        stop = rows.count_until(self.series, self.last_known)
        n_real = np.maximum(stop - rows.count_until(self.series, self.time[:, 0] - span), 0)
        total = n_real + min(n_forecasts, math.ceil(span / self.spacing))
        count = np.minimum(total, limit)[:, None]
        back = np.maximum(count - 1 - np.arange(limit), 0) * total[:, None] // count
        real = rows.time[np.clip(stop[:, None] - 1 - (back - n_forecasts), 0, len(rows) - 1)]
        return np.where(back < n_forecasts, self.time - back * self.spacing, real), count[:, 0]

    def read_targets(self, at: np.ndarray, width: float = 0.0) -> InterpolatedValues:
        """`at` and `width` are those of `SeriesStore.read`."""
        limit = self.last_known[:, None]
        read = self._read(self.history.targets, at, width)
        if not self.forecasts.shape[1]:
            return read
        last = self._read(self.history.targets, limit)
        path = np.concatenate([last.value, self.forecasts], 1)
        step = np.clip((at - limit) / self.spacing, 0, self.forecasts.shape[1])[..., None]
        left, right = (
            np.take_along_axis(path, side(step).astype(np.int64), 1) for side in (np.floor, np.ceil)
        )
        forecast = left + (step % 1) * (right - left)
        # A forecast is as stale as the value that it continues. A model of a sparse table has never
        # seen all targets fresh at once.
        distance = np.where(step > 0, last.distance, read.distance)
        return InterpolatedValues(np.where(step > 0, forecast, read.value), distance)

    def read_moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, standard deviation and count of the targets so far: (windows, 1, targets)."""
        now, (means, *others) = self.last_known[:, None], self.history.moments
        deviation, count = (store.read(self.series, now, now).value for store in others)
        return self._read(means, now).value, deviation / self.loc_scale.scale, count

    def read_memory(self) -> MemoryState:
        """At the last observation: earlier rollouts' forecasts do not enter it."""
        assert self.history.memory is not None
        state, own = self.history.memory.read(self.series, self.last_known[:, None]), self.loc_scale
        return MemoryState(
            np.where(state.weight > 0, own.apply(state.mean), own.imputed_level),
            state.deviation / own.scale,
            state.change / own.scale,
            state.slope / own.scale,
            state.weight,
        )

    def read_covariates(
        self, at: np.ndarray, is_past: np.ndarray, width: float = 0.0
    ) -> InterpolatedValues:
        """Known covariates up to the time read, and past ones up to the last observation.

        A later row's covariates are never used, as they may be lags of the target.
        """
        store, limit = self.history.covariates, self.last_known[:, None]
        read = store.read(self.series, at, np.maximum(at, self.time), width)
        if is_past.any():
            past = store.read(self.series, at, limit, width)
            read.value[..., is_past] = past.value[..., is_past]
            read.distance[..., is_past] = past.distance[..., is_past]
        if self.covariate_dropout.any():
            dropped = self.covariate_dropout[:, None, None] & ((at <= limit)[..., None] | is_past)
            read.distance[dropped] = np.inf
        return InterpolatedValues(self.overridden("covariates", read.value, at), read.distance)

    def overridden(self, name: str, values: np.ndarray, at: np.ndarray) -> np.ndarray:
        """`values` is (windows, times, columns). See `SeriesHistory.after_origin`."""
        if name not in self.history.after_origin:
            return values
        is_after = (at > self.last_known[:, None])[..., None]
        return np.where(is_after, self.history.overridden(name, values), values)

    def _read(self, store: SeriesStore, at: np.ndarray, width: float = 0.0) -> InterpolatedValues:
        read = store.read(self.series, at, self.last_known[:, None], width)
        if self.history.expanding is None:
            return read
        value, is_absent = self.loc_scale.apply(read.value), np.isinf(read.distance)
        return InterpolatedValues(
            np.where(is_absent, self.loc_scale.imputed_level, value), read.distance
        )
