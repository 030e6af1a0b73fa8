"""Greedy search for periods: fit a peak of the periodogram, and search the residual again."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import linalg

from skode.models.nert._coordinates import Seasonality
from skode.models.nert._periodogram import Peaks
from skode.models.nert._statistics import lag1_autocorrelation, prais_winsten
from skode.stats._fourier import sinusoids
from skode.stats._least_squares import cholesky, solve

MAX_PERIODS, MAX_ORDER = 4, 84
_MIN_POINTS, _MIN_CYCLES, _MANY_CYCLES = 12, 1.5, 4
# Sparse points have aliases that are higher than the true peak until harmonics are fitted too.
_MAX_SPARSE_POINTS, _SPARSE_CANDIDATES, _DENSE_CANDIDATES = 300, 30, 5
# A weak peak, or any second peak, must leave less than this share of the variance.
_MAX_UNEXPLAINED = 0.2
_NEGLIGIBLE_SHARE, _MAX_WHITE_AUTOCORRELATION, _FALSE_ALARM_RATE = 1e-3, 0.3, 0.05


@dataclass(frozen=True)
class _PeriodFit:
    """y = a + b x + exp(growth_rate x[0]) * (a Fourier series per period), by least squares."""

    x: np.ndarray  # (n, dimensions), centred on zero
    y: np.ndarray
    residual: np.ndarray
    seasonalities: tuple[Seasonality, ...] = ()  # each with the orders 1, 2, ..., n
    fixed: tuple[int, ...] = ()  # the indices of those whose frequency is not fitted
    growth_rate: float = 0.0

    def refitted(self, **changes: Any) -> Self:
        """With those changes, and the frequencies and the growth improved by Gauss-Newton steps."""
        best = current = replace(self, residual=np.full(len(self.y), np.inf), **changes)
        for _ in range(8):
            design = np.hstack(blocks := current._design_blocks())
            weights = solve(design, self.y)
            current = replace(current, residual=self.y - design @ weights)
            has_stalled = not current.sse < 0.999 * best.sse
            best = current if current.sse < best.sse else best
            if has_stalled or not current.seasonalities:
                break
            current = current._gauss_newton_step(blocks, weights)
        return best

    @property
    def sse(self) -> float:
        return float(self.residual @ self.residual) + 1e-12 * float(self.y @ self.y) + 1e-300

    @property
    def bic(self) -> float:
        n_frequencies = (len(self.seasonalities) - len(self.fixed)) * self.x.shape[1]
        n_parameters = sum(2 * len(s.orders) for s in self.seasonalities) + n_frequencies
        return len(self.y) * math.log(self.sse) + n_parameters * math.log(len(self.y))

    @property
    def half_span(self) -> np.ndarray:
        return np.maximum(self.x.max(0), 1e-300)

    @property
    def n_cycles(self) -> float:
        """Of the last seasonality, over the span of the points."""
        return float(np.linalg.norm(2 * self.half_span * self.seasonalities[-1].frequency))

    def contains(self, frequency: np.ndarray) -> np.ndarray:
        """Which of the frequencies are within half a cycle of one of the harmonics."""
        result = np.zeros(len(frequency), bool)
        for s in self.seasonalities:
            order, cycles_apart = nearest_harmonic(frequency, s.frequency, 2 * self.half_span)
            result |= (cycles_apart < 0.5) & (order <= len(s.orders))
        return result

    def with_frequency(self, frequency: np.ndarray, shortest: float) -> Self:
        """With one more seasonality, whose number of harmonics minimises the BIC."""
        fit = self.refitted(seasonalities=(*self.seasonalities, Seasonality(frequency, _orders(1))))
        order = fit._best_order(shortest)
        return fit if order == 1 else fit.refitted(seasonalities=fit._last(orders=_orders(order)))

    def with_whole_period(self) -> Self:
        """With the last period fixed at a whole number of steps, if that lowers the BIC."""
        rounded = self._last(frequency=1 / np.rint(1 / self.seasonalities[-1].frequency))
        whole = self.refitted(seasonalities=rounded, fixed=(*self.fixed, len(rounded) - 1))
        return whole if whole.bic < self.bic else self

    def _last(self, **changes: np.ndarray) -> tuple[Seasonality, ...]:
        """The seasonalities, with those changes to the last."""
        return (*self.seasonalities[:-1], replace(self.seasonalities[-1], **changes))

    def _design_blocks(self) -> list[np.ndarray]:
        envelope = np.exp(self.growth_rate * self.x[:, :1] / self.half_span[0])
        return [np.column_stack([np.ones(len(self.x)), self.x / self.half_span])] + [
            envelope * sinusoids(self.x @ s.frequency[:, None], s.orders)
            for s in self.seasonalities
        ]

    def _best_order(self, shortest: float) -> int:
        n, frequency = len(self.y), self.seasonalities[-1].frequency
        resolved = 1 / (shortest * np.linalg.norm(frequency) + 1e-300) + 0.01
        # With few cycles, many harmonics could fit any curve.
        highest = int(max(min(MAX_ORDER, self.n_cycles**2, resolved, n / 12), 1))
        blocks = replace(self, seasonalities=self._last(orders=_orders(highest)))._design_blocks()
        rho = lag1_autocorrelation(self.residual)
        design, y = prais_winsten(np.hstack(blocks), rho), prais_winsten(self.y, rho)
        # One factorisation gives the error of every leading set of columns.
        explained = linalg.solve_triangular(cholesky(design.T @ design), design.T @ y, lower=True)
        errors = (y @ y - np.cumsum(explained**2))[1 - 2 * highest :: 2]
        errors = np.maximum(errors, 1e-6 * (y @ y) + 1e-300)
        return 1 + int(np.argmin(n * np.log(errors) + 2 * np.arange(highest) * math.log(n)))

    def _gauss_newton_step(self, blocks: list[np.ndarray], weights: np.ndarray) -> Self:
        jacobian, seasonal, n_periods = [], np.zeros(len(self.y)), len(self.seasonalities)
        parts = np.split(weights, np.cumsum([block.shape[1] for block in blocks]))
        for k, s in enumerate(self.seasonalities):
            block, part, is_free = blocks[k + 1], parts[k + 1], k not in self.fixed
            derivative = np.column_stack([part[1::2], -part[::2]]) * s.orders[:, None]
            jacobian.append((block @ derivative.ravel())[:, None] * blocks[0][:, 1:] * is_free)
            seasonal += block @ part
        jacobian.append((seasonal * blocks[0][:, 1])[:, None])
        step = solve(np.hstack([*jacobian, *blocks]), self.residual).clip(-1, 1)
        shifts = step[: n_periods * self.x.shape[1]].reshape(n_periods, -1)
        shifted = tuple(
            replace(s, frequency=s.frequency + shift / (2 * np.pi * self.half_span))
            for s, shift in zip(self.seasonalities, shifts, strict=True)
        )
        growth_rate = self.growth_rate + step[shifts.size]
        return replace(self, seasonalities=shifted, growth_rate=growth_rate)


def search(
    x: np.ndarray,
    y: np.ndarray,
    bounds: tuple[float, float],
    resolution: float,
    is_known: Callable[[np.ndarray], np.ndarray],
) -> tuple[Seasonality, ...]:
    """The seasonalities of y at the points x, (n, dimensions), sorted by their first dimension.

    `bounds` are the shortest and the longest period, and `resolution` the shortest of a harmonic.
    `is_known` says which of some frequencies, (m, dimensions), to skip.
    """
    span = np.ptp(x, axis=0) if len(x) else np.zeros(1)
    if len(y) < _MIN_POINTS or not span.all():
        return ()
    is_on_grid = x.shape[1] == 1 and (x == np.rint(x)).all()
    x = x - np.rint(x.min(0) + span / 2) if is_on_grid else x - x.min(0) - span / 2
    low, high = np.quantile(y, [0.05, 0.95])
    y = y.clip(2 * low - high, 2 * high - low) if high > low else y
    accepted = fit = _PeriodFit(x, y, residual=y).refitted()
    negligible = _NEGLIGIBLE_SHARE * fit.sse
    while len(fit.seasonalities) < min(MAX_PERIODS, len(accepted.seasonalities) + 2):
        if fit.sse < max(negligible, 1e-10 * (y @ y)) + 1e-200:
            break
        peaks = Peaks.find(x, fit.residual, *bounds)
        is_new = ~is_known(peaks.frequency) & ~fit.contains(peaks.frequency)
        candidates = _candidate_peaks(peaks, is_new, fit)
        fits = {k: fit.with_frequency(peaks.frequency[k], resolution) for k in candidates}
        fits = {k: f for k, f in fits.items() if _is_within(f.seasonalities[-1], span, bounds)}
        if not fits:
            break
        peak, best = min(fits.items(), key=lambda item: item[1].bic)
        search_penalty = 2 * math.log(peaks.n_independent / _FALSE_ALARM_RATE)
        if best.bic + search_penalty > fit.bic or best.sse > fit.sse - negligible:
            break
        fit = best.with_whole_period() if is_on_grid else best
        if _is_periodic(fit, accepted, peaks.is_prominent[peak]):
            accepted = fit
    return accepted.seasonalities


def nearest_harmonic(
    frequency: np.ndarray, base: np.ndarray, span: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The order of the nearest multiple of `base`, and the cycles between the two over the span."""
    order = np.rint(frequency @ base / (base @ base))
    return np.abs(order), np.linalg.norm((frequency - order[:, None] * base) * span, axis=1)


