"""The split of a history into training and validation rows, and the windows of each."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.data._hold_out import HELD_OUT_EVERY, irregular_blocks
from skode.data._rows import Rows
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._instances import Instances, LabelledWindows, enlarged_if_sparse
from skode.forecasting.windows._linear import LinearWeights, fit_linear
from skode.forecasting.windows._spec import TOLERANCE, WindowSpec

MAX_LEADS = 48  # in one window

_MAX_BYTES, _MAX_WINDOWS = 400e6, 200_000  # of the training windows
_VALIDATION_CELLS = 24_000
_LINEAR_SHAPE = (4000, 8)
_LEADS_OFF_GRID = 16
_COVARIATE_DROPOUT = 0.1


@dataclass(frozen=True)
class TrainingData:
    """A history, split into training and validation rows, from which windows are sampled."""

    spec: WindowSpec
    history: SeriesHistory
    is_validation: np.ndarray  # (observed rows,) whose targets are never trained on
    validation: Instances  # for early stopping and calibration
    rng: np.random.Generator

    @classmethod
    def of(cls, spec: WindowSpec, history: SeriesHistory, rng: np.random.Generator) -> Self:
        is_validation = _validation_blocks(history.observed, spec.prediction_length)
        shape = (min(_VALIDATION_CELLS // spec.future_grid.count, 4000), MAX_LEADS)
        validation = Instances.sample(history, spec.prediction_length, shape, rng, is_validation)
        return cls(spec, history, is_validation, validation, rng)

    @property
    def n_validation(self) -> int:
        return int(self.is_validation.sum())

    def sample(self, shape: tuple[int, int]) -> Instances:
        """Instances to train on: at most (origins, rows each)."""
        length, eligible = self.spec.prediction_length, ~self.is_validation
        instances = Instances.sample(self.history, length, shape, self.rng, eligible)
        return instances.with_covariate_dropout(_COVARIATE_DROPOUT, self.rng)

    def windows(self, *, with_covariates: bool = False) -> list[LabelledWindows]:
        """For training, from every origin or as many as fit in memory, and for validation."""
        rows, n_leads = self.history.observed, MAX_LEADS
        if self.spec.future_grid.spacing > 1 or (rows.time % 1).any():
            # A lead between grid points costs a solver step of its own, and adds little.
            n_leads = min(enlarged_if_sparse((1, _LEADS_OFF_GRID), rows)[1], MAX_LEADS)
        one, _ = self.sample((1, n_leads)).windows(self.spec)
        size = sum(part.nbytes for part in one.arrays()) + 1
        training = self.sample((int(np.clip(_MAX_BYTES / size, 256, _MAX_WINDOWS)), n_leads))
        return [
            part.windows(self.spec, with_covariates=with_covariates)
            for part in (training, self.validation)
        ]

    def fit_linear(self, *, absolute: bool, with_covariates: bool = False) -> LinearWeights:
        instances = self.sample(enlarged_if_sparse(_LINEAR_SHAPE, self.history.observed))
        labelled = instances.windows(self.spec, with_grids=False, with_covariates=with_covariates)
        return fit_linear(*labelled, absolute=absolute, squared_cv=self.spec.fits_mean)


def _validation_blocks(rows: Rows, prediction_length: float) -> np.ndarray:
    """Which observed rows are held out: an eighth, in blocks all over the history.

    A block is a few prediction lengths long, so that little of it follows from its neighbours.
    """
    ends = rows.count_until(rows.series, rows.time + prediction_length + TOLERANCE)
    n_following = (ends - np.arange(len(rows)) - 1).mean()
    length = int(np.clip(len(rows) / (8 * HELD_OUT_EVERY), 1, max(4 * n_following, 24)))
    return irregular_blocks(len(rows), length)
