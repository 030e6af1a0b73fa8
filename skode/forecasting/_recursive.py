"""Recursive forecasts: past its prediction length, a model reads its own forecasts as history."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from skode._threads import chunks, thread_map
from skode.data._windows import Windows
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import MAX_LEADS
from skode.stats._calibration import PointAndScale

MAX_ROLLOUTS = 10
_CHUNK = 1024


class WindowModel(Protocol):
    """A trained global model, which reads windows and nothing else."""

    def predict_windows(self, windows: Windows[np.ndarray]) -> PointAndScale:
        """The normalised targets, as (windows, leads, targets)."""


class EnsembleModel(WindowModel, Protocol):
    """One with memory members, beside the first member that `predict_windows` runs."""

    def predict_members(self, windows: Windows[np.ndarray]) -> tuple[PointAndScale, np.ndarray]:
        """Also gives the others' quantiles, as (windows, leads, targets, members, levels)."""


def recursive_forecast(
    model: WindowModel, spec: WindowSpec, origins: Origins, origin_of: np.ndarray, at: np.ndarray
) -> PointAndScale:
    """Scaled forecasts for the times `at`, each from the origin that `origin_of` gives it."""
    point, scale = np.empty((2, len(at), spec.n_targets))
    rollout = spec.rollout_of(at - origins.last_known[origin_of])
    order = np.argsort(origin_of, kind="stable")
    starts = np.arange(0, len(origins), _CHUNK)
    bounds = np.searchsorted(origin_of[order], starts[1:])
    for start, pending in zip(starts, np.split(order, bounds), strict=False):
        current, owner = origins[start : start + _CHUNK], origin_of[pending] - start
        for number in range(rollout[pending].max(initial=-1) + 1):
            if number:
                unfinished, owner = np.unique(owner, return_inverse=True)
                current = _advance(model, spec, current[unfinished])
            is_due = rollout[pending] == number
            if len(due := pending[is_due]):
                point[due], scale[due] = _direct(model, spec, current, owner[is_due], at[due])
            pending, owner = pending[~is_due], owner[~is_due]
    return PointAndScale(point, scale)


def _advance(model: WindowModel, spec: WindowSpec, origins: Origins) -> Origins:
    builder, grid = WindowBuilder(spec, origins), spec.future_grid
    forecast = model.predict_windows(builder.build(origins.time + grid.future_offsets))
    return origins.advanced(builder.denormalise(forecast.point), grid.spacing)


def _direct(
    model: WindowModel, spec: WindowSpec, origins: Origins, owner: np.ndarray, at: np.ndarray
) -> list[np.ndarray]:
    """The point and the scale at times within one prediction length."""

    def forecast(builder: WindowBuilder, times: np.ndarray) -> list[np.ndarray]:
        longest = np.max(times - builder.origins.time) / spec.future_grid.spacing
        result = model.predict_windows(builder.build(times, n_future=max(int(longest), 1)))
        return [builder.denormalise(result.point), builder.error_scale(result.scale)]

    return map_windows(forecast, spec, origins, owner, at)


def map_windows(
    function: Callable[[WindowBuilder, np.ndarray], list[np.ndarray]],
    spec: WindowSpec,
    origins: Origins,
    owner: np.ndarray,
    at: np.ndarray,
) -> list[np.ndarray]:
    """Apply a function of windows to the times `at`, each from its `owner` among the origins.

    It takes times of the shape (windows, leads), and each of its results begins with those axes.
    """
    order = np.argsort(owner, kind="stable")
    owner, at = owner[order], at[order]
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    # The times are packed into windows of one length. Four times the mean count wastes little on
    # padding, and splits few origins over several windows.
    length = min(rank.max() + 1, MAX_LEADS, 4 * len(owner) // np.count_nonzero(rank == 0))
    slot = rank % length
    window = np.cumsum(slot == 0) - 1
    times = at[slot == 0, None].repeat(length, 1)
    times[window, slot] = at
    owner = owner[slot == 0]
    parts = thread_map(
        lambda k: function(WindowBuilder(spec, origins[owner[k]]), times[k]),
        chunks(len(times), _CHUNK // 4),
    )
    unsorted = np.argsort(order)
    cells = window[unsorted], slot[unsorted]
    return [np.concatenate(results)[cells] for results in zip(*parts, strict=True)]
