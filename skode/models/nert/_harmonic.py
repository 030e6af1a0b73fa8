"""Harmonic regression: a linear level plus a Fourier series, which the network starts from."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.models.nert._coordinates import CoordinateEncoder
from skode.models.nert._statistics import lag1_autocorrelation, prais_winsten, subsample
from skode.stats._least_squares import solve, solve_normal
from skode.stats._ridge import Ridge

_NOISE_BLOCKS, _TREND_BLOCKS, _MAX_GROWTH, _MAX_POINTS = 12, 8, 4.0, 30_000
_MAX_SERIES_FITS, _MIN_SERIES, _MIN_VALUES = 256, 8, 16


@dataclass(frozen=True)
class HarmonicData:
    """A sample of one column's observed values, with their regressors."""

    y: np.ndarray  # (n,), in the order of the axis if there is one
    points: np.ndarray  # (n, dimensions)
    linear: np.ndarray  # (n, terms): one, the axis within [-1, 1], and then the covariates
    fourier: np.ndarray  # (n, 2 harmonics)
    encoder: CoordinateEncoder

    @classmethod
    def of(cls, encoder: CoordinateEncoder, rows: Rows, column: int) -> Self:
        observed = np.flatnonzero(~np.isnan(rows.targets[:, column]))
        rows = replace(rows, targets=rows.targets[:, column, None])
        rows = rows[observed[subsample(len(observed), _MAX_POINTS)]]
        terms = encoder.linear_terms(rows), encoder.fourier_terms(rows)
        return cls(rows.targets[:, 0], encoder.points(rows), *terms, encoder)


@dataclass(frozen=True)
class HarmonicFit:
    """y = linear terms @ linear + exp(growth_rate * axis) * (Fourier terms @ fourier)"""

    linear: np.ndarray
    fourier: np.ndarray
    growth_rate: float

    @classmethod
    def of(cls, data: HarmonicData, *, may_drift: bool = True, may_grow: bool = True) -> Self:
        """Each part is kept only as far as it is significant, allowing for autocorrelated noise."""
        axis, rate = data.linear[:, 1], 0.0
        fourier = _fourier_weights(data, data.fourier)
        for _ in range(3 if may_grow and fourier.any() else 0):
            if abs((better := _growth_rate(data, data.fourier @ fourier, rate)) - rate) < 1e-3:
                break
            rate = better
            fourier = _fourier_weights(data, np.exp(rate * axis)[:, None] * data.fourier)
        adjusted = data.y - np.exp(rate * axis) * (data.fourier @ fourier)
        linear = _linear_weights(data.linear, adjusted)
        trend = adjusted - data.linear[:, 2:] @ linear[2:]
        # In time, an apparent trend may be a random walk.
        if data.encoder.has_time and not (may_drift and _has_drift(*_block_means(axis, trend))):
            linear = _linear_weights(data.linear * (np.arange(len(linear)) != 1), adjusted)
        return cls(linear, fourier, rate)

    def residual(self, data: HarmonicData) -> np.ndarray:
        envelope = np.exp(self.growth_rate * data.linear[:, 1])
        return data.y - data.linear @ self.linear - envelope * (data.fourier @ self.fourier)


@dataclass(frozen=True)
class HarmonicInit:
    """The fits of all columns. A series of code z has the weights w[:, 0] + z @ w[:, 1:]."""

    linear: np.ndarray  # w of the linear terms: (columns, 1 + latent_dim, terms)
    fourier: np.ndarray  # w of the Fourier terms: (columns, 1 + latent_dim, 2 harmonics)
    growth_rate: np.ndarray  # (columns,)
    amplitude: np.ndarray  # (columns,), an upper bound of the Fourier series


