"""The series and the position of each row of a table."""

import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._index_spec import KEEP_THE_INDEX, IndexSpec
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis, check_alike


@dataclass(frozen=True)
class Timeline:
    """Gives each row of a table the code of its series and its position on the time axis."""

    index_spec: IndexSpec
    time_axis: TimeAxis
    series: pd.Index  # the labels, by code
    ends: np.ndarray  # (fitted series,) the last positions; rows without a time continue from them
    is_even: bool

    @classmethod
    def fit(
        cls,
        index_spec: IndexSpec,
        frame: pd.DataFrame,
        targets: np.ndarray,
        covariates: np.ndarray,
        time_axis: TimeAxis | None = None,
    ) -> tuple[Self, Rows]:
        """The timeline of a frame that holds these values, and its rows, not yet sorted."""
        is_empty = np.isnan(targets).all(1) & np.isnan(covariates).all(1)
        # A row without a time counts as a step even when it is empty.
        kept = ~(is_empty & index_spec.has_time) | is_empty.all()
        codes, labels = pd.factorize(index_spec.series(frame[kept]), sort=True)
        if index_spec.has_time:
            times = index_spec.times(frame)[kept]
            time_axis = time_axis or TimeAxis.fit(times, codes)
            positions = time_axis.positions(times)
        else:
            time_axis, positions = time_axis or TimeAxis(start=0), _rank_in_series(codes)
            check_alike(time_axis.start, 0)
        ends = pd.Series(positions).groupby(codes).max().to_numpy()
        timeline = cls(index_spec, time_axis, labels, ends, are_even(codes, positions))
        return timeline, Rows(codes, positions, targets[kept], covariates[kept])

    def with_new_series(self, frame: pd.DataFrame | pd.Series, argument: str = "X") -> Self:
        """This timeline, with codes for the series that are new in the frame."""
        if not self.index_spec.has_series:
            return self
        labels = self.index_spec.series(frame, argument)
        new = labels[self.series.get_indexer(labels) < 0].unique()
        return replace(self, series=self.series.append(new)) if len(new) else self

    def locate(
        self, frame: pd.DataFrame | pd.Series, argument: str = "X", *, was_array: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The code and the position of each row, all of whose series must be known."""
        spec = self.index_spec
        labels = spec.series(frame, argument)
        codes = self.series.get_indexer(labels) if spec.has_series else np.asarray(labels)
        lost_index = spec.time_in_index and was_array
        if spec.has_time and not lost_index:
            times = spec.times(frame, argument)
            if spec.time_in_index and self.time_axis.is_dated and times.dtype.kind == "i":
                raise ValueError(
                    f"The model was fitted on dates, but the index of {argument} holds numbers, "
                    f"such as {times[0]}. Put the times in the index. {KEEP_THE_INDEX}"
                )
            return codes, self.time_axis.positions(times)
        if lost_index and not self.is_even:
            raise ValueError(
                f"The model was fitted on uneven times, but {argument} is an array, which has "
                f"none. Pass a frame with the times in its index. {KEEP_THE_INDEX}"
            )
        ends = np.append(self.ends, -1)[np.minimum(codes, len(self.ends))]
        return codes, ends + 1 + _rank_in_series(codes)


def merge_repeats(rows: Rows, newer: Rows | None = None) -> Rows:
    """Sorted, unique rows, updated by any newer ones, with one warning if times repeat."""
    rows, n_merged = rows.sorted_unique()
    if newer is not None:
        newer, n_newer = newer.sorted_unique()
        rows, n_merged = rows.overlaid(newer), max(n_merged, n_newer)
    if n_merged:
        warnings.warn(
            f"Repeated times were averaged: {n_merged} rows repeat the time of another. If the "
            "table holds several series, name them with series_column or a MultiIndex.",
            stacklevel=2,
        )
    return rows


def are_even(series: np.ndarray, positions: np.ndarray) -> bool:
    """Whether times are a step apart, to within the hour by which a clock change alters a day."""
    order = np.lexsort((positions, series))
    gaps = np.diff(positions[order])[np.diff(series[order]) == 0]
    return bool((np.abs(gaps[gaps > 0] - 1) < 0.05).all())


def _rank_in_series(codes: np.ndarray) -> np.ndarray:
    return pd.Series(codes).groupby(codes).cumcount().to_numpy(float)
