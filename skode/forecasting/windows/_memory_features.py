"""What the memory members of an ensemble read: the whole history, in local units.

A value y enters as arcsinh((y - loc) / scale), so that a spike cannot dominate. The loc is a recent
mean, and the scale a recent deviation. Saved and pretrained weights depend on every value here.
"""

import numpy as np

from skode.data._windows import FeatureTable
from skode.forecasting.windows._blocks import Block, time_since_observed
from skode.forecasting.windows._cycles import PastCycles
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._spec import MemorySpec

_N_CYCLES = (16, 8, 4)  # that are read of each season
_FARTHEST_FLOOR = 1e4  # in local scales


class MemoryBuilder:
    """Arrays are (windows, features, targets), in the origins' units.

    `usual_scale`, (windows, 1, targets), is the prior of the scale of a series with few values.
    `units` holds the loc, the scale and the user's zero.
    """

    def __init__(self, spec: MemorySpec, origins: Origins, usual_scale: np.ndarray) -> None:
        self.spec, self.origins, self.usual_scale = spec, origins, usual_scale
        self.state = state = origins.read_memory()
        self.count = np.maximum(state.weight[:, -1:], 1)
        self.zero = origins.loc_scale.apply(np.asarray(origins.history.zero))
        near = spec.nearest_to_horizon
        slower = min(near + 2, len(spec.time_constants) - 2)
        prior, overall = (0.02 + 1 / self.count) * usual_scale, state.deviation[:, -1:]
        self.loc = state.mean[:, [near]]
        self.scale = 0.6 * state.deviation[:, [slower]] + 0.3 * overall + 0.8 * prior
        self.units = np.ascontiguousarray(np.concatenate([self.loc, self.scale, self.zero], 1))
        self.series_scale = (1 - 1 / self.count) * overall + prior

    def features(self, at: np.ndarray, level: np.ndarray) -> list[FeatureTable[np.ndarray]]:
        """The `origin_feat`, `lead_feat` and `units` of `MemoryWindows`.

        The windows' units subtract `level`, and divide by the usual scale.
        """
        usual = self.usual_scale
        seasons = [
            PastCycles(self, at, *season)
            for season in zip(self.spec.periods, _N_CYCLES, strict=False)
        ]
        floor = (self.origins.loc_scale.apply(self.spec.floor) - self.loc) / self.scale
        origin = {
            "memory": self._memory(),
            "sampling": self._sampling(floor),
            "seasons": [part for season in seasons for part in season.at_origin()],
            "level": [np.arcsinh(self.loc), self.log_ratio(usual)],
        }
        leads = {
            "lead": self._lead(at),
            "seasons": [part for season in seasons for part in season.at_leads()],
        }
        units = {
            "loc": [(self.loc - level) / usual],
            "scale": [self.scale / usual],
            "floor": [np.arcsinh(np.maximum(floor, -_FARTHEST_FLOOR))],
            "series_scale": [self.series_scale / usual],
        }
        return [_by_target(blocks) for blocks in (origin, leads, units)]

    def size(self, difference: np.ndarray) -> np.ndarray:
        return np.arcsinh(difference / self.scale)

    def position(self, value: np.ndarray) -> np.ndarray:
        return self.size(value - self.loc)

    def log_ratio(self, deviation: np.ndarray) -> np.ndarray:
        return np.log(deviation / self.scale + 0.02) / 2

    def constant(self, value: float) -> np.ndarray:
        return np.full_like(self.loc, value)

    def _memory(self) -> Block:
        """The last values, and the state at each time constant, or at every other."""
        state, origins, tau = self.state, self.origins, self.spec.time_constants[:, None]
        last = origins.read_targets(origins.time - np.arange(3))
        trend = state.slope * np.minimum(self.spec.horizon, 2 * tau)
        return [
            *(self.position(last.value), time_since_observed(last.distance)),
            *(self.position(state.mean), self.size(trend[:, 1:-1])),
            *(self.log_ratio(state.deviation[:, 1::2]), self.log_ratio(state.change[:, 1::2])),
            (state.weight / (state.weight + tau))[:, ::2],
            self.position(self.zero) / 2,
        ]

    def _sampling(self, floor: np.ndarray) -> Block:
        """How short the history is, and the constants by which a pretrained member tells tables."""
        return [
            1 / self.count,
            np.maximum(1 / np.sqrt(self.count), 0.1),  # in a long series it would tell the date
            np.isfinite(floor),
            self.constant(np.log(self.spec.horizon) / 3),
            self.constant(np.log(self.spec.time_constants[-2]) / 4),
        ]

    def _lead(self, at: np.ndarray) -> Block:
        """(windows, leads, features, targets): the lead, and how far some slopes carry by then."""
        horizon, tau = self.spec.horizon, self.spec.time_constants[2::2, None]
        lead = np.minimum(at - self.origins.time, horizon)[..., None, None]
        lead = lead.repeat(self.loc.shape[-1], -1)
        trend = (self.state.slope[:, 2::2] / self.scale)[:, None] * np.minimum(lead, 2 * tau)
        return [lead / horizon, 2 * np.log1p(lead) / np.log1p(horizon), np.arcsinh(trend)]


def _by_target(blocks: dict[str, Block]) -> FeatureTable[np.ndarray]:
    """With the features on the last axis, after the targets."""
    return FeatureTable.of(
        {name: [part.swapaxes(-1, -2) for part in parts] for name, parts in blocks.items()}
    )
