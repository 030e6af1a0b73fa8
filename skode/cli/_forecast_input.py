"""The table of a forecast, split into history and future rows."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._columns import read_numbers
from skode.data._index_spec import series_codes
from skode.data._opening_times import OpeningTimes, opening_times
from skode.data._time_axis import TimeAxis
from skode.data._times import Span, is_dated, seconds_in


@dataclass(frozen=True, eq=False)
class ForecastInput:
    """A table with its time in the index, sorted by series and then by time.

    The future of a series is its rows after its last target.
    """

    X: pd.DataFrame
    y: pd.Series
    series: Hashable | None  # the column of X that names the series
    codes: np.ndarray  # (rows,) of the series
    is_future: np.ndarray
    longer_horizon: pd.Timedelta | None = None  # of the added rows, if closed times lengthen it

    @classmethod
    def of(cls, table: pd.DataFrame, target: Hashable, series: Hashable | None) -> Self:
        codes = series_codes(table, series)
        times = pd.factorize(table.index, sort=True)[0]
        order = np.lexsort((times, codes))
        table, codes, times = table.iloc[order], codes[order], times[order]
        values = read_numbers(table[target], f"The target {target!r}")
        last = pd.Series(np.where(np.isnan(values), -1, times)).groupby(codes).transform("max")
        y = pd.Series(values, table.index, name=target)
        return cls(table.drop(columns=target), y, series, codes, times > last.to_numpy())

    def extended(self, horizon: Span | None, max_rows: int) -> Self:
        """With one horizon of rows added to each series that has no future."""
        ends = np.flatnonzero((np.diff(self.codes, append=-1) != 0) & ~self.is_future)
        time_axis = TimeAxis.fit(self.X.index, self.codes)
        count = _steps_in(horizon, time_axis) if len(ends) else 0
        last, counts = self.X.index[ends], np.full(len(ends), min(count, 2**62))
        closed = opening_times(self.X.index, self.codes, self.codes[ends])
        if (seconds := _duration(horizon)) is not None:
            for position, opening in closed.items():
                counts[position] = max(opening.count_within(last[[position]], seconds), 1)
        n_rows = int(self.is_future.sum()) + sum(counts.tolist())
        if n_rows > max_rows:
            raise ValueError(
                f"With horizon={horizon!r} the forecast has {n_rows:,} rows; at most {max_rows:,} "
                "are allowed. Raise the limit with --max-forecast-rows."
            )
        table, static = self.frame, self._static_columns()
        table[static] = table[static].groupby(self.codes).transform("first")
        if not count:
            return self.of(table, self.y.name, self.series)
        times = _future_times(last, counts, time_axis, closed)
        added = table[static].iloc[ends.repeat(counts)].set_axis(times)
        extended = self.of(pd.concat([table, added]), self.y.name, self.series)
        span = (times - last.repeat(counts)).max()
        if closed and seconds is None and span > time_axis.span(count):
            return replace(extended, longer_horizon=span)
        return extended

    @property
    def frame(self) -> pd.DataFrame:
        return pd.concat([self.X, self.y], axis=1)

    @property
    def past_covariates(self) -> list[Hashable]:
        """The covariates that have no value in any future row."""
        return self.covariates(self.X.columns[self.X[self.is_future].isna().all()])

    def covariates(self, names: Iterable[Hashable]) -> list[Hashable]:
        """Without the columns of dates, such as end times, which the models leave out."""
        return [name for name in names if not is_dated(self.X[name])]

    @property
    def origins(self) -> np.ndarray:
        """For each future row, the last row of its series's history, or else its first row."""
        is_first = np.diff(self.codes, prepend=-1) != 0
        rows = np.where(self.is_future & ~is_first, 0, np.arange(len(self.codes)))
        return np.maximum.accumulate(rows)[self.is_future]

    def history(self) -> tuple[pd.DataFrame, pd.Series]:
        if self.is_future.all():
            raise ValueError(f"The target {self.y.name!r} is empty in every row.")
        return self.X[~self.is_future], self.y[~self.is_future]

    def _static_columns(self) -> list[Hashable]:
        """The series column and the static covariates, whose values are copied to future rows."""
        if self.series is None:
            return []
        by_series = self.X.groupby(self.codes)
        is_static = (by_series.nunique().max() == 1) & (by_series.count().max() > 1)
        return list(self.X.columns[is_static | (self.X.columns == self.series)])


def panel_index(X: pd.DataFrame, series: Hashable | None) -> pd.Index:
    """The time index, or for a panel a MultiIndex of series and time."""
    return X.index if series is None else pd.MultiIndex.from_arrays([X[series], X.index])


def _steps_in(horizon: Span | None, time_axis: TimeAxis) -> int:
    if horizon is None:
        raise ValueError("Say how far to forecast with --horizon, or add rows with no target.")
    return max(math.floor(time_axis.steps(horizon, "horizon") + 0.01), 1)


def _duration(horizon: Span | None) -> float | None:
    """The seconds in a horizon, or None if it is a number of steps."""
    try:
        float(str(horizon))
    except ValueError:
        return seconds_in(horizon)
    return None


def _future_times(
    ends: pd.Index, counts: np.ndarray, time_axis: TimeAxis, closed: dict[int, OpeningTimes]
) -> pd.Index:
    """So many times after each end, one end after the other, at the typical step or while open."""
    starts, firsts = time_axis.positions(ends), counts.cumsum() - counts
    index = np.arange(counts.sum())
    steps = index - firsts.repeat(counts) + 1
    later = time_axis.times(starts.repeat(counts) + steps)
    # Offsets are added to the original times, because positions are rounded.
    times = ends.repeat(counts) + (later - time_axis.times(starts).repeat(counts))
    parts = [opening.after(ends[[k]], np.arange(counts[k]) + 1) for k, opening in closed.items()]
    is_closed = np.isin(np.arange(len(ends)), list(closed)).repeat(counts)
    index[is_closed] = len(times) + np.arange(is_closed.sum())
    return times.append(parts)[index].rename(ends.name)
