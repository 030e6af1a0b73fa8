"""Which model of a backtest won, and whether by more than chance."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from skode.evaluation._metrics import BacktestForecasts

_MIN_GROUPS, _MAX_PERIODS = 5, 20
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Comparison:
    """A paired t-test of two models' errors, over groups of forecasts that are nearly independent.

    This is the Diebold-Mariano test, with its variance from batch means.
    """

    p_value: float  # two-sided; NaN with too few groups
    n_groups: int
    groups: str  # what they are, in the plural

    @property
    def verdict(self) -> str:
        """The end of a sentence that has given the two scores."""
        if math.isnan(self.p_value):
            return "but the test is too short to tell that from chance"
        p = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.2g}"
        evidence = f"({p} over {self.n_groups:,} {self.groups})"
        if self.p_value < _SIGNIFICANCE:
            return f"and that is more than chance {evidence}"
        return f"but that may be chance {evidence}"


def ranking_metric(forecasts: BacktestForecasts, scores: pd.DataFrame) -> str:
    """MASE for several series or targets, where that of the largest scale would rule the MAE."""
    has_many_scales = forecasts.data.is_panel or forecasts.data.y.shape[1] > 1
    has_mase = scores["mase"][scores.index.isin(list(forecasts.by_model))].notna().all()
    return "mase" if has_many_scales and has_mase else "mae"


def compare(
    forecasts: BacktestForecasts, best: Hashable, other: Hashable, metric: str
) -> Comparison:
    """Over periods of consecutive origins, or with too few of those over the series."""
    excess = forecasts.absolute_errors(other) - forecasts.absolute_errors(best)
    shares = _shares_of_metric(forecasts, excess, metric)
    is_scored = shares.notna().any(axis=1).to_numpy()
    for name, group in (("periods", _periods(forecasts)), ("series", forecasts.series)):
        totals = shares.sum(axis=1)[is_scored].groupby(group[is_scored]).sum()
        if len(totals) >= _MIN_GROUPS:
            return Comparison(_p_value(totals), len(totals), name)
    return Comparison(math.nan, 0, "")


def _shares_of_metric(forecasts: BacktestForecasts, error: np.ndarray, metric: str) -> pd.DataFrame:
    """(test rows, targets), whose sum is proportional to the metric of these errors."""
    if metric == "mae":
        errors = pd.DataFrame(error)
        return errors / errors.count()
    errors = pd.DataFrame(error / forecasts.mase_scales[forecasts.series])
    by_series = errors.groupby(forecasts.series)
    return errors / by_series.transform("count") / by_series.mean().count()


def _periods(forecasts: BacktestForecasts) -> np.ndarray:
    """(test rows,) numbers. Where forecasts overlap, a period spans at least two horizons."""
    origins, number = np.unique(forecasts.origins, return_inverse=True)
    overlap = forecasts.horizon / np.median(np.diff(origins)) if len(origins) > 1 else 1
    least = math.ceil(2 * overlap) if overlap > 1.001 else 1
    return number * min(len(origins) // least, _MAX_PERIODS) // len(origins)


def _p_value(totals: pd.Series) -> float:
    if totals.sem() == 0:
        return float(totals.mean() == 0)
    return float(2 * stats.t.sf(abs(totals.mean()) / totals.sem(), len(totals) - 1))
