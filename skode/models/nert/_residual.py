"""The residual model, which corrects the INR from the observed values around each cell."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from skode.data._rows import Rows
from skode.models.nert._coordinates import CoordinateEncoder
from skode.models.nert._cross_regression import CrossRegression
from skode.models.nert._gap_regression import MIN_GAPS, GapRegression
from skode.models.nert._masking import masked_samples
from skode.models.nert._neighbours import CellQuery, NeighbourFeatures, NeighbourSpec, ResidualStore
from skode.models.nert._statistics import subsample
from skode.nn._heads import NetOutput, bounded_log_scale, zeroed
from skode.stats._calibration import Calibration
from skode.stats._fourier import sinusoids
from skode.training._batches import DeviceDataset
from skode.training._net import SkorchNet
from skode.training._trainer import Trainer

_MAX_VALIDATION_CELLS, _CHUNK, _BATCH = 8192, 8192, 1024
_LEAD_RANGE = (0.5, 4096)  # a cell's distance, clipped to this, is its lead in the calibration
# Errors measured in a few long gaps, by a function fitted to those same cells, understate new ones.
# The scale grows by up to this share, and by half of it where the data has room for that many gaps.
_WIDENING, _WIDENING_GAPS = 0.3, 50
_N_MEMBERS, _GATE_SCALE = 4, 0.3
_ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "gelu": nn.functional.gelu,
    "hardswish": nn.functional.hardswish,
}


@dataclass(frozen=True)
class ResidualModel:
    """A linear regression on a cell's neighbours, and a network that corrects it."""

    encoder: CoordinateEncoder
    spec: NeighbourSpec
    regression: GapRegression
    n_values: np.ndarray  # of each column in `fit`
    net: SkorchNet
    calibration: Calibration
    widening: float = _WIDENING

    @classmethod
    def fit(
        cls,
        rows: Rows,
        fitted: np.ndarray,
        encoder: CoordinateEncoder,
        held_out: np.ndarray,
        masking: str,
        width: int,
        trainer: Trainer,
        seed: int,
    ) -> Self:
        """From sorted, unique and scaled rows, and the INR's `fitted` values in their cells."""
        periods = [s.period for s in encoder.seasonalities]
        residuals = replace(rows, targets=rows.targets - fitted)
        spec = NeighbourSpec.fit(residuals, periods)
        # A regressor is asked for whole rows, and a series's prediction must not depend on others.
        counts = (
            {False: rows.targets.shape[1], True: rows.n_series} if masking != "regression" else {}
        )
        fits = [CrossRegression.fit(residuals, across) for across, n in counts.items() if n > 1]
        spec, cross_fitted = (replace(spec, regressions=tuple(f[k] for f in fits)) for k in (0, 1))
        rng, n_values = np.random.default_rng(seed), (~np.isnan(rows.targets)).sum(0)
        row, column, features = masked_samples(rows, fitted, cross_fitted, masking, rng)
        actual, n_signals = rows.targets[row, column], features.signals.shape[1]
        regression = GapRegression.fit(
            column, features, actual, n_values, spec.n_linear, masking == "regression"
        )
        inputs, loc, scale = _net_inputs(regression, column, features, encoder.phases(rows)[row])
        target = ((actual - loc) / scale)[:, None]
        train, valid = np.flatnonzero(~held_out[row, column]), np.flatnonzero(held_out[row, column])
        valid = valid[subsample(len(valid), _MAX_VALIDATION_CELLS)]
        n_distinct = len(np.unique(row[valid] * len(n_values) + column[valid]))
        module = ResidualNet(len(n_values), n_signals, inputs.shape[1] - n_signals - 1, width)
        training, validation = (
            DeviceDataset(inputs[i], target[i], trainer.device) for i in (train, valid)
        )
        trainer = replace(trainer, decay=0.995, max_grad_norm=1 / _N_MEMBERS)
        # A gain, by chance or not, is a smaller share of an absolute loss.
        n_effective = (n_distinct - MIN_GAPS) * (2 if trainer.loss == "absolute" else 1) // 2
        net = trainer.train(module, training, validation, n_effective)
        distance = features.distance[valid]
        change, error_scale = _shrunk_output(net, inputs[valid], n_values[column[valid]] / distance)
        error = (target[valid] - change[:, None]) / error_scale[:, None]
        calibration = Calibration.fit(distance.clip(*_LEAD_RANGE), error, np.ones(1), n_distinct)
        return cls(encoder, spec, regression, n_values, net, calibration)

    def predict(self, store: ResidualStore, cells: CellQuery, inr: np.ndarray) -> np.ndarray:
        """(2, cells): the estimate, and the scale of its error."""
        result = np.empty((2, len(inr)))
        order = np.lexsort((cells.time, cells.series, cells.column))
        without_targets = replace(cells.rows, targets=cells.rows.targets[:, :0])
        for start in range(0, len(inr), _CHUNK):
            part = cells[index := order[start : start + _CHUNK]]
            features = self.spec.features(store, part, inr[index])
            phases = self.encoder.phases(without_targets[part.row])
            inputs, loc, scale = _net_inputs(self.regression, part.column, features, phases)
            n_gaps = self.n_values[part.column] / features.distance
            change, error_scale = _shrunk_output(self.net, inputs, n_gaps)
            error_scale *= self.calibration.scale_at(features.distance.clip(*_LEAD_RANGE))[:, 0]
            error_scale *= 1 + self.widening * _WIDENING_GAPS / (_WIDENING_GAPS + n_gaps)
            result[:, index] = loc + scale * change, scale * error_scale
        return result


