"""What the model knows of a θ and of a pair of solutions."""

from functools import lru_cache

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import Floats, Ints
from .constants import CHOSEN, MOST_CURVED


@lru_cache(maxsize=16)
def curve_pairs(dimension: int) -> tuple[Ints, Ints]:
    return np.triu_indices(dimension)


def terms_of(scores: Floats) -> Floats:
    """(n, F) from (n, P) values of z: z, then quadratics. Each has mean 0 and variance 1."""
    dimension = scores.shape[1]
    if dimension > MOST_CURVED:
        curves = ((scores**2).sum(axis=1, keepdims=True) - dimension) / (2 * dimension) ** 0.5
    else:
        first, second = curve_pairs(dimension)
        is_square = first == second
        curves = (scores[:, first] * scores[:, second] - is_square) / np.sqrt(1.0 + is_square)
    return np.hstack([scores, curves])


def weights_of(scores: Floats) -> Floats:
    """(n,): a typical draw of the posterior counts in full. Early, distant ones fade as |z|⁻⁶."""
    dimension = scores.shape[1]
    reach = CHOSEN.reach * (2 + dimension)
    nearness = (reach + 1.5 * dimension) / (reach + (scores**2).sum(axis=1))
    return np.asarray(np.minimum(nearness**3, 1.0))


def kernels(left: Floats, right: Floats) -> Floats:
    """(C, a, b) correlations between solutions with (a, D) and (b, D) factors.

    The first is 1. With factors there follow two that add up over them, and two that do not.
    """
    if not left.shape[1]:
        return np.ones((1, len(left), len(right)))
    return _kernels(left, right, CHOSEN.long_length, CHOSEN.short_length)


@compiled
def _kernels(left: Floats, right: Floats, long: float, short: float) -> Floats:
    stack, n_factors = np.empty((5, len(left), len(right))), left.shape[1]
    for a in range(len(left)):
        for b in range(len(right)):
            total = added_long = added_short = 0.0
            for f in range(n_factors):
                square = min((left[a, f] - right[b, f]) ** 2, 1.0)
                total += square
                added_long += 1.0 / (1.0 + square / long**2) / n_factors
                added_short += 1.0 / (1.0 + square / short**2) / n_factors
            stack[0, a, b], stack[1, a, b], stack[2, a, b] = 1.0, added_long, added_short
            stack[3, a, b] = 1.0 / (1.0 + total / (n_factors * long**2))
            stack[4, a, b] = 1.0 / (1.0 + total / (n_factors * short**2))
    return stack
