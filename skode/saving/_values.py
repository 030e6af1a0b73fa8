"""Codecs of Python's and NumPy's values."""

import decimal
import re
import uuid
from typing import Any

import numpy as np

from skode.saving._codecs import Codec, Unstorable, ValueCodec, expect, vector

_TIME_DTYPE = re.compile(r"(datetime|timedelta)64(\[\d{0,9}[a-zA-Z]{1,2}\])?")
_SCALAR_DTYPE = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)|str|" + _TIME_DTYPE.pattern)
_MERSENNE_WORDS, _MAX_DIGITS = 624, 400


def _collection(cls: type) -> ValueCodec:
    return ValueCodec(cls, lambda items: [list(items)], lambda items: cls(expect(items, list)))


def _from_text(cls: type) -> ValueCodec:
    return ValueCodec(cls, lambda value: [str(value)], lambda text: cls(expect(text, str)))


def _decode_decimal(text: Any) -> decimal.Decimal:
    number = decimal.Decimal(expect(text, str))
    if abs(number.adjusted()) > _MAX_DIGITS:  # as an integer it could fill the memory
        raise ValueError(f"the number {text} has too many digits")
    return number


def _decode_range(items: Any) -> range:
    """From all its items, since its ends alone could claim any length."""
    first, second = [*vector(items)[:2].tolist(), None, None][:2]
    step = 1 if second is None else second - first
    return range(0) if first is None else range(first, first + step * len(items), step)


def _encode_array(array: np.ndarray) -> tuple[str, Any]:
    """An array that safetensors does not take."""
    if array.dtype.kind in "mM":
        return array.dtype.name, array.view(np.int64)
    if array.dtype.kind in "OU" and array.ndim == 1:
        return "object", array.tolist()
    raise Unstorable(f"an array of {array.dtype} with the shape {array.shape}")


def _decode_array(dtype: str, items: Any) -> np.ndarray:
    if dtype == "object":
        return np.fromiter(expect(items, list), object, len(items))
    return expect(items, np.ndarray).astype(np.int64).view(_dtype(dtype, _TIME_DTYPE))


def _encode_scalar(scalar: np.generic) -> tuple[str, Any]:
    name = "str" if scalar.dtype.kind == "U" else scalar.dtype.name
    if not _SCALAR_DTYPE.fullmatch(name):
        raise Unstorable(f"a {name}")
    return name, (scalar.view(np.int64) if scalar.dtype.kind in "mM" else scalar).item()


def _decode_scalar(dtype: str, item: Any) -> Any:
    if not isinstance(item, int | float | str):
        raise TypeError(f"a {type(item).__name__} is no scalar")
    return np.array(item).astype(_dtype(dtype, _SCALAR_DTYPE))[()]


def _dtype(name: str, allowed: re.Pattern[str]) -> np.dtype:
    if not allowed.fullmatch(name):
        raise ValueError(f"the dtype {name!r} is not known")
    return np.dtype(name)


def _encode_random_state(generator: np.random.RandomState) -> tuple[Any, ...]:
    state: Any = generator.get_state(legacy=False)
    if state["bit_generator"] != "MT19937":
        raise Unstorable(f"a RandomState of {state['bit_generator']}")
    normal = state["gauss"] if state["has_gauss"] else None
    return state["state"]["key"], state["state"]["pos"], normal


def _decode_random_state(key: Any, position: int, normal: float | None) -> np.random.RandomState:
    if not 0 <= position <= _MERSENNE_WORDS:  # NumPy would read there unchecked
        raise ValueError(f"a RandomState has no position {position}")
    generator = np.random.RandomState(0)
    generator.set_state(("MT19937", key, position, normal is not None, normal or 0.0))
    return generator


def _encode_generator(generator: np.random.Generator) -> tuple[str, str, int | None]:
    """Its numbers of 128 bits are text, which every reader of JSON keeps whole."""
    state = generator.bit_generator.state
    if state["bit_generator"] != "PCG64":
        raise Unstorable(f"a Generator of {state['bit_generator']}")
    spare = state["uinteger"] if state["has_uint32"] else None
    return str(state["state"]["state"]), str(state["state"]["inc"]), spare


def _decode_generator(state: str, increment: str, spare: int | None) -> np.random.Generator:
    bits = np.random.PCG64(0)
    bits.state = {
        "bit_generator": "PCG64",
        "state": {"state": int(state), "inc": int(increment)},
        "has_uint32": int(spare is not None),
        "uinteger": spare or 0,
    }
    return np.random.Generator(bits)


VALUES: dict[str, Codec] = {
    "tuple": _collection(tuple),
    "set": _collection(set),
    "frozenset": _collection(frozenset),
    "dict": ValueCodec(
        dict,
        lambda mapping: (list(mapping), list(mapping.values())),
        lambda keys, values: dict(zip(keys, values, strict=True)),
    ),
    "range": ValueCodec(range, lambda r: [np.arange(r.start, r.stop, r.step)], _decode_range),
    "slice": ValueCodec(
        slice,
        lambda s: (s.start, s.stop, s.step),
        lambda start, stop, step: slice(start, stop, step),
    ),
    "float": _from_text(float),  # JSON has no NaN and no infinity
    "decimal": ValueCodec(decimal.Decimal, lambda number: [str(number)], _decode_decimal),
    "uuid": _from_text(uuid.UUID),
    "bytes": ValueCodec(bytes, lambda data: [data.hex()], lambda digits: bytes.fromhex(digits)),
    "array": ValueCodec(np.ndarray, _encode_array, _decode_array),
    "scalar": ValueCodec(np.generic, _encode_scalar, _decode_scalar, covers_subclasses=True),
    "random_state": ValueCodec(np.random.RandomState, _encode_random_state, _decode_random_state),
    "generator": ValueCodec(np.random.Generator, _encode_generator, _decode_generator),
}
