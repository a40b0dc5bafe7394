"""Orthonormal features for the span of a squared-exponential kernel at the design points."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numeric import Floats, squared_distances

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

    def correlations(self, points: Floats) -> Floats:
        """(r, n) between the pivots and n `lifted` points."""
        result = self.exponents @ points
        return np.exp(result, out=result)


def lifted(points: Floats) -> Floats:
    """(n, P) points to (P + 2, n), so that squared distances to them are one matrix product."""
    result = np.ones((points.shape[1] + 2, len(points)))
    centred = np.subtract(points.T, 0.5, out=result[:-2])
    np.einsum("pn,pn->n", centred, centred, out=result[-1])
    return result


def exponent_rows(centres: Floats, length: float) -> Floats:
    """The other factor of that product, for kernels at these (r, P) centres."""
    centred = centres - 0.5
    rows = np.full((len(centres), centres.shape[1] + 2), -0.5)
    rows[:, :-2], rows[:, -2] = centred, -0.5 * (centred * centred).sum(axis=1)
    return rows / length**2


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
    exponents = exponent_rows(points[chosen], length)
    return Basis(length, points[chosen], np.ascontiguousarray(inverse), at_design, exponents)


def design_basis(points: Floats, length: float) -> Basis:
    """The basis for (B, P) points of the unit box. Smooth kernels need few features."""
    return _basis(points.tobytes(), points.shape[1], length)
