"""Builds the windows of some origins, from the blocks of features that a spec lists."""

import functools

import numpy as np

from skode.data._windows import FeatureTable, MemoryWindows, Windows
from skode.forecasting.windows._blocks import ORIGIN_BLOCKS, TIME_BLOCKS, Block, time_since_observed
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._memory_features import MemoryBuilder
from skode.forecasting.windows._spec import WindowSpec

_DECAY_RATES = np.array([1 / 1.5, 1 / 5, 1 / 20])  # per grid step
_SCALE_LIMITS = (0.02, 50.0)
_MAGNITUDE_FLOOR = 0.1  # in standard deviations
_MAX_AT_ORIGIN = 64  # time features; the ridge forecast multiplies each by every decay


class WindowBuilder:
    """Builds windows, and converts targets to and from the units that a model reads and forecasts.

    Attributes
    ----------
    level : (windows, 1, targets)
        The mean of each context or of all the history, or zero if the spec does not subtract it.
    scale, local_scale : (windows, 1, targets)
        What targets are divided by, and its ratio to the spec's `target_scale`.
    """

    def __init__(self, spec: WindowSpec, origins: Origins) -> None:
        self.spec, self.origins = spec, origins
        if spec.expanding_level:
            self.level, _, _ = origins.read_moments()
        else:
            self.level = spec.subtracts_level * self.context_mean()
        self.local_scale = np.ones_like(self.level)
        if spec.usual_magnitudes is not None:
            magnitude = self.magnitude()
            ratio = magnitude / np.clip(magnitude, *spec.usual_magnitudes)
            self.local_scale = np.clip(ratio, *_SCALE_LIMITS)
        self.scale = spec.target_scale * self.local_scale

    def magnitude(self) -> np.ndarray:
        """(windows, 1, targets), the level's distance from zero, relative to the series's loc's."""
        zero = self.origins.loc_scale.apply(np.asarray(self.origins.history.zero))
        return (np.abs(self.level - zero) + _MAGNITUDE_FLOOR) / (np.abs(zero) + _MAGNITUDE_FLOOR)

    def context_mean(self, lag: float = 0) -> np.ndarray:
        """(windows, 1, targets), over the context that ends `lag` before the origin."""
        grid = self.spec.past_grid
        at = self.origins.time - lag + grid.past_offsets
        return self.origins.read_targets(at, grid.spacing - 1).value.mean(1, keepdims=True)

    def normalise(self, targets: np.ndarray) -> np.ndarray:
        """`targets` is (windows, times, targets)."""
        return (targets - self.level) / self.scale

    def denormalise(self, normalised: np.ndarray) -> np.ndarray:
        return self.level + normalised * self.scale

    def build(
        self, at: np.ndarray, n_past: int | None = None, n_future: int | None = None
    ) -> Windows[np.ndarray]:
        """The windows that forecast the times `at`, with all grid points or only so many."""
        spec, now, step = self.spec, self.origins.time, self.spec.future_grid.spacing
        past = now + spec.past_grid.past_offsets[:n_past]
        future = now + spec.future_grid.future_offsets[:n_future]
        length = np.full(len(now), past.shape[1])
        if spec.at_observations and past.shape[1]:
            past, length = self.origins.observation_times(spec.context_length, past.shape[1])
        on_grid, lead = self._time_features(future), (at - now) / step
        return Windows(
            past_feat=self._past_features(past),
            past_gaps=(np.diff(past, prepend=past[:, :1]) / step).astype(np.float32),
            past_length=length.astype(np.float32),
            future_feat_grid=on_grid,
            lead=lead.astype(np.float32),
            future_feat=on_grid if np.array_equal(at, future) else self._time_features(at),
            origin_feat=self._origin_features(),
            lead_decay=_lead_decay(lead, spec.future_grid.count),
            local_scale=self.local_scale.astype(np.float32),
        )

    def memory(self, at: np.ndarray, slot: np.ndarray) -> MemoryWindows[np.ndarray]:
        """For the times of `at` that `slot` picks in each window."""
        spec, series = self.spec.memory, self.origins.series
        assert spec is not None
        builder = MemoryBuilder(spec, self.origins, self.scale)
        origin_feat, lead_feat, units = builder.features(
            np.take_along_axis(at, slot, 1), self.level
        )
        return MemoryWindows(
            origin_feat,
            lead_feat,
            units,
            self._features_at_origin,
            slot.astype(np.float32),
            np.where(series < spec.n_series, series + 1, 0).astype(np.float32),
        )

    @functools.cached_property
    def _features_at_origin(self) -> FeatureTable[np.ndarray]:
        return self._time_features(self.origins.time).map(lambda values: values[:, 0])

    def _past_features(self, at: np.ndarray) -> FeatureTable[np.ndarray]:
        width = self.spec.past_grid.spacing - 1
        targets = self.origins.read_targets(at, width)
        blocks = {
            "target": [self.normalise(targets.value)],
            "time_since_observed": [time_since_observed(targets.distance)],
        }
        return FeatureTable.of(blocks | self._time_blocks(at, width))

    def _time_features(self, at: np.ndarray) -> FeatureTable[np.ndarray]:
        return FeatureTable.of(self._time_blocks(at, 0.0))

    def _time_blocks(self, at: np.ndarray, width: float) -> dict[str, Block]:
        blocks: dict[str, Block] = {}
        for name in self.spec.blocks:
            if name not in ORIGIN_BLOCKS:
                built = TIME_BLOCKS[name](self, at, width)
                blocks |= built if isinstance(built, dict) else {name: built}
        return blocks

    def _origin_features(self) -> FeatureTable[np.ndarray]:
        blocks = {
            name: [row for part in ORIGIN_BLOCKS[name](self) for row in part.swapaxes(0, 1)]
            for name in self.spec.blocks
            if name in ORIGIN_BLOCKS
        }
        at_origin = self._features_at_origin.values[:, :_MAX_AT_ORIGIN]
        return FeatureTable.of(blocks | {"time_features": [at_origin]})


def _lead_decay(lead: np.ndarray, n_points: int) -> np.ndarray:
    """A constant, and the fastest decays that so many grid points can tell apart."""
    rates = np.append(_DECAY_RATES[: n_points - 1], 0)
    return np.exp(-(lead[..., None] - 1) * rates, dtype=np.float32)
