"""Fit each solution's constant mean and squared-exponential kernel by marginal likelihood."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...support.numeric import Floats, squared_distances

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
        fit[:, rows] = _search(_spectra(points.tobytes(), key), losses[rows], levels[rows])
    return Hyperparameters(fit[0], fit[1], fit[2])


def _search(spectra: _Spectra, losses: Floats, levels: Floats) -> Hyperparameters:
    """For g solutions with one noise pattern. The tables are (lengths, g, amplitudes)."""
    centres, scales = losses.mean(axis=1), np.sqrt(levels)
    projected = ((losses - centres[:, None]) / scales[:, None]) @ spectra.projections
    with_ones = (projected * spectra.ones[:, None]) @ spectra.weights
    constants = with_ones / spectra.ones_norms[:, None]
    deviances = projected**2 @ spectra.weights - constants * with_ones
    deviances += spectra.log_determinants[:, None]
    best = deviances.swapaxes(0, 1).reshape(len(losses), -1).argmin(axis=1)
    length, ratio = np.divmod(best, len(_SIGNAL_TO_NOISE))
    constant = centres + scales * constants[length, np.arange(len(losses)), ratio]
    return Hyperparameters(constant, levels * _SIGNAL_TO_NOISE[ratio], spectra.lengths[length])
