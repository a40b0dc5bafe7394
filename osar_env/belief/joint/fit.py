"""The posterior of the joined solutions' levels and slopes, and the variances behind it.

    loss = level + slopes · terms(θ) + noise

Levels and noise each have a covariance Σ_c v_c K_c + a part of each solution's own, and a term's
slopes have τ times the noise's. One rule, `_revised`, fits every one of those variances.
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.numeric import Floats, Ints
from .constants import CHOSEN, MOST_COEFFICIENTS, MOST_DIRECTIONS
from .likelihood import Patterns, add_information, add_residuals, leading_directions

_VAGUE = 100.0
"""The variance of what all levels share. Losses are scaled so that the good ones lie within 1."""
_LEAST_OWN = 1e-7
"""Of the shared variance. It keeps the matrices invertible."""


class Variances(NamedTuple):
    shared: Floats
    """(C,): of each kernel."""
    own: Floats
    """(J,)."""
    typical_own: float
    """That of a solution of which nothing is known."""

    def covariance(self, stack: Floats) -> Floats:
        matrix = (self.shared @ stack.reshape(len(stack), -1)).reshape(stack.shape[1:])
        matrix.flat[:: len(matrix) + 1] += self.own
        return np.asarray(matrix)


class Guess(NamedTuple):
    """Rough sizes, from the losses' own means and variances."""

    levels: float
    noise: float
    terms: Floats
    """(F,): each term's τ."""
    n_slopes: int
    """How many of the terms are linear."""


class Fit(NamedTuple):
    levels: Variances
    noise: Variances
    term_variances: Floats
    """(F,): τ."""
    directions: Floats
    """(J, M): a term's slopes are these times its M coefficients."""
    pivots: Ints
    level_precision: Floats
    """(J, J): of the levels' prior."""
    mean: Floats
    """Of the J levels and the F × M coefficients."""
    covariance: Floats


def _inverse(matrix: Floats) -> Floats:
    """Of a symmetric, positive matrix, in a third of `np.linalg.inv`'s time."""
    from scipy.linalg import lapack

    root, failed = lapack.dpotrf(matrix)
    if failed:
        return np.asarray(np.linalg.pinv(matrix, hermitian=True), dtype=float)
    inverse = lapack.dtrtri(root, overwrite_c=True)[0]
    return np.asarray(inverse @ inverse.T)


def _revised(variance: Any, seen: Any, expected: Any, guess: Any, weight: float) -> Any:
    """MacKay's update: what the part's estimate shows, over the observations that determine it."""
    shown, determined = variance**2 * np.maximum(seen, 0), variance * np.maximum(expected, 0)
    return (shown + weight * guess) / (determined + weight)


def _pooled(variances: Floats, weights: Floats) -> float:
    """A geometric mean, since a few may be far larger than the rest."""
    weights = np.maximum(weights, 1e-9)
    return float(np.exp(weights @ np.log(variances) / weights.sum()))


def _first(size: float, stack: Floats) -> Variances:
    own = size * (CHOSEN.own_share if len(stack) > 1 else CHOSEN.long_share)
    shares = np.array([CHOSEN.long_share, *[CHOSEN.long_share, CHOSEN.short_share] * 2])
    return Variances(size * shares[: len(stack)], np.full(stack.shape[1], own), own)


def _revised_shared(
    old: Variances, first: Variances, stack: Floats, seen: Floats, expected: Floats
) -> Floats:
    flat = stack.reshape(len(stack), -1)
    traces = flat @ seen.ravel(), flat @ expected.ravel()
    return np.asarray(_revised(old.shared, *traces, first.shared, CHOSEN.guess_weight))


def _revised_noise(
    old: Variances, first: Variances, stack: Floats, seen: Floats, expected: Floats
) -> Variances:
    shared = _revised_shared(old, first, stack, seen, expected)
    evidence = old.own, seen.diagonal(), expected.diagonal()
    alone = _revised(*evidence, old.typical_own, CHOSEN.guess_weight)
    determined = old.own * expected.diagonal().clip(0)
    share = determined.sum() / (determined.sum() + CHOSEN.guess_weight)
    typical = share * _pooled(alone, determined) + (1 - share) * first.typical_own
    own = _revised(*evidence, typical, CHOSEN.pooling)
    return Variances(shared, np.maximum(own, _LEAST_OWN * shared.sum()), typical)


