"""Where the table lies in a grid: under titles, a header and units, and above totals."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import as_list
from skode.io._account import Account
from skode.io._grid import Grid
from skode.io._names import folded
from skode.io._options import Options, option
from skode.io._patterns import NUMBER, TIME, TIME_WORD, is_missing, matches

_SAMPLE_ROWS, _MAX_UNIT_ROWS, _MAX_FOOTER_ROWS = 300, 3, 20
_UNIT = (
    r"[\[(].*[\])]|\S{0,4}[°%/²³µ$€£]\S{0,4}|deg.{0,6}"
    r"|[kmg]?(?:wh?|va?|varh?|a|j|hz|pa|g|m|l|s|t|bar)|hpa|c|f|k|h|min|m3|ppm|ppb|eur|usd|pcs"
)


@dataclass(frozen=True, eq=False)
class _Kinds:
    """What the cells of some rows hold. Each is a (rows, columns) mask."""

    cells: pd.DataFrame
    is_time: np.ndarray
    is_number: np.ndarray
    is_word: np.ndarray

    @classmethod
    def of(cls, cells: pd.DataFrame, options: Options) -> Self:
        flat = _flat(cells)
        is_time, is_number = (matches(flat, form).reshape(cells.shape) for form in (TIME, NUMBER))
        is_filled = ~is_missing(flat, options.missing).reshape(cells.shape)
        return cls(cells, is_time, is_number & ~is_time, is_filled & ~is_time & ~is_number)

    def like(self, pattern: str) -> np.ndarray:
        return matches(_flat(self.cells), pattern).reshape(self.cells.shape)

    @property
    def is_data(self) -> np.ndarray:
        """(rows,) Those with a time where most times stand, and a number if any such has one."""
        counts, has_number = self.is_time.sum(0), self.is_number.any(1)
        if counts.max() <= has_number.sum() / 4:
            return has_number & (self.is_number.sum(1) >= np.median(self.is_number[-9:].sum(1)))
        has_time = self.is_time[:, np.argmax(counts > counts.max() / 2)]
        return has_time & has_number if (has_time & has_number).any() else has_time


def under_header(grid: Grid, options: Options, account: Account) -> Grid:
    """The rows from the first of data on, under their names. The index stays the row's number."""
    cells = grid.cells[(grid.cells.fillna("") != "").any(axis=1)]
    if cells.empty:
        raise ValueError("The file has no rows.")
    header = options.header_row
    if header is None:
        header = _header_row(_Kinds.of(cells.head(_SAMPLE_ROWS), options), options)
        _leave_out(cells.loc[: header - 1], "above the header", "header_row", account)
    elif header and header not in cells.index:
        raise ValueError(f"header_row={header} names a row that is empty, or past the end.")
    names = cells.loc[header] if header else pd.Series("", cells.columns)
    account.facts["Header"] = f"row {header}" if header else "none"
    body = cells.loc[max(header + 1, options.first_row or 0) : options.last_row]
    if options.first_row is None:
        body = _without_units(body, options, account)
    is_repeat = body.fillna("").eq(names.fillna("")).all(axis=1)
    _leave_out(body[is_repeat], "as the header again", "last_row", account)
    if is_repeat.all():
        raise ValueError(f"The file has no rows under a header. Row {header} was taken for that.")
    body = body[~is_repeat]
    labels = _labels(body, names, account)
    stored = grid.stored.filter(labels).rename(columns=labels)
    return Grid(body[list(labels)].rename(columns=labels), stored)


def without_footer(cells: pd.DataFrame, has_time: np.ndarray, account: Account) -> pd.DataFrame:
    """Drop the few rows after the last time, such as a total."""
    n_after = int(has_time[::-1].argmax())
    if not 0 < n_after <= _MAX_FOOTER_ROWS:
        return cells
    _leave_out(cells.tail(n_after), "below the last time", "last_row", account)
    return cells.head(-n_after)


