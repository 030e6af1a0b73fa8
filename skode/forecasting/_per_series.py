"""The rule for a series that is too short for a model of its own."""

import numpy as np

from skode.forecasting.windows._history import ScaledHistory

MIN_VALUES = 5


def last_value(history: ScaledHistory, origin: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each target as it last was at each origin, whatever the time asked; NaN if it never was."""
    origins = history.origins(origin)
    reading = origins.read_targets(origins.time)
    return np.where(np.isfinite(reading.distance), reading.value, np.nan)[:, 0]
