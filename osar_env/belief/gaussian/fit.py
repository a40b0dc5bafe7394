"""The hyperparameters of `kernel.py`: one shared length, and each solution's amplitudes.

The length is the likeliest on a grid. Amplitudes are posterior means, not modes, so a rough part
that the data cannot rule out stays in the model and keeps the confidence honest.
"""

import math

import numpy as np

from ...support.fast.compiling import compiled
from ...support.fast.elimination import eliminate
from ...support.numeric import Floats, average
from .evidence import Data
from .kernel import JITTER, Kernel, correlations, write_covariances

_LENGTHS = np.array([0.12, 0.3, 0.7, 1.6])
_TRIAL_MULTIPLES = np.array([1.0, 5.0])
_SMOOTH_MULTIPLES = np.array([0.3, 1.3, 5.0])
_ROUGH_STEPS = np.linspace(0.0, 1.0, 5)
_VAGUE = 100.0
"""The constant's variance, over the solution's variance across θ."""
_UNSHARED = 0.2
"""The prior chance that a solution is not as rough as the others."""


def fit_gaussian_process(sample: Data, limit: int) -> Kernel:
    """The length and the (k, 3) amplitudes, from each solution's first `limit` data."""
    sample = sample._replace(sizes=np.minimum(sample.sizes, limit))
    signals, finest = _signals(sample)

    def fits(length: float, multiples: Floats, roughs: Floats) -> tuple[Floats, Floats]:
        shape = len(signals), roughs.shape[1], len(multiples)
        smooths, found = np.outer(signals, multiples), np.empty(shape)
        _write_log_likelihoods(sample, length, _VAGUE * signals, smooths, roughs, found)
        return smooths, found

    lengths = _LENGTHS * math.sqrt(sample.points.shape[2] / 2)
    slight = np.minimum(0.01 * signals, finest)[:, None]
    support = [fits(length, _TRIAL_MULTIPLES, slight)[1].max(axis=2).sum() for length in lengths]
    length = lengths[np.argmax(support)]

    lowest = 0.01 * np.minimum(finest, signals)[:, None]
    roughs = lowest * (signals[:, None] / lowest) ** _ROUGH_STEPS
    options, found = fits(length, _SMOOTH_MULTIPLES, roughs)
    weights = _normalised(found)
    smooths = (weights * options[:, None]).sum(axis=2)
    evidence = found.max(axis=2) - np.log(weights.max(axis=2))
    prior = _UNSHARED / len(_ROUGH_STEPS) + (1.0 - _UNSHARED) * _normalised(evidence.sum(axis=0))
    weights = _normalised(evidence + np.log(prior))
    amplitudes = _VAGUE * signals, (weights * smooths).sum(axis=1), (weights * roughs).sum(axis=1)
    return Kernel(length, *amplitudes)


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _signals(sample: Data) -> tuple[Floats, Floats]:
    """Each solution's variance over θ, borrowing from the others, and its smallest noise."""
    sizes = sample.sizes
    used = np.arange(sample.losses.shape[1]) < sizes[:, None]
    typical, centres = ((used * x).sum(axis=1) / sizes for x in (sample.noise, sample.losses))
    spreads = (used * (sample.losses - centres[:, None]) ** 2).sum(axis=1) / sizes
    signals = np.maximum(spreads - typical, 0.0) + typical / np.sqrt(sizes)
    signals += 4.0 * (signals.mean() - signals) / (4.0 + sizes**2 / 4.0)
    return signals, np.where(used, sample.noise, np.inf).min(axis=1)


@compiled
def _write_log_likelihoods(
    sample: Data, length: float, constants: Floats, smooths: Floats, roughs: Floats, found: Floats
) -> None:
    """Fill `found`, (k, R, S), for (k, R) rough amplitudes and (k, S) smooth ones.

    `smooths` come as variances among the data, and are turned into amplitudes in place.
    """
    for i, size in enumerate(sample.sizes):
        both = correlations(sample.points[i, :size], sample.points[i, :size], length)
        matrix, centre = np.empty((size, size + 1)), average(sample.losses[i, :size])
        variation = max(1.0 - average(both[0].ravel()), 0.01)
        for s in range(smooths.shape[1]):
            smooths[i, s] /= variation
            for r in range(roughs.shape[1]):
                for n in range(size):
                    write_covariances(
                        matrix[n], both, n, (constants[i], smooths[i, s], roughs[i, r])
                    )
                    matrix[n, n] += max(sample.noise[i, n], JITTER * matrix[n, n])
                    matrix[n, size] = sample.losses[i, n] - centre
                eliminate(matrix, size, size + 1)
                found[i, r, s] = 0.0
                for n in range(size):
                    found[i, r, s] += math.log(matrix[n, n]) - 0.5 * matrix[n, size] ** 2
