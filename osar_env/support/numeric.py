"""Array types, and small functions for compiled code.

Numba takes up to two seconds to compile each form of its own sorts, reductions and fills. The
plain ones here take a tenth of that, and every kernel shares them.
"""

import numpy as np
from numpy.typing import NDArray

from .fast.compiling import compiled

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Action = NDArray[np.float32]
Observation = dict[str, Floats]

ROUNDING = 1e-12
"""Values that differ by this share of their size are equal."""
TINY = 1e-200
"""Added to a sum that may be 0, so that shares of it are finite."""


@compiled
def squared_distances(left: Floats, right: Floats) -> Floats:
    """(n, P) and (m, P) points to (n, m) squared distances."""
    columns, result = np.empty((right.shape[1], len(right))), filled(len(left), len(right), 0.0)
    for p in range(len(columns)):
        for b in range(len(right)):
            columns[p, b] = right[b, p]
        for a in range(len(left)):
            coordinate = left[a, p]
            for b in range(len(right)):
                result[a, b] += (coordinate - columns[p, b]) ** 2
    return result


@compiled
def order_of(keys: Floats) -> Ints:
    """A stable argsort, by Shell's method."""
    order, gap = np.empty(len(keys), dtype=np.int64), len(keys)
    for n in range(len(keys)):
        order[n] = n
    while gap > 1:
        gap = gap // 3 + (gap > 2) or 1
        for end in range(gap, len(keys)):
            item, n = order[end], end
            while n >= gap and (keys[order[n - gap]], order[n - gap]) > (keys[item], item):
                order[n], n = order[n - gap], n - gap
            order[n] = item
    return order


@compiled
def average(values: Floats) -> float:
    total = 0.0
    for n in range(len(values)):
        total += values[n]
    return total / len(values)


@compiled
def largest(values: Floats) -> float:
    found = -np.inf
    for value in values:
        found = max(found, value)
    return found


@compiled
def filled(rows: int, columns: int, value: float) -> Floats:
    table = np.empty((rows, columns))
    for row in range(rows):
        for column in range(columns):
            table[row, column] = value
    return table
