"""Orthonormal features for the span of a squared-exponential kernel at the design points."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Floats, squared_distances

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
    by_feature: Floats
    """(r, B): its transpose."""
    exponents: Floats
    """(r, P + 2): times lifted points, these give −|pivot − θ|² / (2 length²)."""


@compiled
def lift(rows: Floats, start: int, lower: Floats, widths: Floats, lifted: Floats) -> None:
    """Write (P, n) values of θ, from `start` on, so that distances to them are a matrix product."""
    size = min(rows.shape[1] - start, lifted.shape[1])
    for n in range(size):
        lifted[-2, n], lifted[-1, n] = 1.0, 0.0
    for p in range(len(rows)):
        row, low, scale = rows[p, start:], lower[p], 1.0 / widths[p]
        for n in range(size):
            lifted[p, n] = (row[n] - low) * scale - 0.5
        for n in range(size):
            lifted[-1, n] += lifted[p, n] ** 2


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
    tables = np.ascontiguousarray(inverse), at_design, at_design.T.copy(), exponents
    return Basis(length, points[chosen], *tables)


def design_basis(points: Floats, length: float) -> Basis:
    """The basis for (B, P) points of the unit box. Smooth kernels need few features."""
    return _basis(points.tobytes(), points.shape[1], length)
