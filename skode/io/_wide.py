"""Recognise a wide table, which has a column for each time, and unpivot it to a row for each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import as_list, listing
from skode.io._cell_grid import CellGrid
from skode.io._column_names import numbered_apart
from skode.io._date_parts import find_parts
from skode.io._header import apply_header, count_filled, drop_footer
from skode.io._missing import is_missing
from skode.io._names import find_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_OF_DAY
from skode.io._text import TEXT, flatten, matches, matches_by_column
from skode.io._time_columns import TimeColumns
from skode.io._wide_labels import (
    DATES,
    KINDS,
    NUMBERED,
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
        return self.kind is not DATES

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
            times = self.kind.times(labels, row_starts(cells, time, options, report))
            ids = [name for name in ids if name not in time.names]
        kept = _identifying(cells, ids, labels.iloc[0], options, report)
        return melt(
            replace(grid, cells=cells), cells[kept], labels.tolist(), times, options, report
        )


def melt(
    grid: CellGrid,
    ids: pd.DataFrame,
    labels: list[str],
    times: pd.DatetimeIndex,
    options: ReadOptions,
    report: ParseReport,
) -> CellGrid:
    """The columns `time`, then `ids`, then `value`. `times` run by rows, and NaT is no cell."""
    n_rows, kept = len(grid.cells), np.flatnonzero(times.notna())
    options.check_shape(len(kept), ids.shape[1] + 2)
    rows, columns = np.divmod(kept, len(labels))
    wide, order = grid.cells[labels], columns * n_rows + rows
    is_typed = all(dtype.kind in "iuf" for dtype in wide.dtypes)
    values = (
        wide.to_numpy(na_value=np.nan, dtype=float).ravel("F") if is_typed else flatten(wide).array
    )
    time, value, *names = numbered_apart(["time", "value", *ids.columns], report)
    long = ids.iloc[rows].set_axis(names, axis=1).assign(**{value: values[order]})
    long.insert(0, time, times[kept])
    is_native = np.concatenate([grid.is_native(name) for name in labels])[order]
    natives = pd.DataFrame({value: is_native}, long.index)
    return CellGrid(long, natives, grid.text_columns & set(names))


def row_starts(
    cells: pd.DataFrame, time: TimeColumns, options: ReadOptions, report: ParseReport
) -> pd.Series:
    columns = cells[list(time.names)].apply(lambda c: c.mask(is_missing(c, options.missing)))
    if time.is_numeric:
        text = columns[time.names[0]].astype(TEXT).str.replace(",", ".").astype(object)
        columns = pd.to_numeric(text, errors="coerce").to_frame()
    starts = time.parse(columns, options, report)
    if starts.dtype.kind != "M":
        raise ValueError(
            f"To unpivot, each row needs a date or a year, but {time.names[0]!r} holds numbers. "
            f"Name another column with {option('time')}, or give {option('time_format')}."
        )
    return starts


def _with_header(grid: CellGrid, row: int, options: ReadOptions, report: ParseReport) -> CellGrid:
    """Rows of labels are not joined with others, and a first row with no values is data."""
    alone = replace(grid, cells=grid.cells.loc[row:])
    units = grid.cells.loc[row + 1 : row + 1]
    is_units = (
        matches_by_column(units.iloc[:, -1:], r"[^\d]+").all()
        and not matches_by_column(units, r".*\d.*").any()
    )
    first_row = options.first_row or (None if is_units else row + 1)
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
