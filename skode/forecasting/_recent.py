"""The observations since `fit` that precede each origin, on which a model's errors are tracked."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.constants import golden_ratio

from skode.data._rows import Rows
from skode.stats._calibration import PointAndScale

_WINDOW = 14  # prediction lengths
# The error ratio is shrunk to one by the weight of so many more, and a single error's is capped.
_RATIO_PRIOR, _MAX_RATIO = 3, 8.0


@dataclass(frozen=True)
class RecentRows:
    """Only rows after the fitted span count, since training saw the others.

    They are forecast from origins one prediction length apart, as in a backtest.

    Attributes
    ----------
    rows : Rows
    last : (recent rows,)
        The last observed row that the forecast of each may use.
    start, stop : (origins,)
        The range of `rows` that precedes each of the origins that were asked about.
    share : float
        Of all recent rows, that in `rows`.
    """

    rows: Rows
    last: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    share: float = 1

    @classmethod
    def before(
        cls, last: np.ndarray, observed: Rows, fitted: Rows, length: float, share: float = 1
    ) -> Self:
        """`last` indexes the origins in `observed`, and `fitted` are the observed rows of `fit`."""
        start = observed.count_until(observed.series[last], observed.time[last] - _WINDOW * length)
        edges = np.minimum(start, last + 1), last + 1
        index = _union_of_ranges(*edges)
        rows = observed[index]
        end = fitted.last_until(rows.series, rows.time)
        first = np.searchsorted(observed.series, rows.series)
        ends = np.where(end >= 0, fitted.time[end], observed.time[first])
        # Multiples of the golden ratio spread evenly, and follow no season.
        is_kept = (rows.time > ends) & ((index - first) * golden_ratio % 1 < share)
        index, rows, ends = index[is_kept], rows[is_kept], ends[is_kept]
        origin = ends + length * (np.ceil((rows.time - ends) / length) - 1)
        start, stop = np.searchsorted(index, edges)
        return cls(rows, observed.last_until(rows.series, origin), start, stop, share)

    def followed_by(self, future: Rows, last: np.ndarray) -> tuple[Rows, np.ndarray]:
        """These rows and then the future ones, with the `last` of each, to forecast in one pass."""
        return self.rows.followed_by(future), np.append(self.last, last)

    def total(self, values: np.ndarray) -> np.ndarray:
        """From (recent rows, ...) with NaN for none, each origin's estimated sum over all."""
        totals = np.zeros((1 + len(values), *values.shape[1:]))
        np.where(np.isnan(values), 0, values).cumsum(0, out=totals[1:])
        return (totals[self.stop] - totals[self.start]) / self.share

    def error_ratio(self, forecast: PointAndScale, prediction_length: float) -> np.ndarray:
        """(origins, targets): how much larger than expected the errors of these forecasts were."""
        ratio = np.minimum(np.abs(self.rows.targets - forecast.point) / forecast.scale, _MAX_RATIO)
        prior = _RATIO_PRIOR * max(prediction_length, 4)
        return (self.total(ratio) + prior) / (self.total(~np.isnan(ratio)) + prior)


def _union_of_ranges(start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The integers that lie in any range from a start up to its stop, in order."""
    high = stop.max(initial=0)
    low = start.min(initial=high)
    opened, closed = (np.bincount(edge - low, minlength=high - low + 1) for edge in (start, stop))
    return low + np.flatnonzero(np.cumsum(opened - closed) > 0)
