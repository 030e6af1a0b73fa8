"""The correction of NeRT's function from the values around each cell."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.models.nert._axes import Axes
from skode.models.nert._exercises import Exercises
from skode.models.nert._gauge import Gauge
from skode.models.nert._neighbours import Cells, Evidence, Neighbourhood, Surroundings
from skode.models.nert._residual_net import N_MEMBERS, Corrector
from skode.stats._calibration import Calibration
from skode.stats._least_squares import even_sample, sinusoids
from skode.training._batches import DeviceDataset
from skode.training._net import Net
from skode.training._trainer import Trainer

_MAX_HELD_OUT, _CHUNK = 12_000, 32_768
_FEW = 20  # cells or gaps, which show nothing that chance could not


@dataclass(frozen=True)
class Correction:
    axes: Axes
    neighbourhood: Neighbourhood
    gauge: Gauge
    counts: np.ndarray  # of the values of each column in `fit`
    net: Net
    calibration: Calibration

    @classmethod
    def fit(
        cls,
        rows: Rows,
        mean: np.ndarray,
        axes: Axes,
        held_out: np.ndarray,
        course: str,
        width: int,
        trainer: Trainer,
        seed: int,
    ) -> Self:
        """From tidy, scaled rows and the function's `mean` in their cells."""
        periods = [wave.period for wave in axes.waves]
        neighbourhood = Neighbourhood.fit(replace(rows, targets=rows.targets - mean), periods)
        drawn = Exercises.draw(rows, mean, neighbourhood, course, np.random.default_rng(seed))
        truth, evidence = rows.targets[drawn.row, drawn.column], drawn.evidence
        counts = (~np.isnan(rows.targets)).sum(0)
        gauge = Gauge.fit(
            drawn.column, evidence, truth - evidence.line, counts, course == "function"
        )
        phases = axes.phases(rows)[drawn.row]
        inputs, estimate, unit = _inputs(gauge, drawn.column, evidence, phases)
        target = ((truth - estimate) / unit)[:, None]
        kept, tested = np.flatnonzero(~held_out[drawn.row]), np.flatnonzero(held_out[drawn.row])
        tested = tested[even_sample(len(tested), _MAX_HELD_OUT)]
        n_tested = len(np.unique(drawn.row[tested] * len(counts) + drawn.column[tested]))
        n_signals = evidence.signals.shape[1]
        module = Corrector(len(counts), n_signals, inputs.shape[1] - n_signals - 1, width)
        training, validation = (
            DeviceDataset(inputs[i], target[i], trainer.device) for i in (kept, tested)
        )
        trainer = replace(trainer, decay=0.995, max_grad_norm=1 / N_MEMBERS)
        net = trainer.train(module, training, validation, (n_tested - _FEW) // 2)
        distance = evidence.distance[tested]
        change, spread = _run(net, inputs[tested], counts[drawn.column[tested]] / distance)
        error = (target[tested] - change[:, None]) / spread[:, None]
        calibration = Calibration.fit(_lead(distance), error, np.ones(1), n_tested)
        return cls(axes, neighbourhood, gauge, counts, net, calibration)

    def apply(self, known: Surroundings, cells: Cells) -> tuple[np.ndarray, ...]:
        """The estimate of each cell, its spread, and its plain interpolation."""
        result = np.empty((3, len(cells)))
        order = np.lexsort((cells.time, cells.series, cells.column))
        for start in range(0, len(cells), _CHUNK):
            part = cells[index := order[start : start + _CHUNK]]
            evidence = self.neighbourhood.evidence(known, part)
            nothing = np.empty((len(part), 0))
            phases = self.axes.phases(Rows(part.series, part.time, nothing, nothing))
            inputs, estimate, unit = _inputs(self.gauge, part.column, evidence, phases)
            change, spread = _run(self.net, inputs, self.counts[part.column] / evidence.distance)
            spread *= self.calibration.width_at(_lead(evidence.distance))[:, 0]
            result[:, index] = estimate + unit * change, unit * spread, evidence.line
        return tuple(result)


def _inputs(
    gauge: Gauge, column: np.ndarray, evidence: Evidence, phases: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the network reads, the estimate that it corrects, and the unit of its answer."""
    estimate, unit, signals = gauge.read(column, evidence)
    time_axis = sinusoids(phases.repeat(2, 1), np.tile([1, 2], phases.shape[1]))
    inputs = np.hstack([column[:, None], signals, evidence.context, time_axis], dtype=np.float32)
    return inputs, estimate, unit


def _run(net: Net, inputs: np.ndarray, n_gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The change and its spread, where the data had room for `n_gaps` gaps of each cell's length.

    The network can only have learned a few such gaps by heart, so there it gives way to the rule.
    """
    output, trust = net.run(inputs), n_gaps**2 / (n_gaps**2 + _FEW**2)
    assert output.log_scale is not None
    change, log_scale = (part[:, 0].cpu().numpy() for part in (output.point, output.log_scale))
    return trust * change, np.exp(trust * log_scale)


def _lead(distance: np.ndarray) -> np.ndarray:
    return distance.clip(0.5, 4096)
