"""Find the header, and drop the rows that are not data: titles, units, settings and totals."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from skode._checks import as_list
from skode.io._cell_grid import CellGrid
from skode.io._column_names import join_stacked, numbered_apart
from skode.io._missing import is_missing
from skode.io._names import fold_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_WORD
from skode.io._text import TEXT, flatten, is_filled, matches, matches_by_column, to_arrow, to_mask

_SAMPLE_ROWS, _MAX_UNIT_ROWS, _MAX_SETTINGS_ROWS, _MAX_FOOTER_ROWS = 300, 3, 200, 20
_UNIT = (
    r"[\[(].*[\])]|\S{0,4}[°%/²³µ$€£]\S{0,4}|deg.{0,6}"
    r"|[kmg]?(?:wh?|va?|varh?|a|j|hz|pa|g|m|l|s|t|bar)|hpa|c|f|k|h|min|m3|ppm|ppb|eur|usd|pcs|#?yr"
)


def apply_header(grid: CellGrid, options: ReadOptions, report: ParseReport) -> CellGrid:
    """The rows below the header and units, with named columns. The index stays the row number."""
    cells = select_rows(grid.cells, count_filled(grid.cells) > 0)
    if cells.empty:
        raise ValueError("The file has no rows.")
    header = options.header_row
    if header is None:
        header = _header_row(cells.head(_SAMPLE_ROWS), options)
    elif header and header not in cells.index:
        raise ValueError(f"header_row={header} names a row that is empty, or past the end.")
    names = cells.loc[header] if header else pd.Series("", cells.columns, TEXT)
    body = cells.loc[max(header + 1, options.first_row or 0) : options.last_row]
    units = body.head(_count_unit_rows(body) if options.first_row is None else 0)
    body = body.iloc[len(units) :]
    is_repeat = _is_row(body, names)
    if is_repeat.all():
        raise ValueError(f"The file has no rows under a header. Row {header} was taken for that.")
    repeats, body = select_rows(body, is_repeat), select_rows(body, ~is_repeat)

    above = cells.loc[: header - 1]
    kept, stacked = _used_names(body, names, report), list[int]()
    if header and (kept.duplicated() | (kept == "")).iloc[1:].any():
        near = [*above.loc[header - 2 :].index[::-1], *units.index]
        kept, stacked = join_stacked(kept, cells.loc[: max([header, *near])].loc[near])
    if options.header_row is None:
        report.leave_out(above.drop(stacked, errors="ignore"), "above the header", "header_row")
    rows = " and ".join(map(str, sorted([header, *stacked])))
    report.facts["Header"] = f"row{'s' * bool(stacked)} {rows}" if header else "none"
    report.leave_out(units.drop(stacked, errors="ignore"), "as units", "first_row")
    report.leave_out(repeats, "as the header again", "last_row")
    labels = numbered_apart((name or f"column {k + 1}" for k, name in kept.items()), report)
    return grid.named(body, dict(zip(kept.index, labels, strict=True)))


def drop_settings(cells: pd.DataFrame, time: str, report: ParseReport) -> pd.DataFrame:
    """Drop the first rows that have no time, or a word in its place and few other cells."""
    head = cells.head(_MAX_SETTINGS_ROWS + 1)
    is_setting = ~matches(head[time], r".*\d.*")
    if is_setting[0] and not is_setting.all():
        counts = count_filled(head)
        is_setting &= ~is_filled(head[time]) | (counts < counts[is_setting.argmin()])
    n_before = int(is_setting.argmin())
    report.leave_out(cells.head(n_before), "before the first time", "first_row")
    return cells.iloc[n_before:] if n_before else cells


def drop_footer(
    cells: pd.DataFrame, is_data: Callable[[pd.DataFrame], np.ndarray], report: ParseReport
) -> pd.DataFrame:
    """Drop the few rows after the last one of data, such as a total."""
    n_after = int(is_data(cells.tail(_MAX_FOOTER_ROWS + 1))[::-1].argmax())
    report.leave_out(cells.tail(n_after), "below the last time", "last_row")
    return cells.head(-n_after) if n_after else cells


def count_filled(cells: pd.DataFrame) -> np.ndarray:
    """(rows,) The number of cells that are not empty."""
    return sum((is_filled(column) for _, column in cells.items()), np.zeros(len(cells), np.int32))


def select_rows(cells: pd.DataFrame, mask: np.ndarray) -> pd.DataFrame:
    """`cells[mask]`, but with no copy if the rows are consecutive."""
    start, count = int(mask.argmax()) if len(mask) else 0, int(mask.sum())
    if count == len(cells):
        return cells
    return cells.iloc[start : start + count] if mask[start : start + count].all() else cells[mask]


def _is_data_row(is_time: np.ndarray, is_number: np.ndarray) -> np.ndarray:
    """The rows with a time in the main column of times, and a number too if any of them has one."""
    counts, has_number = is_time.sum(0), is_number.any(1)
    if counts.max() <= has_number.sum() / 4:
        return has_number & (is_number.sum(1) >= np.median(is_number[-9:].sum(1)))
    has_time = is_time[:, np.argmax(counts > counts.max() / 2)]
    return has_time & has_number if (has_time & has_number).any() else has_time


def _header_row(cells: pd.DataFrame, options: ReadOptions) -> int:
    """The row above the data that names the most columns. In a tie, the nearest to the data."""
    patterns = TIME, NUMBER, TIME_WORD, ".*zone.*", _UNIT
    is_time, is_number, is_time_word, is_zone, is_unit = matches_by_column(cells, *patterns)
    is_number &= ~is_time
    is_empty = is_missing(flatten(cells), options.missing).reshape(cells.shape[::-1]).T
    is_word = ~is_empty & ~is_time & ~is_number
    is_data = _is_data_row(is_time, is_number)
    names = {fold_name(name) for name in as_list(options.time)}
    has_name = np.array(
        [names <= set(map(fold_name, row)) for row in cells.values] if names else []
    )
    start = is_data.argmax() if is_data.any() else 1
    above = (np.arange(len(cells)) < start) & ~is_time[:, :1].all(1)
    # If times and column names are both numbers, only the time column's name marks the header.
    candidates = np.flatnonzero(has_name if has_name.any() else above)
    if not len(candidates):
        raise ValueError(
            f"Row {cells.index[0]} holds data, so the file has no header. Add one, or give "
            f"{option('header_row')} as 0 to have the columns named 'column 1' and so on."
        )
    is_used = (is_time | is_number | is_word)[start:].any(0)
    n_named = ((2 * is_word + is_number) * is_used).sum(1)
    names_time, n_units = (is_time_word & ~is_zone).any(1), is_unit.sum(1)
    best = max(
        candidates, key=lambda k: (n_named[k], names_time[k], -n_units[k], k if k < start else -k)
    )
    return int(cells.index[best])


def _count_unit_rows(body: pd.DataFrame) -> int:
    value = rf"{TIME}|{NUMBER}|\d.{{5,}}|.*\d:\d\d.*"
    has_value = matches_by_column(body.head(_MAX_UNIT_ROWS + 1), value)[0].any(1)
    return int(has_value.argmax()) if has_value.any() else 0


def _is_row(body: pd.DataFrame, row: pd.Series) -> np.ndarray:
    """Which rows equal this one."""
    is_equal = np.ones(len(body), bool)
    for k, cell in row.fillna("").items():
        is_equal &= (body[k] == cell).to_numpy(bool) if cell else ~is_filled(body[k])
        if not is_equal.any():
            break
    return is_equal


def _may_hold_values(rows: pd.DataFrame) -> np.ndarray:
    has_value = np.ones(len(rows), bool)
    last = rows.tail(_MAX_FOOTER_ROWS)
    has_value[-len(last) :] = matches_by_column(last, f"{TIME}|{NUMBER}")[0].any(1)
    return has_value & (count_filled(rows) > 1)


def _used_names(body: pd.DataFrame, names: pd.Series, report: ParseReport) -> pd.Series:
    """The header's cells for the columns that have a name or a value."""
    too_long = select_rows(body, count_filled(body.loc[:, names.isna()]) > 0).head(_SAMPLE_ROWS)
    # A remark below the table may hold any number of delimiters.
    if len(too_long) and (has := matches_by_column(too_long, f"{TIME}|{NUMBER}")[0].any(1)).any():
        row = too_long.iloc[has.argmax()]
        raise ValueError(
            f"Row {row.name} has {row.count()} cells, but the header in row {names.name} has "
            f"{names.count()}. Put cells that hold the delimiter in quotes, or set "
            f"{option('header_row')} or {option('delimiter')}."
        )
    kept = names.dropna()
    kept = kept[[bool(name) or is_filled(body[k]).any() for k, name in kept.items()]]
    short = select_rows(body, to_mask(to_arrow(body[kept.index[-1]]).is_null()))
    # No value can be misplaced in a remark, or in a row of one cell, such as a time to forecast.
    if len(short) and len(rows := short.index[_may_hold_values(short)]):
        report.warnings.append(
            f"{len(rows):,} of the rows, first row {rows[0]}, have fewer cells than the header. "
            "Their last columns were read as empty."
        )
    return kept
