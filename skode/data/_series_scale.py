"""A centre and a unit for each column of each series, so that series of any size are alike."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.data._rows import Rows
from skode.data._scaling import Scale, without_wild

# The log of a standard deviation from n values may be off by this much over the root of n.
_DOUBT = 1.5


@dataclass(frozen=True)
class SeriesScale:
    """(value - centre) / unit. A series with few values borrows its unit from the others."""

    centre: np.ndarray  # (series, targets)
    unit: np.ndarray  # (series, targets)
    scaling: str
    usual_centre: np.ndarray  # (targets,)
    usual_unit: np.ndarray  # (targets,), as a share of the centre where `is_relative`
    is_relative: np.ndarray  # (targets,), whether larger series vary more, in proportion

    @classmethod
    def fit(cls, rows: Rows, scaling: str) -> Self:
        centre, unit, count = _moments(rows, rows.series.max() + 1, scaling)
        pooled = Scale.fit(rows.targets, scaling)
        units = pd.DataFrame(unit).where(unit > 0)
        shares = units / np.where(centre > 0, centre, np.nan)
        is_relative = (shares.count() == units.count()) & (
            np.log(shares).std() < np.log(units).std()
        )
        usual_unit = shares.median().where(is_relative, units.median())
        return cls(
            centre[:0],
            unit[:0],
            scaling,
            pd.DataFrame(centre).median().fillna(0).to_numpy(),
            usual_unit.fillna(pd.Series(pooled.unit)).to_numpy(),
            is_relative.to_numpy(),
        )._extended(centre, unit, count)

    def knowing(self, rows: Rows, n_series: int) -> Self:
        """This scale, extended to `n_series` by the rows of the series that are new to it."""
        n_known = len(self.centre)
        if n_series <= n_known:
            return self
        moments = _moments(rows[rows.series >= n_known], n_series, self.scaling)
        return self._extended(*(part[n_known:] for part in moments))

    def _extended(self, centre: np.ndarray, unit: np.ndarray, count: np.ndarray) -> Self:
        centre = np.where(count > 0, centre, self.usual_centre)
        size = np.where(centre == 0, self.usual_centre, np.abs(centre))
        usual = self.usual_unit * np.where(self.is_relative & (size > 0), size, 1)
        doubt = np.exp(_DOUBT / np.sqrt(np.maximum(count, 1)))
        unit = np.where(unit > 0, np.clip(usual, unit / doubt, unit * doubt), usual)
        return replace(
            self, centre=np.vstack([self.centre, centre]), unit=np.vstack([self.unit, unit])
        )

    def apply(self, rows: Rows, *, looks_ahead: bool = False) -> Rows:
        """Scale the targets of tidy rows, and turn wild ones into holes.

        If it `looks_ahead`, a jump that lasts is believed from its first value on.
        """
        scaled = (rows.targets - self.centre[rows.series]) / self.unit[rows.series]
        targets = without_wild(scaled, rows.series)
        if looks_ahead:
            targets = np.fmax(targets, without_wild(scaled[::-1], rows.series[::-1])[::-1])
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
    centre = by_series(tame, "min" if scaling == "minmax" else "median")
    unit = by_series((tame - centre[series]).abs(), "max")
    if scaling != "minmax":
        # Squares of very large or very small values leave the range of a float.
        shrunk = (tame - centre[series]) / np.where(unit > 0, unit, 1)[series]
        unit = unit * by_series(shrunk, "std", 0)
    varies = unit > 1e-14 * np.abs(centre)
    return centre, np.where(varies, unit, 0), np.nan_to_num(by_series(tame, "count"))
