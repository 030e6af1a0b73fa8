"""Periods that may be seasons: those of the calendar, and the peaks of a periodogram."""

import math

import numpy as np
from scipy import fft, ndimage, signal

from skode._checks import as_list
from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.data._time_axis import TimeAxis
from skode.data._times import DAY, YEAR, Span
from skode.preprocessing._scaling import ColumnScaler

_MIN_CALENDAR_CYCLES, _MIN_CYCLES = 1.9, 3
MIN_MEMORY_CYCLES = 1.25  # of a season whose last cycle a memory member reads
_MAX_PEAKS, _MAX_SERIES, _MAX_BINS = 4, 8, 2**20
_OVERSAMPLING = 8
_MAX_SAMPLE = 20_000


def candidate_periods(rows: Rows, time_axis: TimeAxis, bounds: tuple[float, float]) -> list[float]:
    """Periods within `bounds`, in steps: the calendar's, and then the peaks, strongest first."""
    sample_series = []
    for part, target in longest_series(rows):
        seen = ~np.isnan(part.targets[:, target])
        sample_series.append((part.time[seen], part.targets[seen, target]))
    span = max(np.ptp(time) + 1 for time, _ in sample_series)
    low, high = max(bounds[0], 2), bounds[1]
    periods = calendar_periods(time_axis, span, (low, high))
    peaks = _peaks(sample_series, span, low, min(high, span / _MIN_CYCLES))
    strongest = max(peaks.values(), default=0)

    def is_new(peak: float) -> bool:
        # A high harmonic that is as strong as a day within a week is a season of its own.
        highest = {other: 24 if peaks[peak] < power / 10 else 4 for other, power in peaks.items()}
        highest.pop(peak)
        for period in periods:
            is_weak = peaks[peak] < strongest / 10 and span > 2 * _MIN_CYCLES * period
            highest[period] = math.ceil(period) if is_weak else 24
        return not any(_is_harmonic(peak, of, span, order) for of, order in highest.items())

    return periods + list(filter(is_new, peaks))[:_MAX_PEAKS]


def calendar_periods(
    time_axis: TimeAxis,
    span: float,
    bounds: tuple[float, float],
    min_cycles: float = _MIN_CALENDAR_CYCLES,
) -> list[float]:
    """Of the day, the week and the year, those within `bounds` that a span holds so many times."""
    if time_axis.step_seconds is None:
        return []
    lengths = (DAY, 7 * DAY, YEAR) if time_axis.is_dated else (DAY,)
    periods = [round(length / time_axis.step_seconds, 6) for length in lengths]
    return [p for p in periods if bounds[0] <= p <= min(bounds[1], span / min_cycles)]


def period_bounds(
    period_range: tuple[Span, Span] | None, time_axis: TimeAxis
) -> tuple[float, float]:
    """The parameter `period_range`, in steps."""
    if period_range is None:
        return 0, np.inf
    bounds = [time_axis.steps(bound, "period_range") for bound in as_list(period_range)]
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        raise ValueError(
            f"period_range={period_range!r} must be a shortest and a longest period, such as "
            "('2h', '10D')."
        )
    return bounds[0], bounds[1]


