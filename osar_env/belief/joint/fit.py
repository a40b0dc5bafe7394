"""The posterior of the joined solutions' levels m and slopes B, and the covariances behind it.

It is a linear mixed model, whose variances are estimated by empirical Bayes (MacKay, 1992):

    y[·, b] = m + B x[b] + e[·, b]
    m ~ Normal(h, U),    B[:, f] ~ Normal(0, τ[f] S),    e[·, b] ~ Normal(0, N / w[b])

S is the whole scatter between blocks. It comes from a first fit with no terms. The second fit
divides it into the terms' shares τ and the noise N. B is kept to M leading directions D of S, so
B = D C' for some coefficients C. There are J solutions and F terms.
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
_ROUNDS = 5
_ROUNDS_WITHOUT_TERMS = 2


class Guess(NamedTuple):
    """From the losses' own means and variances."""

    heights: Floats
    """(J,): h, but for a constant."""
    levels: float
    """A rough variance of the levels."""
    scatter: float
    """Likewise, of one solution's losses."""
    odds: Floats
    others: Floats
    """Like `odds`: see `SharePrior`."""


class Model(NamedTuple):
    """All that the posterior takes as given."""

    heights: Floats
    """(J,): h."""
    level_precision: Floats
    """(J, J): U⁻¹."""
    noise: Floats
    """(J, J): N."""
    directions: Floats
    """(J, M): D."""
    shares: Floats
    """(F, M): τ, of the first direction and of the others."""


class Posterior(NamedTuple):
    """Of the J levels, and then the F × M coefficients."""

    mean: Floats
    covariance: Floats


class Fit(NamedTuple):
    model: Model
    posterior: Posterior
    levels: Variances
    """Of U."""


def posterior_of(patterns: Patterns, model: Model) -> tuple[Posterior, Floats]:
    """By generalised least squares with the prior. It also gives each pattern's inverse noise."""
    precision, shift, inverses = information_of(patterns, model.noise, model.directions)
    size = len(model.noise)
    precision[:size, :size] += model.level_precision
    shift[:size] += model.level_precision @ model.heights
    precision[size:, size:] += np.diag(1 / model.shares.ravel())
    covariance = inverse_of(precision)
    return Posterior(covariance @ shift, covariance), inverses


def _level_evidence(model: Model, posterior: Posterior) -> Evidence:
    """What the fitted levels say of U."""
    size = len(model.heights)
    precision = model.level_precision
    pull = precision @ (posterior.mean[:size] - model.heights)
    expected = precision - precision @ posterior.covariance[:size, :size] @ precision
    return Evidence(observed=np.outer(pull, pull), expected=expected)


def likelihood_of_coefficients(posterior: Posterior, shares: Floats) -> tuple[Floats, Floats]:
    """(F, M) each: the information and the pull, as `SharePrior.shares` takes them.

    That likelihood is a coefficient's posterior over its prior.
    """
    start = len(posterior.mean) - shares.size
    means = posterior.mean[start:].reshape(shares.shape)
    variances = posterior.covariance.diagonal()[start:].reshape(shares.shape)
    return (1 / variances - 1 / shares).clip(0), means / variances


def _revised_shares(prior: SharePrior, posterior: Posterior, shares: Floats) -> Floats:
    """(F, M). θ may move all solutions much and their gaps little, so those have shares apart."""
    information, pull = likelihood_of_coefficients(posterior, shares)
    revised = np.empty(shares.shape)
    for part in (slice(1), slice(1, None)):
        revised[:, part] = prior.shares(information[:, part], pull[:, part])[:, None]
    return revised


def _directions(scatter: Floats, n_terms: int) -> Floats:
    """(J, M): what moves all solutions alike, and then the first columns of Cholesky's factor of
    their gaps to the first. The most-run solutions come first, so their gaps are kept whole.
    """
    affordable = max(MOST_COEFFICIENTS // n_terms, _FEWEST_DIRECTIONS)
    size = min(len(scatter), MOST_DIRECTIONS, affordable)
    gap_scatter = (scatter - scatter[0] - scatter[:, :1] + scatter[0, 0])[1:size]
    of_gaps = np.linalg.solve(root_of(gap_scatter[:, 1:size]), gap_scatter).T
    common = np.full(len(scatter), scatter[0, 0] ** 0.5)
    return np.column_stack([common, of_gaps])


def _level_precision(levels: Variances, kernels: Floats) -> Floats:
    levels.shared[0] = _VAGUE
    return inverse_of(levels.covariance(kernels))


def fit(patterns: Patterns, kernels: Floats, guess: Guess) -> Fit:
    """Alternate between the posterior and the variances. `kernels` is (C, J, J)."""
    n_terms = len(guess.odds) + len(guess.others)
    prior = SharePrior(guess.odds, guess.others)
    levels = level_guess = Variances.guessed(guess.levels, kernels)
    noise = noise_guess = Variances.guessed(guess.scatter, kernels)
    read = patterns.without_terms()
    directions = np.zeros((len(guess.heights), 0))
    shares = np.zeros((0, 0))

    for round_number in range(1, 1 + _ROUNDS):
        precision = _level_precision(levels, kernels)
        model = Model(guess.heights, precision, noise.covariance(kernels), directions, shares)
        posterior, inverses = posterior_of(read, model)
        evidence = noise_evidence(read, inverses, directions, *posterior)
        levels = levels.revised(_level_evidence(model, posterior), kernels, level_guess)
        noise = noise.revised(evidence, kernels, noise_guess)
        if shares.size:
            shares = _revised_shares(prior, posterior, shares)
        elif n_terms and round_number == _ROUNDS_WITHOUT_TERMS:
            # The noise so far is the whole scatter. The terms now take their prior shares of it.
            read = patterns
            directions = _directions(model.noise, n_terms)
            prior_shares = prior.shares(np.zeros((n_terms, 1)), np.zeros((n_terms, 1)))
            shares = prior_shares[:, None].repeat(directions.shape[1], axis=1)
            noise_share = 1 / (1 + prior_shares.sum())
            noise = noise.times(noise_share)
            noise_guess = noise_guess.times(noise_share)

    observed_noise = as_observed(model.noise, evidence, patterns.n_blocks)
    model = Model(
        guess.heights, _level_precision(levels, kernels), observed_noise, directions, shares
    )
    return Fit(model, posterior_of(read, model)[0], levels)
