"""The tasks of a data folder, and their splits into training rows and test windows.

The folder holds `tasks.json`, a list of objects with the fields of `Task`, and the tables in
`data/`. A table has the columns `series`, `time`, `y` and the covariates. The rows of a series
are together and in order of time.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import pandas as pd

SUBSETS = ("development", "reserved", "all")


@dataclass(frozen=True)
class Task:
    """A table, and how far ahead it is forecast.

    Attributes
    ----------
    freq : the pandas frequency, or None if the times are uneven.
    horizon : steps if the times are even; otherwise a duration, or a number in the time's unit.
    season : steps in a season, for the naive forecast, the peers and the scale of the errors.
    known, past, static : covariates that are known ahead, known up to the origin, and constant.
    country : whose holidays apply.
    windows : the number of origins. With 0, the test series are first seen at prediction.
    subset : "reserved" for every third task of the list, and "development" for the others.
    """

    name: str
    file: Path
    freq: str | None
    horizon: int | float | str
    season: int
    known: list[str]
    past: list[str]
    static: list[str]
    country: str | None
    windows: int
    subset: str

    @property
    def spacing(self) -> str:
        return "even" if self.freq else "uneven"

    @property
    def covariates(self) -> list[str]:
        return self.known + self.past + self.static

    @property
    def seasonal_lag(self) -> int:
        return self.season if self.freq else 1


@dataclass(frozen=True)
class Window:
    """All rows up to an origin, and the rows to forecast from it. Both keep the table's index."""

    history: pd.DataFrame
    test: pd.DataFrame


@dataclass(frozen=True)
class Split:
    """The rows that a model is fitted on, and its test windows in order of time."""

    train: pd.DataFrame
    windows: list[Window]


def read_tasks(folder: Path) -> list[Task]:
    tasks = []
    for number, entry in enumerate(json.loads((folder / "tasks.json").read_text("utf-8")), 1):
        entry["file"] = folder / "data" / entry["file"]
        entry["subset"] = "development" if number % 3 else "reserved"
        tasks.append(Task(**{field.name: entry[field.name] for field in fields(Task)}))
    return tasks


def select_tasks(tasks: Sequence[Task], names: Sequence[str]) -> list[Task]:
    """The tasks that are named, or whose subset is."""
    choices = [*SUBSETS, *(task.name for task in tasks)]
    for name in names:
        if name not in choices:
            raise ValueError(f"There is no task {name!r}. Choose from: {', '.join(choices)}.")
    return [task for task in tasks if {task.name, task.subset, "all"} & set(names)]


def read_table(task: Task) -> pd.DataFrame:
    """The task's rows. If its times are even, an absent step is a row of missing values."""
    table = pd.read_csv(task.file, dtype={"series": str, "y": float})
    if not pd.api.types.is_numeric_dtype(table["time"]):
        table["time"] = pd.to_datetime(table["time"])
    if task.freq:
        series = table.groupby("series", sort=False)
        table = pd.concat(_with_every_step(rows, task) for _, rows in series).reset_index()
    return table[["series", "time", "y", *task.covariates]]


def _with_every_step(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    rows = rows.set_index("time").asfreq(task.freq)
    return rows.assign(**{name: rows[name].ffill() for name in ["series", *task.static]})


def split_table(task: Task, table: pd.DataFrame) -> Split:
    return _split_by_time(task, table) if task.windows else _split_by_series(table)


def _split_by_series(table: pd.DataFrame) -> Split:
    """Hold out every third series, and forecast its second half from its first."""
    is_held_out = table["series"].isin(table["series"].unique()[2::3])
    held_out = table[is_held_out]
    times = held_out.groupby("series")["time"]
    in_first_half = times.cumcount() < times.transform("size") / 2
    return Split(table[~is_held_out], [Window(held_out[in_first_half], held_out[~in_first_half])])


def _split_by_time(task: Task, table: pd.DataFrame) -> Split:
    """Rolling origins, counted back from the end of each series. Training ends at the first."""
    times = table.groupby("series")["time"]
    horizon = pd.Timedelta(task.horizon) if isinstance(task.horizon, str) else task.horizon
    to_end = (
        times.cumcount(ascending=False) if task.freq else times.transform("max") - table["time"]
    )
    # With many origins, one more step between them puts them at different phases of the season.
    stride = horizon + 1 if task.windows > 6 and task.seasonal_lag > 1 else horizon

    windows = []
    for n_later in range(task.windows - 1, -1, -1):
        is_history = to_end >= n_later * stride + horizon
        is_test = ~is_history & (to_end >= n_later * stride)
        observed_series = table.loc[is_history & table["y"].notna(), "series"].unique()
        has_history = table["series"].isin(observed_series)
        windows.append(Window(table[is_history], table[is_test & has_history]))
    return Split(windows[0].history, [window for window in windows if window.test["y"].count()])
