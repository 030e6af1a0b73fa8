"""The series of an sktime table: the label and the cutoff of each."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class PanelIndex:
    """The series that a forecaster predicts, in the order in which they first came.

    Attributes
    ----------
    labels : Index, MultiIndex or None
        None stands for one series, whose index holds times alone.
    cutoffs : Index
        From which a relative `fh` counts in each series, of the type and name that the user gave.
    aliases : Index, MultiIndex or None
        What the model calls each series, if not by its label.
    """

    labels: pd.Index | None
    cutoffs: pd.Index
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
        return len(self.cutoffs)

    def numbered(self, first: int) -> Self:
        """With numbers for aliases, which keep these series apart from others of the same label."""
        return replace(self, aliases=pd.RangeIndex(first, first + len(self)))

    def single_series(self, position: int) -> Self:
        """One series of a panel, to be addressed by its times only."""
        names = self.labels if self.aliases is None else self.aliases
        assert names is not None
        return type(self)(None, self.cutoffs[[position]], names[[position]])

    def updated(self, index: pd.Index) -> Self:
        """With the cutoffs of the series in this index, of which some may be new."""
        self._check_levels(index, "y")
        newer = self.of(index)
        if self.labels is None:
            return replace(self, cutoffs=newer.cutoffs.rename(self.cutoffs.name))
        cutoffs = self.cutoffs.append(_in_form_of(self.cutoffs, newer.cutoffs))
        latest = multi_index(self.labels.append(newer.labels), cutoffs)
        panel_index = self.of(latest.set_names([*self.labels.names, self.cutoffs.name]))
        return panel_index if self.aliases is None else panel_index.numbered(self.aliases[0])

    def index(self, times: pd.Index) -> pd.Index:
        """The index of a prediction. `times` has the same number for each series, in order."""
        times = times.rename(self.cutoffs.name)
        if self.labels is None:
            return times
        return multi_index(self.labels.repeat(len(times) // len(self)), times)

    def index_for_model(self, index: pd.Index) -> pd.Index:
        """An index of these series, as the model calls them."""
        if self.aliases is None:
            return index
        return multi_index(self.aliases[self._positions(index)], index.get_level_values(-1))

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
        """The position of each row's series, or -1."""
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


def _in_form_of(like: pd.Index, times: pd.Index) -> pd.Index:
    """The times in the time zone of `like`, or as periods if it holds periods."""
    if isinstance(times, pd.PeriodIndex) and times.dtype != like.dtype:
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex):
        return times
    if isinstance(like, pd.PeriodIndex):
        return times.to_period(like.freq)
    return times.tz_convert(like.tz) if times.tz and getattr(like, "tz", None) else times


def series_of(index: pd.Index) -> tuple[np.ndarray, pd.Index]:
    """The code of each row's series, and the labels by code. Bare times are one series."""
    if index.nlevels == 1:
        return np.zeros(len(index), np.int64), pd.RangeIndex(1)
    rows = index.droplevel(-1)
    labels = rows.unique()
    return labels.get_indexer(rows), labels


def multi_index(labels: pd.Index, times: pd.Index) -> pd.MultiIndex:
    """The index of rows that have these labels, of one level or several, and these times."""
    return pd.MultiIndex.from_arrays([*map(labels.get_level_values, range(labels.nlevels)), times])
