"""A wide table whose header names the time of each column."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import as_list, listing
from skode.io._cell_grid import CellGrid
from skode.io._date_parts import find_parts
from skode.io._header import apply_header, count_filled, drop_footer
from skode.io._names import find_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY
from skode.io._text import TEXT, matches, matches_by_column
from skode.io._time_columns import TimeColumns
from skode.io._unpivot import melt, row_starts
from skode.io._wide_labels import (
    KINDS,
    NUMBERED,
    WITH_SPARE_HOUR,
    LabelKind,
    consecutive,
    label_dates,
    names_intervals,
)

_SAMPLE_ROWS = 50
_SUMMARY = r"(?:.* )?(?:totale?|sum|summe|gesamt|mean|average|avg|min|max|annual)\b.*"


@dataclass(frozen=True, eq=False)
class WideHeader:
    """A header in which some names, the labels, stand for times."""

    kind: LabelKind
    row: int  # 0 in a format that names its columns itself
    labels: pd.Series
    n_columns: int

    @classmethod
    def find(cls, cells: pd.DataFrame, options: ReadOptions, *, is_named: bool) -> Self | None:
        """The first row that has labels, no other time or number, and numbers under the labels."""
        head = cells.loc[options.header_row or None :].head(_SAMPLE_ROWS)
        if is_named:
            names = pd.DataFrame([cells.columns], [0], cells.columns, TEXT)
            head = pd.concat([names, cells.head(_SAMPLE_ROWS).astype(TEXT)])
        if len(head) < 2 or head.shape[1] < 2 or options.header_row == 0:
            return None
        patterns = [NUMBER, f"{TIME}|{TIME_OF_DAY}", *(kind.pattern for kind in KINDS)]
        is_number, is_time, *by_kind = matches_by_column(head, *patterns)
        is_value = is_number & ~is_time
        for at in range(1 if is_named or options.header_row else len(head) - 1):
            is_plain = ~(is_number | is_time)[at]
            for kind, is_label in zip(KINDS, (found[at] for found in by_kind), strict=True):
                if is_label.sum() < 2 or not (is_label | is_plain).all():
                    continue
                is_label = consecutive(head.iloc[at]) if kind is NUMBERED else is_label
                has_values = is_value[at + 1 :, is_label].sum() > is_time[at + 1 :, is_label].sum()
                if is_label.sum() > 1 and has_values and (is_label | is_plain).all():
                    return cls(kind, head.index[at], head.iloc[at][is_label], head.shape[1])
            if is_value[at].sum() > max(head.shape[1] / 2, 2):
                break
        return None

    @property
    def description(self) -> str:
        first, last = self.labels.iloc[[0, -1]]
        return f"a column for each {self.kind.noun}, from {first!r} to {last!r}"

    @property
    def is_clear(self) -> bool:
        """Whether to suggest unpivoting unasked."""
        if self.kind is NUMBERED:
            return names_intervals(self.labels)
        return len(self.labels) > max(2, self.n_columns / 4)

    @property
    def has_row_times(self) -> bool:
        return self.kind.times is not None

    def unpivot(self, grid: CellGrid, options: ReadOptions, report: ParseReport) -> CellGrid:
        if self.row:
            if options.header_row is None:
                above = grid.cells.loc[: self.row - 1]
                report.leave_out(above[count_filled(above) > 0], "above the header", "header_row")
            grid = _with_header(grid, self.row, options, report)
        names = pd.Series(grid.cells.columns, dtype=TEXT)
        is_label = (
            consecutive(names) if self.kind is NUMBERED else matches(names, self.kind.pattern)
        )
        labels = names[is_label].set_axis([self.row] * is_label.sum()).rename("the header")
        ids, cells = names[~is_label].tolist(), grid.cells
        if self.kind.times is None:
            if options.last_row is None:
                cells = drop_footer(cells, lambda rows: count_filled(rows) > 1, report)
            dates = label_dates(labels, options.date_order, report)
            times = dates[np.tile(np.arange(len(labels)), len(cells))]
        else:
            time = _row_time(cells[ids], options)
            if options.last_row is None:
                cells = drop_footer(cells, time.has_time, report)
            starts = row_starts(cells, time, options, report)
            if self.kind is NUMBERED and len(labels) in WITH_SPARE_HOUR:
                times = _with_spare_hour(cells[labels], starts, options)
            else:
                times = self.kind.times(labels, starts)
            ids = [name for name in ids if name not in time.names]
        kept = _identifying(cells, ids, labels.iloc[0], options, report)
        return melt(
            replace(grid, cells=cells), cells[kept], labels.tolist(), times, options, report
        )


def _with_spare_hour(
    wide: pd.DataFrame, starts: pd.Series, options: ReadOptions
) -> pd.DatetimeIndex:
    """Intervals that count from midnight, with 25 hours of them for the day when clocks go back."""
    days = pd.DatetimeIndex(starts).repeat(wide.shape[1])
    if options.timezone is not None and days.tz is None:
        days = days.tz_localize(options.timezone, np.ones(len(days), bool), "shift_forward")
    minutes = np.arange(wide.shape[1]) * 25 * 60 // wide.shape[1]
    times = days + np.tile(minutes, len(wide)).astype("timedelta64[m]").astype("timedelta64[us]")
    is_outside = (times.day != days.day).reshape(wide.shape)
    if (is_lost := (is_outside & matches_by_column(wide, ".*[1-9].*")[0]).any(1)).any():
        raise ValueError(
            f"Row {wide.index[is_lost.argmax()]} has more intervals than its day. If the clocks "
            f"changed on it, name their zone with {option('timezone')}."
        )
    return times.where(~is_outside.ravel())


def _with_header(grid: CellGrid, row: int, options: ReadOptions, report: ParseReport) -> CellGrid:
    """The grid with the labels as names. A next row with no digit holds units."""
    alone = replace(grid, cells=grid.cells.loc[row:])
    has_digit = matches_by_column(alone.cells.iloc[1:2], r".*\d.*").any()
    first_row = options.first_row or (row + 1 if has_digit else None)
    return apply_header(alone, replace(options, header_row=row, first_row=first_row), report)


def _row_time(ids: pd.DataFrame, options: ReadOptions) -> TimeColumns:
    """As in any table, or else a column of years."""
    named = [find_name(name, ids.columns) for name in as_list(options.time)]
    is_year, is_dated = matches_by_column(
        ids.head(_SAMPLE_ROWS), r"(?:1[6-9]|2[01])\d\d(?:\.0)?", TIME
    )
    years = [
        name for name in ids.columns[2 * is_year.sum(0) > len(is_year)] if name in (named or ids)
    ]
    has_other = len(named) > 1 or (
        not named and (is_dated.any() or len(find_parts(ids.columns)) > 1)
    )
    if years and not has_other:
        return TimeColumns((find_parts(years).get("year", years[0]),), parts=("year",))
    return TimeColumns.find(ids, options)


def _identifying(
    cells: pd.DataFrame, ids: list[str], first_label: str, options: ReadOptions, report: ParseReport
) -> list[str]:
    """The columns that describe a row. Totals would give away the values, so they are left out."""
    names, position = pd.Series(ids, dtype=TEXT), cells.columns.get_loc
    asked = {find_name(n, ids) for n in (*as_list(options.series), *as_list(options.text))}
    has_numbers = matches_by_column(cells[ids].head(_SAMPLE_ROWS), NUMBER)[0].any(0)
    is_after = np.array([position(name) > position(first_label) for name in ids], bool)
    is_summary = (is_after & (has_numbers | (is_after.sum() > 9))) | (
        has_numbers & matches(names, _SUMMARY)
    )
    left_out = [name for name in names[is_summary] if name not in asked]
    if left_out:
        report.warnings.append(
            f"Left out the columns {listing(left_out)}, which stand for no one time. Keep one with "
            f"{option('text')}."
        )
    return [name for name in ids if name not in left_out]
