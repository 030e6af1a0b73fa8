"""Windows: the features of the history and of the future, as seen from each origin."""

from dataclasses import dataclass

import numpy as np

from skode.data._windows import Windows
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._spec import MAX_RECENT, SLACK, WindowSpec

_CYCLES = 6  # of a season, in its mean
_PRIOR_COUNT = 4  # values, at which a series's own mean is half believed
_OLDEST = 1.25  # lifetimes; few series were older in training
_FADE_RATES = np.array([1 / 1.5, 1 / 5, 1 / 20])  # per knot


@dataclass(frozen=True)
class WindowBuilder:
    """The windows of some origins under a design, and the units of their targets."""

    design: WindowSpec
    origins: Origins
    level: np.ndarray  # (windows, 1, targets)

    @classmethod
    def of(cls, design: WindowSpec, origins: Origins) -> "WindowBuilder":
        return cls(design, origins, design.relative * _level(design, origins, 0))

    def departure(self, targets: np.ndarray) -> np.ndarray:
        """From (windows, times, targets) to the units that a model reads and forecasts."""
        return (targets - self.level) / self.design.unit

    def targets(self, departure: np.ndarray) -> np.ndarray:
        return self.level + departure * self.design.unit

    def windows(
        self, at: np.ndarray, n_before: int | None = None, n_after: int | None = None
    ) -> Windows[np.ndarray]:
        """The windows whose queries are `at`, with all knots or with only so many on each side."""
        design, now = self.design, self.origins.time
        before, after = now + design.context.until[:n_before], now + design.reach.after[:n_after]
        count = np.full(len(now), before.shape[1])
        if design.at_observations and before.shape[1]:
            before, count = self.origins.observation_times(design.context.span, before.shape[1])
        width = design.context.spacing - 1
        past = self.origins.read_targets(before, width)
        history = [
            self.departure(past.value),
            _remoteness(past.distance),
            self._inputs(before, width),
        ]
        drive = self._inputs(after)
        lead = (at - now) / design.reach.spacing
        return Windows(
            history=_joined(history),
            gaps=(np.diff(before, prepend=before[:, :1]) / design.reach.spacing).astype(np.float32),
            count=count.astype(np.float32),
            drive=drive,
            lead=lead.astype(np.float32),
            inputs=drive if np.array_equal(at, after) else self._inputs(at),
            recent=self._recent(),
            fade=_fade(lead, design.reach.count),
        )

    def _recent(self) -> np.ndarray:
        """Blocks of a value per target, the last values first, and the inputs at the origin."""
        design, now = self.design, self.origins.time
        reading = self.origins.read_targets(now - np.arange(3))
        earlier = [_level(design, self.origins, lag) for lag in {design.context.span, *design.lags}]
        values = self.departure(np.concatenate([reading.value, *earlier], 1))
        if design.shows_mean:
            fresh = np.exp(-reading.distance[:, :1] / (design.context.span / 4))
            freshness = [fresh, fresh * values[:, :1], fresh * self.level]
            values = np.concatenate([values, self.level, *freshness, *self._whole_past()], 1)
        return _joined(
            [np.hstack(list(values.swapaxes(0, 1))), self._inputs(now)[:, 0, :MAX_RECENT]]
        )

    def _whole_past(self) -> list[np.ndarray]:
        """The mean and the deviation of each target so far, and how much that mean is worth."""
        mean, deviation, count = self.origins.read_moments()
        worth, unit = count / (count + _PRIOR_COUNT), self.design.unit
        return [self.departure(mean), deviation / unit, worth, worth * mean / unit]

    def _inputs(self, at: np.ndarray, width: float = 0.0) -> np.ndarray:
        """u(t): the calendar, the level, the age, the target in earlier seasons, the covariates."""
        design = self.design
        blocks = [design.calendar.features(at)]
        if design.shows_level:
            blocks.append(self.level.repeat(at.shape[1], 1))
        if design.lifetime:
            age = np.clip((at - self.origins.birth) / design.lifetime, 0, _OLDEST)
            blocks.append(4 * age[..., None] - 2)
        lead = at - self.origins.time
        lagged = [at - lag * np.maximum(np.ceil((lead - SLACK) / lag), 1) for lag in design.lags]
        for lag, then in zip(design.lags, lagged, strict=True):
            blocks += [*self._earlier_seasons(then, lag, width), design.calendar.holidays(then)]
        if len(design.is_past):
            blocks += self._covariates(at, lagged, width)
        return _joined(blocks)

    def _earlier_seasons(self, then: np.ndarray, lag: float, width: float) -> list[np.ndarray]:
        """The target a season earlier, how remote that value is, and its mean over several.

        Where the nearest season has a hole, the mean stands in for it.
        """
        latest = self.origins.read_targets(then, width)
        total, weight = self.level * 1e-3, np.array(1e-3)
        for cycle in range(_CYCLES):
            reading = self.origins.read_targets(then - cycle * lag, width) if cycle else latest
            trust = _trust(reading.distance, max(lag / 16, SLACK))
            total, weight = total + trust * reading.value, weight + trust
        mean = total / weight
        value = mean + _trust(latest.distance, max(lag / 16, SLACK)) * (latest.value - mean)
        return [self.departure(value), _remoteness(latest.distance), self.departure(mean)]

    def _covariates(
        self, at: np.ndarray, lagged: list[np.ndarray], width: float
    ) -> list[np.ndarray]:
        """The covariates, their change since each earlier season, and how stale each part is.

        Each stands in for the other: an unknown present is taken from the last season, and an
        unknown earlier season has no change.
        """
        design = self.design
        now, *earlier = (
            self.origins.read_covariates(time, design.is_past, width) for time in (at, *lagged)
        )
        trusts = [_trust(reading.distance, design.shelf_life) for reading in (now, *earlier)]
        memory = np.maximum(design.shelf_life, design.context.span + design.reach.span)
        value = now.value * _trust(now.distance, memory)
        for reading, trust in reversed(list(zip((now, *earlier), trusts, strict=True))):
            value += trust * (reading.value - value)
        changes = [
            t * (reading.value - value) for reading, t in zip(earlier, trusts[1:], strict=True)
        ]
        return [value, *changes, *(1 - trust.mean(-1, keepdims=True) for trust in trusts)]


def _level(design: WindowSpec, origins: Origins, lag: float) -> np.ndarray:
    """(windows, 1, targets), the mean over the context that ends `lag` before the origin."""
    at = origins.time - lag + design.context.until
    return origins.read_targets(at, design.context.spacing - 1).value.mean(1, keepdims=True)


def _trust(distance: np.ndarray, shelf_life: np.ndarray | float) -> np.ndarray:
    """1 up to the shelf life, falling to 0 at twice that."""
    return np.clip(2 - distance / shelf_life, 0, 1)


def _remoteness(distance: np.ndarray) -> np.ndarray:
    """0 at an observation, a half one step from it, and 1 with none."""
    return 1 - 1 / (1 + distance)


def _fade(lead: np.ndarray, n_knots: int) -> np.ndarray:
    """A constant, and the quickest decays that so many knots can tell apart."""
    rates = np.append(_FADE_RATES[: n_knots - 1], 0)
    return np.exp(-(lead[..., None] - 1) * rates, dtype=np.float32)


def _joined(blocks: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(blocks, -1, dtype=np.float32)
