"""Cholesky's elimination for the small matrices of a step, on which LAPACK mostly waits.

With a symmetric [[A, B], [B', C]] and A = U'U, eliminating A leaves [[U, X], [·, C − X'X]], where
X = U'⁻¹B. That one routine gives a likelihood, a conditional distribution and an inverse.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..numeric import Floats, compiled

_STRIP = 32
"""Columns that are worked on at once, in the processor's registers."""
_LINE = 8
"""Numbers in a line of the cache."""


def _generate_reduction(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    matrix, row, start, depth, scale = arguments
    array = context.make_array(signature.args[0])(context, builder, matrix)
    width = builder.extract_value(array.shape, 1)
    strip = ir.VectorType(ir.DoubleType(), _STRIP)

    def cell(line: Any, column: Any) -> Any:
        return builder.gep(array.data, [builder.add(builder.mul(line, width), column)])

    def strip_of(line: Any) -> Any:
        return builder.bitcast(cell(line, start), strip.as_pointer())

    def times(factor: Any, values: Any) -> Any:
        first = builder.insert_element(strip(ir.Undefined), factor, ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _STRIP)(None))
        return builder.fmul(spread, values, flags=["contract"])

    total = cgutils.alloca_once_value(builder, builder.load(strip_of(row), align=8))
    with cgutils.for_range(builder, depth) as loop:
        above = builder.load(strip_of(loop.index), align=8)
        product = times(builder.load(cell(loop.index, row)), above)
        builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
    builder.store(times(scale, builder.load(total)), strip_of(row), align=8)


def _type_reduction(_: Any, matrix: Any, row: Any, start: Any, depth: Any, scale: Any) -> Any:
    whole = types.int64
    signature = types.none(types.float64[:, ::1], whole, whole, whole, types.float64)
    return signature, _generate_reduction


_reduce: Any = intrinsic(_type_reduction)
"""With `strip = matrix[:, start : start + _STRIP]`, it does

    strip[row] = scale * (strip[row] - matrix[:depth, row] @ strip[:depth])

Numba's own loops would keep the running sums in memory, at a third of the speed.
"""


@compiled
def workspace(rows: int, columns: int) -> Floats:
    """Zeros for `eliminate`, with spare columns on the right."""
    # Rows begin on a line of the cache, and an odd number of lines keeps them from colliding there.
    width = -(-columns // _STRIP) * _STRIP + _LINE
    room = np.zeros(rows * width + _LINE)
    first = -np.int64(room.ctypes.data // room.itemsize) % _LINE
    return room[first : first + rows * width].reshape(rows, width)


@compiled
def eliminate(matrix: Floats, size: int, columns: int) -> None:
    """In a `workspace`, where A is `size` square. Only the upper triangle counts, before and after.

    The rows after A's may be fewer than the columns. U's diagonal is left as its reciprocal.
    """
    for start in range(0, columns, _STRIP):
        for row in range(min(len(matrix), start + _STRIP)):
            if row >= size:
                _reduce(matrix, row, start, size, 1.0)
            elif row < start:
                _reduce(matrix, row, start, row, matrix[row, row])
            else:
                least = 1e-14 * matrix[row, row]
                _reduce(matrix, row, start, row, 1.0)
                scale = 1.0 / math.sqrt(max(matrix[row, row], least))
                _reduce(matrix, row, start, 0, scale)
                matrix[row, row] = scale
