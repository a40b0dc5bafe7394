"""Cholesky's elimination for the small matrices of a step, on which LAPACK mostly waits.

With a symmetric [[A, B], [B', C]] and A = U'U, eliminating A leaves [[U, X], [·, C − X'X]], where
X = U'⁻¹B. That one routine gives a likelihood, a conditional distribution and an inverse.
"""

import math

from ..numeric import Floats, compiled
from .strips import LINE, STRIP, reduce_strip, zeros


@compiled
def workspace(rows: int, columns: int) -> Floats:
    """Zeros for `eliminate`, with spare columns on the right."""
    # An odd number of lines in a row keeps the rows from colliding in the cache.
    return zeros(rows, -(-columns // STRIP) * STRIP + LINE)


@compiled
def eliminate(matrix: Floats, size: int, columns: int) -> None:
    """In a `workspace`, where A is `size` square. Only the upper triangle counts, before and after.

    The rows after A's may be fewer than the columns. U's diagonal is left as its reciprocal.
    """
    if not size <= len(matrix) <= columns or matrix.shape[1] < -(-columns // STRIP) * STRIP:
        raise ValueError("This is no workspace for that elimination.")
    for start in range(0, columns, STRIP):
        for row in range(min(len(matrix), start + STRIP)):
            if row >= size:
                reduce_strip(matrix, row, start, size, 1.0)
            elif row < start:
                reduce_strip(matrix, row, start, row, matrix[row, row])
            else:
                least = 1e-14 * matrix[row, row]
                reduce_strip(matrix, row, start, row, 1.0)
                scale = 1.0 / math.sqrt(max(matrix[row, row], least))
                reduce_strip(matrix, row, start, 0, scale)
                matrix[row, row] = scale
