"""Find the waves of one curve: take a peak of the periodogram, fit it, and search what is left."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import linalg

from skode.models.nert._periodogram import Peaks
from skode.stats._least_squares import cholesky, persistence, sinusoids, solve, whitened

MAX_WAVES, MAX_ORDER = 4, 84
_MIN_POINTS, _MIN_CYCLES, _MANY_CYCLES = 12, 1.5, 4
# Sparse points have aliases that outdo the true peak until harmonics are fitted too.
_SPARSE, _TRIALS, _DENSE_TRIALS = 300, 30, 5
# A peak that is not prominent must leave less than this share of the variance, as must a second.
_LEFT_BY_FAINT = 0.2
_NEGLIGIBLE, _WHITE, _FALSE_ALARM = 1e-3, 0.3, 0.05


@dataclass(frozen=True)
class Sinusoid:
    frequency: np.ndarray  # (dimensions,), in cycles per unit
    order: int = 1  # its highest harmonic
    is_fixed: bool = False


@dataclass(frozen=True)
class _Fit:
    """y = a + b x + exp(growth x[0]) * (a Fourier series of each wave), by least squares."""

    x: np.ndarray
    y: np.ndarray
    waves: tuple[Sinusoid, ...]
    growth: float
    residual: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, waves: tuple[Sinusoid, ...], growth: float) -> Self:
        """With the frequencies and the growth improved by Gauss-Newton steps."""
        best = current = cls(x, y, waves, growth, np.full(len(y), np.inf))
        for _ in range(8):
            design = np.hstack(blocks := current.blocks())
            weights = solve(design, y)
            current = replace(current, residual=y - design @ weights)
            has_stalled = not current.error < 0.999 * best.error
            best = current if current.error < best.error else best
            if has_stalled or not waves:
                break
            current = current._stepped(blocks, weights)
        return best

    @property
    def error(self) -> float:
        return float(self.residual @ self.residual) + 1e-12 * float(self.y @ self.y) + 1e-300

    @property
    def score(self) -> float:
        """The Bayesian information criterion."""
        sizes = [2 * wave.order + (not wave.is_fixed) * self.x.shape[1] for wave in self.waves]
        return len(self.y) * math.log(self.error) + sum(sizes) * math.log(len(self.y))

    @property
    def reach(self) -> np.ndarray:
        """Half of the span along each dimension, about a middle at zero."""
        return np.maximum(self.x.max(0), 1e-300)

    def blocks(self) -> list[np.ndarray]:
        envelope = np.exp(self.growth * self.x[:, :1] / self.reach[0])
        return [np.column_stack([np.ones(len(self.x)), self.x / self.reach])] + [
            envelope * sinusoids(self.x @ wave.frequency[:, None], np.arange(1, wave.order + 1))
            for wave in self.waves
        ]

    def has(self, frequency: np.ndarray) -> np.ndarray:
        """Which of the frequencies are within half a cycle of one of the harmonics."""
        result = np.zeros(len(frequency), bool)
        for wave in self.waves:
            order, apart = nearest_harmonic(frequency, wave.frequency, 2 * self.reach)
            result |= (apart < 0.5) & (order <= wave.order)
        return result

    def adding(self, frequency: np.ndarray, shortest: float) -> Self:
        """With one more wave, of as many harmonics as pay for themselves."""
        fit = self.of(self.x, self.y, (*self.waves, Sinusoid(frequency)), self.growth)
        order = fit._best_order(shortest)
        return fit if order == 1 else fit.changing_last(order=order)

    def changing_last(self, **changes: Any) -> Self:
        last = replace(self.waves[-1], **changes)
        return self.of(self.x, self.y, (*self.waves[:-1], last), self.growth)

    def _best_order(self, shortest: float) -> int:
        n, frequency = len(self.y), self.waves[-1].frequency
        # With few cycles, harmonics could draw any curve at all.
        cycles = np.linalg.norm(2 * self.reach * frequency)
        resolved = 1 / (shortest * np.linalg.norm(frequency) + 1e-300) + 0.01
        highest = int(max(min(MAX_ORDER, cycles**2, resolved, n / 12), 1))
        longest = replace(self, waves=(*self.waves[:-1], Sinusoid(frequency, highest)))
        rho = persistence(self.residual)
        design, y = whitened(np.hstack(longest.blocks()), rho), whitened(self.y, rho)
        # One factorisation gives the error of every leading set of columns.
        explained = linalg.solve_triangular(cholesky(design.T @ design), design.T @ y, lower=True)
        errors = (y @ y - np.cumsum(explained**2))[1 - 2 * highest :: 2]
        errors = np.maximum(errors, 1e-6 * (y @ y) + 1e-300)
        return 1 + int(np.argmin(n * np.log(errors) + 2 * np.arange(highest) * math.log(n)))

    def _stepped(self, blocks: list[np.ndarray], weights: np.ndarray) -> Self:
        slopes, total = [], np.zeros(len(self.y))
        parts = np.split(weights, np.cumsum([block.shape[1] for block in blocks]))
        for wave, block, part in zip(self.waves, blocks[1:], parts[1:], strict=False):
            turned = (
                np.column_stack([part[1::2], -part[::2]]) * np.arange(1, wave.order + 1)[:, None]
            )
            slopes.append(
                (block @ turned.ravel())[:, None] * blocks[0][:, 1:] * (not wave.is_fixed)
            )
            total += block @ part
        slopes.append((total * blocks[0][:, 1])[:, None])
        step = solve(np.hstack([*slopes, *blocks]), self.residual).clip(-1, 1)
        shifts = step[: len(self.waves) * self.x.shape[1]].reshape(len(self.waves), -1)
        waves = tuple(
            replace(wave, frequency=wave.frequency + shift / (2 * np.pi * self.reach))
            for wave, shift in zip(self.waves, shifts, strict=True)
        )
        return replace(self, waves=waves, growth=self.growth + step[shifts.size])


def find_sinusoids(
    x: np.ndarray,
    y: np.ndarray,
    bounds: tuple[float, float],
    resolved: float,
    is_known: Callable[[np.ndarray], np.ndarray],
) -> list[Sinusoid]:
    """The waves in y at the points x, (n, dimensions), which are sorted by their first.

    `bounds` are the shortest and the longest period, and `resolved` the shortest of a harmonic.
    `is_known` says which of some frequencies, (m, dimensions), to pass over.
    """
    span = np.ptp(x, axis=0) if len(x) else np.zeros(1)
    if len(y) < _MIN_POINTS or not span.all():
        return []
    is_on_grid = x.shape[1] == 1 and (x == np.rint(x)).all()
    x = x - np.rint(x.min(0) + span / 2) if is_on_grid else x - x.min(0) - span / 2
    low, high = np.quantile(y, [0.05, 0.95])
    y = y.clip(2 * low - high, 2 * high - low) if high > low else y
    first = kept = fit = _Fit.of(x, y, (), 0.0)
    while len(fit.waves) < min(MAX_WAVES, len(kept.waves) + 2):
        if fit.error < max(_NEGLIGIBLE * first.error, 1e-10 * (y @ y)) + 1e-200:
            break
        peaks = Peaks.find(x, fit.residual, *bounds)
        is_new = ~is_known(peaks.frequency) & ~fit.has(peaks.frequency)
        trials = {
            peak: fit.adding(peaks.frequency[peak], resolved)
            for peak in _trials(peaks, is_new, fit)
        }
        trials = {
            peak: new for peak, new in trials.items() if _is_within(new.waves[-1], span, bounds)
        }
        if not trials:
            break
        peak, best = min(trials.items(), key=lambda trial: trial[1].score)
        if best.score + 2 * math.log(peaks.n_trials / _FALSE_ALARM) > fit.score:
            break
        if best.error > fit.error - _NEGLIGIBLE * first.error:
            break
        fit = _snapped(best) if is_on_grid else best
        if _is_believed(fit, kept, peaks.is_prominent[peak]):
            kept = fit
    return list(kept.waves)


def nearest_harmonic(
    frequency: np.ndarray, of: np.ndarray, span: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The order of each frequency's, and the cycles by which the two part over the span."""
    order = np.rint(frequency @ of / (of @ of))
    return np.abs(order), np.linalg.norm((frequency - order[:, None] * of) * span, axis=1)


