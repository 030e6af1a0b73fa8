"""A matrix product for the small matrices of a neural field.

BLAS spends much of such a product packing its operands. This one reads them in place and keeps a
block of the result in vector registers. LLVM maps the vectors to whatever the processor has.
Each row of the result is summed in the same order whatever its position, so a sample's solution
does not depend on the rest of its batch, down to the last bit.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from skode._jit import routine

BLOCK_ROWS = 4
LANES = 8


def _block_product(n_vectors: int) -> Any:
    """Generate out[:R, :W] = start[:R, :W] + a[:R, :inner] @ b[:inner, :W] on flat arrays.

    R is BLOCK_ROWS and W is n_vectors * LANES. Numba has no vector type, hence the LLVM builder.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, start, a, b = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
        )
        inner, columns, a_row_stride, a_inner_stride = cgutils.unpack_tuple(builder, arguments[4])
        dtype = signature.args[0].dtype
        vector = ir.VectorType(context.get_value_type(dtype), LANES)
        alignment = dtype.bitwidth // 8

        def vector_at(data: Any, row: Any, index: int) -> Any:
            offset = builder.add(builder.mul(row, columns), columns.type(index * LANES))
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        def broadcast_a(row: Any, k: Any) -> Any:
            offset = builder.add(builder.mul(row, a_row_stride), builder.mul(k, a_inner_stride))
            scalar = builder.load(builder.gep(a, [offset]))
            first = builder.insert_element(vector(None), scalar, cgutils.int32_t(0))
            return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))

        rows = [columns.type(row) for row in range(BLOCK_ROWS)]
        sums = [[cgutils.alloca_once(builder, vector) for _ in range(n_vectors)] for _ in rows]
        for row, row_sums in zip(rows, sums, strict=True):
            for index, total in enumerate(row_sums):
                builder.store(builder.load(vector_at(start, row, index), align=alignment), total)
        with cgutils.for_range(builder, inner) as loop:
            b_row = [
                builder.load(vector_at(b, loop.index, index), align=alignment)
                for index in range(n_vectors)
            ]
            for row, row_sums in zip(rows, sums, strict=True):
                factor = broadcast_a(row, loop.index)
                for part, total in zip(b_row, row_sums, strict=True):
                    term = builder.fmul(factor, part, flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(total), term, flags=["contract"]), total
                    )
        for row, row_sums in zip(rows, sums, strict=True):
            for index, total in enumerate(row_sums):
                builder.store(builder.load(total), vector_at(out, row, index), align=alignment)

    @intrinsic
    def product(_: Any, out: Any, start: Any, a: Any, b: Any, sizes: Any) -> Any:
        return types.void(out, start, a, b, sizes), generate

    return product


_one_vector, _two_vectors, _three_vectors = map(_block_product, (1, 2, 3))


@routine
def multiply_add(
    out: np.ndarray,
    start: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    rows: int,
    inner: int,
    columns: int,
    transpose_a: np.bool_,
) -> None:
    """out = start + A @ B, on flat row-major arrays. `start` may be `out`.

    A is (rows, inner), stored as its transpose if `transpose_a`, and B is (inner, columns).
    `rows` must be a multiple of BLOCK_ROWS and `columns` a multiple of LANES. The flag is NumPy's
    boolean because Numba would compile this once for each literal True and False.
    """
    a_row_stride, a_inner_stride = (1, rows) if transpose_a else (inner, 1)
    sizes = (inner, columns, a_row_stride, a_inner_stride)
    column = 0
    while column < columns:
        # Wide blocks hide the latency of a multiply-add best, so split four vectors as 2 + 2.
        left = (columns - column) // LANES
        n_vectors = 2 if left == 4 else min(left, 3)
        for row in range(0, rows, BLOCK_ROWS):
            corner = row * columns + column
            block = (out[corner:], start[corner:], a[row * a_row_stride :], b[column:], sizes)
            if n_vectors == 3:
                _three_vectors(*block)
            elif n_vectors == 2:
                _two_vectors(*block)
            else:
                _one_vector(*block)
        column += n_vectors * LANES