def repeating_periods(rows: Rows, time_axis: TimeAxis) -> list[float]:
    """The candidates after which the targets repeat themselves, the closest repeat first.

    A season's change over a whole period is clearly less than over half of one.
    """
    store = SeriesStore.of(
        rows.series, rows.time, ColumnScaler.fit(rows.targets).apply_to_targets(rows.targets)
    )
    sample = rows[:: len(rows) // _MAX_SAMPLE + 1]
    now = sample.time[:, None]

    def changes(period: float) -> np.ndarray:
        read = store.read(sample.series, now - [0, period, period // 2], now)
        is_near = (read.distance <= max(period / 16, 1)).all(1, keepdims=True)
        change = np.abs(read.value[:, 1:] - read.value[:, :1]) * is_near
        return change.sum((0, 2)) / max(is_near.sum(), 1)

    found = {period: changes(period) for period in candidate_periods(rows, time_axis, (0, np.inf))}
    repeating = [period for period, (whole, half) in found.items() if whole < 0.9 * half]
    # A longer season must repeat clearly better than a shorter one, to be preferred.
    return sorted(repeating, key=lambda period: (found[period][0] + 1e-9) * period**0.01)


def steps_per_day(time_axis: TimeAxis) -> float:
    """The steps in a day, as `candidate_periods` gives them, or NaN for numeric time."""
    return round(DAY / (time_axis.step_seconds or math.nan), 6)


def longest_series(rows: Rows) -> list[tuple[Rows, int]]:
    """The (rows of a series, target) pairs that have the most observations."""
    starts = np.flatnonzero(np.diff(rows.series, prepend=-1))
    stops = np.append(starts[1:], len(rows))
    counts = np.add.reduceat(~np.isnan(rows.targets), starts, dtype=np.int64)
    best = np.argsort(-counts.ravel(), kind="stable")[: min(_MAX_SERIES, np.count_nonzero(counts))]
    return [
        (rows[starts[series] : stops[series]], int(target))
        for series, target in zip(*np.unravel_index(best, counts.shape), strict=True)
    ]


def _peaks(
    sample_series: list[tuple[np.ndarray, np.ndarray]], span: float, low: float, high: float
) -> dict[float, float]:
    """The periods whose power stands out from that of their neighbours, with that power."""
    if high < low:
        return {}
    bin_width = math.ceil(span / _MAX_BINS)
    n_bins = int(span / bin_width) + 2
    size = 2 * fft.next_fast_len(_OVERSAMPLING * n_bins // 2)
    power = sum(_power(time / bin_width, values, size) for time, values in sample_series)
    assert isinstance(power, np.ndarray)
    background = ndimage.median_filter(power[::_OVERSAMPLING], 25, mode="mirror")
    background = background.repeat(_OVERSAMPLING)[: len(power)]
    # Noise has an exponential power, whose largest of n is about log2(n) times its median.
    threshold = np.maximum(1.5 * math.log2(n_bins) * background, 1e-3 * power.max() + 1e-20)
    found, _ = signal.find_peaks(np.append(power, 0), np.append(threshold, 0), distance=24)
    periods: dict[float, float] = {}
    for peak in found[np.argsort(-power[found], kind="stable")][: 8 * _MAX_PEAKS]:
        period = _snapped(size * bin_width / _vertex(power, peak), span, list(periods))
        if low <= period <= high:
            periods.setdefault(float(period), power[peak])
    return periods


def _power(time: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The periodogram of the values about their trend, with each in its nearest bin.

    Lomb-Scargle's normalisation would raise false peaks near a period of two steps.
    """
    time = time - time[0]
    trend = np.column_stack([np.ones_like(time), time / (time[-1] + 1)])
    residual = values - trend @ np.linalg.lstsq(trend, values)[0]
    # The taper keeps a strong peak from raising others beside it.
    tapered = residual * np.sin(np.pi * (time + 0.5) / (time[-1] + 1))
    return np.abs(fft.rfft(np.bincount(np.rint(time).astype(np.int64), tapered), size)) ** 2


def _vertex(power: np.ndarray, peak: int) -> float:
    """The top of the parabola through a peak and its neighbours."""
    if peak == len(power) - 1:
        return peak
    before, top, after = power[peak - 1 : peak + 2]
    return peak + 0.5 * (before - after) / min(before - 2 * top + after, -1e-300)


def _snapped(period: float, span: float, stronger: list[float]) -> float:
    """A multiple of a stronger period, or whole steps, if the data cannot tell the two apart."""
    for base in (*stronger, 1.0):
        whole = max(round(period / base), 1) * base
        if abs(span / period - span / whole) < 0.15:
            return whole
    return round(period, 6)


def _is_harmonic(period: float, of: float, span: float, highest_order: int) -> bool:
    order = round(of / period)
    return 1 <= order <= highest_order and abs(span / period - order * span / of) < 0.5
