"""Fit each solution's constant mean and squared-exponential kernel by marginal likelihood."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints, squared_distances

MAX_FITTED_POINTS = 200
_LENGTHS = 0.1 * 1.5 ** np.arange(10)
_SIGNAL_TO_NOISE = np.logspace(-2, 7, 37)


class Hyperparameters(NamedTuple):
    """One value per solution: K(θ, θ') = amplitude · exp(−|θ − θ'|² / (2 length²))."""

    constants: Floats
    amplitudes: Floats
    lengths: Floats


class _Spectra(NamedTuple):
    """What the likelihood needs of one design and noise pattern, for every length and amplitude."""

    lengths: Floats
    projections: Floats
    """(lengths, n, n): a row times one of these is in the whitened correlations' eigenbasis."""
    ones: Floats
    """(lengths, n)."""
    weights: Floats
    """(lengths, n, amplitudes): the inverse variance along each eigenvector."""
    ones_norms: Floats
    log_determinants: Floats


@lru_cache(maxsize=12)
def _spectra(points_bytes: bytes, pattern_bytes: bytes) -> _Spectra:
    whitening = np.frombuffer(pattern_bytes) ** -0.5
    points = np.frombuffer(points_bytes).reshape(len(whitening), -1).copy()
    # Distances in the unit box grow with the root of the dimension.
    lengths = _LENGTHS * np.sqrt(points.shape[1] / 2)
    correlations = np.exp(-0.5 * squared_distances(points, points) / lengths[:, None, None] ** 2)
    values, vectors = np.linalg.eigh(correlations * np.outer(whitening, whitening))
    projections = np.ascontiguousarray(vectors * whitening[:, None])
    ones = projections.sum(axis=1)
    weights = 1 / (1 + _SIGNAL_TO_NOISE * values.clip(0)[:, :, None])
    norms, log_determinants = (ones[:, None] ** 2 @ weights)[:, 0], -np.log(weights).sum(axis=1)
    return _Spectra(lengths, projections, ones, weights, norms, log_determinants)


def fit_kernels(points: Floats, losses: Floats, noise: Floats) -> Hyperparameters:
    """Search a grid of lengths and amplitudes; the best constant has a closed form.

    Args:
        points: (n, P) in the unit box.
        losses: (k, n) sample means.
        noise: (k, n) variances of those means.
    """
    levels = noise.mean(axis=1)
    patterns = np.maximum(noise / levels[:, None], 1e-4).round(10)
    sharing: dict[bytes, list[int]] = {}
    for i, pattern in enumerate(patterns):
        sharing.setdefault(pattern.tobytes(), []).append(i)
    fit = np.empty((3, len(losses)))
    for key, rows in sharing.items():
        _search(
            _spectra(points.tobytes(), key),
            np.array(rows),
            np.ascontiguousarray(losses),
            levels,
            fit,
        )
    return Hyperparameters(fit[0], fit[1], fit[2])


@compiled
def _search(spectra: _Spectra, rows: Ints, losses: Floats, levels: Floats, fit: Floats) -> None:
    """Write these solutions' columns of `fit`, which has the rows of `Hyperparameters`."""
    standard, least = np.empty((len(rows), losses.shape[1])), np.full(len(rows), np.inf)
    for g, i in enumerate(rows):
        centre, scale = losses[i].mean(), math.sqrt(levels[i])
        for n in range(losses.shape[1]):
            standard[g, n] = (losses[i, n] - centre) / scale
    for choice, length in enumerate(spectra.lengths):
        squares = np.dot(standard, spectra.projections[choice])
        along_ones = np.empty_like(squares)
        for g in range(len(rows)):
            for n in range(squares.shape[1]):
                along_ones[g, n] = squares[g, n] * spectra.ones[choice, n]
                squares[g, n] = squares[g, n] ** 2
        with_ones = np.dot(along_ones, spectra.weights[choice])
        deviances = np.dot(squares, spectra.weights[choice])
        for g, i in enumerate(rows):
            for a, ratio in enumerate(_SIGNAL_TO_NOISE):
                constant = with_ones[g, a] / spectra.ones_norms[choice, a]
                deviance = (
                    deviances[g, a]
                    - constant * with_ones[g, a]
                    + spectra.log_determinants[choice, a]
                )
                if deviance < least[g] or choice == a == 0:
                    least[g] = deviance
                    fit[0, i] = constant
                    fit[1, i] = levels[i] * ratio
                    fit[2, i] = length
    for i in rows:
        fit[0, i] = losses[i].mean() + math.sqrt(levels[i]) * fit[0, i]
