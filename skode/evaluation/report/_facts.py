"""The table and the test of a backtest, in words."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from skode.data._clock import Clock
from skode.evaluation._record import Record
from skode.evaluation._schedule import Schedule

_MAX_NAMES, _LONGEST_STEP = 12, 1.5


def table_facts(record: Record) -> dict[str, str]:
    schedule = record.schedule
    holes, counts = schedule.y.isna().to_numpy(), np.bincount(schedule.series)
    lengths = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    return {
        "Rows": f"{len(schedule.y):,}",
        "Span": _stretch(schedule.times),
        "Typical step": span_label(schedule.clock, 1),
        "Targets": names_label(target_names(schedule)),
        "Covariates": names_label(schedule.X.columns),
        "Series": f"{len(counts):,}, of {lengths} rows" if schedule.is_panel else "1",
        "Holes": f"{holes.sum():,} of {holes.size:,} values ({holes.mean():.1%})",
        "Gaps": _gaps(schedule),
    }


def trial_facts(record: Record) -> dict[str, str]:
    clock = record.schedule.clock
    origins = clock.times(np.array([fold.origin for fold in record.folds]))
    return {
        "Horizon": span_label(clock, record.horizon),
        "Origins": f"{len(origins):,}, from\n{_stretch(origins)}",
        "Rows before": f"{record.folds[0].first:,}",
        "Values scored": f"{np.sum(~np.isnan(record.actual)):,}",
    }


def span_label(clock: Clock, steps: float) -> str:
    """A span for a reader who does not know pandas's letters, such as '1 day'."""
    label = clock.label(steps)
    units = {"M": "month", "D": "day", "h": "hour", "min": "minute", "s": "second"}
    for letters, unit in units.items():
        if (count := label.removesuffix(letters)) != label:
            return f"{count} {unit}{'s' * (count != '1')}"
    return label


def names_label(names: Collection[object]) -> str:
    shown = ", ".join(str(name) for name in list(names)[:_MAX_NAMES]) or "none"
    return shown if len(names) <= _MAX_NAMES else f"{shown} and {len(names) - _MAX_NAMES} more"


def target_names(schedule: Schedule) -> list[str]:
    """A vector without a name has come to be called 0."""
    names = list(schedule.y.columns)
    return ["y"] if names == [0] else [str(name) for name in names]


def _gaps(schedule: Schedule) -> str:
    """Rows that are absent, which the holes do not count."""
    steps = pd.Series(schedule.time).groupby(schedule.series).diff()
    gaps = steps[steps > _LONGEST_STEP]
    if gaps.empty:
        return "none"
    return f"{len(gaps):,}, the longest of {span_label(schedule.clock, gaps.max())}"


def _stretch(times: pd.Index) -> str:
    ends, zone = times[[0, -1]].unique(), ""
    if isinstance(times, pd.DatetimeIndex):
        form = "%Y-%m-%d"
        if (times != times.normalize()).any():
            form += " %H:%M:%S" if times.second.any() else " %H:%M"
        ends, zone = ends.strftime(form), "" if times.tz is None else f"\n{times.tz}"
    return " to\n".join(map(str, ends)) + zone
