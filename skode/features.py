"""Features of time for any regressor."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from skode import _checks
from skode.data import _columns, _frames
from skode.data._index_spec import IndexSpec
from skode.data._rows import Rows
from skode.data._timeline import Timeline, merge_repeats
from skode.data._times import Span, is_dated
from skode.preprocessing import _calendar, _holidays, _lags
from skode.preprocessing._seasons import candidate_periods
from skode.stats._fourier import fourier_terms

__all__ = ["LagFeatures"]

_Spans = Span | Sequence[Span] | None


class LagFeatures(TransformerMixin, BaseEstimator):
    """Lags, differences, rolling means and the calendar, by time and not by row count.

    Each of `columns` is replaced by features of its past, so a column may be the target itself.
    A lag is NaN where the table has no value within half a step of that time. The history of
    `fit` is remembered, so the first rows of a later table have their lags too.

    A span is a duration such as "24h", or a number: of typical steps for dated data, of the time's
    own unit for numeric time.

    Parameters
    ----------
    columns : column or list of columns, optional
        The columns to lag: by default all the numeric ones. The others pass through, except a
        column that holds the time.
    lags : span or list of spans, optional
        By default one, two and three steps, and each season.
    differences : span or list of spans, optional
        The changes over these spans, ending at the shortest lag. By default over one step.
    windows : span or list of spans, optional
        The means over these spans, ending at the shortest lag. By default over four steps.
    periods : span or list of spans, optional
        The seasons, whose phases become a sine and a cosine. By default they are found in the data.
    holidays : str, optional
        A country such as "AU", or a region such as "AU-VIC". Dated tables get a column `workday`,
        and with a country `holiday` as well.
    time_column, series_column : column, optional
        Where the time and the name of the series are, if not in the index.

    Examples
    --------
    >>> import pandas as pd
    >>> times = pd.to_datetime(["2024-01-25", "2024-01-26", "2024-01-28", "2024-01-29"])
    >>> table = pd.DataFrame({"load": [1.0, 2.0, 4.0, 8.0]}, times)
    >>> LagFeatures(lags="1D", differences=[], windows="3D", holidays="AU").fit_transform(table)
                load_lag_1D  load_mean_3D  workday  holiday
    2024-01-25          NaN           NaN      1.0      0.0
    2024-01-26          1.0           1.0      0.0      1.0
    2024-01-28          NaN           1.5      0.0      0.0
    2024-01-29          4.0           3.0      1.0      0.0
    """

    def __init__(
        self,
        columns: Hashable | Sequence[Hashable] | None = None,
        *,
        lags: _Spans = None,
        differences: _Spans = None,
        windows: _Spans = None,
        periods: _Spans = None,
        holidays: str | None = None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
    ) -> None:
        self.columns = columns
        self.lags = lags
        self.differences = differences
        self.windows = windows
        self.periods = periods
        self.holidays = holidays
        self.time_column = time_column
        self.series_column = series_column

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the time, its typical step and the seasons, and remember the history."""
        frame = _columns.as_frame(X)
        index_spec = IndexSpec.find(frame, self.time_column, self.series_column)
        self._columns, self._lagged = frame.columns, self._choose_columns(frame, index_spec)
        replaced = (*self._lagged, index_spec.time_column)
        self._passed = [name for name in frame.columns if name not in replaced]
        values = self._values(frame)
        self._timeline, rows = Timeline.fit(index_spec, frame, values, values[:, :0])
        self._history, time_axis = merge_repeats(rows), self._timeline.time_axis
        self._untimed = None if index_spec.has_time else rows
        found = []
        if self.periods is None and len(self._history):
            found = candidate_periods(self._history, time_axis, (0, np.inf))
        self._periods = self._spans("periods", found)
        self._lags = self._spans("lags", [1, 2, 3, *self._periods.values()])
        self._differences = self._spans("differences", [1])
        self._windows = self._spans("windows", [4])
        self._calendar = _calendar.Calendar(time_axis, country=self.holidays)
        self._has_fixed_week = False
        _columns.record_columns(self, frame.columns)
        return self

    def transform(self, X: Any) -> Any:
        """The features of each row: a frame like X, or an array for an array."""
        check_is_fitted(self)
        frame = _columns.as_fitted_frame(X, self._columns, type(self).__name__)
        is_array = not isinstance(X, pd.DataFrame | pd.Series)
        rows = self._rows(frame, is_array)
        features = dict(self._features(self._history.overlaid(merge_repeats(rows)), rows))
        table = pd.concat([frame[self._passed], pd.DataFrame(features, frame.index)], axis=1)
        table.columns = self.get_feature_names_out()
        return _frames.in_form_of(X, table, self)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        given = self._columns
        if input_features is not None or not hasattr(self, "feature_names_in_"):
            given = _check_feature_names_in(self, input_features)
        names = dict(zip(self._columns, given, strict=True))
        made = [
            label if column is None else f"{names[column]}_{label}"
            for (column, label), _ in self._features(self._history, self._history[:0])
        ]
        return np.array([*(names[column] for column in self._passed), *made], object)

    def _features(
        self, history: Rows, rows: Rows
    ) -> Iterator[tuple[tuple[Hashable | None, str], np.ndarray]]:
        """Each feature, with the column that it is of and its label."""
        shortest = min(self._lags.values(), default=1)
        for k, column in enumerate(self._lagged):
            past = _lags.LagLookup.of(history, k, rows, self._timeline.time_axis.resolution)
            for label, lag in self._lags.items():
                yield (column, f"lag_{label}"), past.value(lag)
            for label, span in self._differences.items():
                yield (column, f"diff_{label}"), past.value(shortest) - past.value(shortest + span)
            for label, span in self._windows.items():
                yield (column, f"mean_{label}"), past.mean(shortest, span)
        for label, period in self._periods.items():
            cycles = self._calendar.cycles(rows.time, period)
            sine, cosine = np.hstack(fourier_terms(cycles, np.ones(1))).T
            yield from (((None, f"sin_{label}"), sine), ((None, f"cos_{label}"), cosine))
        if self._timeline.time_axis.is_dated:
            days = self._timeline.time_axis.local_days(rows.time)
            # A model saved by release 0.1 lacks the attribute, and keeps the workdays it learned.
            is_fixed = getattr(self, "_has_fixed_week", True)
            is_workday = _holidays.is_workday_of_fixed_week if is_fixed else _holidays.is_workday
            yield (None, "workday"), is_workday(days, self.holidays).astype(float)
            if self.holidays is not None:
                yield (None, "holiday"), _holidays.is_holiday(days, self.holidays).astype(float)

    def _rows(self, frame: pd.DataFrame, is_array: bool) -> Rows:
        values, fitted = self._values(frame), self._untimed
        # Rows without a time follow the history, unless they are that history.
        if fitted is not None and np.array_equal(values, fitted.targets, equal_nan=True):
            return fitted
        location = self._timeline.with_new_series(frame).locate(frame, was_array=is_array)
        return Rows(*location, values, values[:, :0])

    def _values(self, frame: pd.DataFrame) -> np.ndarray:
        columns = [_columns.read_numbers(frame[name], f"Column {name!r}") for name in self._lagged]
        return np.column_stack([np.empty((len(frame), 0)), *columns])

    def _choose_columns(self, frame: pd.DataFrame, index_spec: IndexSpec) -> list[Hashable]:
        others = [name for name in frame.columns if name not in index_spec.columns]
        if self.columns is None:
            undated = [name for name in others if not is_dated(frame[name])]
            return [name for name in undated if not _columns.is_categorical(frame[name])]
        if unknown := [name for name in _checks.as_list(self.columns) if name not in others]:
            raise ValueError(
                f"columns names {_checks.listing(unknown)}, but X has {_checks.listing(others)}."
            )
        return list(dict.fromkeys(_checks.as_list(self.columns)))

    def _spans(self, parameter: str, default: list[float]) -> dict[str, float]:
        """The steps of each span in a parameter, by its label."""
        time_axis, given = self._timeline.time_axis, getattr(self, parameter)
        if given is None:
            return {time_axis.label(steps): steps for steps in default}
        steps = [time_axis.steps(span, parameter) for span in _checks.as_list(given)]
        return {time_axis.label(span): span for span in steps}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
