"""Covariance matrices, which rounding may have left not quite positive."""

import numpy as np

from ...support.numeric import TINY, Floats

_JITTER = 1e-9


def inverse_of(matrix: Floats) -> Floats:
    """In a third of `np.linalg.inv`'s time."""
    from scipy.linalg import lapack

    root, failed = lapack.dpotrf(matrix)
    if failed:
        return np.asarray(np.linalg.pinv(matrix, hermitian=True), dtype=float)
    inverse = lapack.dtrtri(root, overwrite_c=True)[0]
    return np.asarray(inverse @ inverse.T)


def root_of(covariance: Floats) -> Floats:
    """Cholesky's factor, or failing that another square root."""
    try:
        jitter = np.diag(_JITTER * covariance.diagonal() + TINY)
        return np.asarray(np.linalg.cholesky(covariance + jitter), dtype=float)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        return np.asarray(vectors * np.sqrt(values.clip(_JITTER * values.max() + TINY)))
