"""A Gaussian process for each solution's loss: a constant, a smooth part and a rough part.

    K(θ, θ') = constant + smooth · exp(−d² / (2 length²)) + rough · exp(−d / ROUGH_LENGTH)

The rough part is what lets runs at one point overrule what its neighbours suggest.
"""

import math
from typing import NamedTuple

import numpy as np

from ...fast.elimination import eliminate, workspace
from ...fast.functions import exp
from ...numeric import Floats, Ints, compiled, compiled_inline, squared_distances
from .evidence import Sample

ROUGH_LENGTH = 0.2
CONSTANT, SMOOTH, ROUGH = 0, 1, 2
JITTER = 1e-10
_FARTHEST = 48.0
"""Smaller correlations than exp(−this) would only slow the products down."""

Amplitudes = tuple[float, float, float]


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
def smooth_correlations(distances: Floats, length: float) -> Floats:
    """From a matrix of squared distances."""
    flat, result, rate = distances.ravel(), np.empty(distances.size), 0.5 / length**2
    for n in range(len(flat)):
        result[n] = exp(-min(rate * flat[n], _FARTHEST))
    return result.reshape(distances.shape)


@compiled
def rough_correlations(distances: Floats) -> Floats:
    flat, result = distances.ravel(), np.empty(distances.size)
    for n in range(len(flat)):
        result[n] = exp(-min(math.sqrt(flat[n]) * (1.0 / ROUGH_LENGTH), _FARTHEST))
    return result.reshape(distances.shape)


@compiled
def _correlations(left: Floats, right: Floats, length: float) -> tuple[Floats, Floats]:
    distances = squared_distances(left, right)
    return smooth_correlations(distances, length), rough_correlations(distances)


@compiled_inline
def write_covariances(
    target: Floats, correlations: tuple[Floats, Floats], row: int, amplitudes: Amplitudes
) -> None:
    """K for one row of the smooth and the rough correlations."""
    smooth, rough = correlations
    constant, of_smooth, of_rough = amplitudes
    for n in range(smooth.shape[1]):
        target[n] = constant + of_smooth * smooth[row, n] + of_rough * rough[row, n]


@compiled
def _design_in_use(solutions: Ints, sample: Sample) -> tuple[Floats, Ints]:
    """The design points that these solutions have data at, and each design point's row there."""
    rows, used = np.full(sample.columns.max() + 1, -1), 0
    points = np.empty((len(rows), sample.points.shape[2]))
    for i in solutions:
        for n in range(sample.sizes[i]):
            column = sample.columns[i, n]
            if column >= 0 and rows[column] < 0:
                for p in range(points.shape[1]):
                    points[used, p] = sample.points[i, n, p]
                rows[column], used = used, used + 1
    return points[:used], rows


@compiled
def condition(
    solutions: Ints, sample: Sample, kernel: Kernel, sites: Floats, posterior: AtSites
) -> None:
    """Write these solutions' posteriors at S sites, of which the first A are candidates.

    The matrix has a row and a column for each datum, then one for the losses, then the sites'.
    """
    length, n_candidates = kernel.length, posterior.covariances.shape[1]
    design, rows = _design_in_use(solutions, sample)
    from_design = _correlations(design, sites, length)
    from_candidates = _correlations(sites[:n_candidates], sites, length)
    most = sample.sizes.max() + 1
    matrix = workspace(most + n_candidates, most + len(sites))
    for i in solutions:
        size, parts = sample.sizes[i], kernel.amplitudes[i]
        amplitudes, first = (parts[CONSTANT], parts[SMOOTH], parts[ROUGH]), size + 1
        data, columns = sample.points[i, :size], sample.columns[i, :size]
        among_data, centre = _correlations(data, data, length), sample.losses[i, :size].mean()
        from_past, past = _correlations(data[columns < 0], sites, length), 0
        for n in range(size):
            write_covariances(matrix[n], among_data, n, amplitudes)
            matrix[n, n] += max(sample.noise[i, n], JITTER * matrix[n, n])
            matrix[n, size] = sample.losses[i, n] - centre
            if columns[n] >= 0:
                write_covariances(matrix[n, first:], from_design, rows[columns[n]], amplitudes)
            else:
                write_covariances(matrix[n, first:], from_past, past, amplitudes)
                past += 1
        matrix[size] = 0.0
        for a in range(n_candidates):
            write_covariances(matrix[first + a, first:], from_candidates, a, amplitudes)
        eliminate(matrix[: first + n_candidates], size, first + len(sites))
        _read_off(matrix, size, centre, parts.sum(), posterior, i)


@compiled
def _read_off(
    matrix: Floats, size: int, centre: float, prior_variance: float, posterior: AtSites, i: int
) -> None:
    means, variances, first = posterior.means[i], posterior.variances[i], size + 1
    covariances, fitted = posterior.covariances[i], matrix[size, first:]
    for s in range(len(means)):
        means[s], variances[s] = centre - fitted[s], prior_variance
    for n in range(size):
        explained = matrix[n, first:]
        for s in range(len(means)):
            variances[s] -= explained[s] ** 2
    for s in range(len(means)):
        variances[s] = max(variances[s], 0.01 * JITTER * prior_variance)
    for a in range(len(covariances)):
        left = matrix[first + a, first:]
        for s in range(len(means)):
            covariances[a, s] = left[s]
        for other in range(a):
            covariances[a, other] = covariances[other, a]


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
