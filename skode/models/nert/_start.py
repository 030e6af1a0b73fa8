"""The linear model that NeRT starts from: a profile per column, and how series depart from it."""

from dataclasses import dataclass, replace

import numpy as np

from skode.data._rows import Rows
from skode.models.nert._axes import Axes
from skode.models.nert._profile import fit_profile
from skode.models.nert._waves import curve_of

_MAX_CURVES, _MIN_SERIES, _MIN_VALUES = 256, 8, 16


@dataclass(frozen=True)
class Start:
    """A series with the code z has the weights w[:, 0] + z @ w[:, 1:], for both kinds of w."""

    linear: np.ndarray  # (columns, 1 + codes, terms)
    periodic: np.ndarray  # (columns, 1 + codes, 2 harmonics)
    growth: np.ndarray  # (columns,)
    amplitude: np.ndarray  # (columns,), a bound of the Fourier series


def fit_start(axes: Axes, rows: Rows, n_codes: int) -> tuple[Axes, Start]:
    """The start, and the axes without the harmonics that it has no use for."""
    n_columns, n_terms = rows.targets.shape[1], axes.terms(rows[:1]).shape[1]
    members = _longest_series(rows, max(_MAX_CURVES // n_columns, _MIN_SERIES)) if n_codes else []
    shared = np.zeros((n_columns, n_terms + 2 * len(axes.harmonics[0])))
    own = np.zeros((len(members), *shared.shape))
    growth, peak = np.zeros((2, n_columns))
    for column in np.flatnonzero(~np.isnan(rows.targets).all(0)).tolist():
        curve, _ = curve_of(axes, rows, column)
        profile = fit_profile(curve)
        shared[column], growth[column] = np.append(profile.linear, profile.periodic), profile.growth
        peak[column] = np.abs(curve.basis @ profile.periodic).max()
        for k, member in enumerate(members):
            curve, _ = curve_of(axes, member, column)
            if len(curve.y) >= _MIN_VALUES:
                rest = replace(curve, y=profile.residual(curve))
                # A short series says nothing of a trend over the span of all.
                extra = fit_profile(rest, may_drift=np.ptp(curve.terms[:, 1]) > 1, may_grow=False)
                own[k, column] = np.append(extra.linear, extra.periodic)
                whole = curve.basis @ (profile.periodic + extra.periodic)
                peak[column] = max(peak[column], 1.25 * np.abs(whole).max())
    weights = np.concatenate([shared[:, None], _directions(own, n_codes)], 1)
    linear, periodic = np.split(weights, [n_terms], 2)
    sizes = np.hypot(periodic[..., ::2], periodic[..., 1::2])
    bound = 1.1 * peak if n_codes else np.minimum(1.1 * peak, sizes[:, 0].sum(1))
    is_used = sizes.max((0, 1), initial=0) > 1e-6
    start = Start(linear, periodic[..., is_used.repeat(2)], growth, np.where(bound > 0, bound, 1))
    return _keeping(axes, is_used), start


def _directions(departures: np.ndarray, n_codes: int) -> np.ndarray:
    """(columns, codes, weights): the principal components, sized for codes of unit variance."""
    n_series, *shape = departures.shape
    directions = np.zeros((n_codes, int(np.prod(shape))))
    if n_series:
        _, sizes, vectors = np.linalg.svd(departures.reshape(n_series, -1), full_matrices=False)
        found = (sizes[:, None] * vectors / np.sqrt(n_series))[:n_codes]
        directions[: len(found)] = found
    return directions.reshape(n_codes, *shape).swapaxes(0, 1)


def _longest_series(rows: Rows, count: int) -> list[Rows]:
    longest = np.argsort(-np.bincount(rows.series), kind="stable")[:count]
    return [rows[slice(*np.searchsorted(rows.series, [code, code + 1]))] for code in longest]


def _keeping(axes: Axes, is_used: np.ndarray) -> Axes:
    owner, _ = axes.harmonics
    waves = [replace(w, orders=w.orders[is_used[owner == k]]) for k, w in enumerate(axes.waves)]
    return replace(axes, waves=tuple(wave for wave in waves if len(wave.orders)))
