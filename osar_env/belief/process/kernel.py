"""A Gaussian process for each solution's loss: a constant, a smooth part and a rough part.

    K(θ, θ') = constant + smooth · exp(−d² / (2 length²)) + rough · exp(−d / ROUGH_LENGTH)

The rough part is what lets runs at one point overrule what its neighbours suggest.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numeric import Floats, Ints, compiled, squared_distances
from .evidence import Sample

ROUGH_LENGTH = 0.2
CONSTANT, SMOOTH, ROUGH = 0, 1, 2
JITTER = 1e-10


class Kernel(NamedTuple):
    length: float
    amplitudes: Floats
    """(k, 3)."""


class AtSites(NamedTuple):
    means: Floats
    variances: Floats
    """Like `means`, (k, S)."""
    covariances: Floats
    """(k, A, S)."""


@compiled
def _decay(x: float) -> float:
    """exp(−x) for x ≥ 0, to 1e-13. Unlike the library's, this one is vectorised by the compiler."""
    t = max(-x, -48.0) / 128.0
    y = 1.0 + t * (1 / 10 + t * (1 / 110 + t / 1320))
    y = 1.0 + t * (1 / 5 + t * (1 / 30 + t * (1 / 210 + t * (1 / 1680 + t * y * (1 / 15120)))))
    y = 1.0 + t * (1.0 + t * (1 / 2 + t * (1 / 6 + t * y * (1 / 24))))
    for _ in range(7):
        y *= y
    return y


@compiled
def kernel_matrix(distances: Floats, length: float, amplitudes: Floats) -> Floats:
    """K from a matrix of squared distances."""
    flat, result = distances.ravel(), np.empty(distances.size)
    constant, smooth, rough = amplitudes[CONSTANT], amplitudes[SMOOTH], amplitudes[ROUGH]
    rate = 0.5 / length**2
    for n in range(len(flat)):
        result[n] = (
            constant
            + smooth * _decay(rate * flat[n])
            + rough * _decay(math.sqrt(flat[n]) * (1.0 / ROUGH_LENGTH))
        )
    return result.reshape(distances.shape)


@compiled
def factorise(matrix: Floats) -> None:
    """Cholesky, in place, in the lower triangle. Rows past the square are solved against it."""
    size = matrix.shape[1]
    for column in range(size):
        pivot_row = matrix[column]
        total = 0.0
        for m in range(column):
            total += pivot_row[m] ** 2
        pivot_row[column] = math.sqrt(max(pivot_row[column] - total, 1e-14 * pivot_row[column]))
        scale = 1.0 / pivot_row[column]
        for row in range(column + 1, len(matrix)):
            total = 0.0
            for m in range(column):
                total += matrix[row, m] * pivot_row[m]
            matrix[row, column] = (matrix[row, column] - total) * scale


@compiled
def _inverse_factor(matrix: Floats) -> Floats:
    factorise(matrix)
    inverse = np.zeros_like(matrix)
    for row in range(len(matrix)):
        target = inverse[row]
        target[row] = 1.0
        for earlier in range(row):
            weight, source = matrix[row, earlier], inverse[earlier]
            for column in range(earlier + 1):
                target[column] -= weight * source[column]
        for column in range(row + 1):
            target[column] /= matrix[row, row]
    return inverse


@compiled
def condition(
    solutions: Ints, sample: Sample, kernel: Kernel, sites: Floats, posterior: AtSites
) -> None:
    """Write these solutions' posteriors at S sites, of which the first A are candidates."""
    sizes, points, losses, noise = sample.sizes, sample.points, sample.losses, sample.noise
    (length, amplitudes), (means, variances, covariances) = kernel, posterior
    n_candidates = covariances.shape[1]
    between_sites = squared_distances(sites[:n_candidates], sites)
    for i in solutions:
        size, prior_variance = sizes[i], amplitudes[i].sum()
        data = points[i, :size]
        gram = kernel_matrix(squared_distances(data, data), length, amplitudes[i])
        for n in range(size):
            gram[n, n] += max(noise[i, n], JITTER * prior_variance)
        inverse = _inverse_factor(gram)
        explained = inverse @ kernel_matrix(squared_distances(data, sites), length, amplitudes[i])
        centre = losses[i, :size].mean()
        means[i] = centre + (inverse @ (losses[i, :size] - centre)) @ explained
        variances[i] = prior_variance
        for n in range(size):
            for s in range(len(sites)):
                variances[i, s] -= explained[n, s] ** 2
        for s in range(len(sites)):
            variances[i, s] = max(variances[i, s], 0.01 * JITTER * prior_variance)
        prior = kernel_matrix(between_sites, length, amplitudes[i])
        lost = np.ascontiguousarray(explained[:, :n_candidates]).T @ explained
        for a in range(n_candidates):
            for s in range(len(sites)):
                covariances[i, a, s] = prior[a, s] - lost[a, s]


@compiled
def observe(
    means: Floats, variances: Floats, covariance: Floats, candidate: int, loss: float, noise: float
) -> None:
    """A rank-one update of one solution's posterior for a mean loss seen at a candidate."""
    column = covariance[candidate].copy()
    scale = 1.0 / (variances[candidate] + max(noise, 1e-6 * variances[candidate]))
    step = (loss - means[candidate]) * scale
    for s in range(len(means)):
        means[s] += column[s] * step
        variances[s] = max(variances[s] - column[s] ** 2 * scale, 1e-7 * variances[s])
    for a in range(len(covariance)):
        weight = column[a] * scale
        for s in range(len(means)):
            covariance[a, s] -= weight * column[s]
