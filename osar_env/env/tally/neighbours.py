"""What the other solutions' gaps say of each one's, through the factors.

There are two guesses: a mean of the nearby gaps, and a *trend*, which is a cubic in the factors,
fitted to all gaps by weighted least squares.
"""

import math
from typing import NamedTuple

from ...support.fast.compiling import compiled_helper
from ...support.fast.elimination import eliminate
from ...support.numeric import Floats, filled
from .differences import Differences

_MISFIT = 0.2
"""A cubic is taken to miss a gap by this share of its height above the least."""


class Neighbours(NamedTuple):
    """Each is (k,)."""

    gap: Floats
    """The nearby gaps' weighted mean."""
    weight: Floats
    trend: Floats
    trend_error: Floats
    """The trend's variance."""
    distance: Floats
    """From the reference."""


@compiled_helper
def _variances(found: Differences, reference: int) -> Floats:
    """(k,): how far each gap is to be trusted. It is infinite with no pairs."""
    k = len(found.gap)
    lowest_gap = 0.0
    least_error = 1.0
    for i in range(k):
        if found.pairs[i] and i != reference:
            lowest_gap = min(lowest_gap, found.gap[i])
            least_error = min(least_error, found.error[i])
    variances: Floats = filled(1, k, math.inf)[0]
    for i in range(k):
        if found.pairs[i]:
            error = least_error / 2 if i == reference else found.error[i]
            variances[i] = error + (_MISFIT * (found.gap[i] - lowest_gap)) ** 2
    return variances


@compiled_helper
def _terms(factors: Floats, reference: int) -> Floats:
    """(terms, k): a constant, and each factor's powers and products, about the reference."""
    k, n_factors = factors.shape
    terms = filled(1 + 3 * n_factors + n_factors * (n_factors - 1) // 2, k, 1.0)
    row = 1
    for d in range(n_factors):
        for i in range(k):
            x = 2 * (factors[i, d] - factors[reference, d])
            terms[row, i] = x
            terms[row + 1, i] = x**2
            terms[row + 2, i] = x**3 / 3
            for other in range(d):
                terms[row + 3 + other, i] = x * (factors[i, other] - factors[reference, other])
        row += 3 + d
    return terms


@compiled_helper
def _add_trend(terms: Floats, gaps: Floats, variances: Floats, near: Neighbours) -> float:
    """Write the trend and its variance. Returns its misfit, which is about 1 if it fits."""
    size, k = terms.shape
    n_known = 0
    height = 1.0
    residual = 0.0
    for i in range(k):
        if variances[i] < math.inf:
            n_known += 1
        height = max(height, abs(gaps[i]))
        residual += gaps[i] ** 2 / variances[i]
    # Eliminate [X'WX + ridge | X'Wy | each solution's terms, less the reference's].
    work = filled(size, size + 1 + k, 0.0)
    for a in range(size):
        work[a, a] = 1 / height**2
        for i in range(k):
            weighed = terms[a, i] / variances[i]
            for b in range(a, size):
                work[a, b] += weighed * terms[b, i]
            work[a, size] += weighed * gaps[i]
            work[a, size + 1 + i] = terms[a, i] if a else 0.0
    eliminate(work, size, size + 1 + k)
    for a in range(size):
        residual -= work[a, size] ** 2
        for i in range(k):
            near.trend[i] += work[a, size] * work[a, size + 1 + i]
            near.trend_error[i] += work[a, size + 1 + i] ** 2
    return (max(residual, 0.0) + 1) / n_known


@compiled_helper
def _add_nearby(
    factors: Floats, gaps: Floats, variances: Floats, reference: int, near: Neighbours
) -> None:
    k, n_factors = factors.shape
    closeness = 2 * (k ** (1 / n_factors) - 1) ** 2  # A step along a factor then counts for 1/9.
    for other in range(k):
        if variances[other] == math.inf:
            continue
        trust = 1 / math.sqrt(variances[other])
        for i in range(k):
            square = 0.0
            for d in range(n_factors):
                square += (factors[i, d] - factors[other, d]) ** 2
            if other == reference:
                near.distance[i] = math.sqrt(square / n_factors)
            if i != other:
                weight = trust * (3 / (1 + closeness * square)) ** 2
                near.gap[i] += weight * gaps[other]
                near.weight[i] += weight
    for i in range(k):
        near.gap[i] /= near.weight[i] or 1.0


@compiled_helper
def neighbours_of(factors: Floats, found: Differences, reference: int) -> tuple[Neighbours, float]:
    """The guesses, and the trend's misfit. With no factors or no runs the guesses are 0."""
    zeros = filled(5, len(factors), 0.0)
    near = Neighbours(
        gap=zeros[0], weight=zeros[1], trend=zeros[2], trend_error=zeros[3], distance=zeros[4]
    )
    if not factors.shape[1] or reference < 0:
        return near, 1.0
    variances = _variances(found, reference)
    _add_nearby(factors, found.gap, variances, reference, near)
    return near, _add_trend(_terms(factors, reference), found.gap, variances, near)
