"""One output's posterior at every solution, from the runs of some."""

from typing import NamedTuple

import numpy as np

from ...support.numeric import Floats, Ints
from .constants import CHOSEN, MOST_JOINED
from .features import kernels
from .fit import Fit, Guess, fit
from .likelihood import patterns_of
from .scaling import Scale, Tallies, scale_of, tallies_of

_UNSHARED = 0.2
"""About this much of the smooth noise differs between neighbours."""


class Blocks(NamedTuple):
    """n runs in B blocks."""

    solutions: Ints
    numbers: Ints
    """Like `solutions`, (n,): each run's block."""
    terms: Floats
    """(B, F)."""
    weights: Floats
    """(B,)."""


class Surface(NamedTuple):
    """k solutions' mean losses on a `Scale`, as level + slopes · terms(θ)."""

    scale: Scale
    counts: Floats
    """Runs, by their weights."""
    levels: Floats
    slopes: Floats
    """(k, F)."""
    level_loadings: Floats
    """(k, J): a level's error is these times standard normal numbers, plus the next."""
    unexplained: Floats
    """(k,): the variance that no joined solution's runs could remove."""
    slope_loadings: Floats
    """(k, M)."""
    slope_errors: Floats
    """(F, M, M): a term's slopes have the covariance loadings · this · loadings'."""
    noise: Floats
    """(k,): the variance of one run."""
    paired_noise: Floats
    """(k,): the part of it that a shared seed cannot cancel."""
    joined: Ints
    level_variances: Floats
    """(C,): of the levels' kernels."""
    own_level: float
    """The variance of the part of a level that is its own."""
    level_precision: Floats

    def slope_variances(self, loadings: Floats) -> Floats:
        """(k, F): of the slopes that have these (k, M) loadings."""
        return np.asarray((loadings @ self.slope_errors * loadings).sum(axis=2).T.clip(0))

    def errors(self, solutions: Ints, factors: Floats) -> Floats:
        """The covariance of some solutions' errors at a typical θ."""
        levels, slopes = self.level_loadings[solutions], self.slope_loadings[solutions]
        covariance = levels @ levels.T + slopes @ self.slope_errors.sum(axis=0) @ slopes.T
        if not len(self.joined):
            return np.eye(len(solutions))
        if (unexplained := self.unexplained[solutions]).any():
            own, shared = factors[solutions], self.level_variances
            across = np.tensordot(shared, kernels(own, factors[self.joined]), 1)
            left = (
                np.tensordot(shared, kernels(own, own), 1)
                - across @ self.level_precision @ across.T
            )
            # Only its correlations are kept, as a solution's own runs may have shrunk it.
            np.fill_diagonal(left, np.maximum(left.diagonal(), 0) + self.own_level)
            sizes = np.sqrt(unexplained / left.diagonal())
            covariance += sizes[:, None] * left * sizes
        return np.asarray(covariance)


def blank_surface(k: int, n_terms: int) -> Surface:
    """Before any run, the solutions are alike and unknown."""
    zeros, ones, nothing = np.zeros(k), np.ones(k), np.zeros((k, 0))
    return Surface(
        Scale(0.0, 1.0, 0.0),
        zeros,
        zeros,
        np.zeros((k, n_terms)),
        nothing,
        ones,
        nothing,
        np.zeros((n_terms, 0, 0)),
        ones,
        ones,
        np.zeros(0, np.int64),
        np.zeros(0),
        1.0,
        np.zeros((0, 0)),
    )


def _rough_levels(blocks: Blocks, losses: Floats, counts: Floats, means: Floats) -> Floats:
    """(k,): each solution's mean, once each block's shift is taken away."""
    weights, sizes = blocks.weights[blocks.numbers], np.bincount(blocks.numbers)
    for _ in range(5):
        shifts = np.bincount(blocks.numbers, losses - means[blocks.solutions]) / (sizes + 1)
        sums = np.bincount(
            blocks.solutions, weights * (losses - shifts[blocks.numbers]), len(counts)
        )
        means = sums / np.maximum(counts, 1e-300)
    return means


def _to_join(counts: Floats, levels: Floats) -> Ints:
    """The most run, the best, and a sample of the rest, which shows where not to look."""
    run = counts.nonzero()[0]
    promise = (levels[run] - levels[run].mean()) * counts[run] / (counts[run] + 1)
    if len(run) > MOST_JOINED:
        quarter = MOST_JOINED // 4
        promise[np.lexsort((promise, -counts[run]))[:quarter]] = -np.inf
        ranked = run[promise.argsort(kind="stable")]
        sample = np.linspace(3 * quarter, len(run) - 1, quarter).astype(int)
        run = np.append(ranked[: 3 * quarter], ranked[sample])
    return np.asarray(run[np.lexsort((levels[run], -counts[run]))])


