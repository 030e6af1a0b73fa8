"""The blocks of features that a window may hold.

To add one, write a function and name it in `TIME_BLOCKS` or `ORIGIN_BLOCKS`. The default
models then use it.
A saved model lists its own blocks in its `WindowSpec`, so a released block must keep its values.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from skode.forecasting.windows._spec import TOLERANCE

if TYPE_CHECKING:
    from skode.forecasting.windows._builder import WindowBuilder

Block = list[np.ndarray]

_N_CYCLES = 6  # of a season, in its mean
_N_RANKED = 7  # cycles of a season, in its quantiles
_PRIOR_COUNT = 4  # the mean of n values has the weight n / (n + 4)
_MAX_AGE = 1.25  # in typical lengths; few series were older in training


def _calendar(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """Fourier terms, weekdays and holidays."""
    return [builder.origins.overridden("calendar", builder.spec.calendar.features(at), at)]


def _level(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """The mean of the context, which lets a forecast revert to a long-run mean."""
    limits = builder.spec.level_range
    level = builder.level if limits is None else np.clip(builder.level, *limits)
    return [level.repeat(at.shape[1], 1)]


def _age(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """The time since the series's first target."""
    age = np.clip((at - builder.origins.start_time) / builder.spec.typical_length, 0, _MAX_AGE)
    return [4 * age[..., None] - 2]