def _candidate_peaks(peaks: Peaks, is_new: np.ndarray, fit: _PeriodFit) -> list[int]:
    cycles = np.linalg.norm(peaks.frequency * 2 * fit.half_span, axis=1)
    # A peak of slightly too few cycles may have enough once its frequency is fitted.
    is_candidate = is_new & (peaks.explained > 0.2) & (cycles > 0.8 * _MIN_CYCLES)
    candidates = list(np.flatnonzero(is_candidate)[:_SPARSE_CANDIDATES])
    if len(fit.y) > _MAX_SPARSE_POINTS and candidates:
        highest = candidates[:_DENSE_CANDIDATES]
        best = min(highest, key=lambda k: fit.with_frequency(peaks.frequency[k], np.inf).sse)
        candidates = [best]
    prominent = np.flatnonzero(is_new & peaks.is_prominent & (cycles >= _MIN_CYCLES))
    if not len(prominent):
        return candidates
    # The highest peak may be the second or third harmonic of a shape with several humps.
    strong = prominent[peaks.explained[prominent] > 0.1 * peaks.explained[prominent[0]]]
    bases = strong[np.abs(cycles[strong, None] * [1, 2, 3] - cycles[prominent[0]]).min(1) < 0.5]
    base = min(bases, key=lambda peak: cycles[peak])
    return [base, *(peak for peak in candidates if peak not in bases)]


