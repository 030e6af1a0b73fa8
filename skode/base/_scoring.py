"""Scores on the observed targets only."""

from typing import Any

import numpy as np
from sklearn.metrics import r2_score


def masked_r2(truth: np.ndarray, forecast: np.ndarray, sample_weight: Any = None) -> float:
    """R^2, averaged over those of the (rows, targets) that have a value."""
    forecast = forecast.reshape(len(forecast), -1)
    if len(truth) != len(forecast):
        raise ValueError(f"X has {len(forecast)} rows and y has {len(truth)}; they must be equal.")
    weight = np.ones(len(truth)) if sample_weight is None else np.asarray(sample_weight, float)
    scores = [
        r2_score(truth[seen, k], forecast[seen, k], sample_weight=weight[seen])
        for k, seen in enumerate(~np.isnan(truth.T))
        if seen.any()
    ]
    if not scores:
        raise ValueError("y has no value to score: it is all NaN.")
    return float(np.mean(scores))
