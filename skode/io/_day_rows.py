"""A wide table with no header, such as NEM12: a date in each row, then that day's readings."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode.io._cell_grid import CellGrid
from skode.io._header import count_filled
from skode.io._missing import is_missing
from skode.io._options import ReadOptions
from skode.io._parse_report import ParseReport
from skode.io._patterns import DATE, NUMBER
from skode.io._text import TEXT, flatten, matches, matches_by_column
from skode.io._time_columns import TimeColumns
from skode.io._unpivot import melt, row_starts

_SAMPLE_ROWS = 50
_READINGS_A_DAY = (24, 48, 96, 144, 288, 1440)


@dataclass(frozen=True)
class DayRows:
    """The readings follow the column of dates, up to a word, such as a flag, or the row's end."""

    date_column: int
    n_readings: int  # in the first row. A meter's step may change.
    is_clear = has_row_times = True

    @classmethod
    def find(cls, cells: pd.DataFrame, options: ReadOptions) -> Self | None:
        head = cells.head(_SAMPLE_ROWS)
        if head.shape[1] <= min(_READINGS_A_DAY) or options.header_row:
            return None
        is_date = matches_by_column(head.iloc[:, :9], DATE)[0]
        column = int(is_date.sum(0).argmax())
        counts = _count_readings(head, column, options) * is_date[:, column]
        first = int((counts > 0).argmax())
        has_header = count_filled(head.iloc[:first]).max(initial=0) >= counts[first]
        is_wide = counts[first] in _READINGS_A_DAY and (options.header_row == 0 or not has_header)
        return cls(column, int(counts[first])) if is_wide else None

    @property
    def description(self) -> str:
        return f"a day in each row, and {self.n_readings} readings after its date"

    def unpivot(self, grid: CellGrid, options: ReadOptions, report: ParseReport) -> CellGrid:
        cells = grid.cells.loc[options.first_row : options.last_row]
        cells = cells[count_filled(cells) > 0]
        counts = _count_readings(cells, self.date_column, options)
        is_day = matches(cells[self.date_column], DATE) & (counts > 0) | (counts >= 12)
        days, counts = cells[is_day], counts[is_day]
        if not len(days):
            raise ValueError("The file has no rows.")
        if (is_odd := ~np.isin(counts, _READINGS_A_DAY)).any():
            raise ValueError(
                f"Row {days.index[is_odd][0]} has {counts[is_odd][0]} readings after its date, "
                f"and not a whole day's, as the {self.n_readings} of the first row. Correct it."
            )
        report.facts["Header"] = "none"
        report.leave_out(cells[~is_day], "as no day's readings", None)
        wide = grid.named(days, {k: f"column {k + 1}" for k in days})
        names = list(wide.cells.columns)
        starts = row_starts(wide.cells, TimeColumns((names[self.date_column],)), options, report)
        steps = np.arange(counts.max())
        minutes = np.where(steps < counts[:, None], steps * (1440 // counts[:, None]), np.nan)
        elapsed = pd.to_timedelta(minutes.ravel(), "min").as_unit("us")
        times = pd.DatetimeIndex(starts).repeat(len(steps)) + elapsed
        ids = wide.cells[names[: self.date_column]].assign(series=_sections(cells, is_day))
        labels = names[self.date_column + 1 :][: len(steps)]
        return melt(wide, ids.loc[:, ids.nunique() > 1], labels, times, options, report)


def _count_readings(cells: pd.DataFrame, date_column: int, options: ReadOptions) -> np.ndarray:
    """(rows,) Empty cells at the end count only as far as needed to make a whole day."""
    after = cells.iloc[:, date_column + 1 :]
    flat, shape = flatten(after), after.shape[::-1]
    is_number = matches(flat, NUMBER).reshape(shape).T
    is_gap = (is_missing(flat, options.missing) & flat.notna().to_numpy()).reshape(shape).T
    in_run = np.logical_and.accumulate(is_number | is_gap, axis=1)
    longest = in_run.sum(1)
    shortest = ((is_number & in_run) * np.arange(1, shape[0] + 1)).max(1, initial=0)
    counts = shortest
    for count in _READINGS_A_DAY:
        counts = np.where((shortest <= count) & (count <= longest), count, counts)
    is_cut = np.isin(shortest, _READINGS_A_DAY) & ~np.isin(longest, _READINGS_A_DAY)
    return np.where(is_cut | (shortest == 0) & (longest < 24), shortest, counts)


def _sections(cells: pd.DataFrame, is_day: np.ndarray) -> pd.api.extensions.ExtensionArray:
    """For each day, what sets the heading above it apart from the others, such as a channel.

    Headings are the rows that start like the one just above the first day.
    """
    first = int(is_day.argmax())
    is_heading = ~is_day & (cells.iloc[:, 0] == cells.iloc[max(first - 1, 0), 0]).to_numpy()
    headings = cells[is_heading].fillna("")
    words = headings.loc[:, headings.nunique() > 1]
    # A meter keeps its name when its step changes, so numbers below 100 are left out.
    words = words.loc[:, ~matches_by_column(words, r"\d\d?")[0].all(0)]
    names = [" ".join(dict.fromkeys(filter(None, row))) for row in words.to_numpy(object)]
    return pd.array(["", *names], TEXT)[is_heading.cumsum()[is_day]]
