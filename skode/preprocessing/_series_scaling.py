"""A centre and a unit for each column of each series, so that series of any size are alike."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.preprocessing._scaling import ColumnScaler, mask_outliers

# The log of a standard deviation from n values may be off by this much over the root of n.
_DOUBT = 1.5


@dataclass(frozen=True)
class SeriesScaler:
    """(value - centre) / unit. A series with few values borrows its unit from the others."""

    loc: np.ndarray  # (series, targets)
    scale: np.ndarray  # (series, targets)
    scaling: str
    usual_loc: np.ndarray  # (targets,)
    usual_scale: np.ndarray  # (targets,), as a share of the centre where `is_relative`
    is_relative: np.ndarray  # (targets,), whether larger series vary more, in proportion

    @classmethod
    def fit(cls, rows: Rows, scaling: str) -> Self:
        loc, scale, count = _moments(rows, rows.series.max() + 1, scaling)
        pooled = ColumnScaler.fit(rows.targets, scaling)
        units = pd.DataFrame(scale).where(scale > 0)
        shares = units / np.where(loc > 0, loc, np.nan)
        is_relative = (shares.count() == units.count()) & (
            np.log(shares).std() < np.log(units).std()
        )
        usual_scale = shares.median().where(is_relative, units.median())
        return cls(
            loc[:0],
            scale[:0],
            scaling,
            pd.DataFrame(loc).median().fillna(0).to_numpy(),
            usual_scale.fillna(pd.Series(pooled.scale)).to_numpy(),
            is_relative.to_numpy(),
        )._extended(loc, scale, count)

    def with_new_series(self, rows: Rows, n_series: int) -> Self:
        """This scale, extended to `n_series` by the rows of the series that are new to it."""
        n_known = len(self.loc)
        if n_series <= n_known:
            return self
        moments = _moments(rows[rows.series >= n_known], n_series, self.scaling)
        return self._extended(*(part[n_known:] for part in moments))

    def _extended(self, loc: np.ndarray, scale: np.ndarray, count: np.ndarray) -> Self:
        loc = np.where(count > 0, loc, self.usual_loc)
        size = np.where(loc == 0, self.usual_loc, np.abs(loc))
        usual = self.usual_scale * np.where(self.is_relative & (size > 0), size, 1)
        doubt = np.exp(_DOUBT / np.sqrt(np.maximum(count, 1)))
        scale = np.where(scale > 0, np.clip(usual, scale / doubt, scale * doubt), usual)
        return replace(self, loc=np.vstack([self.loc, loc]), scale=np.vstack([self.scale, scale]))

    def apply(self, rows: Rows, *, two_sided: bool = False) -> Rows:
        """Scale the targets of tidy rows, and turn wild ones into holes.

        If it `two_sided`, a jump that lasts is believed from its first value on.
        """
        scaled = (rows.targets - self.loc[rows.series]) / self.scale[rows.series]
        targets = mask_outliers(scaled, rows.series)
        if two_sided:
            targets = np.fmax(targets, mask_outliers(scaled[::-1], rows.series[::-1])[::-1])
        return replace(rows, targets=targets)


def _moments(rows: Rows, n_series: int, scaling: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centre, the unit and the count of each series's bulk. No variation is a unit of zero."""
    values, series = pd.DataFrame(rows.targets), rows.series

    def by_series(frame: pd.DataFrame, statistic: str, *arguments: object) -> np.ndarray:
        result = getattr(frame.groupby(series), statistic)(*arguments)
        return np.asarray(result.reindex(range(n_series)), float)

    low = by_series(values, "quantile", 0.05, "higher")[series]
    high = by_series(values, "quantile", 0.95, "lower")[series]
    reach = np.where(high > low, 8 * (high - low), np.inf)
    tame = values.where((values >= low - reach) & (values <= high + reach))
    loc = by_series(tame, "min" if scaling == "minmax" else "median")
    scale = by_series((tame - loc[series]).abs(), "max")
    if scaling != "minmax":
        # Squares of very large or very small values leave the range of a float.
        shrunk = (tame - loc[series]) / np.where(scale > 0, scale, 1)[series]
        scale = scale * by_series(shrunk, "std", 0)
    varies = scale > 1e-14 * np.abs(loc)
    return loc, np.where(varies, scale, 0), np.nan_to_num(by_series(tame, "count"))
