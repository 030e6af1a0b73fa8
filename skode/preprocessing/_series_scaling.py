"""A loc and scale for each column of each series, from all of its values."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.preprocessing._outliers import find_outliers
from skode.preprocessing._scaling import ColumnScaler, trimmed_moments

# The log of a standard deviation from n values may be off by this much over the root of n.
_SHRINKAGE_BOUND = 1.5


@dataclass(frozen=True)
class SeriesScaler:
    """(value - loc) / scale. The scale of a series with few values is shrunk to the usual one."""

    loc: np.ndarray  # (series, targets)
    scale: np.ndarray  # (series, targets)
    scaling: str
    usual_loc: np.ndarray  # (targets,)
    usual_scale: np.ndarray  # (targets,), as a share of the loc where `is_relative`
    is_relative: np.ndarray  # (targets,), whether the scales are proportional to the locs

    @classmethod
    def fit(cls, rows: Rows, scaling: str) -> Self:
        moments = trimmed_moments(rows.targets, rows.series, rows.series.max() + 1, scaling)
        loc, scale, _, count = moments
        pooled = ColumnScaler.fit(rows.targets, scaling)
        scales = pd.DataFrame(scale).where(scale > 0)
        shares = scales / np.where(loc > 0, loc, np.nan)
        is_relative = (shares.count() == scales.count()) & (
            np.log(shares).std() < np.log(scales).std()
        )
        usual_scale = shares.median().where(is_relative, scales.median())
        return cls(
            loc[:0],
            scale[:0],
            scaling,
            pd.DataFrame(loc).where(count > 0).median().fillna(0).to_numpy(),
            usual_scale.fillna(pd.Series(pooled.scale)).to_numpy(),
            is_relative.to_numpy(),
        )._extended(moments)

    def with_new_series(self, rows: Rows, n_series: int) -> Self:
        """This scaler, extended to `n_series` by the rows of the series that are new to it."""
        n_known = len(self.loc)
        if n_series <= n_known:
            return self
        new = rows[(rows.series >= n_known) & (rows.series < n_series)]
        moments = trimmed_moments(new.targets, new.series, n_series, self.scaling)
        return self._extended(moments[:, n_known:])

    def apply(self, rows: Rows, *, two_sided: bool = False) -> Rows:
        """Scale the targets of sorted rows, with NaN for outliers.

        If `two_sided`, later values count too, so that no value of a level shift is an outlier.
        """
        scaled = (rows.targets - self.loc[rows.series]) / self.scale[rows.series]
        is_outlier = find_outliers(scaled, rows.series)
        if two_sided:
            is_outlier &= find_outliers(scaled[::-1], rows.series[::-1])[::-1]
        return replace(rows, targets=np.where(is_outlier, np.nan, scaled))

    def _extended(self, moments: np.ndarray) -> Self:
        loc, scale, _, count = moments
        loc = np.where(count > 0, loc, self.usual_loc)
        magnitude = np.where(loc == 0, self.usual_loc, np.abs(loc))
        usual = self.usual_scale * np.where(self.is_relative & (magnitude > 0), magnitude, 1)
        bound = np.exp(_SHRINKAGE_BOUND / np.sqrt(np.maximum(count, 1)))
        scale = np.where(scale > 0, np.clip(usual, scale / bound, scale * bound), usual)
        return replace(self, loc=np.vstack([self.loc, loc]), scale=np.vstack([self.scale, scale]))
