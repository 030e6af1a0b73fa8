"""What a model is taught: examples to train on, and held-out ones to stop and calibrate by."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.forecasting._recursive import MAX_QUERIES
from skode.forecasting.windows._history import ScaledHistory
from skode.forecasting.windows._instances import Examples, Instances, for_sparse, hold_out
from skode.forecasting.windows._linear import LinearWeights, fit_linear
from skode.forecasting.windows._spec import WindowSpec

_MEMORY = 400e6  # bytes of training windows
_MAX_WINDOWS = 200_000
_HELD_OUT_CELLS = 24_000
_LINEAR_SHAPE = (4000, 8)
_QUERIES_OFF_KNOTS = 16
_BLIND_SHARE = 0.1


@dataclass(frozen=True)
class TrainingData:
    design: WindowSpec
    history: ScaledHistory
    held_out: np.ndarray  # (observed rows,) whose targets are never trained on
    held_out_pairs: Instances
    rng: np.random.Generator

    @classmethod
    def of(cls, design: WindowSpec, history: ScaledHistory, rng: np.random.Generator) -> Self:
        held_out = hold_out(history.observed, design.reach.span)
        shape = (min(_HELD_OUT_CELLS // design.reach.count, 4000), MAX_QUERIES)
        pairs = Instances.draw(history, held_out, design.reach.span, shape, rng)
        return cls(design, history, held_out, pairs, rng)

    def examples(self, *, with_covariates: bool = False) -> tuple[Examples, Examples]:
        """For training, from every origin or as many as fit in memory, and for validation."""
        rows, n_queries = self.history.observed, MAX_QUERIES
        if self.design.reach.spacing > 1 or (rows.time % 1).any():
            # A query between two knots costs a step of its own, and says much what the next does.
            n_queries = min(for_sparse((1, _QUERIES_OFF_KNOTS), rows)[1], MAX_QUERIES)
        one = self.draw((1, n_queries)).examples(self.design)
        size = sum(part.nbytes for part in one.windows.parts()) + 1
        pairs = self.draw((int(np.clip(_MEMORY / size, 256, _MAX_WINDOWS)), n_queries))
        training, validation = (
            part.examples(self.design, with_covariates=with_covariates)
            for part in (pairs, self.held_out_pairs)
        )
        return training, validation

    def linear_weights(self, *, absolute: bool, with_covariates: bool = False) -> LinearWeights:
        pairs = self.draw(for_sparse(_LINEAR_SHAPE, self.history.observed))
        examples = pairs.examples(self.design, with_knots=False, with_covariates=with_covariates)
        return fit_linear(examples, absolute=absolute)

    def draw(self, shape: tuple[int, int]) -> Instances:
        """Pairs to train on: at most (origins, rows each)."""
        pairs = Instances.draw(
            self.history, ~self.held_out, self.design.reach.span, shape, self.rng
        )
        return pairs.blinded(_BLIND_SHARE, self.rng)
