"""The steps of parsing a file, and their result."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.io._cell_grid import CellGrid
from skode.io._column_types import convert_columns
from skode.io._compression import is_workbook, read_decompressed
from skode.io._delimited import split_cells
from skode.io._encoding import decode
from skode.io._header import apply_header, drop_footer
from skode.io._names import find_name
from skode.io._options import ReadOptions, option
from skode.io._parquet import read_parquet
from skode.io._parse_report import ParseReport
from skode.io._time_columns import TimeColumns, to_timezone
from skode.io._workbook import read_sheet


@dataclass(frozen=True, eq=False)
class ParsedFile:
    """A file as a table, with what was found on the way. Rows are in the file's order.

    Attributes
    ----------
    rows : DataFrame
        The values, indexed by time.
    cells : DataFrame
        Every column as it was written, but for plain numbers and NaN for a missing value.
    series : str or None
        The column that names the series.
    """

    rows: pd.DataFrame
    cells: pd.DataFrame
    time_columns: tuple[str, ...]
    series: str | None
    report: ParseReport

    @classmethod
    def read(cls, path: Path, options: ReadOptions) -> Self:
        report = ParseReport({"File": path.name})
        grid = _read_grid(path, options, report)
        cells = grid.cells
        time = TimeColumns.find(cells, options)
        report.facts["Time"] = " and ".join(time.names)
        if options.last_row is None:
            cells = drop_footer(cells, time.has_time(cells), report)
        series = None if options.series is None else find_name(options.series, cells.columns)
        if series in time.names:
            raise ValueError(f"{series!r} is the time, so it cannot name the series too.")
        cells, values = convert_columns(replace(grid, cells=cells), time, series, options, report)
        times = time.parse(values, options, report)
        if options.timezone is not None:
            times = to_timezone(times, options.timezone, _is_repeated(times, values.get(series)))
        rows = values.drop(columns=list(time.names))
        name = "time" if len(time.names) > 1 and "time" not in rows else time.names[0]
        return cls(rows.set_axis(pd.Index(times, name=name)), cells, time.names, series, report)

    @property
    def table(self) -> pd.DataFrame:
        """The rows, sorted by time."""
        rows = self.rows[::-1] if _is_newest_first(self.rows.index) else self.rows
        return rows.sort_index(kind="stable")

    def column(self, name: str, role: str) -> str:
        """The column of values that matches `name`. `role`, such as 'the target', is for errors."""
        found = find_name(name, self.cells.columns)
        if found in (*self.time_columns, self.series):
            taken = "names the series" if found == self.series else "is the time"
            raise ValueError(f"{found!r} {taken}, so it cannot be {role} too.")
        return found

    def warn(self) -> None:
        for message in self.report.warnings:
            warnings.warn(message, stacklevel=3)


def _read_grid(path: Path, options: ReadOptions, report: ParseReport) -> CellGrid:
    """Detect the file's format, and read the rows below its header, with named columns."""
    data = read_decompressed(path, options, report)
    if data.startswith(b"PAR1") and b"\0" in data:
        report.facts["Format"] = "Parquet"
        grid = _typed_grid(read_parquet(data, options), options)
    elif is_workbook(data):
        report.facts["Format"] = "workbook"
        grid = apply_header(read_sheet(data, options, report), options, report)
    else:
        report.facts["Format"] = "delimited text"
        text = decode(data, options.encoding, report)
        grid = apply_header(split_cells(text, options, report), options, report)
    names = grid.cells.columns
    if grid.cells.empty:
        raise ValueError("The file has no rows.")
    if names.has_duplicates:
        raise ValueError(
            f"The file has more than one column named {listing(names[names.duplicated()])}. Rename "
            f"them, or name the header's row with {option('header_row')}."
        )
    return grid


def _typed_grid(frame: pd.DataFrame, options: ReadOptions) -> CellGrid:
    return CellGrid(frame.loc[options.first_row : options.last_row])


def _is_newest_first(times: pd.Index) -> bool:
    values = times.to_numpy() if getattr(times, "tz", None) is None else times.asi8
    return bool((values[1:] < values[:-1]).sum() > (values[1:] > values[:-1]).sum())


def _is_repeated(times: pd.Series, series: pd.Series | None) -> np.ndarray:
    """Which rows have the time of an earlier row of their series."""
    keep = "last" if _is_newest_first(pd.Index(times)) else "first"
    return pd.DataFrame({"time": times, "series": series}).duplicated(keep=keep).to_numpy()
