"""The fitted model behind both NeRT estimators: a scaler, the INR and the residual model."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._hold_out import HELD_OUT_EVERY, regular_blocks
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.forecasting._protocol import check_finite
from skode.models.nert._config import NeRTConfig
from skode.models.nert._inr import FittedINR
from skode.models.nert._neighbours import CellQuery, ResidualStore
from skode.models.nert._residual import ResidualModel
from skode.preprocessing._series_scaling import SeriesScaler
from skode.stats._calibration import Calibration, PointAndScale
from skode.training._trainer import Trainer

FACTORS = ["level", "periodic", "scale"]
_N_BLOCKS, _HELD_OUT_CELLS = 160, 1 / 16


@dataclass(frozen=True)
class NeRTModel:
    """The implicit neural representation, with its scaler, residual model and calibration."""

    scaler: SeriesScaler
    inr: FittedINR
    residual_model: ResidualModel | None
    calibration: Calibration
    fitted: Rows | None = None  # the INR's values in the observed cells of `fit`, scaled

    @classmethod
    def fit(
        cls,
        rows: Rows,
        time_axis: TimeAxis | None,
        masking: str,
        config: NeRTConfig,
        trainer: Trainer,
        seed: int,
    ) -> Self:
        """From sorted, unique rows. `masking` is a key of `MASK_SCHEDULES`.

        `time_axis` is None for rows without a time.
        """
        rows = rows.observed()
        if time_axis is None:
            rows = rows[np.lexsort([*rows.targets.T, *rows.covariates.T[::-1], rows.series])]
        scaler = SeriesScaler.fit(rows, config.scaling)
        rows = scaler.apply(rows, two_sided=True)
        held_out = _held_out(rows, config.validation, time_axis is not None, seed)
        uses_neighbours = time_axis is not None and config.neighbours
        # An INR of the phases alone converges early, and the residual model learns the rest.
        converges_early = uses_neighbours and config.linear_start and not rows.covariates.shape[1]
        epochs = math.ceil(trainer.max_epochs / 4) if converges_early else trainer.max_epochs
        # The function under a residual model estimates the mean, as its harmonic regression does.
        loss = "squared" if uses_neighbours else trainer.loss
        inr_trainer = replace(trainer, max_epochs=epochs, loss=loss)
        inr = FittedINR.fit(rows, time_axis, held_out, config, inr_trainer)
        codes = inr.codes(rows, len(scaler.scale))
        if uses_neighbours:
            fitted, width = inr.fitted_values(rows, codes, None), config.hidden_dim
            residual_model = ResidualModel.fit(
                rows, fitted, inr.encoder, held_out, masking, width, trainer, seed
            )
            return cls(
                scaler,
                inr,
                residual_model,
                residual_model.calibration,
                replace(rows, targets=fitted),
            )
        row, column = np.nonzero(~np.isnan(rows.targets) & held_out)
        level, periodic, scale, log_error_scale = inr.factors(rows, row, column, codes)
        error = (rows.targets[row, column] - level - periodic * scale) / np.exp(log_error_scale)
        # A few errors could all be small by chance, so an error of 1 is added to them.
        mae = np.abs(np.append(error, [1.0] * (len(error) < HELD_OUT_EVERY))).mean()
        lead = np.ones(len(error))
        calibration = Calibration.fit(lead, error[:, None], np.array([mae]), len(error))
        return cls(scaler, inr, None, calibration)

    def estimate(self, known: Rows, cells: CellQuery) -> PointAndScale:
        """The estimates, (cells, 1). `known` is sorted and unique.

        A new series takes its scale and its code from its values. To avoid a leak, a cell uses
        only the first 2^k of them, for the largest k at which all are at or before its `latest`.
        """
        series = cells.series
        if self.residual_model is not None:
            series = self.residual_model.spec.series_read_for(series)
        known = known[np.isin(known.series, series)].observed()
        first = np.searchsorted(known.series, cells.series)
        n_usable = known.count_until(cells.series, np.minimum(cells.latest, 1e300)) - first
        is_limited = (cells.series >= len(self.scaler.scale)) & np.isfinite(cells.latest)
        n_used = np.where(is_limited, 2 ** np.frexp(n_usable)[1].astype(np.int64) // 2, len(known))
        rank = np.arange(len(known)) - np.searchsorted(known.series, known.series)
        result = np.empty((2, len(cells.row)))
        for count in np.unique(n_used):
            index = np.flatnonzero(n_used == count)
            result[:, index] = self._estimate(known, known[rank < count], cells[index])
        return PointAndScale(*check_finite(result)[..., None])

    def decompose(self, known: Rows, rows: Rows) -> np.ndarray:
        """(rows, columns, FACTORS), in the units of the values."""
        scaler = self.scaler.with_new_series(known, rows.series.max() + 1)
        n_series = len(scaler.scale)
        codes = self.inr.codes(scaler.apply(known[known.series < n_series]), n_series)
        row, column = np.indices(rows.targets.shape).reshape(2, -1)
        factors = self.inr.factors(rows, row, column, codes)
        level, periodic, factor, _ = factors.reshape(4, *rows.targets.shape)
        loc, scale = scaler.loc[rows.series], scaler.scale[rows.series]
        return check_finite(np.stack([loc + scale * level, periodic, scale * factor], -1))

    def _estimate(self, known: Rows, adapt_to: Rows, cells: CellQuery) -> np.ndarray:
        n_series = cells.rows.series.max() + 1
        scaler = self.scaler.with_new_series(adapt_to, n_series)
        codes = self.inr.codes(scaler.apply(adapt_to), n_series)
        factors = self.inr.factors(cells.rows, cells.row, cells.column, codes)
        level, periodic, factor, log_error = factors
        point = level + periodic * factor
        if self.residual_model is None:
            # No error was observed beyond the range of the axis, so it grows like a random walk's.
            beyond = np.maximum(np.abs(self.inr.encoder.linear_terms(cells.rows)[cells.row, 1]), 1)
            error_scale = np.exp(log_error) * np.sqrt(beyond) * self.calibration.scale_by_lead[0]
        else:
            known = scaler.apply(known, two_sided=bool(np.isinf(cells.latest).all()))
            store = ResidualStore(known, self.inr.fitted_values(known, codes, self.fitted))
            point, error_scale = self.residual_model.predict(store, cells, point)
        loc = scaler.loc[cells.series, cells.column]
        scale = scaler.scale[cells.series, cells.column]
        return np.array([loc + scale * point, scale * error_scale])


def _held_out(rows: Rows, validation: str, has_time: bool, seed: int) -> np.ndarray:
    """(rows, columns): the cells for validation."""
    if validation == "cells":
        return np.random.default_rng([seed, 1]).random(rows.targets.shape) < _HELD_OUT_CELLS
    # Blocks of time, since a row between two training rows is too easy a test.
    length = max(len(rows) // _N_BLOCKS, 1) if has_time else 1
    is_held_out = regular_blocks(len(rows), length)
    return np.broadcast_to(is_held_out[:, None], rows.targets.shape)
