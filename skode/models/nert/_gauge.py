"""A linear rule for each column and distance, and the sizes that make all cells comparable."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.models.nert._neighbours import N_PLAIN, Evidence

_N_OCTAVES, _NEAREST = 16, 0.5
_SPILL = 1 / 16  # the weight of a cell in the next octave of distance
# A gain counts beyond this F statistic, which the first few gaps do not add to.
_DOUBT, _FEW = 10.0, 20


@dataclass(frozen=True)
class Gauge:
    """Tables by column and octave of distance, between which values are interpolated."""

    weights: np.ndarray  # (columns, octaves, N_PLAIN), of the rule
    error: np.ndarray  # (columns, octaves, 1), the rule's root mean square
    size: np.ndarray  # (columns, octaves, signals), each signal's

    @classmethod
    def fit(
        cls,
        column: np.ndarray,
        evidence: Evidence,
        departure: np.ndarray,
        n_values: np.ndarray,
        from_function: bool,
    ) -> Self:
        """The rule starts from interpolation, or `from_function`, at its series's mean level.

        It leaves that start as far as a column's `n_values` can show that it should.
        """
        octave = np.rint(_octave(evidence.distance)).astype(np.int64)
        place = column * _N_OCTAVES + octave
        spill = _SPILL ** np.abs(np.arange(_N_OCTAVES) - np.arange(_N_OCTAVES)[:, None])

        def total(values: np.ndarray) -> np.ndarray:
            sums = [np.bincount(place, part, len(n_values) * _N_OCTAVES) for part in values.T]
            return spill @ np.stack(sums, 1).reshape(len(n_values), _N_OCTAVES, -1)

        count = total(np.ones((len(place), 1))) + 1e-300
        plain = evidence.signals[:, :N_PLAIN].astype(float)
        prior = np.tile([1.0, 0, from_function], (len(n_values), 1))
        if not from_function:
            # The function has seen these very cells, which flatters it on a short column.
            straight, bent = (
                np.bincount(column, (departure - bend) ** 2, len(n_values))
                for bend in (0, plain[:, 0])
            )
            prior[:, 0] = bent * n_values < straight * (n_values - _FEW)
        both = np.column_stack([plain, departure - (plain * prior[column]).sum(1)])
        moments = total((both[:, :, None] * both[:, None]).reshape(len(both), -1)) / count
        moments = moments.reshape(*count.shape[:2], N_PLAIN + 1, N_PLAIN + 1)
        gram, moment, before = moments[..., :-1, :-1], moments[..., :-1, -1], moments[..., -1, -1]
        change = (np.linalg.pinv(gram, 1e-8, hermitian=True) @ moment[..., None])[..., 0]
        gain = np.clip((change * moment).sum(-1), 0, before)
        # Cells that share a gap share their error, so a long gap counts as one.
        n_gaps = (
            n_values[:, None] / np.maximum(total(evidence.distance[:, None]) / count, 1)[..., 0]
        )
        support = gain * np.maximum(n_gaps - _FEW, 0)
        trust = np.maximum(1 - _DOUBT * (before - gain) / (support + 1e-200), 0) * (support > 0)
        error = np.sqrt(np.maximum(before - gain * trust * (2 - trust), 0))
        # A column that no lesson came from is as uncertain as it varies.
        error = np.where(count[..., 0] > 1e-200, np.maximum.accumulate(error, 1), 1)
        size = np.sqrt(total(np.square(evidence.signals)) / count)
        return cls(prior[:, None] + trust[..., None] * change, error[..., None] + 1e-6, size + 1e-6)

    def read(self, column: np.ndarray, evidence: Evidence) -> tuple[np.ndarray, ...]:
        """The rule's estimate, the size of its error, and the signals in units of their size."""
        octave = _octave(evidence.distance)
        below = np.minimum(octave.astype(np.int64), _N_OCTAVES - 2)
        share = (octave - below)[:, None]
        weights, error, size = (
            table[column, below] * (1 - share) + table[column, below + 1] * share
            for table in (self.weights, self.error, self.size)
        )
        estimate = evidence.line + (weights * evidence.signals[:, :N_PLAIN]).sum(1)
        return estimate, error[:, 0], evidence.signals / size


def _octave(distance: np.ndarray) -> np.ndarray:
    return np.clip(np.log2(distance / _NEAREST), 0, _N_OCTAVES - 1)