def _guess(
    tallies: Tallies, joined: Ints, stretches: Floats, means: Floats, sizes: Floats, n_terms: int
) -> Guess:
    variances = np.sort(tallies.variances[joined] / stretches[joined] ** 2)
    variances, spread = variances[variances >= 0], float(means[joined].var())
    noise = variances[len(variances) // 2] if len(variances) else spread
    n_curves = n_terms - len(sizes)
    slopes = CHOSEN.slope_guess * sizes / len(sizes)
    terms = np.append(slopes, np.full(n_curves, CHOSEN.curve_guess * slopes.sum()) / n_curves)
    spread = max(spread, CHOSEN.least_spread)
    return Guess(spread, max(noise / (1 + terms.sum()), 1e-3), terms, len(sizes))


def surface_of(
    blocks: Blocks, losses: Floats, factors: Floats, sizes: Floats, bound: float = -np.inf
) -> Surface:
    """`factors` is (k, D), and `sizes` (P,): each parameter's variance, over one observation's.

    No loss up to a constraint's `bound` is compressed.
    """
    k, n_terms, solutions = len(factors), blocks.terms.shape[1], blocks.solutions
    if not len(losses):
        return blank_surface(k, n_terms)
    tallies = tallies_of(solutions, losses, blocks.weights[blocks.numbers], k)
    scale, counts = scale_of(tallies, bound), tallies.counts
    # A solution's runs are moved and shrunk alike, so that their mean still stands for its own.
    means = scale.scaled(tallies.means)
    stretches = scale.stretch(means)
    losses = means[solutions] + (losses - tallies.means[solutions]) / stretches[solutions]
    if np.count_nonzero(counts) > MOST_JOINED:
        means = _rough_levels(blocks, losses, counts, means)
    joined, places = _to_join(counts, means), np.full(k, -1)
    places[joined] = np.arange(len(joined))
    kept = places[solutions] >= 0
    patterns = patterns_of(
        places[solutions[kept]], blocks.numbers[kept], losses[kept], blocks.terms, blocks.weights
    )
    stack = kernels(factors, factors[joined])
    guess = _guess(tallies, joined, stretches, means, sizes, n_terms)
    found = fit(patterns, np.ascontiguousarray(stack[:, joined]), counts[joined], guess)
    return _extended(found, stack, joined, scale, counts, means, guess)


def _extended(
    found: Fit,
    stack: Floats,
    joined: Ints,
    scale: Scale,
    counts: Floats,
    means: Floats,
    guess: Guess,
) -> Surface:
    """From the joined solutions to all. One with runs outside the fit is moved by their mean."""
    (n_levels, size), flat = found.directions.shape, stack.reshape(len(stack), -1)
    n_terms = len(guess.terms)
    across = (found.levels.shared @ flat).reshape(stack.shape[1:])
    reach = across @ found.level_precision
    reach[joined] = np.eye(n_levels)
    unexplained = np.maximum(found.levels.shared.sum() - (reach * across).sum(axis=1), 0)
    unexplained += found.levels.typical_own
    unexplained[joined] = 0.0
    values, vectors = np.linalg.eigh(found.covariance[:n_levels, :n_levels])
    levels, loadings = reach @ found.mean[:n_levels], reach @ (vectors * np.sqrt(values.clip(0)))
    paired_noise = np.full(len(counts), found.noise.typical_own)
    paired_noise[joined] = found.noise.own
    paired_noise += _UNSHARED * found.noise.shared[1:].sum()
    gains = unexplained * counts / (unexplained * counts + paired_noise)
    if gains.any():
        levels += gains * (means + (levels - means)[joined].mean() - levels)

    noise = (found.noise.shared @ flat).reshape(stack.shape[1:])[:, found.pivots] + guess.noise
    slope_loadings = np.asarray(np.linalg.solve(found.directions[found.pivots], noise.T).T, float)
    slope_loadings[joined] = found.directions
    errors = found.covariance[n_levels:, n_levels:].reshape(n_terms, size, n_terms, size)
    return Surface(
        scale=scale,
        counts=counts,
        levels=levels,
        slopes=slope_loadings @ found.mean[n_levels:].reshape(n_terms, size).T,
        level_loadings=loadings,
        unexplained=unexplained * (1 - gains),
        slope_loadings=slope_loadings,
        slope_errors=np.einsum("papb->pab", errors),
        noise=paired_noise + found.noise.shared[0] + (1 - _UNSHARED) * found.noise.shared[1:].sum(),
        paired_noise=paired_noise,
        joined=joined,
        level_variances=found.levels.shared,
        level_precision=found.level_precision,
        own_level=found.levels.typical_own,
    )