def _net_inputs(
    regression: GapRegression, column: np.ndarray, features: NeighbourFeatures, phases: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The network's inputs, and its output's loc and scale: the regression's estimate and error."""
    loc, scale, signals = regression.predict(column, features)
    fourier = sinusoids(phases.repeat(2, 1), np.tile([1, 2], phases.shape[1]))
    inputs = np.hstack([column[:, None], signals, features.context, fourier], dtype=np.float32)
    return inputs, loc, scale


def _shrunk_output(
    net: SkorchNet, inputs: np.ndarray, n_gaps: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The change and its error's scale, where the data had room for `n_gaps` gaps of that length.

    With few such gaps the network can only have memorised them, so it is shrunk to the regression.
    """
    outputs = [net.run(part) for part in np.array_split(inputs, len(inputs) // _BATCH + 1)]
    pairs = [
        torch.cat([out.point, out.log_scale], 1) for out in outputs if out.log_scale is not None
    ]
    change, log_scale = torch.cat(pairs).cpu().numpy().T
    weight = n_gaps**2 / (n_gaps**2 + MIN_GAPS**2)
    return weight * change, np.exp(weight * log_scale)


class ResidualNet(nn.Module):
    """offset + sum(gates * signals), where an MLP computes both from the signals and the context.

    The MLP sees the signals through asinh, so a signal larger than any in training still acts
    about linearly. It is an ensemble, whose members each learn from their own error and are then
    averaged: a single one varies by several percent with its seed. The output starts at zero.
    """

    def __init__(self, n_columns: int, n_signals: int, n_context: int, width: int) -> None:
        super().__init__()
        self.sizes, self.activation = [1, n_signals, n_context], "hardswish"
        self.column_bias = nn.Parameter(0.1 * torch.randn(n_columns, _N_MEMBERS * width))
        self.first = nn.Linear(n_signals + n_context, _N_MEMBERS * width)
        self.second = _EnsembleLinear((2 * torch.rand(_N_MEMBERS, width, width) - 1) / width**0.5)
        self.gates = _EnsembleLinear(torch.zeros(_N_MEMBERS, width, 1 + n_signals))
        self.column_gates = nn.Parameter(torch.zeros(n_columns, 1 + n_signals))
        self.log_scale = zeroed(nn.Linear(width + n_signals, 1))

    def forward(self, inputs: Tensor) -> NetOutput:
        """From the column, signals and context side by side. In training, a point per member."""
        index, signals, context = inputs.split(self.sizes, 1)
        column, activation = index[:, 0].long(), _ACTIVATIONS[self.activation]
        # asinh(|signals|), at a fifth of the cost of torch's own.
        size = (signals.abs() + torch.hypot(signals, signals.new_ones(()))).log()
        hidden = self.first(torch.cat([size.copysign(signals), context], 1))
        hidden = activation(hidden + self.column_bias.index_select(0, column))
        hidden = activation(self.second(hidden.unflatten(1, (_N_MEMBERS, -1)).transpose(0, 1)))
        terms = nn.functional.pad(signals, (1, 0), value=1)
        by_column = (self.column_gates.index_select(0, column) * terms).sum(1)
        members = ((self.gates(hidden) * (_GATE_SCALE * terms)).sum(-1) + by_column).T
        log_scale = self.log_scale(torch.cat([hidden[0].detach(), size], 1))
        point = members if self.training else members.mean(1, keepdim=True)
        return NetOutput(point, bounded_log_scale(log_scale))


class _EnsembleLinear(nn.Module):
    """A linear layer for each member, on (members, cells, features)."""

    def __init__(self, weight: Tensor) -> None:
        super().__init__()
        self.weight = nn.Parameter(weight)
        self.bias = nn.Parameter(torch.zeros_like(weight[:, :1]))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)
