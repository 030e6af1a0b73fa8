"""Find the numbers, such as -999, that stand for a missing value."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_NINES = [10.0**digits - 1 for digits in range(3, 10)] + [999.9, 999.99, 9999.9, 9999.99, 99999.9]
_NEGATIVE = [-99, -99.9, -99.99, -200, -777, -888, -7777, -8888, -999.25, -999.999]
_NEGATIVE += [-666, -6666, -6999, -7999, -9990, -9998, -99.999, -9999.999]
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


@dataclass(frozen=True)
class Code:
    """A number in a column that is in common use as a code for a missing value."""

    value: float  # as the column holds it, which in float32 is not quite as it was written
    written: str
    count: int
    is_far: bool  # from the column's other values
    is_certain: bool  # it cannot well be a real value


def warn_of_missing_codes(values: np.ndarray, names: Iterable[str]) -> None:
    """One warning for each column of `values` that holds a code. `names` start the messages."""
    for name, column in zip(names, values.T, strict=True):
        if far := [code for code in find_codes(column) if code.is_far]:
            codes = [code.written for code in far]
            found = [f"{c.written} in {c.count} row{'s' * (c.count > 1)}" for c in far]
            warnings.warn(
                f"{name} holds {' and '.join(found)}. That looks like a code for a missing value, "
                "but is not read as one. If it is a code, replace it with NaN, as in "
                f".replace([{', '.join(codes)}], np.nan), or pass it to --missing.",
                stacklevel=3,
            )


def find_codes(column: np.ndarray) -> list[Code]:
    """The codes that lie far from the other values, and the negative ones that stand out less."""
    if not len(column):
        return []
    low, high = float(np.fmin.reduce(column)), float(np.fmax.reduce(column))
    has_extreme = bool({low, high} & _CODES.keys())
    candidates = [code for code in _CODES if low <= code <= high and (has_extreme or code < 0)]
    if not candidates or not (is_code := np.isin(column, candidates)).any():
        return []
    others, found = column[~is_code & ~np.isnan(column)], []
    codes, counts = np.unique(column[is_code], return_counts=True)
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        is_far = has_extreme and _is_far(code, others)
        if is_far or _stands_out(code, count, others):
            is_certain = is_far and _is_certain(code, count, others)
            found.append(Code(code, f"{_CODES[code]:.10g}", count, is_far, is_certain))
    return found


def _is_far(code: float, others: np.ndarray) -> bool:
    low, high = (others.min(), others.max()) if len(others) else (0, 0)
    distance, width = max(low - code, code - high), high - low
    is_far = distance > max(width, abs(code)) / 2
    if len(others) < _MIN_OTHERS or not width:
        # The others show no range, so numbers that are common as prices or counts are let pass.
        return bool(is_far and not -999 < code < 9999)
    # The only negative number of a column need only lie well beyond the usual spacing.
    return bool(is_far or (code < 0 <= low and distance > 10 * width / len(others)))


def _is_certain(code: float, count: int, others: np.ndarray) -> bool:
    """For a code that is far. A refund of -200 or one sale of 999 may still be real."""
    if len(others) < _MIN_OTHERS or not (width := np.ptp(others)):
        return bool(code <= -999 and (others > code / 2).all())
    distance = max(others.min() - code, code - others.max())
    if code < 0 <= others.min():
        return bool(code <= -999 or count > 1 or distance > 3 * width)
    is_remote = distance > 3 * max(width, others.max() if code > 0 else 0)
    return bool(is_remote and (count > 1 or not -999 < code <= 999))


def _stands_out(code: float, count: int, others: np.ndarray) -> bool:
    """Whether a negative code is the lowest value, or commoner than all within 5% of it."""
    if code > 0:
        return False
    n_near = int(np.count_nonzero(np.abs(others - code) < -0.05 * code))
    return bool(count > (n_near if (others > code).all() else max(n_near, 2)))
