"""Scaling that a wild value cannot upset."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skode.data._rows import Rows

SCALINGS = ("standard", "minmax")

# In standard deviations.
_WILD_TARGET, _WILD_COVARIATE, _COVARIATE_LIMIT = 20.0, 100.0, 10.0
_RECENT = 5


@dataclass(frozen=True)
class ColumnScaler:
    """(value - centre) / unit, per column."""

    loc: np.ndarray
    scale: np.ndarray
    varies: np.ndarray
    extent: np.ndarray  # how far the bulk reaches from the centre, in units

    @classmethod
    def fit(cls, values: np.ndarray, scaling: str = "standard") -> Self:
        loc, scale, reach = np.zeros((3, values.shape[1]))
        for k, column in enumerate(values.T):
            if len(tame := _tame(column[~np.isnan(column)])):
                loc[k], scale[k] = _centre_and_unit(tame, scaling)
                reach[k] = np.abs(tame - loc[k]).max()
        varies = scale > 1e-14 * np.abs(loc)
        scale = np.where(varies, scale, np.where(loc == 0, 1, np.abs(loc)))
        return cls(loc, scale, varies, reach / scale)

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.loc) / self.scale

    def invert(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * self.scale + self.loc

    def apply_to_targets(self, values: np.ndarray) -> np.ndarray:
        """Scale and clip, for rows that have no neighbours to judge a wild value by."""
        return np.clip(self.apply(values), -_WILD_TARGET, _WILD_TARGET)

    def apply_to_inputs(self, values: np.ndarray) -> np.ndarray:
        """Scale and clip, and turn wild values into holes.

        A column that never varied taught nothing, so it stays at zero.
        """
        scaled = self.apply(values) * self.varies
        is_wild = np.abs(scaled) > np.maximum(_WILD_COVARIATE, 2 * self.extent)
        return np.where(is_wild, np.nan, np.clip(scaled, -_COVARIATE_LIMIT, _COVARIATE_LIMIT))


@dataclass(frozen=True)
class TableScaler:
    targets: ColumnScaler
    covariates: ColumnScaler

    @classmethod
    def fit(cls, rows: Rows, scaling: str) -> Self:
        return cls(
            ColumnScaler.fit(rows.targets, scaling), ColumnScaler.fit(rows.covariates, scaling)
        )

    def apply(self, rows: Rows) -> Rows:
        """Scale tidy rows, and turn wild targets into holes."""
        targets = mask_outliers(self.targets.apply(rows.targets), rows.series)
        covariates = self.covariates.apply_to_inputs(rows.covariates)
        return replace(rows, targets=targets, covariates=covariates)


def mask_outliers(scaled: np.ndarray, series: np.ndarray) -> np.ndarray:
    """The scaled targets of tidy rows, with a hole for each wild one."""
    targets = scaled.copy()
    for column in targets.T:
        seen = np.flatnonzero(~np.isnan(column))
        column[seen[_is_wild(column[seen], series[seen])]] = np.nan
    return targets


def _tame(values: np.ndarray) -> np.ndarray:
    """The values, sorted so that their sum has one rounding, without those far outside the bulk."""
    values = np.sort(values)
    if len(values) < 4:
        return values
    low, high = (
        np.quantile(values, 0.05, method="higher"),
        np.quantile(values, 0.95, method="lower"),
    )
    reach = 8 * (high - low)
    return values[(values >= low - reach) & (values <= high + reach)] if reach else values


def _centre_and_unit(values: np.ndarray, scaling: str) -> tuple[float, float]:
    if scaling == "minmax":
        return values.min(), np.ptp(values)
    loc = np.median(values)
    # Squares of very large or very small values leave the range of a float.
    size = np.abs(values - loc).max()
    return loc, size and size * np.std((values - loc) / size)


def _is_wild(values: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Far from the centre and from the median of the few values before, and from nothing later.

    A jump that lasts is believed from its fourth value on.
    """
    wild = np.abs(values) > _WILD_TARGET
    if not wild.any():
        return wild
    before = sliding_window_view(np.pad(values, (_RECENT, 0))[:-1], _RECENT)[wild]
    their_series = sliding_window_view(np.pad(series, (_RECENT, 0))[:-1], _RECENT)[wild]
    recent = np.median(np.where(their_series == series[wild, None], before, 0), axis=1)
    wild[wild] = np.abs(values[wild] - recent) > np.maximum(_WILD_TARGET, 0.5 * np.abs(recent))
    return wild
