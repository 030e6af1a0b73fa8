"""Round forecasts and fills to the digits that the data supports."""

import math

import numpy as np

_MIN_DIGITS = 6
_MAX_WRITTEN_DIGITS = 14  # A number with more was computed, and never rounded.
_SAMPLE = 2000


def rounded_like(values: np.ndarray, data: np.ndarray) -> np.ndarray:
    """To six significant digits, or to those of the data if it has more."""
    digits = _significant_digits(data[np.isfinite(data)])
    rounded = [float(f"{value:.{digits}g}") + 0.0 for value in values.ravel().tolist()]
    return np.reshape(rounded, values.shape)


def _significant_digits(data: np.ndarray) -> int:
    if not data.any():
        return _MIN_DIGITS
    sample = [*data[:: len(data) // _SAMPLE + 1], *data[-_SAMPLE:], data.max(), data.min()]
    counts = np.array([len(np.format_float_scientific(abs(x)).split("e")[0]) - 1 for x in sample])
    is_written = counts <= _MAX_WRITTEN_DIGITS
    if is_written.mean() > 0.5:
        needed = counts[is_written].max()
    else:  # enough to show a thousandth of the spread
        needed = 4 + math.floor(math.log10(np.abs(data).max() / (data.std() or np.abs(data).max())))
    whole = math.floor(math.log10(np.abs(data).max())) + 1
    return int(max(_MIN_DIGITS, needed, min(whole, _MAX_WRITTEN_DIGITS)))
