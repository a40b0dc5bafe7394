"""What the other solutions' gaps say of each one's, through the factors."""

import math
from typing import NamedTuple

from ...support.fast.compiling import compiled
from ...support.fast.elimination import eliminate
from ...support.numeric import Floats, filled
from .differences import Differences

_MISFIT = 0.2
"""A cubic is taken to miss a gap by this share of its height above the least."""


class Neighbours(NamedTuple):
    """Each is (k,), but for the last."""

    gap: Floats
    weight: Floats
    trend: Floats
    trend_error: Floats
    """The trend's variance."""
    distance: Floats
    """From the reference."""
    misfit: float


@compiled
def _variances(found: Differences, reference: int) -> Floats:
    """(k,): how far each gap is to be trusted. It is infinite with no pairs."""
    k = len(found.gap)
    variances: Floats = filled(1, k, math.inf)[0]
    lowest, surest = 0.0, 1.0
    for i in range(k):
        if found.pairs[i] and i != reference:
            lowest, surest = min(lowest, found.gap[i]), min(surest, found.error[i])
    for i in range(k):
        if found.pairs[i]:
            error = surest / 2 if i == reference else found.error[i]
            variances[i] = error + (_MISFIT * (found.gap[i] - lowest)) ** 2
    return variances


@compiled
def _terms(factors: Floats, reference: int) -> Floats:
    """(terms, k): a constant, and each factor's powers and products, about the reference."""
    k, size = factors.shape
    terms, row = filled(1 + 3 * size + size * (size - 1) // 2, k, 1.0), 1
    for d in range(size):
        for i in range(k):
            x = 2 * (factors[i, d] - factors[reference, d])
            terms[row, i], terms[row + 1, i], terms[row + 2, i] = x, x**2, x**3 / 3
            for other in range(d):
                terms[row + 3 + other, i] = x * (factors[i, other] - factors[reference, other])
        row += 3 + d
    return terms


@compiled
def _add_trend(terms: Floats, gaps: Floats, variances: Floats, out: Floats) -> float:
    """Weighted least squares. Writes the fit and its variance in `out`, and returns its misfit."""
    (size, k), used, height = terms.shape, 0, 1.0
    for i in range(k):
        used, height = used + (variances[i] < math.inf), max(height, abs(gaps[i]))
    # Eliminate [X'WX + ridge | X'Wy | each solution's terms, less the reference's].
    work = filled(size, size + 1 + k, 0.0)
    for a in range(size):
        work[a, a] = 1 / height**2
        for i in range(k):
            weighed = terms[a, i] / variances[i]
            for b in range(a, size):
                work[a, b] += weighed * terms[b, i]
            work[a, size] += weighed * gaps[i]
            work[a, size + 1 + i] = terms[a, i] * (a > 0)
    eliminate(work, size, size + 1 + k)
    residual = 0.0
    for i in range(k):
        residual += gaps[i] ** 2 / variances[i]
    for a in range(size):
        residual -= work[a, size] ** 2
        for i in range(k):
            out[0, i] += work[a, size] * work[a, size + 1 + i]
            out[1, i] += work[a, size + 1 + i] ** 2
    return (max(residual, 0.0) + 1) / used


@compiled
def neighbours_of(factors: Floats, found: Differences, reference: int) -> Neighbours:
    (k, size), misfit = factors.shape, 1.0
    x = filled(5, k, 0.0)
    if size and reference >= 0:
        variances = _variances(found, reference)
        misfit = _add_trend(_terms(factors, reference), found.gap, variances, x[2:4])
        closeness = 2 * (k ** (1 / size) - 1) ** 2  # A step along a factor then counts for 1/9.
        for j in range(k):
            trust = 1 / math.sqrt(variances[j])
            for i in range(k * (trust > 0)):
                square = 0.0
                for d in range(size):
                    square += (factors[i, d] - factors[j, d]) ** 2
                weight = trust * (i != j) * (3 / (1 + closeness * square)) ** 2
                x[0, i], x[1, i] = x[0, i] + weight * found.gap[j], x[1, i] + weight
                x[4, i] = math.sqrt(square / size) if j == reference else x[4, i]
        for i in range(k):
            x[0, i] /= x[1, i] or 1.0
    return Neighbours(x[0], x[1], x[2], x[3], x[4], misfit)
