"""Find the rows that a table lacks at its typical step, and add them as empty ones."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._index_spec import series_codes
from skode.data._opening_times import opening_times
from skode.data._time_axis import TimeAxis
from skode.data._times import DAY
from skode.io._describe import GAP
from skode.io._options import ReadOptions
from skode.io._parsed_file import ParsedFile

_MAX_CHECKED = 10**7  # More absent rows than this are only counted roughly.


@dataclass(frozen=True, eq=False)
class AbsentRows:
    """The gaps of a table: the row before each, and how many rows would fit into it."""

    times: pd.Index
    codes: np.ndarray  # (rows,) of the series
    time_axis: TimeAxis
    before: np.ndarray
    counts: np.ndarray
    is_regular: bool  # whether most rows follow the one before at the typical step

    @classmethod
    def find(cls, parsed: ParsedFile) -> Self:
        times, codes = parsed.rows.index, series_codes(parsed.rows, parsed.series)
        time_axis = TimeAxis.fit(times, codes)
        positions = time_axis.positions(times)
        order = np.lexsort((positions, codes))
        steps = np.where(np.diff(codes[order]) == 0, np.diff(positions[order]), 0)
        is_regular = 2 * (np.abs(steps - 1) < 0.25).sum() >= (steps > 0).sum()
        counts = np.rint(steps[steps > GAP]).astype(np.int64) - 1
        return cls(times, codes, time_axis, order[:-1][steps > GAP], counts, bool(is_regular))

    def note(self) -> str | None:
        total = int(self.counts.sum())
        if not total or not self.is_regular:
            return None
        count = total if total > _MAX_CHECKED else len(self._rows()[1])
        return (
            None
            if not count
            else (
                f"{count:,} row{' is' if count == 1 else 's are'} absent at the typical step of "
                f"{self.time_axis.label(1)}. Give --add-rows to fill absent rows too."
            )
        )

    def added_to(self, parsed: ParsedFile, options: ReadOptions) -> ParsedFile:
        """Sorted by series and time, with the time in one column. Static columns are copied."""
        options.check_shape(len(self.times) + int(self.counts.sum()), len(parsed.names))
        before, times = self._rows()
        cells = parsed.cells.drop(columns=list(parsed.time_columns)).set_axis(self.times)
        by_series = cells.groupby(self.codes)
        is_static = (by_series.nunique().max() == 1) & cells.notna().all()
        codes = np.r_[self.codes, self.codes[before]]
        order = np.lexsort((pd.factorize(self.times.append(times), sort=True)[0], codes))

        def extended(table: pd.DataFrame) -> pd.DataFrame:
            static = table.loc[:, is_static[table.columns].to_numpy(bool)]
            return pd.concat([table, static.iloc[before].set_axis(times)]).iloc[order]

        cells = extended(cells)
        at = min(map(parsed.names.index, parsed.time_columns))
        cells.insert(at, self.times.name, cells.index, allow_duplicates=True)
        return replace(parsed, rows=extended(parsed.rows), cells=cells.reset_index(drop=True))

    def _rows(self) -> tuple[np.ndarray, pd.Index]:
        """For each absent row, the row before its gap and its time. Closed times are not absent."""
        before = self.before.repeat(self.counts)
        if not len(before):
            return before, self.times[:0]
        steps = np.arange(len(before)) - (self.counts.cumsum() - self.counts).repeat(self.counts)
        last, starts = self.times[before], self.time_axis.positions(self.times[before])
        times = last + (self.time_axis.times(starts + steps + 1) - self.time_axis.times(starts))
        if not isinstance(times, pd.DatetimeIndex):
            return before, times.rename(last.name)
        step = self.time_axis.step_seconds
        if (
            times.tz is not None
            and step
            and step % DAY == 0
            and self.time_axis.to_month_start is None
        ):
            # A row for each day keeps its time of day when the clocks change.
            local = last.tz_localize(None) + (times - last)
            times = local.tz_localize(times.tz, np.ones(len(local), bool), "shift_forward")
        codes, is_open = self.codes[before], np.ones(len(before), bool)
        series, seconds = np.unique(codes), times.tz_localize(None).as_unit("us").asi8 / 1e6
        for position, opening in opening_times(self.times, self.codes, series).items():
            own = slice(*np.searchsorted(codes, series[position] + np.arange(2)))
            slots = ((seconds[own] - opening.start) // opening.width).astype(np.int64)
            is_open[own] = opening.is_open[slots % len(opening.is_open)]
        return before[is_open], times[is_open].rename(last.name)
