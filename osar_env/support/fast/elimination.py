"""Cholesky's elimination, stopped part way, which Numba's LAPACK does not offer.

With a symmetric [[A, B], [B', C]] and A = U'U, eliminating A leaves [[U, X], [·, C − X'X]], where
X = U'⁻¹B. That one routine gives a likelihood, a conditional distribution and an inverse.
"""

import math

import numpy as np

from ..numeric import Floats
from .compiling import compiled

_BLOCK = 8
"""Rows at a time; a multiple of four."""


@compiled
def eliminate(matrix: Floats, size: int, columns: int) -> None:
    """In place, where A is `size` square. Only the upper triangle counts, before and after.

    The rows after A's may be fewer than the columns. U's diagonal is left as its reciprocal.
    """
    if not size <= len(matrix) <= columns <= matrix.shape[1]:
        raise ValueError("The matrix is too small for that elimination.")
    _eliminate_from(0, matrix, size, columns)


@compiled
def eliminate_wide(matrix: Floats, size: int) -> None:
    """The same for all columns, if A is safely positive definite. With hundreds, BLAS pays."""
    for first in range(0, len(matrix), _BLOCK):
        last, earlier = min(first + _BLOCK, len(matrix)), matrix[: min(first, size)]
        explained = np.dot(np.ascontiguousarray(earlier[:, first:last]).T, earlier)
        for row in range(first, last):
            for n in range(np.uint64(row), np.uint64(matrix.shape[1])):
                matrix[row, n] -= explained[row - first, n]
        _eliminate_from(first, matrix[:last], size, matrix.shape[1])


@compiled
def _eliminate_from(first: int, matrix: Floats, size: int, columns: int) -> None:
    """The rows before `first` are finished, and already taken from the others."""
    for row in range(first, len(matrix)):
        least, done = 1e-14 * matrix[row, row], min(row, size)
        # Unsigned indices let the loops vectorise, and four rows at once save loads and stores.
        span = range(np.uint64(row), np.uint64(columns))
        for m in range(first, done - 3, 4):
            a, b, c, d = matrix[m, row], matrix[m + 1, row], matrix[m + 2, row], matrix[m + 3, row]
            for n in span:
                pair = a * matrix[m, n] + b * matrix[m + 1, n]
                matrix[row, n] -= pair + c * matrix[m + 2, n] + d * matrix[m + 3, n]
        for m in range(max(done - done % 4, first), done):
            a = matrix[m, row]
            for n in span:
                matrix[row, n] -= a * matrix[m, n]
        if row < size:
            scale = 1.0 / math.sqrt(max(matrix[row, row], least))
            for n in span:
                matrix[row, n] *= scale
            matrix[row, row] = scale
