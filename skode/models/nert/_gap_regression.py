"""A linear imputer for each column and gap length, which also normalises the network's inputs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skode.models.nert._neighbours import NeighbourFeatures

MIN_GAPS = 20  # an improvement on so few gaps or cells could be chance
_N_OCTAVES, _MIN_DISTANCE = 16, 0.5
_NEXT_OCTAVE_WEIGHT = 1 / 16  # of a sample, in the regression of the next octave of distance
_F_THRESHOLD = 10.0  # below this F statistic the weights stay at their prior


@dataclass(frozen=True)
class GapRegression:
    """Tables by column and octave of distance, between which values are interpolated."""

    weights: np.ndarray  # (columns, octaves, linear signals)
    rmse: np.ndarray  # (columns, octaves, 1), of the regression
    signal_scale: np.ndarray  # (columns, octaves, signals), their root mean square

    @classmethod
    def fit(
        cls,
        column: np.ndarray,
        features: NeighbourFeatures,
        target: np.ndarray,
        n_values: np.ndarray,
        n_linear: int,
        inr_prior: bool,
    ) -> Self:
        """The weights are shrunk to a prior, the more so the fewer `n_values` a column has.

        The prior is interpolation, or with `inr_prior` the INR plus its series's mean residual.
        """
        n_columns, octaves = len(n_values), np.arange(_N_OCTAVES)
        error = target - features.interpolated
        group = column * _N_OCTAVES + np.rint(_octave(features.distance)).astype(np.int64)
        kernel = _NEXT_OCTAVE_WEIGHT ** np.abs(octaves - octaves[:, None])

        def total(values: np.ndarray) -> np.ndarray:
            sums = [np.bincount(group, part, n_columns * _N_OCTAVES) for part in values.T]
            return kernel @ np.stack(sums, 1).reshape(n_columns, _N_OCTAVES, -1)

        count = total(np.ones((len(group), 1))) + 1e-300
        signals = features.signals[:, :n_linear].astype(float)
        prior = np.tile([1.0, 0, inr_prior, *[0] * (n_linear - 3)], (n_columns, 1))
        if not inr_prior:
            # The INR was fitted to these very cells, so require a larger gain on a short column.
            sse_linear = np.bincount(column, error**2, n_columns)
            sse_with_bend = np.bincount(column, (error - signals[:, 0]) ** 2, n_columns)
            prior[:, 0] = sse_with_bend * n_values < sse_linear * (n_values - MIN_GAPS)
        xy = np.column_stack([signals, error - (signals * prior[column]).sum(1)])
        moments = total((xy[:, :, None] * xy[:, None]).reshape(len(xy), -1)) / count
        moments = moments.reshape(*count.shape[:2], n_linear + 1, n_linear + 1)
        gram, moment, mse = moments[..., :-1, :-1], moments[..., :-1, -1], moments[..., -1, -1]
        change = (np.linalg.pinv(gram, 1e-8, hermitian=True) @ moment[..., None])[..., 0]
        gain = np.clip((change * moment).sum(-1), 0, mse)
        # The cells of one gap have correlated errors, so a long gap counts as one sample.
        gap_length = np.maximum(total(features.distance[:, None]) / count, 1)[..., 0]
        explained = gain * np.maximum(n_values[:, None] / gap_length - MIN_GAPS, 0)
        step = np.maximum(1 - _F_THRESHOLD * (mse - gain) / (explained + 1e-200), 0)
        step *= explained > 0
        rmse = np.sqrt(np.maximum(mse - gain * step * (2 - step), 0))
        # A column without samples gets an error of 1, which is the scale of its values.
        rmse = np.where(count[..., 0] > 1e-200, np.maximum.accumulate(rmse, 1), 1)
        scale = np.sqrt(total(np.square(features.signals)) / count)
        return cls(prior[:, None] + step[..., None] * change, rmse[..., None] + 1e-6, scale + 1e-6)

    def predict(self, column: np.ndarray, features: NeighbourFeatures) -> tuple[np.ndarray, ...]:
        """The estimate of each cell, its expected error, and the normalised signals."""
        octave = _octave(features.distance)
        below = np.minimum(octave.astype(np.int64), _N_OCTAVES - 2)
        share = (octave - below).astype(np.float32)[:, None]

        def read(table: np.ndarray) -> np.ndarray:
            rows = table.reshape(-1, table.shape[-1]).astype(np.float32)
            low, high = (rows.take(column * _N_OCTAVES + below + k, 0) for k in (0, 1))
            return low + share * (high - low)

        weights, rmse, scale = map(read, (self.weights, self.rmse, self.signal_scale))
        linear = features.signals[:, : weights.shape[1]]
        estimate = features.interpolated + (weights * linear).sum(1)
        return estimate, rmse[:, 0], features.signals / scale


def _octave(distance: np.ndarray) -> np.ndarray:
    return np.clip(np.log2(distance / _MIN_DISTANCE), 0, _N_OCTAVES - 1)
