"""The series of an sktime table: how each is called, and where it ends."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class PanelIndex:
    """The series that a forecaster answers for, in the order in which they first came.

    Attributes
    ----------
    labels : Index, MultiIndex or None
        None stands for one series, whose index holds times alone.
    ends : Index
        The time from which each series's forecasts count, of the kind and name that the user gave.
    aliases : Index, MultiIndex or None
        What the model calls each series, if not by its label.
    """

    labels: pd.Index | None
    ends: pd.Index
    aliases: pd.Index | None = None

    @classmethod
    def of(cls, index: pd.Index) -> Self:
        """From an index in which the times of each series rise."""
        if index.nlevels == 1:
            return cls(None, index[-1:])
        codes, labels = series_of(index)
        last = pd.Series(np.arange(len(index))).groupby(codes).last().to_numpy()
        return cls(labels, index.get_level_values(-1)[last])

    def __len__(self) -> int:
        return len(self.ends)

    def numbered(self, first: int) -> Self:
        """With numbers for aliases, which keep these series apart from others of the same label."""
        return replace(self, aliases=pd.RangeIndex(first, first + len(self)))

    def alone(self, position: int) -> Self:
        """One series of a panel, to be addressed by its times only."""
        names = self.labels if self.aliases is None else self.aliases
        assert names is not None
        return type(self)(None, self.ends[[position]], names[[position]])

    def updated(self, index: pd.Index) -> Self:
        """With the ends of the series in this index, of which some may be new."""
        self._check_levels(index, "y")
        newer = self.of(index)
        if self.labels is None:
            return replace(self, ends=newer.ends.rename(self.ends.name))
        ends = self.ends.append(_in_form_of(self.ends, newer.ends))
        latest = joined(self.labels.append(newer.labels), ends)
        roster = self.of(latest.set_names([*self.labels.names, self.ends.name]))
        return roster if self.aliases is None else roster.numbered(self.aliases[0])

    def index(self, times: pd.Index) -> pd.Index:
        """The user's index for as many times of each series, one series after the other."""
        times = times.rename(self.ends.name)
        if self.labels is None:
            return times
        return joined(self.labels.repeat(len(times) // len(self)), times)

    def index_for_model(self, index: pd.Index) -> pd.Index:
        """An index of these series, as the model calls them."""
        if self.aliases is None:
            return index
        return joined(self.aliases[self._positions(index)], index.get_level_values(-1))

    def for_model(self, frame: pd.DataFrame | None, argument: str) -> pd.DataFrame | None:
        """The rows of these series, as the model calls them. Bare times hold for every series."""
        if frame is None or not len(frame):
            return None
        if frame.index.nlevels == 1 and self.labels is not None:
            frame = frame.iloc[np.tile(np.arange(len(frame)), len(self))]
            frame = frame.set_axis(self.index(frame.index))
        self._check_levels(frame.index, argument)
        frame = frame[self._positions(frame.index) >= 0]
        return frame.set_axis(self.index_for_model(frame.index))

    def _positions(self, index: pd.Index) -> np.ndarray:
        """The place of each row's series in the roster, or -1."""
        if self.labels is None:
            return np.zeros(len(index), int)
        return self.labels.get_indexer(index.droplevel(-1))

    def _check_levels(self, index: pd.Index, argument: str) -> None:
        n_levels = 1 if self.labels is None else self.labels.nlevels + 1
        if index.nlevels != n_levels:
            raise ValueError(
                f"The index of {argument} has {index.nlevels} levels, but that of y in fit had "
                f"{n_levels}. Name the series as in fit, with the time in the last level."
            )


def _in_form_of(model: pd.Index, times: pd.Index) -> pd.Index:
    """Dates in the model's time zone, or as periods if it has those: one index holds one form."""
    if isinstance(times, pd.PeriodIndex) and times.dtype != model.dtype:
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex):
        return times
    if isinstance(model, pd.PeriodIndex):
        return times.to_period(model.freq)
    return times.tz_convert(model.tz) if times.tz and getattr(model, "tz", None) else times


def series_of(index: pd.Index) -> tuple[np.ndarray, pd.Index]:
    """The code of each row's series, and the labels by code. Bare times are one series."""
    if index.nlevels == 1:
        return np.zeros(len(index), np.int64), pd.RangeIndex(1)
    rows = index.droplevel(-1)
    labels = rows.unique()
    return labels.get_indexer(rows), labels


def joined(labels: pd.Index, times: pd.Index) -> pd.MultiIndex:
    """The index of rows that have these labels, of one level or several, and these times."""
    return pd.MultiIndex.from_arrays([*map(labels.get_level_values, range(labels.nlevels)), times])
