"""Targets and covariates as sktime passes them: two frames, each at its own times."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skode.data._clock import Clock, check_alike
from skode.data._columns import as_fitted_frame
from skode.data._times import read_times


@dataclass(frozen=True, eq=False)
class Table:
    y: pd.DataFrame
    X: pd.DataFrame

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None, like: "Table | None" = None) -> Self:
        """Copies, indexed by plain times. With `like`, they get its columns."""
        y = _timed(y, like)
        if X is None or not len(X) or (like is not None and not like.X.shape[1]):
            return cls(y, pd.DataFrame(index=y.index[:0]) if like is None else like.X[:0])
        return cls(
            y, _timed(X if like is None else as_fitted_frame(X, like.X.columns, "fit"), like)
        )

    def emptied(self) -> Self:
        return type(self)(self.y[:0], self.X[:0])

    def merged(self, newer: Self) -> Self:
        """Both tables. Where both have a value, the newer wins."""
        return type(self)(
            _merged(self.y, newer.y.set_axis(self.y.columns, axis=1)), _merged(self.X, newer.X)
        )

    def aligned(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """X and y with the same rows."""
        if not self.X.shape[1]:
            return pd.DataFrame(index=self.y.index), self.y
        X, y = self.X.align(self.y, axis=0)
        return X, y

    def covariates_with(self, times: pd.Index, known: Self) -> tuple[pd.DataFrame, np.ndarray]:
        """X with a row at each of the times, from `known` if it has one, and where those are."""
        times = _timed(pd.DataFrame(index=times), known).index
        X = _merged(known.X[known.X.index.isin(times)], self.X)
        absent = times[~times.isin(X.index)]
        X = pd.concat([X, X[:0].reindex(absent)]) if len(absent) else X
        first = np.flatnonzero(~X.index.duplicated())
        return X, first[X.index[first].get_indexer(times)]


def steps_after(times: pd.Index, origin: Any, steps: np.ndarray) -> pd.Index:
    """The times that lie so many typical steps of `times` after the origin."""
    clock = Clock.of_one_series(times)
    start = clock.positions(pd.Index([origin]))
    # Added to the origin as it is, since a position is rounded.
    return origin + (clock.times(start + steps) - clock.times(start)[0])


def horizon_of(times: pd.Index, asked: pd.Index) -> float | None:
    """The span from the last of the times to the last one asked, if the history can teach it."""
    clock = Clock.of_one_series(times)
    end = clock.positions(times).max()
    steps = min(clock.positions(read_times(asked, "fh")).max() - end, end / 2)
    return float(steps * (1 if clock.step_seconds else clock.step)) if steps > 0 else None


def _timed(frame: pd.DataFrame, like: Table | None) -> pd.DataFrame:
    # The name makes an index of 0 to n-1 a time.
    times = read_times(frame.index, "the index").rename(frame.index.name or "time")
    if like is not None and len(times):
        fitted = like.y.index
        check_alike(fitted[0], times[0])
        times = times.tz_convert(fitted.tz) if getattr(times, "tz", None) else times
        times = times.rename(fitted.name)
    return frame.set_axis(times).copy()


def _merged(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    if not len(old) or not len(new):
        return old if len(old) else new
    if old.index.is_unique and new.index.is_unique and new.isna().any(axis=None):
        return new.combine_first(old)[old.columns]
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index(kind="stable")
