"""Orthonormal features for the span of a squared-exponential kernel at the design points."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numeric import Floats, compiled, squared_distances

MAX_RANK = 400
RESIDUAL_TOLERANCE = 1e-11
"""A point whose kernel function is this close to the span adds nothing to it."""


class Basis(NamedTuple):
    """φ(θ) = inverse · correlations(θ), so that φ(θ)·φ(θ') is the Nyström kernel."""

    length: float
    pivots: Floats
    """(r, P): the design points that span the rest."""
    inverse: Floats
    """(r, r): the inverse Cholesky factor of their Gram matrix."""
    at_design: Floats
    """(B, r)."""
    exponents: Floats
    """(r, P + 2): times `lifted` points, these give −|pivot − θ|² / (2 length²)."""


@compiled
def lifted(rows: Floats, start: int, stop: int, lower: Floats, widths: Floats) -> Floats:
    """Some of (P, n) values of θ as (P + 2, m), so that distances to them are a matrix product."""
    result = np.zeros((len(rows) + 2, stop - start))
    for p in range(len(rows)):
        row, low, scale = rows[p, start:stop], lower[p], 1.0 / widths[p]
        for n in range(len(row)):
            result[p, n] = centred = (row[n] - low) * scale - 0.5
            result[-1, n] += centred * centred
    result[-2] = 1.0
    return result


@compiled
def write_exponents(centre: Floats, length: float, row: Floats) -> None:
    """The other factor of that product, for a kernel at this (P,) point of the unit box."""
    row[-2], row[-1] = 0.0, -0.5 / length**2
    for p in range(len(centre)):
        row[p] = (centre[p] - 0.5) / length**2
        row[-2] -= 0.5 * (centre[p] - 0.5) * row[p]


@lru_cache(maxsize=24)
def _basis(points_bytes: bytes, dimension: int, length: float) -> Basis:
    from scipy.linalg import solve_triangular

    # Pivoted Cholesky, a column at a time: LAPACK's would need the whole B × B matrix.
    points = np.frombuffer(points_bytes).reshape(-1, dimension).copy()
    factor = np.zeros((min(len(points), MAX_RANK), len(points)))
    residuals = np.ones(len(points))
    chosen: list[int] = []
    while len(chosen) < len(factor) and residuals.max() > RESIDUAL_TOLERANCE:
        pivot, rank = int(residuals.argmax()), len(chosen)
        column = np.exp(-0.5 * squared_distances(points[[pivot]], points)[0] / length**2)
        factor[rank] = (column - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(residuals[pivot])
        residuals -= factor[rank] ** 2
        chosen.append(pivot)
    at_design = np.ascontiguousarray(factor[: len(chosen)].T)
    inverse = solve_triangular(at_design[chosen], np.eye(len(chosen)), lower=True)
    exponents = np.empty((len(chosen), dimension + 2))
    for centre, row in zip(points[chosen], exponents, strict=True):
        write_exponents(centre, length, row)
    return Basis(length, points[chosen], np.ascontiguousarray(inverse), at_design, exponents)


def design_basis(points: Floats, length: float) -> Basis:
    """The basis for (B, P) points of the unit box. Smooth kernels need few features."""
    return _basis(points.tobytes(), points.shape[1], length)
