"""A file that has been read, with the account of how."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.io._account import Account
from skode.io._delimited import split
from skode.io._encoding import decoded
from skode.io._grid import Grid
from skode.io._layout import under_header, without_footer
from skode.io._names import find_name
from skode.io._options import Options, option
from skode.io._parquet import read_columns
from skode.io._timing import TimeColumns, in_zone
from skode.io._unpacking import is_workbook, unpacked
from skode.io._values import typed
from skode.io._workbook import read_sheet


@dataclass(frozen=True, eq=False)
class Reading:
    """Both frames have the rows of data, in the file's order.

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
    account: Account

    @classmethod
    def of(cls, path: Path, options: Options) -> Self:
        account = Account({"File": path.name})
        grid = _read_grid(path, options, account)
        cells = grid.cells
        time = TimeColumns.find(cells, options)
        account.facts["Time"] = " and ".join(time.names)
        if options.last_row is None:
            cells = without_footer(cells, time.has_time(cells), account)
        series = None if options.series is None else find_name(options.series, cells.columns)
        if series in time.names:
            raise ValueError(f"{series!r} is the time, so it cannot name the series too.")
        cells, values = typed(replace(grid, cells=cells), time, series, options, account)
        times = time.read(values, options, account)
        if options.timezone is not None:
            times = in_zone(times, options.timezone, _repeats(times, values.get(series)))
        rows = values.drop(columns=list(time.names))
        name = "time" if len(time.names) > 1 and "time" not in rows else time.names[0]
        return cls(rows.set_axis(pd.Index(times, name=name)), cells, time.names, series, account)

    @property
    def table(self) -> pd.DataFrame:
        """The rows in the order of time."""
        rows = self.rows[::-1] if _is_newest_first(self.rows.index) else self.rows
        return rows.sort_index(kind="stable")

    def column(self, name: str, role: str) -> str:
        """The column of values that a user means. `role` is what it is wanted for."""
        found = find_name(name, self.cells.columns)
        if found in (*self.time_columns, self.series):
            taken = "names the series" if found == self.series else "is the time"
            raise ValueError(f"{found!r} {taken}, so it cannot be {role} too.")
        return found

    def warn(self) -> None:
        for caution in self.account.cautions:
            warnings.warn(caution, stacklevel=3)


def _read_grid(path: Path, options: Options, account: Account) -> Grid:
    """The rows under the header, with their columns named."""
    data = unpacked(path, options, account)
    if data.startswith(b"PAR1") and b"\0" in data:
        account.facts["Format"] = "Parquet"
        grid = Grid(read_columns(data, options).loc[options.first_row : options.last_row])
    elif is_workbook(data):
        account.facts["Format"] = "workbook"
        grid = under_header(read_sheet(data, options, account), options, account)
    else:
        account.facts["Format"] = "delimited text"
        text = decoded(data, options.encoding, account)
        grid = under_header(split(text, options, account), options, account)
    names = grid.cells.columns
    if grid.cells.empty:
        raise ValueError("The file has no rows.")
    if names.has_duplicates:
        raise ValueError(
            f"The file has more than one column named {listing(names[names.duplicated()])}. Rename "
            f"them, or name the header's row with {option('header_row')}."
        )
    return grid


def _is_newest_first(times: pd.Index) -> bool:
    values = times.to_numpy() if getattr(times, "tz", None) is None else times.asi8
    return bool((values[1:] < values[:-1]).sum() > (values[1:] > values[:-1]).sum())


def _repeats(times: pd.Series, series: pd.Series | None) -> np.ndarray:
    """Which rows have the time of an earlier row of their series."""
    keep = "last" if _is_newest_first(pd.Index(times)) else "first"
    return pd.DataFrame({"time": times, "series": series}).duplicated(keep=keep).to_numpy()
