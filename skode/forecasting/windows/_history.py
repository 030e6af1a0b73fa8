"""The history as it looks from a forecast's origin. No later target can be read from here."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import Interpolated, SeriesStore
from skode.preprocessing._expanding import ExpandingLocScale, LocScale, so_far


@dataclass(frozen=True)
class ScaledHistory:
    """Scaled, tidy rows, laid out for reading."""

    observed: Rows  # the rows that have a target
    targets: SeriesStore
    covariates: SeriesStore
    standings: ExpandingLocScale | None = None  # if series have scales of their own

    @classmethod
    def of(cls, rows: Rows) -> Self:
        return cls(
            rows.observed(),
            SeriesStore.of(rows.series, rows.time, rows.targets),
            SeriesStore.of(rows.series, rows.time, rows.covariates),
        )

    def origins(self, index: np.ndarray) -> "Origins":
        """Origins at these rows of `observed`."""
        rows = self.observed[index]
        nothing_rolled = np.empty((len(rows), 0, rows.targets.shape[1]))
        standing = self.standing(rows.series, rows.time)[:, None]
        is_blind = np.zeros(len(rows), bool)
        return Origins(self, rows.series, rows.time, standing, is_blind, nothing_rolled)

    def standing(self, series: np.ndarray, time: np.ndarray) -> LocScale:
        """(rows, targets), each series's own scale as known at that time."""
        if self.standings is None:
            shape = (len(series), len(self.targets.starts))
            return LocScale(np.zeros(shape), np.ones(shape), np.zeros(shape))
        return self.standings.at(series, time)

    @functools.cached_property
    def own_units(self) -> Rows:
        """The observed rows, each in its series's own units."""
        rows = self.observed
        return replace(rows, targets=self.standing(rows.series, rows.time).apply(rows.targets))

    @functools.cached_property
    def moments(self) -> list[SeriesStore]:
        """The mean, the standard deviation and the count of a series's targets up to each."""
        window = so_far(self.targets, self.targets.values)
        parts = window.mean(), window.std().fillna(0), window.count()
        return [replace(self.targets, values=part.to_numpy()) for part in parts]


@dataclass(frozen=True)
class Origins:
    """The points from which to forecast.

    Attributes
    ----------
    series, last_known : (windows,)
        The series, and the time of the last observation that may be used.
    standing : (windows, 1, targets)
        The series's own scale then. Targets are read, and forecast, in those units.
    is_blind : (windows,)
        Whether to pretend that the covariates of the history are unknown.
    rolled : (windows, knots, targets)
        Forecasts `spacing` steps apart after `last_known`, which stand in for observations.
    """

    history: ScaledHistory
    series: np.ndarray
    last_known: np.ndarray
    standing: LocScale
    is_blind: np.ndarray
    rolled: np.ndarray
    spacing: int = 1

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, index: Any) -> Self:
        return replace(
            self,
            series=self.series[index],
            last_known=self.last_known[index],
            standing=self.standing[index],
            is_blind=self.is_blind[index],
            rolled=self.rolled[index],
        )

    @property
    def time(self) -> np.ndarray:
        """(windows, 1), the time that the next forecasts start from."""
        return self.last_known[:, None] + self.rolled.shape[1] * self.spacing

    @property
    def birth(self) -> np.ndarray:
        """(windows, 1), the time of each series's first target."""
        rows = self.history.observed
        return rows.time[np.searchsorted(rows.series, self.series), None]

    def advanced(self, forecasts: np.ndarray, spacing: int) -> Self:
        """The origins at the end of these forecasts, (windows, knots, targets)."""
        return replace(self, rolled=np.concatenate([self.rolled, forecasts], 1), spacing=spacing)

    def observation_times(self, span: float, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """The times with a target in the last `span`, (windows, limit), and how many there are.

        More than `limit` are thinned evenly. Fewer are padded with the last, which is the origin.
        """
        rows, n_rolled = self.history.observed, self.rolled.shape[1]
        stop = rows.count_until(self.series, self.last_known)
        n_real = np.maximum(stop - rows.count_until(self.series, self.time[:, 0] - span), 0)
        total = n_real + min(n_rolled, math.ceil(span / self.spacing))
        count = np.minimum(total, limit)[:, None]
        back = np.maximum(count - 1 - np.arange(limit), 0) * total[:, None] // count
        real = rows.time[np.clip(stop[:, None] - 1 - (back - n_rolled), 0, len(rows) - 1)]
        return np.where(back < n_rolled, self.time - back * self.spacing, real), count[:, 0]

    def read_targets(self, at: np.ndarray, width: float = 0.0) -> Interpolated:
        limit = self.last_known[:, None]
        reading = self._read(self.history.targets, at, width)
        if not self.rolled.shape[1]:
            return reading
        last = self._read(self.history.targets, limit)
        path = np.concatenate([last.value, self.rolled], 1)
        knot = np.clip((at - limit) / self.spacing, 0, self.rolled.shape[1])[..., None]
        left, right = (
            np.take_along_axis(path, side(knot).astype(np.int64), 1) for side in (np.floor, np.ceil)
        )
        forecast = left + (knot % 1) * (right - left)
        # A forecast is no fresher than what it was made from. Of a sparse table, a model has never
        # seen every target fresh at once.
        distance = np.where(knot > 0, last.distance, reading.distance)
        return Interpolated(np.where(knot > 0, forecast, reading.value), distance)

    def read_moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each (windows, 1, targets): the mean, deviation and count of the observed ones so far."""
        now, (means, *others) = self.last_known[:, None], self.history.moments
        deviation, count = (panel.read(self.series, now, now).value for panel in others)
        return self._read(means, now).value, deviation / self.standing.size, count

    def _read(self, panel: SeriesStore, at: np.ndarray, width: float = 0.0) -> Interpolated:
        reading = panel.read(self.series, at, self.last_known[:, None], width)
        if self.history.standings is None:
            return reading
        value, is_absent = self.standing.apply(reading.value), np.isinf(reading.distance)
        return Interpolated(np.where(is_absent, self.standing.guess, value), reading.distance)

    def read_covariates(
        self, at: np.ndarray, is_past: np.ndarray, width: float = 0.0
    ) -> Interpolated:
        """Known covariates up to the time read, and past ones up to the last observation.

        A later row's covariates are never used, as they may be lags of the target.
        """
        panel, limit = self.history.covariates, self.last_known[:, None]
        reading = panel.read(self.series, at, np.maximum(at, self.time), width)
        if is_past.any():
            past = panel.read(self.series, at, limit, width)
            reading.value[..., is_past] = past.value[..., is_past]
            reading.distance[..., is_past] = past.distance[..., is_past]
        if self.is_blind.any():
            hidden = self.is_blind[:, None, None] & ((at <= limit)[..., None] | is_past)
            reading.distance[hidden] = np.inf
        return reading
