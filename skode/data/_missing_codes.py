"""A warning of numbers, such as -999, that stand for a missing value."""

import warnings
from collections.abc import Iterable

import numpy as np

_NINES = [10.0**digits - 1 for digits in range(3, 10)] + [999.9, 999.99, 9999.9, 9999.99, 99999.9]
_NEGATIVE = [-99, -99.9, -99.99, -200, -777, -888, -7777, -8888, -999.25, -999.999]
_TYPE_LIMITS = [
    2**15 - 1,
    1 - 2**15,
    -(2**15),
    2**16 - 1,
    2**31 - 1,
    1 - 2**31,
    -(2**31),
    2**32 - 1,
]
_FILL_VALUES = [1e20, 1e30, -1e30, 9.96921e36, 3.4028235e38, -3.4028235e38]
_WRITTEN = np.array([*_NINES, *np.negative(_NINES), *_NEGATIVE, *_TYPE_LIMITS, *_FILL_VALUES])
# Each code by the values that it has in columns of float64 and of float32.
_CODES = {float(kind(code)): float(code) for kind in (np.float32, np.float64) for code in _WRITTEN}
for _round in (1e8, -1e8, 1e9, -1e9):  # eight or nine nines in float32, but ordinary numbers too
    del _CODES[_round]
_MIN_OTHERS = 10


def warn_of_missing_codes(values: np.ndarray, names: Iterable[str]) -> None:
    """One warning for each column of `values` that holds a code. `names` start the messages."""
    for name, column in zip(names, values.T, strict=True):
        if counts := _count_codes(column):
            codes = [f"{code:.10g}" for code in counts]
            found = [f"{code:.10g} in {n} row{'s' * (n > 1)}" for code, n in counts.items()]
            warnings.warn(
                f"{name} holds {' and '.join(found)}. That looks like a code for a missing value, "
                "but is not read as one. If it is a code, replace it with NaN, as in "
                f".replace([{', '.join(codes)}], np.nan), or pass it to --missing exactly as the "
                "file writes it.",
                stacklevel=3,
            )


def _count_codes(column: np.ndarray) -> dict[float, int]:
    """How often each code occurs that lies far outside the other values."""
    if not len(column) or not {np.fmin.reduce(column), np.fmax.reduce(column)} & _CODES.keys():
        return {}
    is_code = np.isin(column, list(_CODES))
    others = column[~is_code & ~np.isnan(column)]
    codes, counts = np.unique(column[is_code], return_counts=True)
    return {
        _CODES[code]: count
        for code, count in zip(codes.tolist(), counts.tolist(), strict=True)
        if _is_far(code, others)
    }


def _is_far(code: float, others: np.ndarray) -> bool:
    low, high = (others.min(), others.max()) if len(others) else (0, 0)
    distance, width = max(low - code, code - high), high - low
    is_far = distance > max(width, abs(code)) / 2
    if len(others) < _MIN_OTHERS or not width:
        # The others show no range, so numbers that are common as prices or counts are let pass.
        return bool(is_far and not -999 < code < 9999)
    # The only negative number of a column need only lie well beyond the usual spacing.
    return bool(is_far or (code < 0 <= low and distance > 10 * width / len(others)))