def _trials(peaks: Peaks, is_new: np.ndarray, fit: _Fit) -> list[int]:
    """The peaks worth fitting."""
    cycles = np.linalg.norm(peaks.frequency * 2 * fit.reach, axis=1)
    # A peak of few cycles may yet move across the limit when it is fitted.
    trials = list(
        np.flatnonzero(is_new & (peaks.share > 0.2) & (cycles > 0.8 * _MIN_CYCLES))[:_TRIALS]
    )
    if len(fit.y) > _SPARSE and trials:
        trials = [
            min(trials[:_DENSE_TRIALS], key=lambda k: fit.adding(peaks.frequency[k], np.inf).error)
        ]
    sure = np.flatnonzero(is_new & peaks.is_prominent & (cycles >= _MIN_CYCLES))
    if not len(sure):
        return trials
    # The highest peak may be the second or third harmonic of a shape with several humps.
    strong = sure[peaks.share[sure] > 0.1 * peaks.share[sure[0]]]
    bases = strong[np.abs(cycles[strong, None] * [1, 2, 3] - cycles[sure[0]]).min(1) < 0.5]
    base = min(bases, key=lambda peak: cycles[peak])
    return [base, *(peak for peak in trials if peak not in bases)]


def _is_believed(fit: _Fit, kept: _Fit, is_prominent: bool) -> bool:
    """Whether the one or two waves that `fit` has beyond `kept` are more than a wandering level."""
    n_new = len(fit.waves) - len(kept.waves)
    # A random walk often looks like two or three cycles, and seldom like many.
    repeats = min(float(np.linalg.norm(2 * fit.reach * fit.waves[-1].frequency)) / _MANY_CYCLES, 1)
    # The score alone can be believed if no more than white noise is left.
    can_tell = fit.x.shape[1] == 1 and not kept.waves and (repeats == 1 or len(fit.y) >= 100)
    if n_new == 1 and (is_prominent or (can_tell and persistence(fit.residual) < _WHITE)):
        return True
    return fit.error < _LEFT_BY_FAINT**n_new * repeats**3 * kept.error


def _is_within(wave: Sinusoid, span: np.ndarray, bounds: tuple[float, float]) -> bool:
    rate = np.linalg.norm(wave.frequency)
    has_cycles = np.linalg.norm(wave.frequency * span) >= _MIN_CYCLES
    return bool(has_cycles and 0.999 / bounds[1] <= rate <= 1.001 / bounds[0])


def _snapped(fit: _Fit) -> _Fit:
    """With a whole number of steps for the last period, if the data cannot tell the two apart."""
    whole = fit.changing_last(frequency=1 / np.rint(1 / fit.waves[-1].frequency), is_fixed=True)
    return whole if whole.score < fit.score else fit
