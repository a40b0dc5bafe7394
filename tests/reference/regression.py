"""The paper's closed forms for kernel regression."""

import numpy as np
from scipy.spatial.distance import cdist


def gram(left, right, amplitude, length):
    return amplitude * np.exp(-cdist(left, right, "sqeuclidean") / (2 * length**2))


def ridge(points, means, noise, constant, amplitude, length):
    """Equation KRR."""
    matrix = gram(points, points, amplitude, length)
    return constant + matrix @ np.linalg.solve(matrix + np.diag(noise), means - constant)


def nystrom(centres, points, means, noise, constant, amplitude, length, targets):
    """Proposition 3, as the least-squares problem whose normal equations it states."""
    values, vectors = np.linalg.eigh(gram(centres, centres, amplitude, length))
    kept = values > 1e-13 * values.max()
    whiten = vectors[:, kept] / np.sqrt(values[kept])
    scale = noise**-0.5
    rows = np.vstack(
        [scale[:, None] * gram(points, centres, amplitude, length) @ whiten, np.eye(kept.sum())]
    )
    weights = np.linalg.lstsq(rows, np.r_[scale * (means - constant), np.zeros(kept.sum())])[0]
    return constant + gram(targets, centres, amplitude, length) @ whiten @ weights
