"""The hyperparameters of `kernel.py`: one shared length, and each solution's amplitudes.

The length is the likeliest on a grid. Amplitudes are posterior means, not modes, so a rough part
that the data cannot rule out stays in the model and keeps the confidence honest.
"""

import math

import numpy as np

from ...fast.elimination import eliminate, workspace
from ...numeric import Floats, compiled, squared_distances
from .evidence import Sample
from .kernel import (
    CONSTANT,
    JITTER,
    ROUGH,
    SMOOTH,
    Amplitudes,
    Kernel,
    rough_correlations,
    smooth_correlations,
    write_covariances,
)

_LENGTHS = np.array([0.12, 0.3, 0.7, 1.6])
_TRIAL_MULTIPLES = np.array([1.0, 5.0])
_SMOOTH_MULTIPLES = np.array([0.3, 1.3, 5.0])
_ROUGH_LEVELS = 5
_UNSHARED = 0.2
"""The prior chance that a solution is not as rough as the others."""


@compiled
def fit_process(sample: Sample, limit: int) -> Kernel:
    """The length and the (k, 3) amplitudes, from each solution's first `limit` data."""
    sizes = np.minimum(sample.sizes, limit)
    lengths = _LENGTHS * math.sqrt(sample.points.shape[2] / 2)
    length, amplitudes = _fit(sizes, sample.points, sample.losses, sample.noise, lengths)
    return Kernel(length, amplitudes)


@compiled
def _log_likelihood(
    correlations: tuple[Floats, Floats],
    amplitudes: Amplitudes,
    residuals: Floats,
    noise: Floats,
    matrix: Floats,
) -> float:
    size = len(residuals)
    for n in range(size):
        write_covariances(matrix[n], correlations, n, amplitudes)
        matrix[n, n] += max(noise[n], JITTER * matrix[n, n])
        matrix[n, size] = residuals[n]
    eliminate(matrix[:size], size, size + 1)
    total, product = 0.0, 1.0
    for n in range(size):
        total, product = total - 0.5 * matrix[n, size] ** 2, product * matrix[n, n]
        if not 1e-100 < product < 1e100:  # A logarithm for each would take a tenth of the time.
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@compiled
def _variation(correlations: Floats) -> float:
    """How much of a unit amplitude shows as variance among the data."""
    flat, total = correlations.ravel(), 0.0
    for n in range(len(flat)):
        total += flat[n]
    return max(1.0 - total / len(flat), 0.01)


@compiled
def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


@compiled
def _signals(sizes: Floats, losses: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each solution's variance over θ, borrowing from the others, and its smallest noise."""
    signals, finest = np.empty(len(sizes)), np.empty(len(sizes))
    for i, size in enumerate(sizes):
        typical = noise[i, :size].mean()
        signals[i] = max(losses[i, :size].var() - typical, 0.0) + typical / math.sqrt(size)
        finest[i] = noise[i, :size].min()
    pooled = signals.mean()
    for i, size in enumerate(sizes):
        signals[i] += 4.0 * (pooled - signals[i]) / (4.0 + size**2 / 4.0)
    return signals, finest


@compiled
def _fit(
    sizes: Floats, points: Floats, losses: Floats, noise: Floats, lengths: Floats
) -> tuple[float, Floats]:
    n_solutions = len(sizes)
    signals, finest = _signals(sizes, losses, noise)
    matrix = workspace(sizes.max(), sizes.max() + 1)
    residuals = [losses[i, :n] - losses[i, :n].mean() for i, n in enumerate(sizes)]
    distances = [squared_distances(points[i, :n], points[i, :n]) for i, n in enumerate(sizes)]
    roughs = [rough_correlations(among) for among in distances]

    support = np.zeros(len(lengths))
    for i in range(n_solutions):
        for choice, length in enumerate(lengths):
            smooth = smooth_correlations(distances[i], length)
            matched = signals[i] / _variation(smooth)
            best = -np.inf
            for multiple in _TRIAL_MULTIPLES:
                trial = (100.0 * signals[i], multiple * matched, min(0.01 * signals[i], finest[i]))
                fit = _log_likelihood((smooth, roughs[i]), trial, residuals[i], noise[i], matrix)
                best = max(best, fit)
            support[choice] += best
    length = lengths[np.argmax(support)]

    smooths = np.empty((n_solutions, _ROUGH_LEVELS))
    levels, evidence = np.empty_like(smooths), np.empty_like(smooths)
    fits = np.empty(len(_SMOOTH_MULTIPLES))
    for i in range(n_solutions):
        smooth = smooth_correlations(distances[i], length)
        options = _SMOOTH_MULTIPLES * signals[i] / _variation(smooth)
        lowest = 0.01 * min(finest[i], signals[i])
        for level in range(_ROUGH_LEVELS):
            levels[i, level] = lowest * (signals[i] / lowest) ** (level / (_ROUGH_LEVELS - 1))
            for choice, option in enumerate(options):
                trial = (100.0 * signals[i], option, levels[i, level])
                fits[choice] = _log_likelihood(
                    (smooth, roughs[i]), trial, residuals[i], noise[i], matrix
                )
            weights = _normalised(fits)
            smooths[i, level] = (weights * options).sum()
            evidence[i, level] = fits.max() - math.log(weights.max())

    prior = _UNSHARED / _ROUGH_LEVELS + (1.0 - _UNSHARED) * _normalised(evidence.sum(axis=0))
    amplitudes = np.empty((n_solutions, 3))
    for i in range(n_solutions):
        weights = _normalised(evidence[i] + np.log(prior))
        amplitudes[i, CONSTANT] = 100.0 * signals[i]
        amplitudes[i, SMOOTH] = (weights * smooths[i]).sum()
        amplitudes[i, ROUGH] = (weights * levels[i]).sum()
    return length, amplitudes
