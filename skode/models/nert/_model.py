"""The fitted model behind both NeRT estimators: scale, function and correction."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.forecasting._protocol import check_finite
from skode.models.nert._inr import Function, Settings
from skode.models.nert._neighbours import Cells, Surroundings
from skode.models.nert._residual import Correction
from skode.preprocessing._series_scaling import SeriesScaler
from skode.stats._calibration import Calibration, PointAndScale
from skode.training._trainer import Trainer

FACTORS = ["level", "periodic", "scale"]
_BLOCKS, _HELD_OUT_EVERY = 160, 8


@dataclass(frozen=True)
class Wanted:
    """Cells to estimate, each from the values up to its `latest` time."""

    rows: Rows
    row: np.ndarray
    column: np.ndarray
    latest: np.ndarray

    def only(self, index: np.ndarray) -> Self:
        return type(self)(self.rows, self.row[index], self.column[index], self.latest[index])


@dataclass(frozen=True)
class NeRTModel:
    scale: SeriesScaler
    function: Function
    correction: Correction | None
    calibration: Calibration

    @classmethod
    def fit(
        cls,
        rows: Rows,
        time_axis: TimeAxis | None,
        course: str,
        settings: Settings,
        trainer: Trainer,
        seed: int,
    ) -> Self:
        """From tidy rows. `time_axis` is None if they have no time; `course` is of `COURSES`."""
        rows = rows.observed()
        if time_axis is None:
            rows = rows[np.lexsort([*rows.targets.T, *rows.covariates.T[::-1], rows.series])]
        scale = SeriesScaler.fit(rows, settings.scaling)
        rows = scale.apply(rows, two_sided=True)
        # Stretches of time, since a cell between two of training is too easy a test.
        length = max(len(rows) // _BLOCKS, 1) if time_axis else 1
        held_out = np.arange(len(rows)) // length % _HELD_OUT_EVERY == _HELD_OUT_EVERY // 2
        is_corrected = time_axis is not None and settings.neighbours
        # A function of the phases alone is soon learned, and the correction does the rest.
        is_brief = is_corrected and settings.linear_start and not rows.covariates.shape[1]
        epochs = math.ceil(trainer.max_epochs / 4) if is_brief else trainer.max_epochs
        function = Function.fit(
            rows, time_axis, held_out, settings, replace(trainer, max_epochs=epochs)
        )
        codes = function.codes(rows, len(scale.scale))
        if is_corrected:
            mean, width = function.at_observed(rows, codes), settings.hidden_dim
            correction = Correction.fit(
                rows, mean, function.axes, held_out, course, width, trainer, seed
            )
            return cls(scale, function, correction, correction.calibration)
        row, column = np.nonzero(~np.isnan(rows.targets) & held_out[:, None])
        level, periodic, size, log_scale = function.factors(rows, row, column, codes)
        error = (rows.targets[row, column] - level - periodic * size) / np.exp(log_scale)
        # A few errors could all be small by chance, so one of a whole unit joins them.
        typical = np.abs(np.append(error, [1.0] * (len(error) < _HELD_OUT_EVERY))).mean()
        lead = np.ones(len(error))
        calibration = Calibration.fit(lead, error[:, None], np.array([typical]), len(error))
        return cls(scale, function, None, calibration)

    @property
    def periods(self) -> list[pd.Timedelta | float]:
        axes = self.function.axes
        return [axes.period_of(wave) for wave in axes.waves]

    def estimate(self, known: Rows, wanted: Wanted) -> tuple[PointAndScale, np.ndarray]:
        """The cells, as (cells, 1), and their plain interpolation. `known` is tidy.

        A new series takes its scale and its code from its values. So that none after `latest`
        counts, a cell with such a limit uses the first 2^k, for the highest k that it may.
        """
        series = wanted.rows.series[wanted.row]
        known = known[np.isin(known.series, series)].observed()
        first = np.searchsorted(known.series, series)
        n_usable = known.count_until(series, np.minimum(wanted.latest, 1e300)) - first
        is_limited = (series >= len(self.scale.scale)) & np.isfinite(wanted.latest)
        allowance = np.where(
            is_limited, 2 ** np.frexp(n_usable)[1].astype(np.int64) // 2, len(known)
        )
        rank = np.arange(len(known)) - np.searchsorted(known.series, known.series)
        result = np.empty((3, len(series)))
        for count in np.unique(allowance):
            index = np.flatnonzero(allowance == count)
            result[:, index] = self._estimate(known, known[rank < count], wanted.only(index))
        mean, spread, line = check_finite(result)[..., None]
        return PointAndScale(mean, spread), line

    def decompose(self, known: Rows, rows: Rows) -> np.ndarray:
        """(rows, columns, FACTORS), in the units of the values."""
        scale = self.scale.with_new_series(known, rows.series.max() + 1)
        known = scale.apply(known[known.series < len(scale.scale)])
        row, column = np.indices(rows.targets.shape).reshape(2, -1)
        factors = self.function.factors(
            rows, row, column, self.function.codes(known, len(scale.scale))
        )
        level, periodic, size, _ = factors.reshape(4, *rows.targets.shape)
        centre, unit = scale.loc[rows.series], scale.scale[rows.series]
        return check_finite(np.stack([centre + unit * level, periodic, unit * size], -1))

    def _estimate(self, known: Rows, adapted_to: Rows, wanted: Wanted) -> np.ndarray:
        rows, row, column = wanted.rows, wanted.row, wanted.column
        n_series, series = rows.series.max() + 1, rows.series[row]
        scale = self.scale.with_new_series(adapted_to, n_series)
        codes = self.function.codes(scale.apply(adapted_to), n_series)
        level, periodic, size, log_scale = self.function.factors(rows, row, column, codes)
        mean = line = level + periodic * size
        if self.correction is None:
            # Nothing was there to calibrate on, beyond the ends of the axis.
            beyond = np.maximum(np.abs(self.function.axes.terms(rows)[row, 1]), 1)
            spread = np.exp(log_scale) * np.sqrt(beyond) * self.calibration.width[0]
        else:
            known = scale.apply(known, two_sided=bool(np.isinf(wanted.latest).all()))
            around = Surroundings.of(known, self.function.at_observed(known, codes))
            cells = Cells(
                series, rows.time[row], column, np.full(len(row), -np.inf), wanted.latest, mean
            )
            mean, spread, line = self.correction.apply(around, cells)
        centre, unit = scale.loc[series, column], scale.scale[series, column]
        return np.array([centre + unit * mean, unit * spread, centre + unit * line])
