"""The coordinates of a row: where it lies, and what a network is shown of that."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.data._times import DAY
from skode.preprocessing._calendar import Calendar
from skode.preprocessing._scaling import ColumnScaler
from skode.stats._least_squares import sinusoids

COORDINATES = ("auto", "elapsed", "calendar", "phases")


@dataclass(frozen=True)
class Wave:
    frequency: np.ndarray  # (dimensions,), in cycles per unit of `Axes.points`
    orders: np.ndarray  # its harmonics

    @property
    def period(self) -> float:
        return float(f"{1 / np.linalg.norm(self.frequency):.12g}")


@dataclass(frozen=True)
class Axes:
    """The *axis* is the time, or else the only covariate. Several covariates make a space.

    A network is shown the axis as it is ("elapsed"), the year, month, day and hour ("calendar"),
    or nothing of it but the "phases" of the waves.
    """

    time_axis: TimeAxis  # of the time, or in the unit of the first covariate
    is_timed: bool
    shown: str
    scaling: str
    covariates: ColumnScaler
    has_trend: bool  # whether the linear start may read the axis
    ends: tuple[float, float] = (-1, 1)  # of the axis in `fit`
    fields: ColumnScaler | None = None
    waves: tuple[Wave, ...] = ()

    @classmethod
    def fit(
        cls, rows: Rows, time_axis: TimeAxis | None, shown: str, scaling: str, has_trend: bool
    ) -> Self:
        """`time_axis` is None for rows without a time."""
        covariates = ColumnScaler.fit(rows.covariates, scaling)
        own = time_axis or TimeAxis(start=0, step=float(covariates.scale[0]), resolution=2.0**-40)
        axes = cls(own, time_axis is not None, shown, scaling, covariates, has_trend)
        axis = axes.points(rows)[:, 0]
        if time_axis is None:
            axis = axis[np.abs(axis) <= covariates.extent[0] * (1 + 1e-9)]
        axes = replace(
            axes, ends=(axis.min(), axis.max()) if np.ptp(axis) else (axis[0] - 1, axis[0] + 1)
        )
        if shown == "calendar" and own.is_dated:
            axes = replace(axes, fields=ColumnScaler.fit(axes._fields(rows), "minmax"))
        return axes

    @property
    def has_axis(self) -> bool:
        return self.is_timed or len(self.covariates.scale) == 1

    @property
    def harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        """The wave and the order of each."""
        orders = [wave.orders for wave in self.waves]
        waves = np.repeat(np.arange(len(orders)), [len(part) for part in orders])
        return waves, np.concatenate([np.empty(0, np.int64), *orders])

    def points(self, rows: Rows) -> np.ndarray:
        """(rows, dimensions), the space in which waves run."""
        if self.is_timed:
            return rows.time[:, None]
        return np.nan_to_num(self.covariates.apply(rows.covariates))

    def phases(self, rows: Rows) -> np.ndarray:
        """(rows, waves), within [0, 1). They are taken in float64, which a long table needs."""
        points, calendar = self.points(rows), Calendar(self.time_axis)
        cycles = [
            calendar.cycles(rows.time, wave.period) if self.is_timed else points @ wave.frequency
            for wave in self.waves
        ]
        return np.column_stack([points[:, :0], *cycles]) % 1

    def basis(self, rows: Rows) -> np.ndarray:
        waves, orders = self.harmonics
        return sinusoids(self.phases(rows)[:, waves], orders)

    def terms(self, rows: Rows) -> np.ndarray:
        """(rows, terms): one, the axis with the span of `fit` at [-1, 1], and the covariates."""
        axis = 2 * (self.points(rows)[:, 0] - self.ends[0]) / np.ptp(self.ends) - 1
        others = np.nan_to_num(self.covariates.apply_to_inputs(rows.covariates))
        if not self.is_timed:
            axis, others = axis * self.covariates.varies[0], others[:, 1:]
        if not self.has_axis:
            axis = axis.clip(-10, 10)
        return np.column_stack([np.ones(len(rows)), axis * self.has_trend, others])

    def coordinates(self, rows: Rows) -> np.ndarray:
        """(rows, coordinates), what a network is shown."""
        coordinates = self.terms(rows)[:, 1:]
        if self.fields is not None:
            return np.hstack([self.fields.apply(self._fields(rows)), coordinates[:, 1:]])
        if self.is_timed and self.shown == "phases":
            coordinates[:, 0] = 0
        elif self.scaling == "minmax":
            coordinates[:, 0] = (coordinates[:, 0] + 1) / 2
        return coordinates

    def period_of(self, wave: Wave) -> pd.Timedelta | float:
        """In the user's units. In a space it is the distance between two crests."""
        if self.has_axis:
            return self.time_axis.span(wave.period)
        return float(1 / np.linalg.norm(wave.frequency / self.covariates.scale))

    def _fields(self, rows: Rows) -> np.ndarray:
        seconds = np.rint(self.time_axis.local_days(rows.time) * DAY)
        local = pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]"))
        return np.column_stack([local.year, local.month, local.day, seconds % DAY / 3600])
