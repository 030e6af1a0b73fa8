"""Small tables of each shape that a model takes. The kept files depend on their values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

N_PAST, N_FUTURE = 60, 64
# Good Friday is in the past. A change of the clocks and Easter Monday are in the future.
HOURS = pd.date_range("2024-03-28 12:00", periods=N_PAST + N_FUTURE, freq="h", tz="Europe/Berlin")
_STEP = np.arange(len(HOURS))


@dataclass(frozen=True)
class Table:
    """Covariates and targets on one index. `step` is 0 at the last row to fit of each series."""

    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    step: np.ndarray

    @property
    def is_panel(self):
        return self.X.index.nlevels > 1

    @property
    def past(self):
        return self.rows(self.step <= 0)

    def at(self, steps):
        return self.rows(np.isin(self.step, steps))

    def rows(self, mask):
        return Table(self.X[mask], self.y[mask], self.step[mask])

    def joined(self):
        """The targets and the numeric covariates in one frame, with missing values in each."""
        frame = pd.concat([self.y, self.X.select_dtypes("number")], axis=1)
        return frame.mask(np.arange(frame.size).reshape(frame.shape) % 11 == 4)


def _noise(seed):
    return np.sin((_STEP + 131 * seed) ** 2)


def _series(n_targets=1, seed=0, times=HOURS):
    heat, wind = _noise(seed), np.sin(_STEP / 3 + seed) + 0.3 * _noise(seed + 20)
    shift = pd.Categorical.from_codes(_STEP // 2 % 2, ["day", "night"])
    X = pd.DataFrame({"heat": heat, "wind": wind, "shift": shift}, times)
    level = 10 + heat + np.roll(wind, 2) + np.sin(2 * np.pi * _STEP / 7.5)
    targets = {
        f"load {k}": level + 3 * np.sin(2 * np.pi * _STEP / 12 + k) + 0.3 * _noise(seed + 40 + k)
        for k in range(n_targets)
    }
    return Table(X, pd.DataFrame(targets, times).squeeze(axis=1), _STEP - N_PAST + 1)


def _uneven(times):
    """Two targets with missing values, and a fifth of the rows left out."""
    whole = _series(2, times=times)
    y = whole.y.mask(np.column_stack([_STEP % 9 == 1, _STEP % 13 == 2]))
    X = whole.X.assign(heat=whole.X["heat"].mask(_STEP % 8 == 5))
    return Table(X, y, whole.step).rows(_STEP % 5 != 2)


def _panel(tables):
    X, y = (
        pd.concat({name: getattr(t, part) for name, t in tables.items()}, names=["site", "time"])
        for part in ("X", "y")
    )
    return Table(X, pd.DataFrame(y), np.concatenate([t.step for t in tables.values()]))


def _sites(n_targets):
    """Two series that differ in start, end and scale."""
    north, south = _series(n_targets), _series(n_targets, seed=1)
    north = Table(north.X, north.y, north.step + 4).rows(_STEP >= 16)
    south = Table(south.X, 20 * south.y, south.step).rows(_STEP >= 30)
    return _panel({"north": north, "south": south})


def _patient(number):
    """A short, noisy series that returns to a mean of its own and rises with its age."""
    age = np.maximum(_STEP - N_PAST + 20, 0)
    values = 10 + np.sin(number) + np.minimum(age / 10, 2) ** 2 + _noise(number)
    X = pd.DataFrame({"dose": _noise(number + 20)}, HOURS)
    whole = Table(X, pd.Series(values, HOURS, name="pulse") + X["dose"] / 2, _STEP - N_PAST + 1)
    return whole.rows(whole.step > -20)


SERIES = _series()
FIVE_TARGETS = _series(5)
UNEVEN = _uneven(HOURS + pd.to_timedelta(np.round(12 * _noise(9)), "min"))
NUMERIC_TIME = _uneven(pd.Index(0.5 * _STEP + np.round(0.1 * _noise(9), 2)))
MONTHLY = _series(times=pd.period_range("2010-01", periods=len(_STEP), freq="M"))
SITES = _sites(1)
SITES_IN_COLUMNS = Table(SITES.X.reset_index(), SITES.y.reset_index(drop=True), SITES.step)
SITES_WITH_TWO_TARGETS = _sites(2)
PATIENTS = _panel({f"patient {number}": _patient(number) for number in range(10)})