def fit_harmonic_init(
    encoder: CoordinateEncoder, rows: Rows, latent_dim: int
) -> tuple[CoordinateEncoder, HarmonicInit]:
    """The encoder without the harmonics that got no weight, and the weights of the others."""
    n_columns, n_terms = rows.targets.shape[1], encoder.linear_terms(rows[:1]).shape[1]
    n_series = max(_MAX_SERIES_FITS // n_columns, _MIN_SERIES) if latent_dim else 0
    longest = np.argsort(-np.bincount(rows.series), kind="stable")[:n_series]
    each_series = [rows.of_series(code) for code in longest]
    seasonality_index, _ = encoder.harmonics
    pooled = np.zeros((n_columns, n_terms + 2 * len(seasonality_index)))
    deviations = np.zeros((len(each_series), *pooled.shape))
    rate, peak = np.zeros((2, n_columns))
    for column in np.flatnonzero(~np.isnan(rows.targets).all(0)).tolist():
        data = HarmonicData.of(encoder, rows, column)
        fit = HarmonicFit.of(data)
        pooled[column], rate[column] = np.append(fit.linear, fit.fourier), fit.growth_rate
        peak[column] = np.abs(data.fourier @ fit.fourier).max()
        for k, series in enumerate(each_series):
            data = HarmonicData.of(encoder, series, column)
            if len(data.y) >= _MIN_VALUES:
                rest = replace(data, y=fit.residual(data))
                # A series that covers under half of the axis gets no trend of its own.
                own = HarmonicFit.of(rest, may_drift=np.ptp(data.linear[:, 1]) > 1, may_grow=False)
                deviations[k, column] = np.append(own.linear, own.fourier)
                seasonal = data.fourier @ (fit.fourier + own.fourier)
                peak[column] = max(peak[column], 1.25 * np.abs(seasonal).max())
    weights = np.concatenate([pooled[:, None], _principal_components(deviations, latent_dim)], 1)
    linear, fourier = np.split(weights, [n_terms], 2)
    amplitudes = np.hypot(fourier[..., ::2], fourier[..., 1::2])
    bound = 1.1 * peak if latent_dim else np.minimum(1.1 * peak, amplitudes[:, 0].sum(1))
    is_used = amplitudes.max((0, 1), initial=0) > 1e-6
    amplitude = np.where(bound > 0, bound, 1)
    init = HarmonicInit(linear, fourier[..., is_used.repeat(2)], rate, amplitude)
    pruned = [
        replace(s, orders=s.orders[is_used[seasonality_index == k]])
        for k, s in enumerate(encoder.seasonalities)
    ]
    return replace(encoder, seasonalities=tuple(s for s in pruned if len(s.orders))), init


def _principal_components(deviations: np.ndarray, latent_dim: int) -> np.ndarray:
    """(columns, latent_dim, weights), scaled for codes of unit variance."""
    n_series, *shape = deviations.shape
    components = np.zeros((latent_dim, int(np.prod(shape))))
    if n_series:
        _, singular, vectors = np.linalg.svd(deviations.reshape(n_series, -1), full_matrices=False)
        found = (singular[:, None] * vectors / np.sqrt(n_series))[:latent_dim]
        components[: len(found)] = found
    return components.reshape(latent_dim, *shape).swapaxes(0, 1)


def _linear_weights(terms: np.ndarray, y: np.ndarray) -> np.ndarray:
    if terms.shape[1] == 2:
        return solve(terms, y)
    ridge = Ridge(terms, y[:, None], np.append(1e-3, np.ones(terms.shape[1] - 1))[None])
    return ridge.solve(ridge.cross_validate()[0], absolute=False)[:, 0]


def _fourier_weights(data: HarmonicData, fourier: np.ndarray) -> np.ndarray:
    """Ridge regression, in which a harmonic's prior variance is its power less that of noise."""
    n, n_terms = data.linear.shape
    if not fourier.shape[1] or n < 8:
        return np.zeros(fourier.shape[1])
    design, y = np.vstack([data.linear.T, fourier.T]).T, data.y
    # A small ridge penalty, in case some phases have no observation.
    penalty = np.append(np.zeros(n_terms), np.full(fourier.shape[1], 1e-3 + fourier.shape[1] / n))
    rho = lag1_autocorrelation(y - design @ solve_normal(design.T @ design, design.T @ y, penalty))
    design, y = prais_winsten(design, rho), prais_winsten(y, rho)
    gram, moment = design.T @ design, design.T @ y
    weights = solve_normal(gram, moment, penalty * (1 - rho) ** 2)
    residual = y - design @ weights
    variance = residual @ residual / max(n - design.shape[1], n / 4) + 1e-14
    energy = _sum_pairs(gram.diagonal()[n_terms:]) / 2 + 1e-12
    # The scores of consecutive blocks give a variance that holds for correlated noise too.
    edges = np.linspace(0, n, _NOISE_BLOCKS + 1).astype(int)
    scores = np.array([residual[a:b] @ design[a:b, n_terms:] for a, b in pairwise(edges)])
    noise = np.maximum(2 * variance * energy, _sum_pairs((scores**2).sum(0))) / energy**2
    snr, (seasonality_index, _) = _sum_pairs(weights[n_terms:] ** 2) / noise, data.encoder.harmonics
    is_kept = _is_significant(snr, seasonality_index)[seasonality_index] & (snr > 1)
    kept = np.append(np.ones(n_terms, bool), is_kept.repeat(2))
    penalty = np.append(np.zeros(n_terms), (energy / np.maximum(snr - 1, 1e-9)).repeat(2))
    weights = np.zeros(len(kept))
    weights[kept] = solve_normal(gram[np.ix_(kept, kept)], moment[kept], penalty[kept])
    return weights[n_terms:]


def _is_significant(snr: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Whether each seasonality has one harmonic, or many together, with more power than noise.

    `snr` is each harmonic's signal-to-noise ratio, which for noise is exponential with mean one.
    """
    count, highest = np.bincount(index), np.zeros(index.max() + 1)
    np.maximum.at(highest, index, snr)
    return (highest > 6 + np.log(count)) | (np.bincount(index, snr - 1) > 2 + 4 * np.sqrt(count))


def _growth_rate(data: HarmonicData, seasonal: np.ndarray, rate: float) -> float:
    """The exponential rate of the seasonal amplitude, or zero if its change is not steady."""
    axis = data.linear[:, 1]

    def fit(*regressors: np.ndarray) -> tuple[np.ndarray, float]:
        design = np.column_stack([data.linear, *regressors])
        weights = solve(design, data.y)
        return weights, np.sum((data.y - design @ weights) ** 2)

    for _ in range(4):
        grown = np.exp(rate * axis) * seasonal
        weights, error = fit(grown, axis * grown)
        step = np.clip(weights[-1] / max(weights[-2], 1e-3), -1, 1)
        rate = float(np.clip(rate + step, -_MAX_GROWTH, _MAX_GROWTH))
    detrended = data.y - data.linear @ weights[:-2]
    at, product = _block_means(axis, detrended * seasonal)
    amplitude = product / (_block_means(axis, seasonal**2)[1] + 1e-12)
    return rate if error < fit(seasonal)[1] / 2 or _has_drift(at, amplitude) else 0.0


def _block_means(axis: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    blocks = np.array_split(np.argsort(axis, kind="stable"), min(_TREND_BLOCKS, len(axis)))
    at, means = np.array([(axis[block].mean(), values[block].mean()) for block in blocks]).T
    return at, means


def _has_drift(at: np.ndarray, values: np.ndarray) -> bool:
    """A t-test on the increments of the values, against a random walk without drift."""
    lengths, steps = np.diff(at), np.diff(values)
    if len(steps) < 3 or lengths.min() <= 1e-12:
        return False
    slope = steps.sum() / lengths.sum()
    variance = np.sum((steps - slope * lengths) ** 2 / lengths) / (len(steps) - 1)
    return bool(slope**2 * lengths.sum() > 2.5**2 * variance)


def _sum_pairs(values: np.ndarray) -> np.ndarray:
    return values[::2] + values[1::2]
