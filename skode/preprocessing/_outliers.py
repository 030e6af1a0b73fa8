"""Isolated outliers among scaled targets, found from earlier values only."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

OUTLIER_THRESHOLD = 20.0  # in standard deviations
_N_RECENT = 5


def find_outliers(scaled: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Which of the (sorted rows, targets) are far from zero and from the median of the last five.

    A level shift is therefore an outlier for its first three values only.
    """
    is_outlier = np.abs(scaled) > OUTLIER_THRESHOLD
    for column in np.flatnonzero(is_outlier.any(0)):
        seen = np.flatnonzero(~np.isnan(scaled[:, column]))
        values, codes, is_far = scaled[seen, column], series[seen], is_outlier[seen, column]
        before, their_codes = (
            sliding_window_view(np.pad(part, (_N_RECENT, 0))[:-1], _N_RECENT)[is_far]
            for part in (values, codes)
        )
        recent = np.median(np.where(their_codes == codes[is_far, None], before, 0), axis=1)
        threshold = np.maximum(OUTLIER_THRESHOLD, 0.5 * np.abs(recent))
        is_outlier[seen[is_far], column] = np.abs(values[is_far] - recent) > threshold
    return is_outlier
