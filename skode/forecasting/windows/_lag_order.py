"""The order of the lagged levels among a window's features.

It has no statistical meaning, but it decides which initial weight meets which feature, and so what
a seed gives. It is the order of the slots in an open-addressing hash table, as CPython 3.11 lays
out a set of numbers, written out here so that it holds on every interpreter.
"""

from collections.abc import Iterable, Iterator

_MODULUS = 2**61 - 1
_LINEAR_PROBES = 9


def in_feature_order(lags: Iterable[float]) -> tuple[float, ...]:
    """The distinct lags, which must be above zero."""
    slots: dict[int, float] = {}
    size = 8

    def insert(lag: float) -> None:
        slots[next(slot for slot in _probes(lag, size) if slot not in slots)] = lag

    for lag in dict.fromkeys(lags):
        insert(lag)
        if 5 * len(slots) >= 3 * (size - 1):
            earlier, size = sorted(slots.items()), 2 ** (4 * len(slots)).bit_length()
            slots.clear()
            for _, moved in earlier:
                insert(moved)
    return tuple(lag for _, lag in sorted(slots.items()))


def _probes(lag: float, size: int) -> Iterator[int]:
    """The slots to try in turn, from the lag's hash: its value modulo a Mersenne prime."""
    numerator, denominator = float(lag).as_integer_ratio()
    perturbation = numerator * pow(denominator, -1, _MODULUS) % _MODULUS
    slot = perturbation % size
    while True:
        yield from range(slot, slot + 1 + _LINEAR_PROBES * (slot + _LINEAR_PROBES < size))
        perturbation >>= 5
        slot = (5 * slot + 1 + perturbation) % size
