"""Fit each solution's constant mean and squared-exponential kernel by marginal likelihood."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numeric import Floats, squared_distances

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
    """(lengths, n, n): into the eigenbasis of the whitened correlation matrix."""
    ones: Floats
    weights: Floats
    """(lengths, amplitudes, n): the inverse variance along each eigenvector."""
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
    projections = np.ascontiguousarray(vectors.transpose(0, 2, 1) * whitening)
    ones = projections.sum(axis=2, keepdims=True)
    weights = 1 / (1 + _SIGNAL_TO_NOISE[:, None] * values.clip(0)[:, None, :])
    log_determinants = -np.log(weights).sum(axis=2, keepdims=True)
    return _Spectra(lengths, projections, ones, weights, weights @ ones**2, log_determinants)


def fit_kernels(points: Floats, losses: Floats, noise: Floats) -> Hyperparameters:
    """Search a grid of lengths and amplitudes; the best constant has a closed form.

    Args:
        points: (n, P) in the unit box.
        losses: (k, n) sample means.
        noise: (k, n) variances of those means.
    """
    levels, centres = noise.mean(axis=1), losses.mean(axis=1)
    patterns = (noise / levels[:, None]).clip(1e-4).round(10)
    sharing: dict[bytes, list[int]] = {}
    for i, pattern in enumerate(patterns):
        sharing.setdefault(pattern.tobytes(), []).append(i)
    fit = Hyperparameters(*np.empty((3, len(losses))))
    for key, rows in sharing.items():
        spectra = _spectra(points.tobytes(), key)
        scales = np.sqrt(levels[rows])
        projected = spectra.projections @ ((losses[rows].T - centres[rows]) / scales)
        with_ones = spectra.weights @ (projected * spectra.ones)
        constants = with_ones / spectra.ones_norms
        deviances = spectra.weights @ projected**2 - constants * with_ones
        best = (deviances + spectra.log_determinants).reshape(-1, len(rows)).argmin(axis=0)
        length, ratio = np.divmod(best, len(_SIGNAL_TO_NOISE))
        fit.constants[rows] = centres[rows] + scales * constants[length, ratio, range(len(rows))]
        fit.amplitudes[rows] = levels[rows] * _SIGNAL_TO_NOISE[ratio]
        fit.lengths[rows] = spectra.lengths[length]
    return fit
