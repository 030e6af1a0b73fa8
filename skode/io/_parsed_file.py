"""The steps of parsing a file, and their result."""

import contextlib
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.io._cell_grid import CellGrid
from skode.io._column_names import numbered_apart
from skode.io._column_types import convert_columns
from skode.io._compression import is_workbook, read_decompressed
from skode.io._day_rows import DayRows
from skode.io._delimited import split_cells
from skode.io._encoding import to_utf8
from skode.io._header import apply_header, count_filled, drop_footer, drop_settings
from skode.io._names import find_name
from skode.io._options import ReadOptions, Selection, option
from skode.io._parquet import read_parquet
from skode.io._parse_report import ParseReport
from skode.io._text import TEXT
from skode.io._time_columns import TimeColumns
from skode.io._timezone import is_newest_first, to_timezone
from skode.io._unpivot import with_series
from skode.io._wide import WideHeader
from skode.io._workbook import read_sheet

_WIDE_ADVICE = (
    f"The table looks wide, with {{}}. Give {option('unpivot')} to read it as a row for each time, "
    "with the numbers in the column 'value'."
)


@dataclass(frozen=True, eq=False)
class ParsedFile:
    """A file as a table, with what was found on the way. Rows are in the file's order.

    Attributes
    ----------
    rows : DataFrame
        The values, indexed by time.
    cells : DataFrame
        With `keep_text`, every column as it was written, but for plain numbers and NaN for a
        missing value. Otherwise it has no columns.
    names : tuple of str
        All columns of the file.
    series : str or None
        The column that names the series.
    """

    rows: pd.DataFrame
    cells: pd.DataFrame
    names: tuple[str, ...]
    time_columns: tuple[str, ...]
    series: str | None
    report: ParseReport

    @classmethod
    def read(cls, path: Path, options: ReadOptions, selection: Selection | None = None) -> Self:
        try:
            return cls._read(path, options, selection or Selection())
        except MemoryError as error:
            raise MemoryError(
                f"There is not enough memory to read {path.name}, which takes up to seven times "
                "its unpacked size. Split the file, or leave out columns when you export it."
            ) from error

    @classmethod
    def _read(cls, path: Path, options: ReadOptions, selection: Selection) -> Self:
        report = ParseReport({"File": path.name})
        grid, is_named = _read_grid(path, options, report)
        wide = WideHeader.find(grid.cells, options, is_named=is_named) or (
            None if is_named else DayRows.find(grid.cells, options)
        )
        if options.unpivot:
            if wide is None and not count_filled(grid.cells.head(100))[1:].any():
                raise ValueError("The file has no rows.")
            if wide is None:
                raise ValueError(
                    "The table is not wide: no header has years, months, dates, times of day or "
                    f"numbered intervals. Leave out {option('unpivot')}, or set "
                    f"{option('header_row')}."
                )
            report.facts["Unpivoted"] = wide.description
            grid = wide.unpivot(grid, options, report)
            grid, series = (grid, options.series) if options.series else with_series(grid, report)
            options = replace(options, time="time", time_format=None, series=series, first_row=1)
            return cls._convert(grid, options, selection, report)
        advice = _WIDE_ADVICE.format(wide.description) if wide and wide.is_clear else None
        try:
            grid = grid if is_named else apply_header(grid, options, report)
            parsed = cls._convert(grid, options, selection, report)
        except ValueError as error:
            if advice:
                raise ValueError(f"{advice} As it is, it cannot be read. {error}") from error
            raise
        if wide and advice and _may_be_wide(parsed.rows.index, wide.has_row_times):
            report.warnings.append(advice)
        return parsed

    @classmethod
    def _convert(
        cls, grid: CellGrid, options: ReadOptions, selection: Selection, report: ParseReport
    ) -> Self:
        """Find the time and the types, in a grid that has named columns."""
        cells, names = grid.cells, tuple(grid.cells.columns)
        if cells.empty:
            raise ValueError("The file has no rows.")
        time = TimeColumns.find(cells, options)
        report.facts["Time"] = " and ".join(time.names)
        if options.first_row is None:
            cells = drop_settings(cells, time.names[0], report)
        if options.last_row is None:
            cells = drop_footer(cells, time.has_time, report)
        series = None if options.series is None else find_name(options.series, names)
        if series in time.names:
            raise ValueError(f"{series!r} is the time, so it cannot name the series too.")
        unused = selection.unused(names, {*time.names, series})
        grid = replace(grid, cells=cells)
        values, text = convert_columns(
            grid, time, series, unused, options, report, keep_text=selection.keep_text
        )
        time_cells = pd.DataFrame({name: values.pop(name) for name in time.names}, cells.index)
        times = time.parse(time_cells, options, report)
        rows, written = _to_frame(values, cells.index), pd.DataFrame(text, cells.index)
        if options.timezone is not None:
            numbers = rows.select_dtypes("float")
            is_empty = numbers.isna().all(axis=1) & (not numbers.empty)
            times = to_timezone(times, options.timezone, rows.get(series), is_empty.to_numpy())
            if (is_skipped := times.isna().to_numpy()).any():
                report.leave_out(cells[is_skipped], "as empty and skipped by the clocks", None)
                rows, written, times = (part[~is_skipped] for part in (rows, written, times))
        name = "time" if len(time.names) > 1 and "time" not in rows else time.names[0]
        rows.index = _to_index(times, name)
        return cls(rows, written, names, time.names, series, report)

    @property
    def table(self) -> pd.DataFrame:
        """The rows, sorted by time."""
        if self.rows.index.is_monotonic_increasing:
            return self.rows
        rows = self.rows[::-1] if is_newest_first(self.rows.index) else self.rows
        return rows.sort_index(kind="stable")

    def column(self, name: str, role: str) -> str:
        """The column of values that matches `name`. `role`, such as 'the target', is for errors."""
        found = find_name(name, self.names)
        if found in (*self.time_columns, self.series):
            taken = "names the series" if found == self.series else "is the time"
            raise ValueError(f"{found!r} {taken}, so it cannot be {role} too.")
        if found not in self.rows:
            raise ValueError(f"{found!r} is {role}, so it cannot be dropped.")
        return found

    def warn(self) -> None:
        for message in self.report.warnings:
            warnings.warn(message, stacklevel=3)


