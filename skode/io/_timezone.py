"""Put times into a time zone."""

import numpy as np
import pandas as pd

from skode.io._options import option


def to_timezone(
    times: pd.Series, zone: str, series: pd.Series | None, is_empty: np.ndarray
) -> pd.Series:
    """Convert or localise. Where clocks go back, a repeated time is taken as standard time.

    A time that clocks skipped is NaT if its row `is_empty`, and otherwise an error.
    """
    if times.dtype.kind != "M":
        raise ValueError(f"timezone={zone!r} needs dates, but the times are numbers.")
    if times.dt.tz is not None:
        return times.dt.tz_convert(zone)
    keep = "last" if is_newest_first(pd.Index(times)) else "first"
    keys = pd.DataFrame({"time": times.array, "series": None if series is None else series.array})
    is_repeat = keys.duplicated(keep=keep).to_numpy()
    local = times.dt.tz_localize(zone, ambiguous=~is_repeat, nonexistent="NaT")
    if (is_lost := local.isna().to_numpy() & ~is_empty).any():
        at = is_lost.argmax()
        raise ValueError(
            f"The time {times.iloc[at]} in row {times.index[at]} does not exist in {zone}, as "
            "clocks went forward. Name the zone that the file was written in with "
            f"{option('timezone')}."
        )
    return local


def is_newest_first(times: pd.Index) -> bool:
    values = times.to_numpy() if getattr(times, "tz", None) is None else times.asi8
    return bool((values[1:] < values[:-1]).sum() > (values[1:] > values[:-1]).sum())
