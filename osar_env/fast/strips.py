"""Sums of a matrix's rows, a strip of columns at a time, with the sums kept in registers.

Numba's own loops keep them in memory, and on small matrices BLAS spends its time repacking them.
Either takes about three times as long. All matrices here must be C-contiguous.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..numeric import Floats, compiled

STRIP = 32
LINE = 8
"""Numbers in a line of the cache."""

_VECTOR = ir.VectorType(ir.DoubleType(), STRIP)
_MATRIX, _WHOLE = types.float64[:, ::1], types.int64


class _Matrix:
    """Writes the machine code that finds a matrix's numbers."""

    def __init__(self, context: Any, builder: Any, value: Any) -> None:
        array = context.make_array(_MATRIX)(context, builder, value)
        self._builder, self._data = builder, array.data
        self.width = builder.extract_value(array.shape, 1)

    def cell(self, row: Any, column: Any) -> Any:
        builder = self._builder
        return builder.gep(self._data, [builder.add(builder.mul(row, self.width), column)])

    def strip(self, row: Any, start: Any) -> Any:
        return self._builder.bitcast(self.cell(row, start), _VECTOR.as_pointer())


def _times(builder: Any, factor: Any, values: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), factor, ir.IntType(32)(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), STRIP)(None))
    return builder.fmul(spread, values, flags=["contract"])


def _sum_of_products(builder: Any, count: Any, places: Callable[[Any], tuple[Any, Any]]) -> Any:
    """`places` gives the addresses of each term's factor and strip."""
    total = cgutils.alloca_once_value(builder, _VECTOR(None))
    with cgutils.for_range(builder, count) as loop:
        factor, strip = places(loop.index)
        product = _times(builder, builder.load(factor), builder.load(strip, align=8))
        builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
    return builder.load(total)


def _reduction(_: Any, matrix: Any, row: Any, start: Any, depth: Any, scale: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        matrix, (row, start, depth, scale) = _Matrix(context, builder, arguments[0]), arguments[1:]
        total = _sum_of_products(
            builder, depth, lambda m: (matrix.cell(m, row), matrix.strip(m, start))
        )
        rest = builder.fsub(builder.load(matrix.strip(row, start), align=8), total)
        builder.store(_times(builder, scale, rest), matrix.strip(row, start), align=8)

    return types.none(_MATRIX, _WHOLE, _WHOLE, _WHOLE, types.float64), generate


def _multiplication(_: Any, left: Any, right: Any, product: Any, row: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        left, right, product = (_Matrix(context, builder, value) for value in arguments[:3])
        row, start = arguments[3:]
        total = _sum_of_products(
            builder, left.width, lambda m: (left.cell(row, m), right.strip(m, start))
        )
        builder.store(total, product.strip(row, start), align=8)

    return types.none(_MATRIX, _MATRIX, _MATRIX, _WHOLE, _WHOLE), generate


reduce_strip: Any = intrinsic(_reduction)
"""matrix[row, strip] becomes scale * (itself - matrix[:depth, row] @ matrix[:depth, strip])."""
_multiply_strip: Any = intrinsic(_multiplication)
"""product[row, strip] = left[row] @ right[:, strip]"""


@compiled
def zeros(rows: int, columns: int) -> Floats:
    """They begin on a line of the cache, so that no load straddles two."""
    room = np.zeros(rows * columns + LINE)
    first = -np.int64(room.ctypes.data // room.itemsize) % LINE
    return room[first : first + rows * columns].reshape(rows, columns)


@compiled
def multiply(left: Floats, right: Floats, product: Floats) -> Floats:
    """Write `left @ right` into `product`."""
    width = right.shape[1]
    if left.shape[1] != len(right) or product.shape != (len(left), width):
        raise ValueError("The shapes of a product do not agree.")
    if width < STRIP:
        np.dot(left, right, product)
        return product
    for start in range(0, width, STRIP):
        for row in range(len(left)):
            _multiply_strip(left, right, product, row, min(start, width - STRIP))
    return product


@compiled
def product_of(left: Floats, right: Floats) -> Floats:
    return multiply(left, right, np.empty((len(left), right.shape[1])))