def _is_periodic(fit: _PeriodFit, accepted: _PeriodFit, is_prominent: bool) -> bool:
    """Whether the one or two periods that `fit` adds to `accepted` are more than a random walk."""
    n_new = len(fit.seasonalities) - len(accepted.seasonalities)
    # A random walk often looks like two or three cycles, and seldom like many.
    repeats = min(fit.n_cycles / _MANY_CYCLES, 1)
    # The BIC alone is reliable if the residual is white noise.
    is_first = fit.x.shape[1] == 1 and not accepted.seasonalities
    is_white = lag1_autocorrelation(fit.residual) < _MAX_WHITE_AUTOCORRELATION
    is_reliable = is_first and is_white and (repeats == 1 or len(fit.y) >= 100)
    if n_new == 1 and (is_prominent or is_reliable):
        return True
    return fit.sse < _MAX_UNEXPLAINED**n_new * repeats**3 * accepted.sse


def _is_within(seasonality: Seasonality, span: np.ndarray, bounds: tuple[float, float]) -> bool:
    rate = np.linalg.norm(seasonality.frequency)
    has_cycles = np.linalg.norm(seasonality.frequency * span) >= _MIN_CYCLES
    return bool(has_cycles and 0.999 / bounds[1] <= rate <= 1.001 / bounds[0])


def _orders(highest: int) -> np.ndarray:
    return np.arange(1, highest + 1)
