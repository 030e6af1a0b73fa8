"""Rows with no time as a dense matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.data._columns import Covariates
from skode.preprocessing._scaling import ColumnScaler


@dataclass(frozen=True)
class TabularEncoder:
    """Scaled covariates, with the median in a hole, and a flag for each column that had holes."""

    covariates: Covariates
    scale: ColumnScaler
    fill: np.ndarray
    had_holes: np.ndarray

    @classmethod
    def fit(cls, frame: pd.DataFrame, scaling: str) -> Self:
        covariates = Covariates.fit(frame)
        values = covariates.read(frame)
        if not values.shape[1]:
            raise ValueError(
                f"X has no column to learn from; it has {listing(frame.columns)}. Add numbers or "
                "categories, or use LatentODERegressor to forecast from time alone."
            )
        scale, holes = ColumnScaler.fit(values, scaling), np.isnan(values)
        fill = scale.apply_to_inputs(ColumnScaler.fit(values).loc)
        return cls(covariates, scale, fill, holes.any(0) & ~holes.all(0))

    def read(self, frame: pd.DataFrame) -> np.ndarray:
        values = self.scale.apply_to_inputs(self.covariates.read(frame))
        holes = np.isnan(values)
        return np.hstack([np.where(holes, self.fill, values), holes[:, self.had_holes]])
