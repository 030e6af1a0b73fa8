"""Random structural time series: a level, seasons and noise, seen through a random link."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from skode.data._rows import Rows
from skode.preprocessing._seasons import MIN_MEMORY_CYCLES


@dataclass(frozen=True)
class Sampling:
    """A kind of table. Spans are in steps, and a pair is a range."""

    periods: tuple[float, ...]
    length: tuple[int, int]
    horizon: tuple[int, int]
    weight: float


SAMPLINGS = (
    Sampling((288, 2016), (1500, 9000), (6, 144), 0.7),  # five minutes
    Sampling((96, 672), (600, 9000), (4, 96), 0.8),
    Sampling((48, 336), (400, 9000), (4, 96), 1.0),
    Sampling((24, 168, 8765.82), (250, 20_000), (1, 96), 4.0),  # hours
    Sampling((24, 168, 8765.82), (11_000, 30_000), (4, 96), 0.7),
    Sampling((7, 365.2425), (60, 3000), (1, 60), 4.0),  # days
    Sampling((52.1775,), (60, 1000), (2, 26), 2.0),  # weeks
    Sampling((12,), (24, 400), (2, 24), 2.5),  # months
    Sampling((4,), (16, 120), (2, 8), 1.5),  # quarters
    Sampling((), (10, 80), (1, 10), 1.5),  # years, or visits
    Sampling((), (100, 3000), (2, 72), 1.5),  # no calendar
)
_WEEKS = (2016, 672, 336, 168, 7)
_ROWS_IN_TABLE = 2500


class Simulator:
    """Draws series of `n` steps."""

    def __init__(self, rng: np.random.Generator, n: int, horizon: int) -> None:
        self.rng, self.n, self.horizon = rng, n, horizon
        self.time = np.arange(n)

    def series(self, periods: tuple[float, ...]) -> np.ndarray:
        volatility = np.exp(self.sometimes(0.6, 0.1, 0.8) * self.drift(0.2, 20))
        level, season = self.level(volatility), self.seasons(periods)
        noise = self.size(0.01, 1.0) * volatility * self.shocks() + self.bursts()
        values = self.link(level + noise, season)
        return values * self.disruptions() if values.min() >= 0 else values

    def level(self, volatility: np.ndarray) -> np.ndarray:
        rng, n = self.rng, self.n
        level = self.sometimes(0.7, 0.1, 2) * self.drift(0.03, 4, volatility)
        level += self.sometimes(0.6, 0.2, 4) * self.drift(3, 200, volatility)
        slope = rng.normal(0.4, 1) + self.size(0.1, 1.5) * self.autoregression(n * rng.random() + 2)
        level += self.sometimes(0.6 if n < 400 else 0.2, 0.5, 12) * slope.cumsum() / n
        is_shift = rng.random(n) < self.size(1, 15) / n
        level += self.sometimes(0.25, 0.3, 3) * (is_shift * rng.normal(size=n)).cumsum()
        saturating = rng.normal() * np.exp(-self.time / (n * self.size(0.1, 1.5)))
        level += self.sometimes(0.3 * (n < 100), 2, 15) * saturating
        return level + self.sometimes(0.12, 0.3, 2) * self.cycle()

    def seasons(self, periods: tuple[float, ...]) -> np.ndarray:
        total = np.zeros(self.n)
        for k, period in enumerate(periods):
            if self.rng.random() < (0.45 if k else 0.2):
                continue
            if period in _WEEKS and self.rng.random() < 0.8:
                # A day off, at the weekend or on a holiday, has a profile of its own.
                day = (self.time // (period / 7)).astype(int) + self.rng.integers(7)
                is_holiday = self.rng.random(day[-1] + 1) < self.sometimes(0.7, 0.01, 0.06)
                is_off = (day % 7 >= self.rng.choice([5, 5, 6])) | is_holiday[day]
                other = self.rng.normal(-0.4, 0.6) + 0.5 * self.profile(period / 7)
                size = total.std() or self.size(0.3, 3)
                total += is_off * (size * other - self.rng.uniform(0, 0.8) * total)
                total += self.size(0.03, 0.4) * size * self.profile(period)
                continue
            slowly = self.autoregression(period * self.size(2, 60))
            shape = self.profile(period) + self.sometimes(0.5, 0.05, 0.6) * slowly * self.profile(
                period
            )
            gain = self.sometimes(0.6, 0.03, 0.5) * self.autoregression(period * self.size(0.3, 20))
            total += self.size(0.2, 4) * shape * np.exp(gain)
        return total

    def profile(self, period: float) -> np.ndarray:
        """Smoothed noise on a circle, of unit variance, whose phase may wander."""
        n_bins = max(min(round(period), 96), 2)
        shape = ndimage.gaussian_filter1d(
            self.rng.normal(size=n_bins), n_bins * self.size(0.01, 0.2), mode="wrap"
        )
        shape = _standardised(shape)
        shape = (shape, shape, np.tanh(3 * shape), np.exp(shape))[self.rng.integers(4)]
        phase = self.time / period
        phase += self.sometimes(0.25, 0.003, 0.05) * self.autoregression(2 * period, smooth=True)
        return np.interp(phase * n_bins, np.arange(n_bins), _standardised(shape), period=n_bins)

    def cycle(self) -> np.ndarray:
        """A damped oscillator driven by noise, whose period no calendar gives."""
        period = max(self.horizon * self.size(0.5, 6), 4)
        radius = np.exp(-1 / (period * self.size(0.3, 4)))
        poles = [1, -2 * radius * np.cos(2 * np.pi / period), radius**2]
        return _standardised(signal.lfilter([1], poles, self.shocks()))

    def bursts(self) -> np.ndarray:
        """Rare jumps, mostly upwards, that die away."""
        starts = self.rng.random(self.n) < self.size(0.002, 0.05)
        jumps = starts * self.rng.exponential(size=self.n) * self.rng.choice([1, 1, 1, -1])
        decay = np.exp(-1 / self.size(0.1, self.horizon))
        return self.sometimes(0.3, 0.5, 5) * signal.lfilter([1], [1, -decay], jumps)

    def disruptions(self) -> np.ndarray:
        """A factor that is mostly one, and now and then falls or rises for about a horizon."""
        factor = np.ones(self.n)
        for _ in range(self.rng.poisson(self.sometimes(0.3, 0.005, 0.05) * self.n / self.horizon)):
            start, length = self.rng.integers(self.n), 1 + round(self.horizon * self.size(0.2, 5))
            is_rise = self.rng.random() < 0.25
            factor[start : start + length] = self.rng.uniform(*((1, 2) if is_rise else (0, 1)))
        return ndimage.uniform_filter1d(
            factor, 1 + round(self.horizon * self.size(0.01, 0.4))
        ).clip(0)

    def link(self, rest: np.ndarray, season: np.ndarray) -> np.ndarray:
        kind, z = self.rng.random(), _standardised(rest + season)
        if kind < 0.32:
            return z + self.sometimes(0.8, 2, 100)
        if kind < 0.40:  # at rest on zero
            return np.maximum(z + self.rng.uniform(-0.5, 1.5), 0)
        if kind < 0.55:  # a season that may rest on zero, times a varying factor
            shape = np.maximum(_standardised(season) + self.rng.uniform(0, 2.5), 0)
            factor = np.exp(self.size(0.03, 0.8) * _standardised(rest).clip(-5, 4))
            return (shape + self.sometimes(0.5, 0.001, 0.1)) * factor
        rate = np.exp(self.size(0.08, 1.5) * z.clip(-5, 4.5))
        if kind < 0.83:
            return rate
        dispersion = self.size(0.5, 300)
        rate *= self.size(0.1, 300) * self.rng.gamma(dispersion, 1 / dispersion, self.n)
        return self.rng.poisson(rate).astype(float)

    def drift(self, low: float, high: float, volatility: np.ndarray | float = 1.0) -> np.ndarray:
        """An autoregression whose time constant is between so many horizons."""
        time_constant = max(self.horizon * self.size(low, high), 1)
        return self.autoregression(time_constant, volatility, smooth=self.rng.random() < 0.35)

    def autoregression(
        self, time_constant: float, volatility: np.ndarray | float = 1.0, *, smooth: bool = False
    ) -> np.ndarray:
        """A stationary Ornstein-Uhlenbeck process, filtered once more if `smooth`."""
        decay = np.exp(-1 / time_constant)
        shocks = np.sqrt(1 - decay**2) * volatility * self.shocks()
        path = signal.lfilter([1], [1, -decay], shocks, zi=[decay * self.rng.normal()])[0]
        if smooth:
            decay = np.exp(-1 / (time_constant * self.size(0.03, 1)))
            path = signal.lfilter([1 - decay], [1, -decay], path, zi=[decay * path[0]])[0]
        return path

    def shocks(self) -> np.ndarray:
        return self.rng.standard_t(self.size(2.5, 50), self.n)

    def size(self, low: float, high: float) -> float:
        return _log_uniform(self.rng, low, high)

    def sometimes(self, probability: float, low: float, high: float) -> float:
        """A size, or else zero."""
        return self.size(low, high) * (self.rng.random() < probability)


def simulate_table(rng: np.random.Generator) -> tuple[Rows, tuple[float, ...], int]:
    """Unrelated series of one length, their seasonal periods, and a horizon."""
    weights = np.array([sampling.weight for sampling in SAMPLINGS])
    sampling = SAMPLINGS[rng.choice(len(SAMPLINGS), p=weights / weights.sum())]
    length = round(_log_uniform(rng, *sampling.length))
    horizon = min(round(_log_uniform(rng, sampling.horizon[0], sampling.horizon[1])), length // 3)
    simulator, n_series = Simulator(rng, length, horizon), max(_ROWS_IN_TABLE // length, 1)
    periods = tuple(period for period in sampling.periods if period <= length / MIN_MEMORY_CYCLES)
    if rng.random() < 0.15:  # a season that no calendar gives
        periods = (*periods, _log_uniform(rng, 3, max(length / 4, 3)))[:3]
    values = [
        simulator.series((*periods, *sampling.periods[len(periods) :]))
        for _ in range(min(n_series, 24))
    ]
    series, time = np.divmod(np.arange(len(values) * length), length)
    time = time + (rng.random() < 0.15) * rng.uniform(-0.4, 0.4, len(time))
    rows = Rows(series, time, np.concatenate(values)[:, None], np.empty((len(time), 0)))
    if rng.random() < 0.25:  # values are missing, singly or in runs
        run = np.cumsum(rng.random(len(rows)) < rng.choice([1, 1, 0.1]))
        rows = rows[(rng.random(run[-1] + 1) < rng.uniform(0.5, 0.98))[run]]
    return rows, periods, horizon


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() + 1e-12)