def _read_grid(path: Path, options: ReadOptions, report: ParseReport) -> tuple[CellGrid, bool]:
    """Detect the file's format, and read its cells. The flag says whether its columns are named."""
    data = read_decompressed(path, options, report)
    if data.startswith(b"PAR1") and b"\0" in data:
        report.facts["Format"] = "Parquet"
        frame = read_parquet(data, options).loc[options.first_row : options.last_row]
        return CellGrid(frame.set_axis(numbered_apart(frame.columns, report), axis=1)), True
    if is_workbook(data):
        report.facts["Format"] = "workbook"
        return read_sheet(data, options, report), False
    report.facts["Format"] = "delimited text"
    data = to_utf8(data, options.encoding, report)
    return split_cells(data, options, report), False


def _to_frame(columns: dict[str, Any], index: pd.Index) -> pd.DataFrame:
    """With the type of text that this version of pandas uses, and with writable numbers."""
    text_type = pd.Series([""]).dtype
    for name, column in columns.items():
        if column.dtype == TEXT:
            columns[name] = column.astype(text_type)
        elif isinstance(column, np.ndarray):
            columns[name] = np.require(column, requirements="W")
    # A copy joins the columns into blocks, without which a frame of many is slow.
    return pd.DataFrame(columns, index, copy=len(columns) > 50)


def _to_index(times: pd.Series, name: str) -> pd.Index:
    """Dates count microseconds in pandas 3, and nanoseconds in pandas 2 where those reach."""
    if times.dtype.kind == "M" and pd.DatetimeIndex(["2000"]).unit == "ns":
        with contextlib.suppress(pd.errors.OutOfBoundsDatetime):
            times = times.dt.as_unit("ns")
    return pd.Index(times, name=name)


def _may_be_wide(times: pd.Index, has_row_times: bool) -> bool:
    """Whether the times that were read fit the wide layout: whole days, or else no real index."""
    if not has_row_times:
        return bool(times.has_duplicates)
    return not isinstance(times, pd.DatetimeIndex) or bool(np.all(times == times.normalize()))