def _leave_out(rows: pd.DataFrame, why: str, remedy: str, account: Account) -> None:
    if rows.empty:
        return
    first, last = rows.index[[0, -1]]
    where = f"row {first}" if first == last else f"{len(rows)} rows from {first} to {last}"
    start = " ".join(" ".join(rows.iloc[0].dropna().astype(str)).split())[:40]
    account.facts[f"Left out {why}"] = f"{where} ({start!r})"
    account.cautions.append(
        f"Left out {why}: {where} ({start!r}). If that is wrong, set {option(remedy)}."
    )


def _flat(cells: pd.DataFrame) -> pd.Series:
    return pd.Series(cells.to_numpy(object).ravel(), dtype="str")


def _header_row(kinds: _Kinds, options: Options) -> int:
    """Above the data, the row that names the most of its columns; of equals, the lowest."""
    is_data, cells = kinds.is_data, kinds.cells
    names = {folded(name) for name in as_list(options.time)}
    has_name = np.array([bool(names and names <= set(map(folded, row))) for row in cells.values])
    start = is_data.argmax() if is_data.any() else 1
    above = (np.arange(len(cells)) < start) & ~kinds.is_time[:, :1].all(1)
    # With numbers for times, a header of numbered meters looks like data but for this name.
    candidates = np.flatnonzero(has_name if has_name.any() else above)
    if not len(candidates):
        raise ValueError(
            f"Row {cells.index[0]} holds data, so the file has no header. Add one, or give "
            f"{option('header_row')} as 0 to have the columns named 'column 1' and so on."
        )
    is_used = (kinds.is_time | kinds.is_number | kinds.is_word)[start:].any(0)
    n_named = ((2 * kinds.is_word + kinds.is_number) * is_used).sum(1)
    names_time = (kinds.like(TIME_WORD) & ~kinds.like(".*zone.*")).any(1)
    n_units = kinds.like(_UNIT).sum(1)
    best = max(
        candidates, key=lambda k: (n_named[k], names_time[k], -n_units[k], k if k < start else -k)
    )
    return int(cells.index[best])


def _without_units(body: pd.DataFrame, options: Options, account: Account) -> pd.DataFrame:
    kinds = _Kinds.of(body.head(_MAX_UNIT_ROWS + 1), options)
    has_value = kinds.like(r"\d.{5,}|.*\d:\d\d.*").any(1) | (kinds.is_time | kinds.is_number).any(1)
    n_rows = int(has_value.argmax()) if has_value.any() else 0
    _leave_out(body.head(n_rows), "as units", "first_row", account)
    return body.iloc[n_rows:]


def _labels(body: pd.DataFrame, names: pd.Series, account: Account) -> dict[int, str]:
    """The name of each column that has a name or a value."""
    is_filled = body.fillna("") != ""
    long = body[is_filled.loc[:, names.isna()].any(axis=1)].head(_SAMPLE_ROWS)
    # A remark below the table may hold any number of delimiters.
    long = long[matches(_flat(long), f"{TIME}|{NUMBER}").reshape(long.shape).any(1)]
    if len(long):
        raise ValueError(
            f"Row {long.index[0]} has {long.iloc[0].count()} cells, but the header "
            f"in row {names.name} has {names.count()}. Put cells that hold the delimiter in "
            f"quotes, or set {option('header_row')} or {option('delimiter')}."
        )
    kept = names[is_filled.any() | (names != "")].dropna()
    # A row of one cell is a time to forecast or a remark, and nothing in it can have shifted.
    is_short = body[kept.index[-1]].isna() & (is_filled.sum(axis=1) > 1)
    if is_short.any():
        account.cautions.append(
            f"{is_short.sum():,} of the rows, first row {is_short.idxmax()}, have fewer cells than "
            "the header. Their last columns were read as empty."
        )
    return {k: name or f"column {k + 1}" for k, name in kept.items()}
