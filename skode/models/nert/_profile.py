"""The least-squares fit of one curve: a linear level, and a Fourier series that grows or fades."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from skode.stats._least_squares import persistence, solve, solve_normal, whitened
from skode.stats._ridge import Ridge

_BLOCKS, _TREND_BLOCKS = 12, 8
_MAX_GROWTH = 4.0


@dataclass(frozen=True)
class Curve:
    y: np.ndarray  # (n,), in the order of the axis if there is one
    terms: np.ndarray  # (n, terms): one, the axis within [-1, 1], and then the covariates
    basis: np.ndarray  # (n, 2 harmonics), from `sinusoids`
    wave: np.ndarray  # (harmonics,), the wave that each belongs to
    is_timed: bool  # whether the axis is time, along which a level may wander


@dataclass(frozen=True)
class Profile:
    """y = terms @ linear + exp(growth * axis) * (basis @ periodic)"""

    linear: np.ndarray
    periodic: np.ndarray
    growth: float

    def residual(self, curve: Curve) -> np.ndarray:
        envelope = np.exp(self.growth * curve.terms[:, 1])
        return curve.y - curve.terms @ self.linear - envelope * (curve.basis @ self.periodic)


def fit_profile(curve: Curve, *, may_drift: bool = True, may_grow: bool = True) -> Profile:
    """Each part is kept only as far as it stands out from the noise, however that is correlated."""
    axis, growth = curve.terms[:, 1], 0.0
    periodic = _fourier_series(curve, curve.basis)
    for _ in range(3 if may_grow and periodic.any() else 0):
        if abs((better := _growth(curve, curve.basis @ periodic, growth)) - growth) < 1e-3:
            break
        growth = better
        periodic = _fourier_series(curve, np.exp(growth * axis)[:, None] * curve.basis)
    rest = curve.y - np.exp(growth * axis) * (curve.basis @ periodic)
    linear = _level(curve.terms, rest)
    trend = rest - curve.terms[:, 2:] @ linear[2:]
    if curve.is_timed and not (may_drift and _is_steady(*_block_means(axis, trend))):
        linear = _level(curve.terms * (np.arange(len(linear)) != 1), rest)
    return Profile(linear, periodic, growth)


def _level(terms: np.ndarray, y: np.ndarray) -> np.ndarray:
    if terms.shape[1] == 2:
        return solve(terms, y)
    ridge = Ridge(terms, y[:, None], np.append(1e-3, np.ones(terms.shape[1] - 1))[None])
    return ridge.solve(ridge.cross_validate()[0], absolute=False)[:, 0]


def _fourier_series(curve: Curve, basis: np.ndarray) -> np.ndarray:
    """Ridge regression, with each harmonic's own power less its noise as its prior variance."""
    n, n_terms = curve.terms.shape
    if not basis.shape[1] or n < 8:
        return np.zeros(basis.shape[1])
    design, y = np.hstack([curve.terms, basis]), curve.y
    # A few stray values' worth of caution, in case the points leave some phases unseen.
    caution = np.append(np.zeros(n_terms), np.full(basis.shape[1], 1e-3 + basis.shape[1] / n))
    rho = persistence(y - design @ solve_normal(design.T @ design, design.T @ y, caution))
    design, y = whitened(design, rho), whitened(y, rho)
    gram, moment = design.T @ design, design.T @ y
    weights = solve_normal(gram, moment, caution * (1 - rho) ** 2)
    residual = y - design @ weights
    variance = residual @ residual / max(n - design.shape[1], n / 4) + 1e-14
    energy = _pairs(gram.diagonal()[n_terms:]) / 2 + 1e-12
    # The disagreement between stretches of the curve shows noise that is not white.
    edges = np.linspace(0, n, _BLOCKS + 1).astype(int)
    votes = np.array([residual[a:b] @ design[a:b, n_terms:] for a, b in pairwise(edges)])
    noise = np.maximum(2 * variance * energy, _pairs((votes**2).sum(0))) / energy**2
    ratio = _pairs(weights[n_terms:] ** 2) / noise
    is_kept = _are_real(ratio, curve.wave)[curve.wave] & (ratio > 1)
    kept = np.append(np.ones(n_terms, bool), is_kept.repeat(2))
    penalty = np.append(np.zeros(n_terms), (energy / np.maximum(ratio - 1, 1e-9)).repeat(2))
    weights = np.zeros(len(kept))
    weights[kept] = solve_normal(gram[np.ix_(kept, kept)], moment[kept], penalty[kept])
    return weights[n_terms:]


def _are_real(ratio: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """Whether each wave has one harmonic, or many together, with more power than noise would.

    `ratio` is each harmonic's power over its noise, which by chance is exponential with mean one.
    """
    count, highest = np.bincount(wave), np.zeros(wave.max() + 1)
    np.maximum.at(highest, wave, ratio)
    return (highest > 6 + np.log(count)) | (np.bincount(wave, ratio - 1) > 2 + 4 * np.sqrt(count))


def _growth(curve: Curve, shape: np.ndarray, growth: float) -> float:
    """The rate at which the shape's size changes, or zero if that change is not steady."""
    axis = curve.terms[:, 1]

    def fit(*waves: np.ndarray) -> tuple[np.ndarray, float]:
        design = np.column_stack([curve.terms, *waves])
        weights = solve(design, curve.y)
        return weights, np.sum((curve.y - design @ weights) ** 2)

    for _ in range(4):
        wave = np.exp(growth * axis) * shape
        weights, error = fit(wave, axis * wave)
        step = np.clip(weights[-1] / max(weights[-2], 1e-3), -1, 1)
        growth = float(np.clip(growth + step, -_MAX_GROWTH, _MAX_GROWTH))
    rest = curve.y - curve.terms @ weights[:-2]
    at, product = _block_means(axis, rest * shape)
    size = product / (_block_means(axis, shape**2)[1] + 1e-12)
    return growth if error < fit(shape)[1] / 2 or _is_steady(at, size) else 0.0


def _block_means(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    blocks = np.array_split(np.argsort(axis, kind="stable"), min(_TREND_BLOCKS, len(axis)))
    at, means = np.array([(axis[block].mean(), values[block].mean()) for block in blocks]).T
    return at, means


def _is_steady(at: np.ndarray, values: np.ndarray) -> bool:
    """Whether the values drift more evenly than a random walk would: a t-test on their steps."""
    lengths, steps = np.diff(at), np.diff(values)
    if len(steps) < 3 or lengths.min() <= 1e-12:
        return False
    slope = steps.sum() / lengths.sum()
    variance = np.sum((steps - slope * lengths) ** 2 / lengths) / (len(steps) - 1)
    return bool(slope**2 * lengths.sum() > 2.5**2 * variance)


def _pairs(values: np.ndarray) -> np.ndarray:
    return values[::2] + values[1::2]
