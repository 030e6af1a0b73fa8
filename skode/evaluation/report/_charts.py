"""The data of the report's charts, which `page.js` draws."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from skode.evaluation._explanations import is_explained, largest_parts
from skode.evaluation._folds import Fold
from skode.evaluation._metrics import BacktestForecasts, binned_leads, spans_as_numbers

# These limit the charts' data to about 10 MB, so that the report can be sent by email.
_MAX_NUMBERS, _MAX_ROWS, _MIN_ROWS = 2_000_000, 20_000, 100
_HORIZONS_OF_HISTORY = 3


def forecast_chart(forecasts: BacktestForecasts) -> tuple[dict[str, Any], list[str]]:
    """The chart's data, and notes on what it leaves out.

    Its arrays hold one series after another: series k runs from `bounds[k]` to `bounds[k + 1]`.
    """
    data, (rows, notes) = forecasts.data, _rows_to_draw(forecasts)
    origins = _non_overlapping_origins(forecasts.folds)
    if len(origins) < len(forecasts.folds):
        notes.insert(0, f"Forecasts overlap, so those of {len(origins):,} origins are drawn.")
    is_drawn = np.isin(forecasts.origins, origins)
    # For each row of the data, the index of the forecast that is drawn there, or -1.
    index = np.full(len(data.time), -1)
    index[forecasts.rows[is_drawn]] = np.flatnonzero(is_drawn)
    drawn = [
        np.where(index[rows, None, None] >= 0, values[index[rows]], np.nan)
        for values in forecasts.by_model.values()
    ]
    series, starts = np.unique(data.series[rows], return_index=True)
    actual = data.y.to_numpy()[rows]
    errors = [forecasts.mae_by_series(model).to_numpy()[series] for model in forecasts.by_model]

    def target(k: int) -> dict[str, Any]:
        dtype = _float_dtype(actual[:, k], data.series[rows])
        return {
            "actual": _encode(actual[:, k], dtype),
            "models": [[_encode(column, dtype) for column in values[:, k].T] for values in drawn],
            "mae": [_encode(mae[:, k]) for mae in errors],
        }

    chart = {
        **_time_axis(data.times[rows]),
        "series": [_series_name(label) for label in data.series_labels[series]],
        "bounds": [*starts.tolist(), len(rows)],
        "targets": [target(k) for k in range(actual.shape[1])],
    }
    return chart, notes


def lead_charts(forecasts: BacktestForecasts) -> dict[str, Any]:
    """Error and coverage by lead, as a line for each target and model, over all series."""
    data, origins, series = forecasts.data, forecasts.origins, forecasts.series
    spans = pd.Series(data.times[forecasts.rows] - data.time_axis.times(origins))
    lead, unit = binned_leads(spans, spans.groupby([origins, series]).size().max())
    scales = forecasts.mase_scales[series] if data.is_panel else 1

    def lines(by_model: list[np.ndarray]) -> list[list[dict[str, str]]]:
        means = [pd.DataFrame(values).groupby(lead).mean() for values in by_model]
        return [[_encode(mean[k]) for mean in means] for k in range(data.y.shape[1])]

    return {
        "title": f"Time ahead, {unit}" if unit else "Time ahead",
        "lead": np.unique(lead).tolist(),
        "error": lines([forecasts.absolute_errors(model) / scales for model in forecasts.by_model]),
        "coverage": lines([forecasts.covered(model) for model in forecasts.by_model]),
    }


def explanation_charts(forecasts: BacktestForecasts) -> list[dict[str, Any]]:
    """The parts of the last forecast, for each model that has them and each explained series."""
    data, fold, charts = forecasts.data, forecasts.folds[-1], []
    rows = fold.test_rows[is_explained(data, fold)]

    def target(parts: pd.DataFrame) -> dict[str, Any]:
        shown = largest_parts(parts)
        return {
            "level": parts.iloc[0, 0],
            "names": list(map(str, shown.columns)),
            "parts": [_encode(column) for column in shown.to_numpy().T],
            "total": _encode(shown.sum(axis=1)),
        }

    for model, explanation in forecasts.explanations.items():
        for code in np.unique(data.series[rows]):
            is_own = data.series[rows] == code
            series = f": {_series_name(data.series_labels[code])}" if data.is_panel else ""
            by_target = explanation.values[is_own].swapaxes(0, 1)
            frames = (pd.DataFrame(values, columns=list(explanation.names)) for values in by_target)
            chart = {"name": f"{model}{series}", "targets": list(map(target, frames))}
            charts.append(chart | _time_axis(data.times[rows[is_own]]))
    return charts


def _rows_to_draw(forecasts: BacktestForecasts) -> tuple[np.ndarray, list[str]]:
    """Rows of the data, sorted by series and then by time, and notes on those left out."""
    data, notes = forecasts.data, []
    tested = np.unique(forecasts.series)
    n_columns = 2 + data.y.shape[1] * (1 + 3 * len(forecasts.by_model))
    n_rows = _MAX_NUMBERS // n_columns
    series = tested[: max(n_rows // _MIN_ROWS, 1)]
    if len(series) < len(tested):
        notes.append(f"The first {len(series):,} of {len(tested):,} series are drawn.")

    start = forecasts.folds[0].origin - _HORIZONS_OF_HISTORY * forecasts.horizon
    is_drawn = (data.time > start) & np.isin(data.series, series)
    rows = np.flatnonzero(is_drawn[: forecasts.folds[-1].test.stop])
    rows = rows[np.argsort(data.series[rows], kind="stable")]
    from_end = pd.Series(rows).groupby(data.series[rows]).cumcount(ascending=False)
    limit = min(n_rows // len(series), _MAX_ROWS)
    if from_end.max() >= limit:
        notes.append(f"The last {limit:,} rows of a series are drawn.")
    return rows[from_end < limit], notes


def _non_overlapping_origins(folds: list[Fold]) -> list[float]:
    """The origins of folds that share no test row, chosen from the last one backwards."""
    chosen = [folds[-1]]
    for fold in reversed(folds):
        if fold.test.stop <= chosen[-1].test.start:
            chosen.append(fold)
    return [fold.origin for fold in chosen]


def _time_axis(times: pd.Index) -> dict[str, Any]:
    """Dates are milliseconds in the table's local time, whatever the browser's time zone."""
    if is_dated := isinstance(times, pd.DatetimeIndex):
        values, unit = times.tz_localize(None).as_unit("ms").asi8, str(times.tz or "")
    else:
        values, unit = spans_as_numbers(pd.Series(times))
    return {"time": _encode(values), "isDated": is_dated, "unit": unit}


def _series_name(label: Any) -> str:
    return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _float_dtype(actual: np.ndarray, series: np.ndarray) -> str:
    """float32, unless its rounding would be visible, as in a counter that is near a billion."""
    by_series = pd.Series(actual).abs().groupby(series)
    largest, std = by_series.max(), by_series.std()
    needs_float64 = (largest > 1e4 * std) & (std > 0) | (largest > 1e30)
    return "<f8" if needs_float64.any() else "<f4"


def _encode(values: Any, dtype: str = "<f8") -> dict[str, str]:
    array = np.asarray(values, dtype)
    return {"dtype": array.dtype.name, "base64": base64.b64encode(array.tobytes()).decode()}
