"""A Gaussian process for each solution's loss: a constant, a smooth part and a rough part.

    K(θ, θ') = constant + smooth · exp(−d² / (2 length²)) + rough · exp(−d / ROUGH_LENGTH)

The rough part is what lets runs at one point overrule what its neighbours suggest.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled, compiled_inline
from ...support.fast.elimination import eliminate_wide
from ...support.fast.functions import exp
from ...support.numeric import Floats, Ints, average, squared_distances
from .evidence import Data

ROUGH_LENGTH = 0.2
JITTER = 1e-10
_FARTHEST = 48.0
"""Smaller correlations than exp(−this) would only slow the products down."""

Amplitudes = tuple[float, float, float]


class Kernel(NamedTuple):
    length: float
    constant: Floats
    smooth: Floats
    rough: Floats
    """Like the two above, (k,) amplitudes."""


class AtSites(NamedTuple):
    means: Floats
    variances: Floats
    """Like `means`, (k, S)."""
    covariances: Floats
    """(k, A, S)."""


@compiled
def correlations(left: Floats, right: Floats, length: float) -> tuple[Floats, Floats]:
    """The smooth and the rough part's, between (n, P) and (m, P) points."""
    smooth, rate = squared_distances(left, right), 0.5 / length**2
    rough = np.empty(smooth.shape)
    first, second = smooth.ravel(), rough.ravel()
    for n in range(len(first)):
        second[n] = exp(-min(math.sqrt(first[n]) * (1.0 / ROUGH_LENGTH), _FARTHEST))
    for n in range(len(first)):
        first[n] = exp(-min(rate * first[n], _FARTHEST))
    return smooth, rough


@compiled_inline
def write_covariances(
    target: Floats, both: tuple[Floats, Floats], row: int, amplitudes: Amplitudes
) -> None:
    """K for one row of the smooth and the rough correlations."""
    smooth, rough = both
    constant, of_smooth, of_rough = amplitudes
    for n in range(smooth.shape[1]):
        target[n] = constant + of_smooth * smooth[row, n] + of_rough * rough[row, n]


def condition(
    solutions: Ints, sample: Data, kernel: Kernel, sites: Floats, posterior: AtSites
) -> None:
    """Write these solutions' posteriors at S sites, of which the first A are candidates."""
    n_candidates = posterior.covariances.shape[1]
    # Solutions have most of their data at the same design points, so those are correlated once.
    in_use = np.zeros(len(sample.design) + 1, dtype=bool)
    in_use[sample.columns[solutions]] = True
    shared = np.concatenate([sites[:n_candidates], sample.design[in_use[:-1]]])
    rows = in_use.cumsum() + (n_candidates - 1)
    from_shared = correlations(shared, sites, kernel.length)
    _condition(solutions, sample, kernel, sites, from_shared, rows, posterior)


@compiled
def _condition(
    solutions: Ints,
    sample: Data,
    kernel: Kernel,
    sites: Floats,
    from_shared: tuple[Floats, Floats],
    rows: Ints,
    posterior: AtSites,
) -> None:
    """The matrix has a row and a column for each datum, then the losses', then the sites'."""
    n_candidates = posterior.covariances.shape[1]
    for i in solutions:
        size, amplitudes = sample.sizes[i], (kernel.constant[i], kernel.smooth[i], kernel.rough[i])
        data, first = sample.points[i, :size], size + 1
        matrix = np.zeros((first + n_candidates, first + len(sites)))
        among_data = correlations(data, data, kernel.length)
        centre = average(sample.losses[i, :size])
        for n, column in enumerate(sample.columns[i, :size]):
            write_covariances(matrix[n], among_data, n, amplitudes)
            matrix[n, n] += max(sample.noise[i, n], JITTER * matrix[n, n])
            matrix[n, size] = sample.losses[i, n] - centre
            both = (
                from_shared if column >= 0 else correlations(data[n : n + 1], sites, kernel.length)
            )
            write_covariances(matrix[n, first:], both, rows[column] * (column >= 0), amplitudes)
        for a in range(n_candidates):
            write_covariances(matrix[first + a, first:], from_shared, a, amplitudes)
        eliminate_wide(matrix, size)
        _read_off(matrix, size, centre, amplitudes[0] + amplitudes[1] + amplitudes[2], posterior, i)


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
