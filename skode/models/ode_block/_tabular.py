"""Rows with no time as a dense matrix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode._checks import listing
from skode.data._columns import CovariateEncoder
from skode.preprocessing._scaling import ColumnScaler


@dataclass(frozen=True)
class TabularEncoder:
    """Scaled columns, imputed by their median, with indicators of missing values."""

    covariates: CovariateEncoder
    scaler: ColumnScaler
    fill: np.ndarray
    had_missing: np.ndarray

    @classmethod
    def fit(cls, frame: pd.DataFrame, scaling: str) -> Self:
        covariates = CovariateEncoder.fit(frame)
        values = covariates.read(frame)
        if not values.shape[1]:
            raise ValueError(
                f"X has no column to learn from; it has {listing(frame.columns)}. Add numbers or "
                "categories, or use LatentODERegressor to forecast from time alone."
            )
        covariates.warn_of_codes(values)
        scaler, is_missing = ColumnScaler.fit(values, scaling), np.isnan(values)
        fill = scaler.apply_to_inputs(ColumnScaler.fit(values).loc)
        return cls(covariates, scaler, fill, is_missing.any(0) & ~is_missing.all(0))

    def read(self, frame: pd.DataFrame) -> np.ndarray:
        values = self.scaler.apply_to_inputs(self.covariates.read(frame))
        is_missing = np.isnan(values)
        return np.hstack([np.where(is_missing, self.fill, values), is_missing[:, self.had_missing]])
