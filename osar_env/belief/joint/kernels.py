"""What the factors say of the solutions before any run: the kernels K, and the prior mean."""

import numpy as np

from ...support.numeric import Floats
from .constants import TUNED


def kernels(left: Floats, right: Floats) -> Floats:
    """(C, a, b) correlations between solutions with (a, D) and (b, D) factors.

    The first is 1. With factors, a long and a short rational quadratic follow.
    """
    if not left.shape[1]:
        return np.ones((1, len(left), len(right)))
    squares = sum(
        np.minimum((a[:, None] - b) ** 2, 1.0) for a, b in zip(left.T, right.T, strict=True)
    )
    lengths = np.array([np.inf, TUNED.long_length, TUNED.short_length])[:, None, None]
    return np.asarray(1 / (1 + squares / (left.shape[1] * lengths**2)))


def bowl(factors: Floats) -> Floats:
    """(k,): the shape of the levels' prior mean. A range is chosen to hold the optimum, and
    losses are convex. Factors that are not numbers add the same to all.
    """
    heights = (2 * factors.clip(0, 1) - 1) ** 2
    return np.asarray(TUNED.bowl * heights.sum(axis=1) / max(factors.shape[1], 1) ** 0.5)
