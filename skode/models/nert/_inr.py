"""The implicit neural representation (INR): the NeRT network, trained as a function of rows."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import torch

from skode._checks import parameters_for
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.models.nert._config import NeRTConfig
from skode.models.nert._coordinates import CoordinateEncoder
from skode.models.nert._harmonic import fit_harmonic_init
from skode.models.nert._meta_learning import MetaLearner, inner_loop
from skode.models.nert._modulation import code_prior, infer_codes
from skode.models.nert._network import HarmonicHead, NeRT, NeRTSizes, ProductHead
from skode.models.nert._seasonalities import with_seasonalities
from skode.models.nert._statistics import subsample
from skode.training._batches import DeviceDataset, to_device
from skode.training._net import SkorchNet
from skode.training._trainer import Trainer

_MAX_TRAINING_CELLS, _MAX_VALIDATION_CELLS, _MAX_CELLS_PER_CODE = 500_000, 20_000, 4000
_CHUNK = 8192


@dataclass(frozen=True)
class FittedINR:
    """A trained implicit neural representation. It takes scaled rows, sorted by series."""

    encoder: CoordinateEncoder
    net: SkorchNet

    @classmethod
    def fit(
        cls,
        rows: Rows,
        time_axis: TimeAxis | None,
        held_out: np.ndarray,
        config: NeRTConfig,
        trainer: Trainer,
    ) -> Self:
        """The `held_out` cells are for early stopping. `time_axis` is None without times."""
        encoding, n_series = config.time_encoding, int(rows.series.max()) + 1
        has_trend = not config.causal
        encoder = CoordinateEncoder.fit(rows, time_axis, encoding, config.scaling, has_trend)
        # Only an outlier lies beyond the range of the axis.
        is_inlier = np.abs(encoder.linear_terms(rows)[:, 1]) < 1 + 1e-6
        rows, held_out = rows[is_inlier], held_out[is_inlier]
        encoder = with_seasonalities(encoder, rows, config)
        latent_dim, is_joint = config.latent_dim * (n_series > 1), config.modulation == "joint"
        if is_joint:
            latent_dim = min(latent_dim, n_series)
        init = None
        if config.linear_start:
            encoder, init = fit_harmonic_init(encoder, rows, latent_dim)
        sizes = NeRTSizes(
            n_columns=rows.targets.shape[1],
            n_series=n_series,
            n_terms=encoder.linear_terms(rows[:1]).shape[1],
            n_coordinates=encoder.coordinates(rows[:1]).shape[1],
            n_periods=len(encoder.seasonalities),
            **parameters_for(NeRTSizes, replace(config, latent_dim=latent_dim)),
        )
        head = ProductHead(sizes) if init is None else HarmonicHead(sizes, init, *encoder.harmonics)
        module = NeRT(sizes, head, config.smoothness).to(trainer.device)
        if init is not None and latent_dim:
            prior = torch.eye(latent_dim, device=trainer.device)
            module.codes.data = _codes_from_rows(module, encoder, rows, n_series, prior)
        training, validation = (
            DeviceDataset(*_observed_cells(encoder, rows, part, limit), trainer.device)
            for part, limit in ((~held_out, _MAX_TRAINING_CELLS), (held_out, _MAX_VALIDATION_CELLS))
        )
        if is_joint or not latent_dim:
            n_validation = None if init is None else len(validation)
            return cls(encoder, trainer.train(module, training, validation, n_validation))
        learner = MetaLearner(module, torch.as_tensor(training.inputs), training.target[:, 0])
        net: Any = trainer.train(learner, training, validation, None)
        module.codes.data = inner_loop(module, learner.packed, learner.values, n_series)
        # Assigned directly, since set_params would initialise the net anew.
        vars(net).update(module=module, module_=module)
        return cls(encoder, net)

    def codes(self, rows: Rows, n_series: int) -> torch.Tensor:
        """The fitted codes, and then those of the new series, inferred from their rows."""
        module: NeRT = self.net.module_
        fitted = module.codes.detach()
        if not fitted.shape[1]:
            return fitted.new_zeros(max(n_series, len(fitted)), 0)
        if n_series <= len(fitted):
            return fitted
        new = rows[rows.series >= len(fitted)]
        inferred = _codes_from_rows(module, self.encoder, new, n_series, code_prior(fitted))
        return torch.cat([fitted, inferred[len(fitted) :]])

    def factors(
        self, rows: Rows, row: np.ndarray, column: np.ndarray, codes: torch.Tensor
    ) -> np.ndarray:
        """(4, cells): the fields of `Decomposition` in those cells."""
        module: NeRT = self.net.module_.eval()
        result = np.empty((4, len(row)), np.float32)
        for start in range(0, len(row), _CHUNK):
            part = slice(start, start + _CHUNK)
            packed = _packed_cells(self.encoder, rows, row[part], column[part])
            cells = module.unpack(torch.as_tensor(to_device(packed, self.net.device)))
            with torch.no_grad():
                factors = torch.stack(module.factors(cells, codes[cells.series]))
            result[:, part] = factors.cpu().numpy()
        return result

    def fitted_values(self, rows: Rows, codes: torch.Tensor, known: Rows | None) -> np.ndarray:
        """(rows, columns): the INR's value in the observed cells, and NaN elsewhere.

        The targets of `known` are values of the INR, which are looked up and not computed again.
        """
        values, is_observed = np.full(rows.targets.shape, np.nan), ~np.isnan(rows.targets)
        if known is not None:
            index = known.index_of(rows.series, rows.time)
            given, before = rows.covariates, known.covariates[index]
            is_same = ((given == before) | np.isnan(given) & np.isnan(before)).all(1) & (index >= 0)
            values = np.where(is_observed & is_same[:, None], known.targets[index], np.nan)
        row, column = np.nonzero(is_observed & np.isnan(values))
        level, periodic, scale, _ = self.factors(rows, row, column, codes)
        values[row, column] = level + periodic * scale
        return values


def _packed_cells(
    encoder: CoordinateEncoder, rows: Rows, row: np.ndarray, column: np.ndarray
) -> np.ndarray:
    """The matrix that `NeRT.unpack` reads."""
    distinct, row = np.unique(row, return_inverse=True)
    rows = replace(rows, targets=rows.targets[:, :0])[distinct]
    parts = encoder.linear_terms(rows), encoder.coordinates(rows), encoder.phases(rows)
    by_row = np.column_stack([rows.series, *parts])
    return np.column_stack([column, by_row[row]]).astype(np.float32)


def _observed_cells(
    encoder: CoordinateEncoder, rows: Rows, allowed: np.ndarray | bool, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.nonzero(~np.isnan(rows.targets) & allowed)
    sample = subsample(len(row), limit)
    row, column = row[sample], column[sample]
    return _packed_cells(encoder, rows, row, column), rows.targets[row, column, None]


def _codes_from_rows(
    module: NeRT, encoder: CoordinateEncoder, rows: Rows, n_series: int, prior: torch.Tensor
) -> torch.Tensor:
    """From each series's last values, so that a long series costs no more than a short one."""
    n_later = pd.Series(rows.series).groupby(rows.series).cumcount(ascending=False).to_numpy()
    recent = rows[n_later * rows.targets.shape[1] < _MAX_CELLS_PER_CODE]
    packed, values = _observed_cells(encoder, recent, True, recent.targets.size)
    dataset = DeviceDataset(packed, values[:, 0], str(prior.device))
    cells = torch.as_tensor(dataset.inputs), dataset.target
    if module.sizes.modulation == "joint":
        return infer_codes(module, *cells, n_series, prior)
    return inner_loop(module, *cells, n_series)
