"""The coordinates and the seasonal phases of a row, which are the inputs of the network."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.data._times import DAY
from skode.preprocessing._calendar import Calendar
from skode.preprocessing._scaling import ColumnScaler


@dataclass(frozen=True)
class Seasonality:
    frequency: np.ndarray  # (dimensions,), in cycles per unit of `CoordinateEncoder.points`
    orders: np.ndarray  # of its harmonics; 1 is the fundamental

    @property
    def period(self) -> float:
        return float(f"{1 / np.linalg.norm(self.frequency):.12g}")


@dataclass(frozen=True)
class CoordinateEncoder:
    """The *axis* is the time, or else the only covariate. Several covariates span a space.

    `time_encoding` says what the network gets beside the phases of the seasonalities: the axis
    ("elapsed"), the year, month, day and hour ("calendar"), or nothing ("phases").
    """

    time_axis: TimeAxis  # without a time, its step is the scale of the first covariate
    has_time: bool
    time_encoding: str
    scaling: str
    covariate_scaler: ColumnScaler
    has_trend: bool  # whether the harmonic regression may use the axis
    axis_range: tuple[float, float] = (-1, 1)  # in `fit`
    date_scaler: ColumnScaler | None = None
    seasonalities: tuple[Seasonality, ...] = ()

    @classmethod
    def fit(
        cls, rows: Rows, time_axis: TimeAxis | None, encoding: str, scaling: str, has_trend: bool
    ) -> Self:
        """`time_axis` is None for rows without a time."""
        scaler, has_time = ColumnScaler.fit(rows.covariates, scaling), time_axis is not None
        time_axis = time_axis or TimeAxis(start=0, step=float(scaler.scale[0]), resolution=2.0**-40)
        encoder = cls(time_axis, has_time, encoding, scaling, scaler, has_trend)
        axis = encoder.points(rows)[:, 0]
        if not has_time:
            axis = axis[np.abs(axis) <= scaler.extent[0] * (1 + 1e-9)]
        axis_range = (axis.min(), axis.max()) if np.ptp(axis) else (axis[0] - 1, axis[0] + 1)
        date_scaler = None
        if encoding == "calendar" and time_axis.is_dated:
            date_scaler = ColumnScaler.fit(encoder._date_parts(rows), "minmax")
        return replace(encoder, axis_range=axis_range, date_scaler=date_scaler)

    @property
    def has_axis(self) -> bool:
        return self.has_time or len(self.covariate_scaler.scale) == 1

    @property
    def harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        """For each harmonic, the index of its seasonality and its order."""
        orders = [s.orders for s in self.seasonalities]
        index = np.repeat(np.arange(len(orders)), [len(part) for part in orders])
        return index, np.concatenate([np.empty(0, np.int64), *orders])

    @property
    def periods(self) -> list[pd.Timedelta | float]:
        """In the user's units. With several dimensions, a period is a wavelength."""
        if self.has_axis:
            return [self.time_axis.span(s.period) for s in self.seasonalities]
        scale = self.covariate_scaler.scale
        return [float(1 / np.linalg.norm(s.frequency / scale)) for s in self.seasonalities]

    def points(self, rows: Rows) -> np.ndarray:
        """(rows, dimensions): the time, or else the scaled covariates."""
        if self.has_time:
            return rows.time[:, None]
        return np.nan_to_num(self.covariate_scaler.apply(rows.covariates))

    def phases(self, rows: Rows) -> np.ndarray:
        """(rows, periods), within [0, 1). They are computed in float64, as a long table needs."""
        points, calendar = self.points(rows), Calendar(self.time_axis)
        cycles = [
            calendar.cycles(rows.time, s.period) if self.has_time else points @ s.frequency
            for s in self.seasonalities
        ]
        return np.column_stack([points[:, :0], *cycles]) % 1

    def fourier_terms(self, rows: Rows) -> np.ndarray:
        """(rows, 2 harmonics): each cosine and sine, as a power of exp(2 pi i phase)."""
        terms = []
        for phase, seasonality in zip(self.phases(rows).T, self.seasonalities, strict=True):
            power = turn = np.exp(2j * np.pi * phase)
            for order in range(1, seasonality.orders.max() + 1):
                terms += [power.real, power.imag] * (order in seasonality.orders)
                power = power * turn
        return np.array(terms).reshape(len(terms), len(rows)).T

    def linear_terms(self, rows: Rows) -> np.ndarray:
        """(rows, terms): one, the axis with `axis_range` mapped to [-1, 1], and the covariates."""
        axis = 2 * (self.points(rows)[:, 0] - self.axis_range[0]) / np.ptp(self.axis_range) - 1
        others = np.nan_to_num(self.covariate_scaler.apply_to_inputs(rows.covariates))
        if not self.has_time:
            axis, others = axis * self.covariate_scaler.varies[0], others[:, 1:]
        if not self.has_axis:
            axis = axis.clip(-10, 10)
        return np.column_stack([np.ones(len(rows)), axis * self.has_trend, others])

    def coordinates(self, rows: Rows) -> np.ndarray:
        """(rows, coordinates): the encoded axis, and then the covariates."""
        coordinates = self.linear_terms(rows)[:, 1:]
        if self.date_scaler is not None:
            return np.hstack([self.date_scaler.apply(self._date_parts(rows)), coordinates[:, 1:]])
        if self.has_time and self.time_encoding == "phases":
            coordinates[:, 0] = 0
        elif self.scaling == "minmax":
            coordinates[:, 0] = (coordinates[:, 0] + 1) / 2
        return coordinates

    def _date_parts(self, rows: Rows) -> np.ndarray:
        seconds = np.rint(self.time_axis.local_days(rows.time) * DAY)
        local = pd.DatetimeIndex(seconds.astype(np.int64).astype("datetime64[s]"))
        return np.column_stack([local.year, local.month, local.day, seconds % DAY / 3600])
