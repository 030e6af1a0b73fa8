"""Builds the windows of some origins, from the blocks of features that a spec lists."""

import itertools

import numpy as np

from skode.data._windows import FeatureTable, MemoryWindows, Windows
from skode.forecasting.windows._blocks import ORIGIN_BLOCKS, TIME_BLOCKS, Block, time_since_observed
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._memory_features import MemoryBuilder
from skode.forecasting.windows._spec import WindowSpec

Features = FeatureTable[np.ndarray]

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

    def error_scale(self, predicted: np.ndarray) -> np.ndarray:
        """The scale that a model predicts for its normalised errors, in the targets' units."""
        return self.scale * predicted**self.spec.scale_power

    def build(
        self,
        at: np.ndarray,
        n_past: int | None = None,
        n_future: int | None = None,
        memory_slots: np.ndarray | None = None,
    ) -> Windows[np.ndarray]:
        """The windows that forecast the times `at`, with all grid points or only so many.

        They have a memory if `memory_slots` picks times of `at` for it, (windows, slots).
        """
        spec, now, step = self.spec, self.origins.time, self.spec.future_grid.spacing
        past = now + spec.past_grid.past_offsets[:n_past]
        future = now + spec.future_grid.future_offsets[:n_future]
        length = np.full(len(now), past.shape[1])
        if spec.at_observations and past.shape[1]:
            past, length = self.origins.observation_times(spec.context_length, past.shape[1])
        lead = (at - now) / step
        in_past, at_origin, on_grid, at_leads = self._time_features(past, future, at, lead)
        return Windows(
            past_feat=self._past_features(past, in_past),
            past_gaps=(np.diff(past, prepend=past[:, :1]) / step).astype(np.float32),
            past_length=length.astype(np.float32),
            future_feat_grid=on_grid,
            lead=lead.astype(np.float32),
            future_feat=at_leads,
            origin_feat=self._origin_features(at_origin),
            lead_decay=_lead_decay(lead, spec.future_grid.count),
            local_scale=self.local_scale.astype(np.float32),
            memory=None if memory_slots is None else self._memory(at, memory_slots, at_origin),
        )

    def _memory(
        self, at: np.ndarray, slot: np.ndarray, at_origin: Features
    ) -> MemoryWindows[np.ndarray]:
        spec, series = self.spec.memory, self.origins.series
        assert spec is not None
        builder = MemoryBuilder(spec, self.origins, self.scale)
        origin_feat, lead_feat, units = builder.features(_pick(at, slot), self.level)
        return MemoryWindows(
            origin_feat,
            lead_feat,
            units,
            at_origin,
            slot.astype(np.float32),
            np.where(series < spec.n_series, series + 1, 0).astype(np.float32),
        )

    def _time_features(
        self, past: np.ndarray, future: np.ndarray, at: np.ndarray, lead: np.ndarray
    ) -> list[Features]:
        """Those of the context, the origin, the grid and the leads, in as few passes as will do."""
        width, point = self.spec.past_grid.spacing - 1, lead.astype(np.int64) - 1
        are_on_grid = (
            point.size
            and 0 <= point.min() <= point.max() < future.shape[1]
            and (_pick(future, point) == at).all()
        )
        times = [*([] if width else [past]), self.origins.time, future]
        times += [] if are_on_grid else [at]
        table = self._features_at(np.concatenate(times, 1), 0.0)
        edges = itertools.accumulate((part.shape[1] for part in times), initial=0)
        parts = [table.values[:, start:stop] for start, stop in itertools.pairwise(edges)]
        if width:
            parts.insert(0, self._features_at(past, width).values)
        if are_on_grid:
            parts.append(_pick(parts[2], point))
        parts[1] = parts[1][:, 0]
        return [FeatureTable(values, table.blocks) for values in parts]

    def _past_features(self, at: np.ndarray, time_features: Features) -> Features:
        targets = self.origins.read_targets(at, self.spec.past_grid.spacing - 1)
        blocks = {
            "target": [self.normalise(targets.value)],
            "time_since_observed": [time_since_observed(targets.distance)],
        }
        return FeatureTable.of(blocks).followed_by(time_features)

    def _features_at(self, at: np.ndarray, width: float) -> Features:
        blocks: dict[str, Block] = {}
        for name in self.spec.blocks:
            if name not in ORIGIN_BLOCKS:
                built = TIME_BLOCKS[name](self, at, width)
                blocks |= built if isinstance(built, dict) else {name: built}
        return FeatureTable.of(blocks)

    def _origin_features(self, time_features: Features) -> Features:
        blocks = {
            name: [row for part in ORIGIN_BLOCKS[name](self) for row in part.swapaxes(0, 1)]
            for name in self.spec.blocks
            if name in ORIGIN_BLOCKS
        }
        at_origin = time_features.values[:, :_MAX_AT_ORIGIN]
        return FeatureTable.of(blocks | {"time_features": [at_origin]})


def _pick(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """From each window's values, those at its own indices."""
    return values[np.arange(len(index))[:, None], index]


def _lead_decay(lead: np.ndarray, n_points: int) -> np.ndarray:
    """A constant, and the fastest decays that so many grid points can tell apart."""
    rates = np.append(_DECAY_RATES[: n_points - 1], 0)
    return np.exp(-(lead[..., None] - 1) * rates, dtype=np.float32)