def _lags(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """At each seasonal lag: the target, its staleness, its mean over several cycles, and holidays.

    Where the latest cycle has no value near that time, the mean replaces it.
    """
    block = []
    for lag, lagged in zip(builder.spec.lags, _lagged_times(builder, at), strict=True):
        times = lagged[:, None] - lag * np.arange(_N_CYCLES)[:, None]
        read = builder.origins.read_targets(times.reshape(len(at), _N_CYCLES * at.shape[1]), width)
        shape = (len(at), _N_CYCLES, at.shape[1], builder.spec.n_targets)
        values, distance = read.value.reshape(shape), read.distance.reshape(shape)
        fresh = freshness(distance, max(lag / 16, TOLERANCE))
        total = builder.level * 1e-3 + np.einsum("wctk,wctk->wtk", fresh, values)
        mean = total / (1e-3 + fresh.sum(1))
        value = mean + fresh[:, 0] * (values[:, 0] - mean)
        block += [
            builder.normalise(value),
            time_since_observed(distance[:, 0]),
            builder.normalise(mean),
            builder.origins.overridden("holidays", builder.spec.calendar.holidays(lagged), lagged),
        ]
    return block


def _seasonal_quantiles(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """At each seasonal lag: the median of the last cycles, and their second lowest and highest."""
    block = []
    for lag, lagged in zip(builder.spec.lags, _lagged_times(builder, at), strict=True):
        times = lagged[..., None] - lag * np.arange(_N_RANKED)
        read = builder.origins.read_targets(times.reshape(len(at), at.shape[1] * _N_RANKED), width)
        shape = (*times.shape, builder.spec.n_targets)
        values = builder.normalise(read.value).reshape(shape)
        weight = freshness(read.distance, max(lag / 16, TOLERANCE)).reshape(shape)
        mean = (weight * values).sum(2, keepdims=True) / (weight.sum(2, keepdims=True) + 1e-3)
        ranked = np.sort(mean + weight * (values - mean), 2)
        block += [ranked[:, :, rank] for rank in (1, _N_RANKED // 2, -2)]
    return block


def _covariates(builder: "WindowBuilder", at: np.ndarray, width: float) -> dict[str, Block]:
    """The covariates, their difference at each seasonal lag, and how stale each of those is.

    An unknown present value is taken from the latest season, and an unknown lagged value has no
    difference.
    """
    spec = builder.spec
    if not len(spec.is_past):
        return {"covariates": []}
    reads = [
        builder.origins.read_covariates(time, spec.is_past, width)
        for time in (at, *_lagged_times(builder, at))
    ]
    weighted = [(read.value, freshness(read.distance, spec.max_staleness)) for read in reads]
    memory = np.maximum(spec.max_staleness, spec.context_length + spec.prediction_length)
    value = reads[0].value * freshness(reads[0].distance, memory)
    for other, fresh in reversed(weighted):
        value += fresh * (other - value)
    return {
        "covariates": [value],
        "covariate_differences": [fresh * (other - value) for other, fresh in weighted[1:]],
        "covariate_staleness": [1 - fresh.mean(-1, keepdims=True) for _, fresh in weighted],
    }


def _date_indicators(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """The calendar of the energy thesis's table 3.6."""
    return builder.spec.calendar.date_indicators(at)


def _previous_value(builder: "WindowBuilder", at: np.ndarray, width: float) -> Block:
    """The target a step earlier, or at the origin if that is earlier, and its last change.

    These are the first two features of the energy thesis's table 3.6.
    """
    latest = np.minimum(at - 1, builder.origins.time)
    value, before = (builder.origins.read_targets(latest - back).value for back in (0, 1))
    return [builder.normalise(value), (value - before) / builder.scale]


def _last_values(builder: "WindowBuilder") -> Block:
    """The targets at the origin, and one and two steps before it."""
    origins = builder.origins
    return [builder.normalise(origins.read_targets(origins.time - np.arange(3)).value)]


def _lagged_levels(builder: "WindowBuilder") -> Block:
    """The mean of the context as it was one context length, and each seasonal lag, earlier."""
    return [builder.normalise(builder.context_mean(lag)) for lag in builder.spec.level_lags]


def _expanding_stats(builder: "WindowBuilder") -> Block:
    """The level and the last value by their recency, and the moments of all the targets so far."""
    spec, level = builder.spec, builder.level
    last = builder.origins.read_targets(builder.origins.time)
    recency = np.exp(-last.distance / (spec.context_length / 4))
    mean, deviation, count = builder.origins.read_moments()
    weight = count / (count + _PRIOR_COUNT)
    return [
        *(level, recency, recency * builder.normalise(last.value), recency * level),
        *(builder.normalise(mean), deviation / builder.scale),
        *(weight, weight * mean / builder.scale),
    ]


# Features of any time, in the context or after the origin. `at` is (windows, times), and a value is
# averaged over the `width` around it. Each array is (windows, times, features). Blocks that share
# their work come from one function, as a dict.
TIME_BLOCKS: dict[str, Callable[["WindowBuilder", np.ndarray, float], Block | dict[str, Block]]] = {
    "calendar": _calendar,
    "level": _level,
    "age": _age,
    "lags": _lags,
    "covariates": _covariates,
    "seasonal_quantiles": _seasonal_quantiles,
    "date_indicators": _date_indicators,
    "previous_value": _previous_value,
}
# A fit has these only if the parameter `extra_features` names them.
EXTRA_BLOCKS = ("date_indicators", "previous_value")
# Features of each target at the origin. Each array is (windows, features, targets).
ORIGIN_BLOCKS: dict[str, Callable[["WindowBuilder"], Block]] = {
    "last_values": _last_values,
    "lagged_levels": _lagged_levels,
    "expanding_stats": _expanding_stats,
}
# A fit has these only where `_selection.py` finds that they lower the error.
OPTIONAL_BLOCKS = ("level", "age", "expanding_stats", "seasonal_quantiles")
# The time features that do not hold the target, which the memory members read in their own units.
MEMORY_TIME_BLOCKS = (
    "calendar",
    "age",
    "covariates",
    "covariate_differences",
    "covariate_staleness",
)
# All that the baselines and the papers' models may have.
_BASIC_BLOCKS = ("calendar", "lags", "covariates", "last_values", "lagged_levels")


def block_names(*others: str, basic: bool) -> tuple[str, ...]:
    """The blocks of a new fit, in order: those named, and the basic or all non-optional ones."""
    names = [*TIME_BLOCKS, *ORIGIN_BLOCKS]
    unusual = (*OPTIONAL_BLOCKS, *EXTRA_BLOCKS)
    usual = _BASIC_BLOCKS if basic else [name for name in names if name not in unusual]
    return tuple(name for name in names if name in (*usual, *others))


def time_since_observed(distance: np.ndarray) -> np.ndarray:
    """Squashed: 0 at an observation, a half one step from it, and 1 with none."""
    return 1 - 1 / (1 + distance)


def _lagged_times(builder: "WindowBuilder", at: np.ndarray) -> list[np.ndarray]:
    """For each lag, the latest time at the same phase that is not after the origin."""
    lead = at - builder.origins.time
    return [
        at - lag * np.maximum(np.ceil((lead - TOLERANCE) / lag), 1) for lag in builder.spec.lags
    ]


def freshness(distance: np.ndarray, max_staleness: np.ndarray | float) -> np.ndarray:
    """1 up to `max_staleness` from an observation, falling to 0 at twice that."""
    fresh = distance * (-1 / max_staleness)
    fresh += 2
    return fresh.clip(0, 1, out=fresh)
