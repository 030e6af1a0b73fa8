"""Cross-validation folds that are cut by time."""

from collections.abc import Hashable, Iterator
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sktime.split.base import BaseSplitter

from skode._checks import check_count
from skode.data._columns import as_frame
from skode.data._frames import to_pandas
from skode.data._index_spec import IndexSpec
from skode.data._time_axis import TimeAxis
from skode.data._timeline import Timeline
from skode.data._times import Span
from skode.evaluation._folds import Fold, cut_fold


class TimeSplitter(BaseSplitter):
    """Folds cut by time and not by row count, for scikit-learn's `cv` and for sktime's.

    The last test fold ends with the table. A fold that would have no training row or no test row
    is skipped for an earlier one, so there are `n_splits` folds if the table is long enough.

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

    def split(
        self, X: Any = None, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The indices of the training and the test rows of each fold, the earliest first.

        If `y` is given, rows after its last observed value are in no fold, and both the training
        and the test rows of a fold have an observed value.
        """
        check_count("n_splits", self.n_splits)
        X, y = to_pandas(X), to_pandas(y)
        X = y if X is None else X  # sktime passes the table as y
        frame = pd.DataFrame(index=X) if isinstance(X, pd.Index) else as_frame(X)
        index_spec = IndexSpec.find(frame, self.time_column, self.series_column)
        timeline, rows = Timeline.fit(index_spec, frame, *np.zeros((2, len(frame), 1)))
        target = X if y is None and isinstance(X, pd.Series) else y
        has_target: Any = np.ones(len(frame), bool)
        if target is not None:
            has_target = np.asarray(pd.notna(target)).reshape(len(frame), -1).any(1)
        order = np.argsort(rows.time)
        folds = self._folds(timeline.time_axis, rows.time[order], np.sort(rows.time[has_target]))
        if not folds:
            raise ValueError(
                f"{self!r} leaves no fold with both training and test rows. Shorten its spans."
            )
        for fold in reversed(folds):
            yield np.sort(order[fold.train]), np.sort(order[fold.test])

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits if X is None and y is None else len(list(self.split(X, y)))

    def get_fh(self) -> None:
        return None

    def _folds(self, time_axis: TimeAxis, time: np.ndarray, target_time: np.ndarray) -> list[Fold]:
        """The folds from last to first. The arrays are those of `cut_fold`."""
        if not len(target_time):
            return []

        def steps(name: str, default: float) -> float:
            span = getattr(self, name)
            is_unset = span is None or (name == "gap" and span == 0)
            return default if is_unset else time_axis.steps(span, name)

        size = steps("test_size", (target_time[-1] - target_time[0] + 1) / (self.n_splits + 1))
        gap, window, step = steps("gap", 0), steps("window", np.inf), steps("step", size)
        end, folds = target_time[-1] + time_axis.resolution / 2, list[Fold]()
        while len(folds) < self.n_splits and (origin := end - size - gap) >= target_time[0]:
            train, test = (origin - window, origin), (end - size, end)
            if fold := cut_fold(time, target_time, origin, train, test):
                folds.append(fold)
            # Skip a stretch without observed targets in one move.
            latest = target_time[np.searchsorted(target_time, end, "right") - 1]
            end -= step * max((end - size - latest) // step, 1)
        return folds

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{"n_splits": 2}, {"n_splits": 2, "test_size": 2, "gap": 1, "window": 4}]
