"""The inputs of the energy thesis's first two experiments, from hourly tasks."""

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

from benchmarks.tasks import Task

DAY, WEEK = 24, 168


def of_wind(task: Task) -> pd.DataFrame:
    """Table 3.3's 26 features. The forecasts for two heights are its two sources of weather."""
    features = {f"production {-lag}": task.y.shift(lag) for lag in (2, 3)}
    for height in (10, 100):
        wind = task.X[f"U{height}"] + 1j * task.X[f"V{height}"]
        for name, values in (("speed", np.abs(wind)), ("direction", np.angle(wind, deg=True))):
            series = pd.Series(values, wind.index)
            features |= {f"{name} {height} {k:+}": series.shift(-k) for k in range(-3, 3)}
    return pd.DataFrame(features)


def of_office(task: Task) -> pd.DataFrame:
    """Table 3.4's 23 features."""
    y, times = task.y, task.y.index
    holidays = USFederalHolidayCalendar().holidays(times[0].normalize(), times[-1])
    is_holiday, is_weekend = times.normalize().isin(holidays), times.day_of_week >= 5
    features = {
        **{f"value {-lag}": y.shift(lag) for lag in (1, 2, 3, 4, DAY, WEEK)},
        **{f"mean {-lag}": y.rolling(4).mean().shift(lag) for lag in (1, DAY, WEEK)},
        **{f"change {-k - lag}": y.diff().shift(k + lag) for lag in (1, WEEK) for k in range(4)},
        "hour": times.hour,
        "weekday": times.day_of_week,
        "workday": ~(is_holiday | is_weekend),
        "weekend": is_weekend,
        "holiday": is_holiday,
        "temperature": task.X["temperature"],
    }
    return pd.DataFrame(features, times).astype(float)


FEATURES = {"wind": of_wind, "office": of_office}
