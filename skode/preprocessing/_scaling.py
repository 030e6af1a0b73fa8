"""Scaling that is robust to outliers."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.preprocessing._expanding import ExpandingLocScale, ExpandingScaler
from skode.preprocessing._outliers import OUTLIER_THRESHOLD, find_outliers

SCALINGS = ("standard", "minmax")
_COVARIATE_OUTLIER, _COVARIATE_LIMIT = 100.0, 10.0  # in standard deviations
_FENCE = 8  # times the range from the 5% to the 95% quantile


def trimmed_moments(
    values: np.ndarray, group: np.ndarray, n_groups: int, scaling: str
) -> np.ndarray:
    """(4, groups, columns): the loc, the scale, the largest distance from the loc, and the count.

    Values beyond the fences of their group are left out. The loc and scale are the median and the
    standard deviation, or with "minmax" the minimum and the range. A constant has a scale of zero.
    """
    moments = np.zeros((4, n_groups, values.shape[1]))
    for k, column in enumerate(values.T):
        # Sorted, so that the rounding of sums does not depend on the order of the rows.
        order = np.argsort(column)[: np.count_nonzero(~np.isnan(column))]
        order = order[np.argsort(group[order], kind="stable")]
        x = column[order]
        present, first, count = np.unique(group[order], return_index=True, return_counts=True)
        low = x[first + np.ceil(0.05 * (count - 1)).astype(int)]
        high = x[first + np.floor(0.95 * (count - 1)).astype(int)]
        fence = np.where(high > low, _FENCE * (high - low), np.inf)
        is_kept = (x >= (low - fence).repeat(count)) & (x <= (high + fence).repeat(count))
        x, count = x[is_kept], np.add.reduceat(is_kept, first, dtype=np.int64)
        first = np.cumsum(count) - count
        median = (x[first + (count - 1) // 2] + x[first + count // 2]) / 2
        loc = x[first] if scaling == "minmax" else median
        scale = extent = np.maximum(loc - x[first], x[first + count - 1] - loc)
        if scaling != "minmax":
            # Squares of very large or very small values would leave the range of a float.
            z = (x - loc.repeat(count)) / np.where(extent > 0, extent, 1).repeat(count)
            z -= (np.add.reduceat(z, first) / count).repeat(count)
            scale = extent * np.sqrt(np.add.reduceat(z**2, first) / count)
        moments[:, present, k] = loc, np.where(scale > 1e-14 * np.abs(loc), scale, 0), extent, count
    return moments


@dataclass(frozen=True)
class ColumnScaler:
    """(value - loc) / scale, for each column."""

    loc: np.ndarray
    scale: np.ndarray
    varies: np.ndarray
    extent: np.ndarray  # the largest scaled value that is no outlier

    @classmethod
    def fit(cls, values: np.ndarray, scaling: str = "standard") -> Self:
        one_group = np.zeros(len(values), np.int8)
        loc, scale, extent, _ = trimmed_moments(values, one_group, 1, scaling)[:, 0]
        varies = scale > 0
        scale = np.where(varies, scale, np.where(loc == 0, 1, np.abs(loc)))
        return cls(loc, scale, varies, extent / scale)

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.loc) / self.scale

    def invert(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * self.scale + self.loc

    def apply_to_targets(self, values: np.ndarray) -> np.ndarray:
        """Scale and clip, for rows that have no neighbours to judge an outlier by."""
        return np.clip(self.apply(values), -OUTLIER_THRESHOLD, OUTLIER_THRESHOLD)

    def apply_to_inputs(self, values: np.ndarray) -> np.ndarray:
        """Scale and clip, with NaN for outliers. A column that was constant in `fit` gives zero."""
        # NumPy is several times slower along short rows than along columns.
        scaled = self.apply(np.asfortranarray(values)) * self.varies
        scaled[np.abs(scaled) > np.maximum(_COVARIATE_OUTLIER, 2 * self.extent)] = np.nan
        return np.ascontiguousarray(scaled.clip(-_COVARIATE_LIMIT, _COVARIATE_LIMIT, out=scaled))


@dataclass(frozen=True)
class TableScaler:
    """One scale for each column, and in a panel one for each series's targets on top of it.

    The methods take sorted, unique rows in the user's units.
    """

    targets: ColumnScaler
    covariates: ColumnScaler
    per_series: ExpandingScaler | None = None

    @classmethod
    def fit(cls, rows: Rows, scaling: str, *, per_series: bool = False) -> Self:
        scaler = cls(
            ColumnScaler.fit(rows.targets, scaling), ColumnScaler.fit(rows.covariates, scaling)
        )
        if not per_series:
            return scaler
        zero = scaler.targets.apply(np.zeros(1))
        return replace(scaler, per_series=ExpandingScaler.fit(scaler._scale_targets(rows), zero))

    def expanding_loc_scale(self, rows: Rows) -> ExpandingLocScale | None:
        if self.per_series is None:
            return None
        return self.per_series.loc_scale(self._scale_targets(rows))

    def apply(self, rows: Rows, expanding: ExpandingLocScale | None = None) -> Rows:
        """Scale the columns, with NaN for outliers. `expanding` judges those by their series."""
        targets = own = self.targets.apply(rows.targets)
        if expanding is not None:
            own = expanding.at(rows.series, rows.time).apply(targets)
        targets = np.where(find_outliers(own, rows.series), np.nan, targets)
        return replace(
            rows, targets=targets, covariates=self.covariates.apply_to_inputs(rows.covariates)
        )

    def target_scale_at(self, rows: Rows, origins: Rows) -> np.ndarray:
        """(origins, targets): the product of both scales at some of these rows."""
        scale = np.broadcast_to(self.targets.scale, origins.targets.shape)
        if (expanding := self.expanding_loc_scale(rows)) is None:
            return scale
        return scale * expanding.at(origins.series, origins.time).scale

    def _scale_targets(self, rows: Rows) -> Rows:
        return replace(rows, targets=self.targets.apply(rows.targets))
