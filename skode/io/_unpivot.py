"""Turn the cells of a wide table, whose times are known, into a row for each time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skode.io._cell_grid import CellGrid
from skode.io._column_names import numbered_apart
from skode.io._missing import is_missing
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._text import TEXT, flatten, is_filled
from skode.io._time_columns import TimeColumns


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


def with_series(long: CellGrid, report: ParseReport) -> tuple[CellGrid, str | None]:
    """Find the column that tells the rows of each time apart, or else join several into one."""
    cells, keys = long.cells, list[str]()
    n_repeats = cells["time"].duplicated().sum()
    for name in cells.columns[1:-1]:
        if n_repeats < len(cells) / 20:  # A clock change repeats a few times.
            break
        if (n_left := cells.duplicated(["time", *keys, name]).sum()) < 0.9 * n_repeats:
            keys, n_repeats = [*keys, name], n_left
    if not keys:
        return long, None
    report.facts["Series named by"] = " and ".join(keys)
    if len(keys) == 1 and is_filled(cells[keys[0]]).all():
        return long, keys[0]
    first, *others = (cells[name].astype(TEXT).fillna("").to_numpy(object) for name in keys)
    labels = pd.Series(sum((" " + other for other in others), first), dtype=TEXT).str.strip()
    name = numbered_apart([*cells.columns, "series"], report)[-1]
    return replace(long, cells=cells.assign(**{name: labels.replace("", "-").array})), name
