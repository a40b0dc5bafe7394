"""Values that were probably mistyped."""

import numpy as np

from ..support.numeric import Floats

_FAR = 20.0
"""In interquartile ranges."""
_MOST_SLIPS = 3


def far_out(values: Floats, groups: Floats | None = None) -> list[tuple[int, float]]:
    """The places of the few values that lie absurdly far from their group, and its median.

    Where more do, such extremes are part of the model.
    """
    if len(values) < 5:
        return []
    groups = np.zeros(len(values)) if groups is None else groups
    centres, scales = np.empty((2, len(values)))
    for group in np.unique(groups):
        own = groups == group
        pooled = values[own] if own.sum() >= 5 else values
        low, centres[own], high = np.quantile(pooled, [0.25, 0.5, 0.75], method="nearest")
        scales[own] = high - low
    distances = np.abs(values - centres)
    scales = np.maximum(scales, np.median(scales))
    scales[scales == 0] = np.sort(distances)[-1 - _MOST_SLIPS] or np.inf
    suspects = np.flatnonzero(distances > _FAR * scales)
    suspects = suspects[np.argsort(-distances[suspects])][:_MOST_SLIPS].tolist()
    alone = [n for n in suspects if (distances > distances[n] / 3).sum() <= _MOST_SLIPS]
    return [(n, float(centres[n])) for n in alone]
