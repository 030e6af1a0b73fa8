"""A relative `fh` as times, for series that each have their own frequency and cutoff."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skode.base._panel_index import series_of
from skode.data._opening_times import OpeningTimes, opening_times
from skode.data._time_axis import TimeAxis, typical_step
from skode.data._times import DAY, read_times

_SHORTEST_MONTH = 28 * DAY


def steps_after_cutoffs(rows: pd.Index, cutoffs: pd.Index, steps: np.ndarray) -> pd.Index:
    """The times so many steps after each cutoff, one series after the other.

    `rows` and `cutoffs` hold dates or durations in their last level. A series that keeps to a
    frequency steps by it, another by its typical gap, and one of a single row as the others do.
    """
    rows = rows.unique()
    series, labels = series_of(rows)
    times, last = rows.get_level_values(-1), cutoffs.get_level_values(-1)
    requested = _series_codes(cutoffs, labels)
    days = _day_of_month(series, times)
    parts, places = [], []
    for day in np.unique(days[requested]):
        own, place = days[series] == day, np.flatnonzero(days[requested] == day)
        parts.append(_stepped(series[own], times[own], requested[place], last[place], steps))
        places.append(place.repeat(len(steps)))
    return parts[0].append(parts[1:])[np.argsort(np.concatenate(places), kind="stable")]


def closed_series(rows: pd.Index, cutoffs: pd.Index) -> dict[int, OpeningTimes]:
    """The opening times of the series that are closed at some times, by position in `cutoffs`."""
    series, labels = series_of(rows)
    return opening_times(rows.get_level_values(-1), series, _series_codes(cutoffs, labels))


def skip_closed_times(
    times: pd.Index, closed: dict[int, OpeningTimes], cutoffs: pd.Index, steps: np.ndarray
) -> pd.Index:
    """`times`, the steps after each cutoff, with those of the closed series counted anew."""
    if not closed:
        return times
    last = read_times(cutoffs, "the index")
    parts = [opening.after(last[[position]], steps) for position, opening in closed.items()]
    if isinstance(times, pd.PeriodIndex):
        parts = [part.to_period(times.freq) for part in parts]
    index = np.arange(len(times)).reshape(len(cutoffs), -1)
    index[list(closed)] = len(times) + np.arange(len(closed) * len(steps)).reshape(len(closed), -1)
    return times.append(parts)[index.ravel()]


def _series_codes(cutoffs: pd.Index, labels: pd.Index) -> np.ndarray:
    return labels.get_indexer(cutoffs.droplevel(-1)) if cutoffs.nlevels > 1 else np.zeros(1, int)


def _day_of_month(series: np.ndarray, times: pd.Index) -> np.ndarray:
    """The day of the month, 0 for the last, of each series that may step by months; else -1."""
    seconds = np.asarray((times - times[0]).total_seconds())
    is_slow = _typical_gaps(series, seconds).to_numpy() >= _SHORTEST_MONTH
    if not isinstance(times, pd.DatetimeIndex):
        return np.full(len(is_slow), -1)
    days = pd.Series(np.where(times.is_month_end, 0, times.day)).groupby(series).max()
    return np.where(is_slow, days, -1)


def _stepped(
    series: np.ndarray, times: pd.Index, requested: np.ndarray, cutoffs: pd.Index, steps: np.ndarray
) -> pd.Index:
    # In unrounded seconds or months, since one series's step need be no multiple of another's.
    time_axis = replace(TimeAxis.fit(times, series), step=1.0, resolution=2.0**-60)
    gaps = _typical_gaps(series, time_axis.positions(times))[requested].to_numpy()
    start = time_axis.positions(cutoffs).repeat(len(steps))
    moved = time_axis.times(start + np.outer(gaps, steps).ravel()) - time_axis.times(start)
    stepped = cutoffs.repeat(len(steps)) + moved
    frequency = _frequency(times)
    if frequency is None:
        return stepped
    by_step = [cutoffs + step * frequency for step in steps.tolist()]
    order = np.arange(len(stepped)).reshape(len(steps), -1).T.ravel()
    regular = by_step[0].append(by_step[1:])[order]
    return regular.where(
        _has_no_gaps(series, times)[requested].to_numpy().repeat(len(steps)), stepped
    )


def _typical_gaps(series: np.ndarray, positions: np.ndarray) -> pd.Series:
    """The `typical_step` of each series, or the median of the others' for one of a single row."""
    gaps = _gaps(series, positions).round(9)
    typical = gaps.groupby(level=0).agg(lambda of_one: typical_step(of_one.to_numpy(), noise=0))
    usual = typical.quantile(0.5, interpolation="lower") if len(typical) else 1.0
    return typical.reindex(np.unique(series), fill_value=usual)


def _frequency(times: pd.Index) -> pd.offsets.BaseOffset | None:
    """That of all the times together, such as business days."""
    return type(times)(times.unique().sort_values(), freq="infer").freq


def _has_no_gaps(series: np.ndarray, times: pd.Index) -> pd.Series:
    """By series: whether it skips none of the times that any series has within its span."""
    skips = _gaps(series, pd.factorize(times, sort=True)[0]) > 1
    return ~skips.groupby(level=0).any().reindex(np.unique(series), fill_value=False)


def _gaps(series: np.ndarray, positions: np.ndarray) -> pd.Series:
    order = np.lexsort((positions, series))
    gaps = pd.Series(np.diff(positions[order]), series[order][1:])
    return gaps[np.diff(series[order]) == 0]
