"""Find the header, and drop the rows that are not data: titles, units and totals."""

import numpy as np
import pandas as pd

from skode._checks import as_list
from skode.io._cell_grid import CellGrid
from skode.io._names import fold_name
from skode.io._options import ReadOptions, option
from skode.io._parse_report import ParseReport
from skode.io._patterns import NUMBER, TIME, TIME_WORD, is_missing, matches

_SAMPLE_ROWS, _MAX_UNIT_ROWS, _MAX_FOOTER_ROWS = 300, 3, 20
_UNIT = (
    r"[\[(].*[\])]|\S{0,4}[°%/²³µ$€£]\S{0,4}|deg.{0,6}"
    r"|[kmg]?(?:wh?|va?|varh?|a|j|hz|pa|g|m|l|s|t|bar)|hpa|c|f|k|h|min|m3|ppm|ppb|eur|usd|pcs"
)


def apply_header(grid: CellGrid, options: ReadOptions, report: ParseReport) -> CellGrid:
    """The rows below the header and units, with named columns. The index stays the row number."""
    cells = grid.cells[(grid.cells.fillna("") != "").any(axis=1)]
    if cells.empty:
        raise ValueError("The file has no rows.")
    header = options.header_row
    if header is None:
        header = _header_row(cells.head(_SAMPLE_ROWS), options)
        _leave_out(cells.loc[: header - 1], "above the header", "header_row", report)
    elif header and header not in cells.index:
        raise ValueError(f"header_row={header} names a row that is empty, or past the end.")
    names = cells.loc[header] if header else pd.Series("", cells.columns)
    report.facts["Header"] = f"row {header}" if header else "none"
    body = cells.loc[max(header + 1, options.first_row or 0) : options.last_row]
    if options.first_row is None:
        body = _drop_units(body, report)
    is_repeat = body.fillna("").eq(names.fillna("")).all(axis=1)
    _leave_out(body[is_repeat], "as the header again", "last_row", report)
    if is_repeat.all():
        raise ValueError(f"The file has no rows under a header. Row {header} was taken for that.")
    body = body[~is_repeat]
    labels = _column_names(body, names, report)
    is_native = grid.is_native_number.filter(labels).rename(columns=labels)
    return CellGrid(body[list(labels)].rename(columns=labels), is_native)


def drop_footer(cells: pd.DataFrame, has_time: np.ndarray, report: ParseReport) -> pd.DataFrame:
    """Drop the few rows after the last time, such as a total."""
    n_after = int(has_time[::-1].argmax())
    if not 0 < n_after <= _MAX_FOOTER_ROWS:
        return cells
    _leave_out(cells.tail(n_after), "below the last time", "last_row", report)
    return cells.head(-n_after)


def _leave_out(rows: pd.DataFrame, reason: str, option_name: str, report: ParseReport) -> None:
    if rows.empty:
        return
    first, last = rows.index[[0, -1]]
    where = f"row {first}" if first == last else f"{len(rows)} rows from {first} to {last}"
    start = " ".join(" ".join(rows.iloc[0].dropna().astype(str)).split())[:40]
    report.facts[f"Left out {reason}"] = f"{where} ({start!r})"
    report.warnings.append(
        f"Left out {reason}: {where} ({start!r}). If that is wrong, set {option(option_name)}."
    )


def _flat(cells: pd.DataFrame) -> pd.Series:
    return pd.Series(cells.to_numpy(object).ravel(), dtype="str")


def _mask(cells: pd.DataFrame, pattern: str) -> np.ndarray:
    """(rows, columns) Which cells match the pattern."""
    return matches(_flat(cells), pattern).reshape(cells.shape)


def _is_data_row(is_time: np.ndarray, is_number: np.ndarray) -> np.ndarray:
    """The rows with a time in the main column of times, and a number too if any of them has one."""
    counts, has_number = is_time.sum(0), is_number.any(1)
    if counts.max() <= has_number.sum() / 4:
        return has_number & (is_number.sum(1) >= np.median(is_number[-9:].sum(1)))
    has_time = is_time[:, np.argmax(counts > counts.max() / 2)]
    return has_time & has_number if (has_time & has_number).any() else has_time


def _header_row(cells: pd.DataFrame, options: ReadOptions) -> int:
    """The row above the data that names the most columns. In a tie, the nearest to the data."""
    is_time = _mask(cells, TIME)
    is_number = _mask(cells, NUMBER) & ~is_time
    is_filled = ~is_missing(_flat(cells), options.missing).reshape(cells.shape)
    is_word = is_filled & ~is_time & ~is_number
    is_data = _is_data_row(is_time, is_number)
    names = {fold_name(name) for name in as_list(options.time)}
    has_name = np.array([bool(names and names <= set(map(fold_name, row))) for row in cells.values])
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
    names_time = (_mask(cells, TIME_WORD) & ~_mask(cells, ".*zone.*")).any(1)
    n_units = _mask(cells, _UNIT).sum(1)
    best = max(
        candidates, key=lambda k: (n_named[k], names_time[k], -n_units[k], k if k < start else -k)
    )
    return int(cells.index[best])


def _drop_units(body: pd.DataFrame, report: ParseReport) -> pd.DataFrame:
    head = body.head(_MAX_UNIT_ROWS + 1)
    has_value = _mask(head, rf"{TIME}|{NUMBER}|\d.{{5,}}|.*\d:\d\d.*").any(1)
    n_rows = int(has_value.argmax()) if has_value.any() else 0
    _leave_out(body.head(n_rows), "as units", "first_row", report)
    return body.iloc[n_rows:]


def _column_names(body: pd.DataFrame, names: pd.Series, report: ParseReport) -> dict[int, str]:
    """The name of each column that has a name or a value."""
    is_filled = body.fillna("") != ""
    too_long = body[is_filled.loc[:, names.isna()].any(axis=1)].head(_SAMPLE_ROWS)
    # A remark below the table may hold any number of delimiters.
    too_long = too_long[_mask(too_long, f"{TIME}|{NUMBER}").any(1)]
    if len(too_long):
        raise ValueError(
            f"Row {too_long.index[0]} has {too_long.iloc[0].count()} cells, but the header "
            f"in row {names.name} has {names.count()}. Put cells that hold the delimiter in "
            f"quotes, or set {option('header_row')} or {option('delimiter')}."
        )
    kept = names[is_filled.any() | (names != "")].dropna()
    # A row of one cell is a time to forecast or a remark, so no value in it can be misplaced.
    is_short = body[kept.index[-1]].isna() & (is_filled.sum(axis=1) > 1)
    if is_short.any():
        report.warnings.append(
            f"{is_short.sum():,} of the rows, first row {is_short.idxmax()}, have fewer cells than "
            "the header. Their last columns were read as empty."
        )
    return {k: name or f"column {k + 1}" for k, name in kept.items()}
