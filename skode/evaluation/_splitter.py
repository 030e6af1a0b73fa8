"""TimeSplitter."""

from collections.abc import Hashable, Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.split.base import BaseSplitter

from skode._checks import check_count
from skode.data._columns import as_frame
from skode.data._index_spec import IndexSpec
from skode.data._timeline import Timeline
from skode.data._times import Span

Fold = tuple[np.ndarray, np.ndarray]


class TimeSplitter(BaseSplitter):
    """Folds cut by time and not by row count, for scikit-learn's `cv` and for sktime's.

    The last test fold ends with the table. A fold that would have no training row or no test row
    is passed over for an earlier one, so there are `n_splits` as long as the table lasts.

    Parameters
    ----------
    n_splits : int
    test_size : span, optional
        The length of each test fold. By default the table is cut into `n_splits + 1` equal spans.
    gap : span, optional
        The time left out between training and test.
    window : span, optional
        The length of a sliding training window. By default it expands from the start.
    step : span, optional
        The time from one test fold to the next. By default it is `test_size`.
    time_column, series_column : column, optional
        Where the time and the name of the series are, if not in the index. All series are cut at
        the same times.

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame(index=pd.to_datetime([f"2024-01-0{day}" for day in (1, 2, 3, 8, 9)]))
    >>> for train, test in TimeSplitter(n_splits=2, test_size="2D").split(X):
    ...     print(train, test)
    [0] [1 2]
    [0 1 2] [3 4]
    """

    _tags: ClassVar[dict[str, Any]] = {"split_hierarchical": True}

    def __init__(
        self,
        n_splits: int = 5,
        test_size: Span | None = None,
        *,
        gap: Span | None = None,
        window: Span | None = None,
        step: Span | None = None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
    ) -> None:
        self.n_splits = n_splits
        self.test_size = test_size
        self.gap = gap
        self.window = window
        self.step = step
        self.time_column = time_column
        self.series_column = series_column
        # sktime then forecasts the times that each test fold has.
        self.fh = None
        super().__init__()

    def split(self, X: Any = None, y: Any = None, groups: Any = None) -> Iterator[Fold]:
        """The positions of the training and the test rows of each fold, the earliest first.

        Rows after the last value of `y`, if that is given, are in no fold, and each side of a fold
        has a value of it.
        """
        check_count("n_splits", self.n_splits)
        X = y if X is None else X  # as sktime names it
        frame = pd.DataFrame(index=X) if isinstance(X, pd.Index) else as_frame(X)
        keys = IndexSpec.find(frame, self.time_column, self.series_column)
        timeline, rows = Timeline.fit(keys, frame, *np.zeros((2, len(frame), 1)))
        target = X if y is None and isinstance(X, pd.Series) else y
        has_value: Any = np.ones(len(frame), bool)
        if target is not None:
            has_value = np.asarray(pd.notna(target)).reshape(len(frame), -1).any(1)
        folds = list(self._folds(timeline, rows.time, has_value))
        if not folds:
            raise ValueError(
                f"{self!r} leaves no fold with both training and test rows. Shorten its spans."
            )
        yield from reversed(folds)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits if X is None and y is None else len(list(self.split(X, y)))

    def get_fh(self) -> None:
        return None

    def _folds(self, timeline: Timeline, time: np.ndarray, has_value: np.ndarray) -> Iterator[Fold]:
        """From the last fold to the first. A test fold is (end - test_size, end]."""
        if not has_value.any():
            return

        def steps(name: str, default: float) -> float:
            span = getattr(self, name)
            return (
                default
                if span is None or (name == "gap" and span == 0)
                else timeline.time_axis.steps(span, name)
            )

        known = np.sort(time[has_value])
        size = steps("test_size", (known[-1] - known[0] + 1) / (self.n_splits + 1))
        gap, window, step = steps("gap", 0), steps("window", np.inf), steps("step", size)
        end, n_found = known[-1] + timeline.time_axis.resolution / 2, 0
        while n_found < self.n_splits and end - size - gap >= known[0]:
            cut = end - size - gap
            train, test = (time > cut - window) & (time <= cut), (time > end - size) & (time <= end)
            if has_value[train].any() and has_value[test].any():
                n_found += 1
                yield np.flatnonzero(train), np.flatnonzero(test)
            # Leap over a stretch with no value at once.
            latest = known[np.searchsorted(known, end, "right") - 1]
            end -= step * max((end - size - latest) // step, 1)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"n_splits": 2}, {"n_splits": 2, "test_size": 2, "gap": 1, "window": 4}]
