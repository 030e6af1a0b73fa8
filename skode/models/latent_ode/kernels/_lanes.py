"""A SIMD vector for Numba, which has none: one float32 for each of `N_LANES` windows.

Kernels combine `Lanes` with each other and with numbers by + - * / and the functions here, which
exist only in compiled code. LLVM maps the vector to whatever registers the processor has.
A *tile* is an array of (features, N_LANES), whose rows `load` and `store` take.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

N_LANES = 16
Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.FloatType(), N_LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), N_LANES)
_MANTISSA_BITS = 23


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(None), scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    """The code generator of `build(builder, *vectors)`, which also takes numbers for vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return build(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _define_operator(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def result_type(a: Any, b: Any) -> Any:
        return _lanes if _lanes in (a, b) else None

    def build(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=["contract"])

    type_callable(function)(lambda _: result_type)
    for kinds in (_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes):
        lower_builtin(function, *kinds)(_lanewise(build))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, "i" + _name), _instruction)


@intrinsic
def lanes_of(_: Any, number: Any) -> Any:
    return _lanes(number), _lanewise(lambda _, vector: vector)


@intrinsic
def where_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b. A NaN is not less than anything."""

    def build(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanes(a, b, then, otherwise), _lanewise(build)


@intrinsic
def power_of_two(_: Any, biased: Any) -> Any:
    """2^n, from the float whose lowest bits hold n + 127."""

    def build(builder: Any, vector: Any) -> Any:
        shift = _INTEGERS([_MANTISSA_BITS] * N_LANES)
        return builder.bitcast(builder.shl(builder.bitcast(vector, _INTEGERS), shift), _VECTOR)

    return _lanes(biased), _lanewise(build)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum over the lanes, by halves."""

    def build(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            indices = ir.VectorType(cgutils.int32_t, half)
            halves = (indices(list(range(start, start + half))) for start in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, h) for h in halves))
        return builder.extract_element(vector, cgutils.int32_t(0))

    return types.float32(vector), _lanewise(build)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    is_tuple = isinstance(index_kind, types.BaseTuple)
    index = cgutils.unpack_tuple(builder, arguments[1]) if is_tuple else [arguments[1]]
    pointer = builder.bitcast(array.data, cgutils.voidptr_t)
    for position, stride in zip(index, cgutils.unpack_tuple(builder, array.strides), strict=False):
        pointer = builder.gep(pointer, [builder.mul(position, stride)])
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index], where only the axis of the lanes is left. No index may be negative."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

    return _lanes(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """array[index] = vector, indexed as in `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=4)

    return types.void(array, index, _lanes), generate
