"""Summarise a table: its span, typical step, gaps, repeated times and seasonal periods."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skode.data._index_spec import series_codes
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.preprocessing._seasons import repeating_periods

GAP = 1.5  # a spacing of more than this many typical steps is a gap
_MAX_SEARCHED = 50  # only the first so many numeric columns are searched for seasons


def describe(table: pd.DataFrame, series: Hashable | None) -> tuple[dict[str, str], pd.DataFrame]:
    """Labelled facts about the times, and a row about each column. The index is the time."""
    codes = series_codes(table, series)
    time_axis = TimeAxis.fit(table.index, codes)
    positions = time_axis.positions(table.index)
    order = np.lexsort((positions, codes))
    steps = np.where(np.diff(codes[order]) == 0, np.diff(positions[order]), np.nan)
    times = table.index[order]
    facts = {
        "Rows": f"{len(table):,}",
        **({} if series is None else {"Series": _series(codes, series)}),
        "Span": f"{times.min()} to {times.max()}",
        "Typical step": time_axis.label(1) if (steps > 0).any() else "none",
        "Gaps": _gaps(steps, times, time_axis),
        "Repeated times": _repeats(steps, times),
    }
    values = table if series is None else table.drop(columns=series)
    described = [_describe_column(column) for _, column in values.items()]
    columns = pd.DataFrame(described, values.columns, ["holds", "missing", "range"])
    numeric = values.select_dtypes(["integer", "floating"]).iloc[:, :_MAX_SEARCHED]
    seasons = {name: _seasons(codes, positions, numeric[name], time_axis) for name in numeric}
    return facts, columns.assign(seasons=[seasons.get(name, "") for name in columns.index])


def _series(codes: np.ndarray, name: Hashable) -> str:
    lengths = np.bincount(codes)
    return f"{len(lengths):,} in {name}, of {lengths.min():,} to {lengths.max():,} rows"


def _gaps(steps: np.ndarray, times: pd.Index, time_axis: TimeAxis) -> str:
    gaps = steps[steps > GAP]
    if not len(gaps):
        return "none"
    return (
        f"{len(gaps):,}, with about {(gaps - 1).sum():,.0f} rows absent; the longest is "
        f"{time_axis.label(gaps.max())}, after {times[np.nanargmax(steps)]}"
    )


def _repeats(steps: np.ndarray, times: pd.Index) -> str:
    is_repeat = steps == 0
    if not is_repeat.any():
        return "none"
    return f"{is_repeat.sum():,}, first at {times[is_repeat.argmax()]}; models average them"


def _describe_column(column: pd.Series) -> tuple[str, str, str]:
    missing = f"{column.isna().sum():,}"
    if not column.count():
        return "nothing", missing, ""
    if column.dtype.kind in "iuf":
        return "numbers", missing, f"{column.min():.6g} to {column.max():.6g}"
    kind = {"b": "true or false", "O": "text"}.get(column.dtype.kind, "times")
    return kind, missing, f"{column.nunique():,} distinct"


def _seasons(
    codes: np.ndarray, positions: np.ndarray, column: pd.Series, time_axis: TimeAxis
) -> str:
    values = column.to_numpy(float, na_value=np.nan)[:, None]
    rows = Rows(codes, positions, np.where(np.isfinite(values), values, np.nan), values[:, :0])
    rows = rows.sorted_unique()[0]
    periods = repeating_periods(rows, time_axis) if len(rows) else []
    # Periods come best first. A multiple of a better one, such as a week of days, is left out.
    distinct = [p for k, p in enumerate(periods) if all(p % better for better in periods[:k])]
    return ", ".join(map(time_axis.label, sorted(distinct))) or "none"
