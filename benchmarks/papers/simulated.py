"""Small simulated tables under the names of the real ones, for a quick run."""

from pathlib import Path

import numpy as np
import pandas as pd

_WEATHER = "meantemp humidity wind_speed meanpressure"
_TABLES = {  # the first time, the step, the rows and the columns
    "AAPL_2006-01-01_to_2018-01-01.csv": ("2006-01-02", "B", 100, "Open High Low Close"),
    "DailyDelhiClimateTrain.csv": ("2016-01-01", "D", 367, _WEATHER),
    "DailyDelhiClimateTest.csv": ("2017-01-01", "D", 20, _WEATHER),
    "electricity_hourly.csv.gz": ("2014-01-01", "h", 3000, "a b c d e"),
    "national_illness.csv": ("2002-01-01", "7D", 100, "a b"),
    "office_building_hourly.csv": ("2016-08-10", "h", 650, "electricity temperature"),
    "pems_flow_5min.csv": ("2016-01-04", "5min", 35 * 288, "flow"),
    "traffic_hourly.csv.gz": ("2008-01-02", "h", 4000, "a"),
    "vic_elec_halfhourly.csv.gz": ("2013-12-18", "30min", 900, "demand temperature holiday"),
    "wind_gefcom2014_zone1.csv.gz": ("2013-03-18", "h", 450, "power U10 V10 U100 V100"),
}


def write_tables(folder: Path) -> None:
    """Each column is a noisy wave of 24 rows."""
    rng = np.random.default_rng(0)
    for file, (start, step, n_rows, names) in _TABLES.items():
        columns = names.split()
        angle = 2 * np.pi * (np.arange(n_rows)[:, None] / 24 + rng.random(len(columns)))
        values = 10 + 3 * np.sin(angle) + rng.normal(0, 0.3, angle.shape)
        times = pd.date_range(start, periods=n_rows, freq=step, name="time")
        pd.DataFrame(values, times, columns).to_csv(folder / file)
