"""A weighted sample that stands for very many rows."""

import numpy as np

from ..support.numeric import TINY, Floats, Ints

MOST_ROWS = 1000
_MOST_MATCHED = 12
"""With up to this many columns, their products are matched too, and not only their squares."""
_NEWTON_STEPS, _RIDGE = 8, 1e-6


def thinned(rows: Floats, counts: Floats) -> tuple[Ints, Floats]:
    """Which of the sorted (n, d) rows are kept, and how many each stands for.

    Rows far from the middle are likelier to be kept, and count for less. The counts are then
    tilted until the sample has the means and the covariances of all.
    """
    if len(rows) <= MOST_ROWS:
        return np.arange(len(rows)), counts
    shares, size = counts / counts.sum(), rows.shape[1]
    offsets = rows - rows[0]
    offsets -= shares @ offsets
    scores = offsets / np.sqrt(shares @ offsets**2 + TINY)
    importance = shares * (size + (scores**2).sum(axis=1))
    ends = importance.cumsum() / importance.sum()
    kept, hits = np.unique(
        ends.searchsorted((np.arange(MOST_ROWS) + 0.5) / MOST_ROWS), return_counts=True
    )
    weights = shares[kept] * hits / importance[kept]
    first, second = np.triu_indices(size) if size <= _MOST_MATCHED else (np.arange(size),) * 2
    targets = ((scores.T * shares) @ scores)[first, second]
    misses = np.hstack([scores[kept], scores[kept][:, first] * scores[kept][:, second] - targets])
    for _ in range(_NEWTON_STEPS):
        weights /= weights.sum()
        curvature = (misses.T * weights) @ misses + _RIDGE * np.eye(misses.shape[1])
        weights *= np.exp(-(misses @ np.linalg.solve(curvature, weights @ misses)).clip(-1, 1))
    return kept, weights / weights.sum() * counts.sum()
