"""The posterior of the joined solutions' levels m and slopes B, and the covariances behind it.

    y[·, b] = m + B t(z[b]) + e[·, b]
    m ~ Normal(0, U),   B[:, f] ~ Normal(0, τ[f] S),   e[·, b] ~ Normal(0, N / w[b])

S is the whole scatter between blocks. It comes from a first fit with no terms. The second fit
divides it into the terms' shares τ and the noise N. B is kept to the leading directions D of S.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Floats
from .constants import MOST_COEFFICIENTS, MOST_DIRECTIONS
from .likelihood import Patterns, information_of, noise_evidence
from .matrices import inverse_of, root_of
from .shares import SharePrior
from .variances import Evidence, Variances, as_observed

_VAGUE = 100.0
"""The variance of what all levels share. Losses are scaled so that the good ones lie within 1."""
_FEWEST_DIRECTIONS = 3
_ROUNDS, _ROUNDS_WITHOUT_TERMS = 5, 2


class Guess(NamedTuple):
    """From the losses' own means and variances."""

    heights: Floats
    """(J,): the levels' prior mean, but for a constant."""
    levels: float
    scatter: float
    """Like `levels`, a rough variance."""
    odds: Floats
    others: Floats
    """Like `odds`: see `SharePrior`."""


class Model(NamedTuple):
    """All that the posterior takes as given."""

    heights: Floats
    level_precision: Floats
    """(J, J): U⁻¹."""
    noise: Floats
    """(J, J): N."""
    directions: Floats
    """(J, M): D."""
    shares: Floats
    """(F, M): τ, of the first direction and of the others."""


class Posterior(NamedTuple):
    """Of the J levels, and then the F × M coefficients C in B = D C'."""

    mean: Floats
    covariance: Floats


class Fit(NamedTuple):
    model: Model
    posterior: Posterior
    levels: Variances
    """Of U."""


def posterior_of(patterns: Patterns, model: Model) -> tuple[Posterior, Floats]:
    """It also gives each pattern's inverse noise."""
    precision, shift, inverses = information_of(patterns, model.noise, model.directions)
    size = len(model.noise)
    precision[:size, :size] += model.level_precision
    shift[:size] += model.level_precision @ model.heights
    precision[size:, size:] += np.diag(1 / model.shares.ravel())
    covariance = inverse_of(precision)
    return Posterior(covariance @ shift, covariance), inverses


def _level_evidence(model: Model, posterior: Posterior) -> Evidence:
    size, precision = len(model.heights), model.level_precision
    pull = precision @ (posterior.mean[:size] - model.heights)
    expected = precision - precision @ posterior.covariance[:size, :size] @ precision
    return Evidence(np.outer(pull, pull), expected)


def likelihood_of_coefficients(posterior: Posterior, shares: Floats) -> tuple[Floats, Floats]:
    """(F, M) each: see `SharePrior.shares`. It is a coefficient's posterior over its prior."""
    start = len(posterior.mean) - shares.size
    means = posterior.mean[start:].reshape(shares.shape)
    variances = posterior.covariance.diagonal()[start:].reshape(shares.shape)
    return (1 / variances - 1 / shares).clip(0), means / variances


def _revised_shares(prior: SharePrior, posterior: Posterior, shares: Floats) -> Floats:
    information, pull = likelihood_of_coefficients(posterior, shares)
    revised = np.empty(shares.shape)
    for part in (slice(1), slice(1, None)):  # θ may move all solutions much, and their gaps little.
        revised[:, part] = prior.shares(information[:, part], pull[:, part])[:, None]
    return revised


def _directions(scatter: Floats, n_terms: int) -> Floats:
    """(J, M): what moves all solutions alike, and then the first columns of Cholesky's factor of
    their gaps to the first. The most-run solutions come first, so their gaps are kept whole.
    """
    size = min(len(scatter), MOST_DIRECTIONS, max(MOST_COEFFICIENTS // n_terms, _FEWEST_DIRECTIONS))
    gaps = (scatter - scatter[0] - scatter[:, :1] + scatter[0, 0])[1:size]
    columns = np.linalg.solve(root_of(gaps[:, 1:size]), gaps).T
    return np.column_stack([np.full(len(scatter), scatter[0, 0] ** 0.5), columns])


def fit(patterns: Patterns, kernels: Floats, guess: Guess) -> Fit:
    """`kernels` is (C, J, J)."""
    n_terms, n_blocks = len(guess.odds) + len(guess.others), patterns.n_blocks
    levels = level_guess = Variances.guessed(guess.levels, kernels)
    noise = noise_guess = Variances.guessed(guess.scatter, kernels)
    read, prior = patterns.without_terms(), SharePrior(guess.odds, guess.others)
    directions, shares = np.zeros((len(guess.heights), 0)), np.zeros((0, 0))

    def model_with(noise: Floats) -> Model:
        levels.shared[0] = _VAGUE
        return Model(
            guess.heights, inverse_of(levels.covariance(kernels)), noise, directions, shares
        )

    for done in range(1, 1 + _ROUNDS):
        model = model_with(noise.covariance(kernels))
        posterior, inverses = posterior_of(read, model)
        evidence = noise_evidence(read, inverses, directions, *posterior)
        levels = levels.revised(_level_evidence(model, posterior), kernels, level_guess)
        noise = noise.revised(evidence, kernels, noise_guess)
        if shares.size:
            shares = _revised_shares(prior, posterior, shares)
        elif n_terms and done == _ROUNDS_WITHOUT_TERMS:
            scatter = as_observed(model.noise, evidence, n_blocks)
            read, directions = patterns, _directions(scatter, n_terms)
            first = prior.shares(*np.zeros((2, n_terms, 1)))
            shares, rest = first[:, None].repeat(directions.shape[1], axis=1), 1 / (1 + first.sum())
            noise, noise_guess = noise.times(rest), noise_guess.times(rest)
    model = model_with(as_observed(model.noise, evidence, n_blocks))
    return Fit(model, posterior_of(read, model)[0], levels)