def _widened(
    old: Variances, new: Variances, stack: Floats, seen: Floats, expected: Floats
) -> Variances:
    """The `new` noise, made at least as large as the differences within blocks show it to be.

    The kernels can only make runs alike. Where a shared seed drives them apart, the gaps are
    noisier than a fit to the whole blocks says.
    """
    contrasts = np.diag(old.own) - np.outer(old.own, old.own) / old.own.sum()
    if (determined := np.vdot(contrasts, expected)) <= 0 or len(contrasts) == 1:
        return new
    weights = expected @ contrasts @ expected
    growth = np.vdot(weights, new.covariance(stack)) / np.vdot(weights, old.covariance(stack))
    shown = np.vdot(contrasts, seen) / growth
    factor = max((shown + CHOSEN.pooling) / (determined + CHOSEN.pooling), 1.0)
    return Variances(factor * new.shared, factor * new.own, factor * new.typical_own)


def _revised_levels(
    old: Variances, first: Variances, stack: Floats, seen: Floats, expected: Floats
) -> Variances:
    shared = _revised_shared(old, first, stack, seen, expected)
    shared[0] = _VAGUE
    own = _revised(
        old.typical_own, seen.trace(), expected.trace(), first.typical_own, CHOSEN.guess_weight
    )
    own = max(own, _LEAST_OWN * shared.sum())
    return Variances(shared, np.full(len(seen), own), own)


def _revised_terms(old: Floats, guess: Guess, coefficients: Floats, errors: Floats) -> Floats:
    """`coefficients` and their variances, the `errors`, are (F, M)."""
    seen = (coefficients**2).sum(axis=1) / old**2
    expected = (1 - errors / old[:, None]).sum(axis=1) / old
    ratios = _revised(old, seen, expected, old, CHOSEN.guess_weight) / guess.terms
    pooled = guess.terms.copy()
    for kind in (slice(guess.n_slopes), slice(guess.n_slopes, None)):
        weights = np.append((old * expected)[kind], CHOSEN.slope_weight)
        pooled[kind] *= _pooled(np.append(ratios[kind], 1.0), weights)
    return np.asarray(_revised(old, seen, expected, pooled, CHOSEN.slope_pooling))


def fit(patterns: Patterns, stack: Floats, counts: Floats, guess: Guess) -> Fit:
    """`stack` is the (C, J, J) kernels, and `counts` the (J,) runs."""
    n_levels, n_terms = len(counts), len(guess.terms)
    size = min(n_levels, MOST_DIRECTIONS, max(MOST_COEFFICIENTS // max(n_terms, 1), 3))
    levels, noise = first_levels, first_noise = (
        _first(guess.levels, stack),
        _first(guess.noise, stack),
    )
    levels.shared[0] = _VAGUE
    terms, inverses = guess.terms, np.empty_like(patterns.loss_products)
    for left in reversed(range(CHOSEN.iterations)):
        noises, prior = noise.covariance(stack), _inverse(levels.covariance(stack))
        # θ may move all solutions together, also where their seeds do not.
        directions, pivots = leading_directions(noises + guess.noise, counts, size)
        precision = np.diag(np.append(np.zeros(n_levels), (1 / terms).repeat(size)))
        precision[:n_levels, :n_levels], shift = prior, np.zeros(len(precision))
        add_information(patterns, noises, directions, precision, shift, inverses)
        covariance = _inverse(precision)
        mean = covariance @ shift
        if not left:
            break
        coefficients = mean[n_levels:].reshape(n_terms, size)
        fitted = np.column_stack([mean[:n_levels], directions @ coefficients.T])
        seen, expected = np.zeros((2, n_levels, n_levels))
        add_residuals(patterns, inverses, fitted, directions, covariance, seen, expected)
        revised = _revised_noise(noise, first_noise, stack, seen, expected)
        noise = _widened(noise, revised, stack, seen, expected) if left == 1 else revised
        pull = prior @ mean[:n_levels]
        expected = prior - prior @ covariance[:n_levels, :n_levels] @ prior
        levels = _revised_levels(levels, first_levels, stack, pull[:, None] * pull, expected)
        errors = covariance.diagonal()[n_levels:].reshape(n_terms, size)
        terms = _revised_terms(terms, guess, coefficients, errors) if n_terms else terms
    return Fit(levels, noise, terms, directions, pivots, prior, mean, covariance)
