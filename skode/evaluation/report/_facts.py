"""The table and the test of a backtest, in words."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.data._time_axis import TimeAxis
from skode.data._times import DAY, MONTH
from skode.evaluation._record import Record
from skode.evaluation._schedule import Schedule
from skode.io._describe import GAP

_MAX_NAMES = 12
_UNITS = [("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1)]


def table_facts(record: Record) -> dict[str, str]:
    schedule = record.schedule
    holes, counts = schedule.y.isna().to_numpy(), np.bincount(schedule.series)
    lengths = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    return {
        "Rows": f"{len(schedule.y):,}",
        "Span": _stretch(schedule.times),
        "Typical step": span_label(schedule.time_axis, 1),
        "Targets": names_label(target_names(schedule)),
        "Covariates": names_label(schedule.X.columns),
        "Series": f"{len(counts):,}, of {lengths} rows" if schedule.is_panel else "1",
        "Holes": f"{holes.sum():,} of {holes.size:,} values ({holes.mean():.1%})",
        "Gaps": _gaps(schedule),
    }


def trial_facts(record: Record) -> dict[str, str]:
    time_axis = record.schedule.time_axis
    origins = time_axis.times(np.array([fold.origin for fold in record.folds]))
    return {
        "Horizon": span_label(time_axis, record.horizon),
        "Origins": f"{len(origins):,}, from\n{_stretch(origins)}",
        "Rows before": f"{record.folds[0].first:,}",
        "Values scored": f"{np.sum(~np.isnan(record.actual)):,}",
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


def target_names(schedule: Schedule) -> list[str]:
    """A vector without a name has come to be called 0."""
    names = list(schedule.y.columns)
    return ["y"] if names == [0] else [str(name) for name in names]


def _gaps(schedule: Schedule) -> str:
    """Rows that are absent, which the holes do not count."""
    steps = pd.Series(schedule.time).groupby(schedule.series).diff()
    gaps = steps[steps > GAP]
    if gaps.empty:
        return "none"
    longest = span_label(schedule.time_axis, gaps.max())
    return f"{len(gaps):,} of over {GAP} steps, the longest {longest}"


def _stretch(times: pd.Index) -> str:
    ends, zone = times[[0, -1]].unique(), ""
    if isinstance(times, pd.DatetimeIndex):
        form = "%Y-%m-%d"
        if (times != times.normalize()).any():
            form += " %H:%M:%S" if times.second.any() else " %H:%M"
        ends, zone = ends.strftime(form), "" if times.tz is None else f"\n{times.tz}"
    elif isinstance(times, pd.TimedeltaIndex) and ends[-1] - ends[0] >= pd.Timedelta("1min"):
        ends = ends.round("s")
    return " to\n".join(map(str, ends)) + zone
