"""Forecasts at any lead from a model of one reach, which rolls forward on its own forecasts."""

from typing import Protocol

import numpy as np

from skode.data._windows import Windows
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import Origins
from skode.forecasting.windows._spec import WindowSpec
from skode.stats._calibration import PointAndScale

MAX_HORIZONS = 10
MAX_QUERIES = 48
_CHUNK = 1024


class WindowModel(Protocol):
    def __call__(self, windows: Windows[np.ndarray], /) -> PointAndScale:
        """Departures, as (windows, queries, targets)."""


def roll(
    model: WindowModel, design: WindowSpec, origins: Origins, origin_of: np.ndarray, at: np.ndarray
) -> PointAndScale:
    """Scaled forecasts for the times `at`, each from the origin that `origin_of` gives it."""
    estimate = PointAndScale(*np.empty((2, len(at), len(design.unit))))
    horizon = design.horizon_of(at - origins.last_known[origin_of])
    order = np.argsort(origin_of, kind="stable")
    starts = np.arange(0, len(origins), _CHUNK)
    bounds = np.searchsorted(origin_of[order], starts[1:])
    for start, queries in zip(starts, np.split(order, bounds), strict=False):
        current, owner = origins[start : start + _CHUNK], origin_of[queries] - start
        for number in range(horizon[queries].max(initial=-1) + 1):
            if number:
                unfinished, owner = np.unique(owner, return_inverse=True)
                current = _advance(model, design, current[unfinished])
            due = horizon[queries] == number
            if due.any():
                answer = _answer(model, design, current, owner[due], at[queries[due]])
                estimate.point[queries[due]] = answer.point
                estimate.scale[queries[due]] = answer.scale
            queries, owner = queries[~due], owner[~due]
    return estimate


def _advance(model: WindowModel, design: WindowSpec, origins: Origins) -> Origins:
    framing = WindowBuilder.of(design, origins)
    departure = model(framing.windows(origins.time + design.reach.after)).point
    return origins.advanced(framing.targets(departure), design.reach.spacing)


def _answer(
    model: WindowModel, design: WindowSpec, origins: Origins, owner: np.ndarray, at: np.ndarray
) -> PointAndScale:
    """Pack queries, sorted by their origin, into windows of equal length, and unpack them."""
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    # Four times the mean wastes little on padding, and splits few origins over several windows.
    length = min(rank.max() + 1, MAX_QUERIES, 4 * len(owner) // np.sum(rank == 0))
    slot = rank % length
    window = np.cumsum(slot == 0) - 1
    times = at[slot == 0, None].repeat(length, 1)
    times[window, slot] = at
    origins = origins[owner[slot == 0]]
    mean, spread = np.empty((2, *times.shape, len(design.unit)))
    for start in range(0, len(times), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        framing = WindowBuilder.of(design, origins[chunk])
        n_knots = max(int(np.max(times[chunk] - framing.origins.time) / design.reach.spacing), 1)
        answer = model(framing.windows(times[chunk], n_after=n_knots))
        mean[chunk], spread[chunk] = framing.targets(answer.point), answer.scale * design.unit
    return PointAndScale(mean[window, slot], spread[window, slot])
