"""The terms t(z) through which θ moves a loss, and the weights w of the blocks.

z is θ in posterior standard deviations. A term is a product of one-parameter functions, and is
named by their (P,) degrees. For a standard normal z the terms are orthonormal, with mean 0.
"""

from functools import lru_cache
from itertools import chain, combinations_with_replacement, islice
from typing import NamedTuple, Self

import numpy as np

from ...support.fast.compiling import compiled
from ...support.numeric import TINY, Flags, Floats, Ints
from .constants import TUNED

NEAR = 0.5
"""A block with a greater weight is a typical draw of today's posterior."""
_HIGHEST_DEGREE = 8
_MOST_CANDIDATES, _MOST_CURVES, _CURVES_A_ROUND = 300, 24, 3
_FEWEST_BLOCKS, _MOST_BLOCKS = 24, 400
"""That a search for curves reads."""
_JITTER = 1e-3
"""On a grid of few values, some terms are sums of others."""
_CHANCE_SCORE = 4.0
"""A standard normal score passes this by chance once in 16,000 times."""


def weights_of(z: Floats) -> Floats:
    """(n,): a typical draw of the posterior counts in full. Early, distant ones fade as |z|⁻⁶."""
    dimension = z.shape[1]
    reach = TUNED.reach * (2 + dimension)
    nearness = (reach + 1.5 * dimension) / (reach + (z**2).sum(axis=1))
    return np.asarray(np.minimum(nearness**3, 1.0))


def _powers(z: Floats, highest: int) -> Floats:
    """(..., 1 + highest): 1, z and z², and then powers of tanh, which stay bounded far out."""
    powers = np.ones((*z.shape, 1 + highest))
    bounded = np.tanh(z)
    for degree in range(1, 1 + highest):
        powers[..., degree] = powers[..., degree - 1] * bounded
    powers[..., 1:3] = np.stack([z, z**2], axis=-1)[..., :highest]
    return powers


@lru_cache(maxsize=1)
def _orthonormaliser() -> Floats:
    """Gram and Schmidt's triangular matrix for `_powers`, under a normal z."""
    z = np.linspace(-8, 8, 801)
    powers = _powers(z, _HIGHEST_DEGREE)
    density = np.exp(-(z**2) / 2)
    products = (powers.T * density / density.sum()) @ powers
    return np.asarray(np.linalg.inv(np.linalg.cholesky(products)).T, dtype=float)


def terms_at(z: Floats, degrees: Ints) -> Floats:
    """(F, n), from (n, P) values of z and the terms' (F, P) degrees."""
    size = 1 + degrees.max(initial=1)
    functions = _powers(z, size - 1) @ _orthonormaliser()[:size, :size]
    return _products(np.ascontiguousarray(functions.T), degrees)


@compiled
def _products(functions: Floats, degrees: Ints) -> Floats:
    """(F, n), from the (degrees, P, n) functions of one parameter."""
    terms = np.ones((len(degrees), functions.shape[2]))
    for f in range(len(degrees)):
        for p in range(degrees.shape[1]):
            if degrees[f, p]:
                for n in range(terms.shape[1]):
                    terms[f, n] *= functions[degrees[f, p], p, n]
    return terms


class Terms(NamedTuple):
    """Some terms, made orthonormal under the posterior itself, which need not be normal."""

    degrees: Ints
    means: Floats
    """(F, 1)."""
    mixing: Floats
    """(F, F): lower triangular."""
    drawn: Floats
    """(F, draws): their values at draws from the posterior."""

    @classmethod
    def of(cls, degrees: Ints, draws: Floats) -> Self:
        """From (F, P) degrees, and (draws, P) values of z from the posterior."""
        values = terms_at(draws, degrees)
        means = values.mean(axis=1, keepdims=True)
        values -= means
        mixing = np.eye(len(degrees))
        if degrees.sum() > len(degrees):  # Slopes are orthonormal as they are.
            products = values @ values.T / len(draws) + _JITTER * mixing
            mixing = np.linalg.inv(np.linalg.cholesky(products)).astype(float)
            values = mixing @ values
        return cls(degrees, means, mixing, values)

    def at(self, z: Floats) -> Floats:
        """(F, n), from (n, P) values of z."""
        return np.asarray(self.mixing @ (terms_at(z, self.degrees) - self.means))


def parameter_shares(degrees: Ints) -> Floats:
    """(F, P): a term's variance is put down equally to the parameters in it."""
    return np.asarray((degrees > 0) / (degrees > 0).sum(axis=1, keepdims=True))


@lru_cache(maxsize=16)
def _candidates(dimension: int) -> Ints:
    """(C, P): all slopes, and then curves by rising degree."""
    products = chain.from_iterable(
        combinations_with_replacement(range(dimension), degree)
        for degree in range(1, 1 + _HIGHEST_DEGREE)
    )
    rows = [
        np.bincount(x, minlength=dimension) for x in islice(products, dimension + _MOST_CANDIDATES)
    ]
    return np.array(rows, dtype=np.int64).reshape(len(rows), dimension)


def _scores(candidates: Floats, chosen: list[int], values: Floats) -> Floats:
    """(C,): how plainly each candidate goes with what the chosen ones leave unexplained.

    The residuals are ranked, and the error is White's, so that a rare event is not taken for θ's.
    """
    design = np.vstack([np.ones(len(values)), candidates[chosen]])
    ridge = 1e-9 * len(values) * np.eye(len(design))
    residuals = values - np.linalg.solve(design @ design.T + ridge, design @ values) @ design
    if not residuals.std() > 1e-3 * values.std():
        return np.zeros(len(candidates))
    ranks = residuals.argsort().argsort() - (len(values) - 1) / 2
    scores = abs(candidates @ ranks) / np.sqrt(candidates**2 @ ranks**2 + TINY)
    scores[chosen] = 0.0
    return np.asarray(scores)


def chosen_degrees(z: Floats, deviations: Floats, series: Floats, is_doubtful: Flags) -> Ints:
    """(F, P): every slope, and the curves that some series plainly show, by forward selection.

    Args:
        z: (B, P).
        deviations: (B, P): of the blocks' draws, which add to z in the slopes.
        series: (S, B): values, which are NaN in the blocks that a series lacks.
        is_doubtful: (P,). Only these parameters have terms.
    """
    dimension = int(is_doubtful.sum())
    degrees = np.zeros((len(_candidates(dimension)), len(is_doubtful)), dtype=np.int64)
    degrees[:, is_doubtful] = _candidates(dimension)
    chosen = list(range(dimension))
    fewest_blocks = _FEWEST_BLOCKS + 2 * dimension
    latest = slice(-_MOST_BLOCKS, None)
    if not dimension or len(z[latest]) < fewest_blocks:
        return degrees[chosen]
    candidates = terms_at(z[latest], degrees)
    candidates[:dimension] += deviations[latest, is_doubtful].T
    for values in series[:, latest]:
        is_known = ~np.isnan(values)
        if is_known.sum() < fewest_blocks or not np.ptp(values[is_known]):
            continue
        while len(chosen) < dimension + _MOST_CURVES:
            scores = _scores(candidates[:, is_known], chosen, values[is_known])
            best = (-scores).argsort(kind="stable")[:_CURVES_A_ROUND]
            if scores[best[0]] < _CHANCE_SCORE:
                break
            chosen += best[scores[best] >= _CHANCE_SCORE].tolist()
    return degrees[chosen]
