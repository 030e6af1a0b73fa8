"""The numbers that the page's script draws."""

import base64
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.evaluation._leads import as_numbers, binned_leads
from skode.evaluation._record import Record

# The numbers drawn take some 10 MB at most, so that the file can still be mailed.
_MAX_NUMBERS, _MAX_ROWS, _MIN_ROWS = 2_000_000, 20_000, 100
_HORIZONS_OF_HISTORY = 3


@dataclass(frozen=True)
class Selection:
    """The rows that are drawn, sorted by series and then by time."""

    rows: np.ndarray  # of the schedule
    cases: np.ndarray  # (rows,) the one whose forecast is drawn there, or -1
    notes: list[str]  # on what is left out

    @classmethod
    def of(cls, record: Record) -> Self:
        schedule, notes = record.schedule, []
        apart = _origins_apart(record)
        if len(apart) < len(record.folds):
            notes.append(f"Forecasts overlap, so those of {len(apart):,} origins are drawn.")
        drawn = np.flatnonzero(np.isin(record.origins, apart))
        cases = np.full(len(schedule.time), -1)
        cases[record.rows[drawn]] = drawn

        tested = np.unique(record.series)
        n_columns = 2 + record.actual.shape[1] * (1 + 3 * len(record.forecasts))
        n_rows = _MAX_NUMBERS // n_columns
        series = tested[: max(n_rows // _MIN_ROWS, 1)]
        if len(series) < len(tested):
            notes.append(f"The first {len(series):,} of {len(tested):,} series are drawn.")

        since = record.folds[0].origin - _HORIZONS_OF_HISTORY * record.horizon
        is_near = (schedule.time > since) & np.isin(schedule.series, series)
        rows = np.flatnonzero(is_near[: record.folds[-1].stop])
        rows = rows[np.argsort(schedule.series[rows], kind="stable")]
        from_end = pd.Series(rows).groupby(schedule.series[rows]).cumcount(ascending=False)
        limit = min(n_rows // len(series), _MAX_ROWS)
        if from_end.max() >= limit:
            notes.append(f"The last {limit:,} rows of a series are drawn.")
        rows = rows[from_end < limit]
        return cls(rows, cases[rows], notes)


def forecast_chart(record: Record, selection: Selection) -> dict[str, Any]:
    """Each series is a range of the columns, from one of `bounds` to the next."""
    schedule, cases = record.schedule, selection.cases
    series, starts = np.unique(schedule.series[selection.rows], return_index=True)
    actual = schedule.y.to_numpy()[selection.rows]
    drawn = [
        np.where(cases[:, None, None] >= 0, values[cases], np.nan)
        for values in record.forecasts.values()
    ]
    errors = [record.mae_by_series(model).to_numpy()[series] for model in record.forecasts]

    def target(k: int) -> dict[str, Any]:
        dtype = _precision(actual[:, k], schedule.series[selection.rows])
        return {
            "actual": _packed(actual[:, k], dtype),
            "models": [[_packed(column, dtype) for column in values[:, k].T] for values in drawn],
            "mae": [_packed(mae[:, k]) for mae in errors],
        }

    return {
        **_time_axis(schedule.times[selection.rows]),
        "series": [_series_name(label) for label in schedule.labels[series]],
        "bounds": [*starts.tolist(), len(cases)],
        "targets": [target(k) for k in range(actual.shape[1])],
    }


def lead_charts(record: Record) -> dict[str, Any]:
    """Error and coverage by lead, as a line for each target and model, over all series."""
    schedule = record.schedule
    spans = pd.Series(schedule.times[record.rows] - schedule.time_axis.times(record.origins))
    lead, unit = binned_leads(spans, spans.groupby([record.origins, record.series]).size().max())
    scales = record.scales[record.series] if schedule.is_panel else 1

    def lines(by_model: list[np.ndarray]) -> list[list[dict[str, str]]]:
        means = [pd.DataFrame(values).groupby(lead).mean() for values in by_model]
        return [[_packed(mean[k]) for mean in means] for k in range(schedule.y.shape[1])]

    return {
        "title": f"Time ahead, {unit}" if unit else "Time ahead",
        "lead": np.unique(lead).tolist(),
        "error": lines([record.errors(model) / scales for model in record.forecasts]),
        "coverage": lines([record.hits(model) for model in record.forecasts]),
    }


def _origins_apart(record: Record) -> list[float]:
    """As many origins as fit with no row forecast twice, from the last one back."""
    chosen = [record.folds[-1]]
    for fold in reversed(record.folds):
        if fold.stop <= chosen[-1].first:
            chosen.append(fold)
    return [fold.origin for fold in chosen]


def _time_axis(times: pd.Index) -> dict[str, Any]:
    """Dates are milliseconds on the table's own wall clock, wherever the reader sits."""
    if isinstance(times, pd.DatetimeIndex):
        values, unit = times.tz_localize(None).as_unit("ms").asi8, str(times.tz or "")
    else:
        values, unit = as_numbers(pd.Series(times))
    is_dated = isinstance(times, pd.DatetimeIndex)
    return {"time": _packed(values), "isDated": is_dated, "unit": unit}


def _series_name(label: Any) -> str:
    return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _precision(actual: np.ndarray, series: np.ndarray) -> str:
    """Single, unless its rounding would show, as on a counter that stands at a billion."""
    by_series = pd.Series(actual).abs().groupby(series)
    size, spread = by_series.max(), by_series.std()
    is_coarse = (size > 1e4 * spread) & (spread > 0) | (size > 1e30)
    return "<f8" if is_coarse.any() else "<f4"


def _packed(values: Any, dtype: str = "<f8") -> dict[str, str]:
    array = np.asarray(values, dtype)
    return {"dtype": array.dtype.name, "base64": base64.b64encode(array.tobytes()).decode()}
