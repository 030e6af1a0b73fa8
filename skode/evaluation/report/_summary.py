"""The report's description of the table and of the test period, as labelled text."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.data._time_axis import TimeAxis
from skode.data._times import DAY, MONTH
from skode.evaluation._data import BacktestData
from skode.evaluation._metrics import BacktestForecasts
from skode.io._describe import GAP

_MAX_NAMES = 12
_UNITS = [("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1)]


def describe_data(data: BacktestData) -> dict[str, str]:
    missing, counts = data.y.isna().to_numpy(), np.bincount(data.series)
    lengths = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    return {
        "Rows": f"{len(data.y):,}",
        "Span": _range_label(data.times),
        "Typical step": span_label(data.time_axis, 1),
        "Targets": names_label(target_names(data)),
        "Covariates": names_label(data.X.columns),
        "Series": f"{len(counts):,}, of {lengths} rows" if data.is_panel else "1",
        "Missing": f"{missing.sum():,} of {missing.size:,} values ({missing.mean():.1%})",
        "Gaps": _gaps_label(data),
    }


def describe_test(forecasts: BacktestForecasts) -> dict[str, str]:
    time_axis = forecasts.data.time_axis
    origins = time_axis.times(np.array([fold.origin for fold in forecasts.folds]))
    return {
        "Horizon": span_label(time_axis, forecasts.horizon),
        "Origins": f"{len(origins):,}, from\n{_range_label(origins)}",
        "Rows before": f"{forecasts.folds[0].train.stop:,}",
        "Values scored": f"{np.sum(~np.isnan(forecasts.actual)):,}",
    }


def span_label(time_axis: TimeAxis, steps: float) -> str:
    """A span in words, such as '1 day' or '46.9 minutes'."""
    if time_axis.step_seconds is None:
        return time_axis.label(steps)
    seconds = steps * time_axis.step_seconds
    units = _UNITS if time_axis.to_month_start is None else [("month", MONTH)]
    unit, length = next((unit for unit in units if seconds > 0.999 * unit[1]), units[-1])
    count = f"{float(f'{seconds / length:.3g}'):,g}"
    return f"{count} {unit}{'s' * (count != '1')}"


def names_label(names: Collection[object]) -> str:
    return listing(names, _MAX_NAMES, str)


def target_names(data: BacktestData) -> list[str]:
    """An unnamed target, whose column is labelled 0, is shown as 'y'."""
    names = list(data.y.columns)
    return ["y"] if names == [0] else [str(name) for name in names]


def _gaps_label(data: BacktestData) -> str:
    """Stretches with no rows, which the count of missing values leaves out."""
    steps = pd.Series(data.time).groupby(data.series).diff()
    gaps = steps[steps > GAP]
    if gaps.empty:
        return "none"
    longest = span_label(data.time_axis, gaps.max())
    return f"{len(gaps):,} of over {GAP} steps, the longest {longest}"


def _range_label(times: pd.Index) -> str:
    ends, zone = times[[0, -1]].unique(), ""
    if isinstance(times, pd.DatetimeIndex):
        pattern = "%Y-%m-%d"
        if (times != times.normalize()).any():
            pattern += " %H:%M:%S" if times.second.any() else " %H:%M"
        ends, zone = ends.strftime(pattern), "" if times.tz is None else f"\n{times.tz}"
    elif isinstance(times, pd.TimedeltaIndex) and ends[-1] - ends[0] >= pd.Timedelta("1min"):
        ends = ends.round("s")
    return " to\n".join(map(str, ends)) + zone
