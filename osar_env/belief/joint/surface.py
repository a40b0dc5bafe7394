"""One output's posterior at every solution, from the runs of some."""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Flags, Floats, Ints
from .constants import MOST_JOINED, TUNED
from .earlier import Earlier, earlier_of, offset_terms
from .fit import Fit, Guess, fit
from .kernels import bowl, kernels
from .likelihood import patterns_of
from .runs import ASKED
from .scaling import Scale, scale_of, tallies_of
from .terms import NEAR, Terms, chosen_degrees, parameter_shares

_LEAST_SCATTER = 1e-6
"""On the scale. A simulator may have no noise at all."""
_ROUGH_ROUNDS = 5


class Blocks(NamedTuple):
    """n runs in B blocks."""

    solutions: Ints
    numbers: Ints
    """Like `solutions`, (n,): each run's block."""
    z: Floats
    """(B, P)."""
    weights: Floats
    origins: Ints
    """Like `weights`, (B,)."""
    draws: Floats
    """(DRAWS, P): of z, from the posterior. All outputs share them."""
    deviations: Floats
    """(B, P): d, of what each block's runs drew. It is 0 where they told nothing."""


class _Plain(NamedTuple):
    """What is known of the k solutions before the fit."""

    scale: Scale
    counts: Floats
    means: Floats
    heights: Floats
    least: float
    """Of all the scaled losses."""


class Surface(NamedTuple):
    """k solutions' mean losses on a `Scale`, as level + slopes · terms(θ)."""

    scale: Scale
    counts: Floats
    """Runs, by their weights."""
    levels: Floats
    slopes: Floats
    """(k, F)."""
    terms: Terms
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
    gap_noise: Floats
    """(k,): that of its difference from the most-run solution's run in the same block."""
    joined: Ints
    level_variances: Floats
    """(C,): of the levels' kernels."""
    own_level: float
    """The variance of the part of a level that is its own."""
    level_precision: Floats
    earlier: Earlier = Earlier()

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


def blank_surface(k: int, draws: Floats) -> Surface:
    """Before any run, the solutions are alike and unknown."""
    n_terms = draws.shape[1]
    zeros, ones, nothing = np.zeros(k), np.ones(k), np.zeros((k, 0))
    return Surface(
        scale=Scale(0.0, 1.0, 0.0),
        counts=zeros,
        levels=zeros,
        slopes=np.zeros((k, n_terms)),
        terms=Terms.of(np.eye(n_terms, dtype=np.int64), draws),
        level_loadings=nothing,
        unexplained=ones,
        slope_loadings=nothing,
        slope_errors=np.zeros((n_terms, 0, 0)),
        noise=ones,
        gap_noise=ones,
        joined=np.zeros(0, np.int64),
        level_variances=np.zeros(0),
        own_level=1.0,
        level_precision=np.zeros((0, 0)),
    )


def _rough_levels(blocks: Blocks, losses: Floats, counts: Floats, means: Floats) -> Floats:
    """(k,): each solution's mean, once each block's shift is taken away."""
    weights, sizes = blocks.weights[blocks.numbers], np.bincount(blocks.numbers)
    for _ in range(_ROUGH_ROUNDS):
        shifts = np.bincount(blocks.numbers, losses - means[blocks.solutions]) / (sizes + 1)
        sums = np.bincount(
            blocks.solutions, weights * (losses - shifts[blocks.numbers]), len(counts)
        )
        means = sums / (counts + TINY)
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


def _degrees(blocks: Blocks, losses: Floats, joined: Ints) -> Ints:
    """The terms that the most-run solution's losses show, or the next two's differences from it."""
    series = np.full((len(joined[:3]), len(blocks.weights)), np.nan)
    for row, solution in zip(series, joined, strict=False):
        runs = blocks.solutions == solution
        row[blocks.numbers[runs]] = losses[runs]
    series[1:] -= series[0]
    is_near = (blocks.weights > NEAR) & (blocks.origins == ASKED) & ~np.isnan(series[0])
    return chosen_degrees(
        blocks.z[is_near], blocks.deviations[is_near], series[::-1, is_near], np.ptp(blocks.draws, axis=0) > 0
    )


def _guess(variances: Floats, means: Floats, shape: Floats, *shares: Floats) -> Guess:
    """From the joined solutions' scaled variances and means, and the `shape` of their prior."""
    deviations = np.sqrt(variances[variances >= 0])
    spread = max(float(means.var()), TUNED.least_spread)
    scatter = float(deviations.mean()) ** 2 if len(deviations) else spread
    return Guess(shape * spread**0.5, spread, max(scatter, _LEAST_SCATTER), *shares)


def surface_of(
    blocks: Blocks,
    losses: Floats,
    factors: Floats,
    observed: Floats,
    bound: float | None = None,
    eligible: Flags | None = None,
) -> Surface:
    """`factors` is (k, D), and `observed` (P,): the observations behind each parameter.

    With a constraint's `bound`, the scale is about that. An objective's is about the best of the
    (k,) `eligible` solutions.
    """
    k, solutions = len(factors), blocks.solutions
    if not len(losses):
        return blank_surface(k, blocks.draws)
    tallies = tallies_of(solutions, losses, blocks.weights[blocks.numbers], k)
    scale, counts = scale_of(tallies, bound, eligible), tallies.counts
    # A solution's runs are moved and shrunk alike, so that their mean still stands for its own.
    means = scale.scaled(tallies.means)
    stretches = scale.stretch(means)
    losses = means[solutions] + (losses - tallies.means[solutions]) / stretches[solutions]
    if np.count_nonzero(counts) > MOST_JOINED:
        means = _rough_levels(blocks, losses, counts, means)
    joined, places = _to_join(counts, means), np.full(k, -1)
    places[joined] = np.arange(len(joined))
    kept, degrees = places[solutions] >= 0, _degrees(blocks, losses, joined)
    terms = Terms.of(degrees, blocks.draws)
    odds = parameter_shares(degrees) @ (1 / observed)
    values = terms.at(blocks.z)
    drawn = (degrees * (degrees.sum(axis=1) == 1)[:, None]) @ blocks.deviations.T
    variances = drawn**2 @ blocks.weights / blocks.weights.sum()
    widths = np.sqrt(1 + variances)
    told = variances > 0
    odds[told] = TUNED.told_odds * (1 + 1 / variances[told].clip(1e-6)) / TUNED.run_worth
    odds /= max(len(degrees), 1)
    kinds, offsets, others = offset_terms(blocks.origins)
    values = np.vstack([(values + drawn) / widths[:, None], offsets])
    patterns = patterns_of(
        places[solutions[kept]], blocks.numbers[kept], losses[kept], values, blocks.weights
    )
    stack, shape = kernels(factors, factors[joined]), bowl(factors) * (bound is None)
    guess = _guess(
        (tallies.variances / stretches**2)[joined], means[joined], shape[joined], odds, others
    )
    fitted = fit(patterns, np.ascontiguousarray(stack[:, joined]), guess)
    plain = _Plain(scale, counts, means, shape * guess.levels**0.5, float(losses.min()))
    by_run = (offsets * blocks.weights)[:, blocks.numbers]
    repeats = np.array([by.sum() / len(np.unique(solutions[by > 0])) for by in by_run])
    earlier = earlier_of(fitted, kinds, by_run.sum(axis=1), repeats)
    surface = _extended(fitted, stack, joined, terms, plain)
    return surface._replace(earlier=earlier, slopes=surface.slopes / widths, slope_errors=surface.slope_errors / widths[:, None, None] ** 2)


def _extended(fitted: Fit, stack: Floats, joined: Ints, terms: Terms, plain: _Plain) -> Surface:
    """From the joined solutions to all. One with runs outside the fit is moved by their mean."""
    model, (mean, covariance), (scale, counts, means, heights, least) = *fitted[:2], plain
    n_levels = len(joined)
    across = (fitted.levels.shared @ stack.reshape(len(stack), -1)).reshape(stack.shape[1:])
    kriging = across @ model.level_precision
    kriging[joined] = np.eye(n_levels)
    unexplained = np.maximum(fitted.levels.shared.sum() - (kriging * across).sum(axis=1), 0)
    unexplained += fitted.levels.typical_own
    unexplained[joined] = 0.0
    values, vectors = np.linalg.eigh(covariance[:n_levels, :n_levels])
    levels = heights + kriging @ (mean[:n_levels] - heights[joined])
    noises, leading = model.noise.diagonal(), model.noise[0]
    gap_noises = (noises - 2 * leading + leading[0])[1:] if n_levels > 1 else noises
    noise, gap_noise = (np.full(len(counts), np.sort(x)[len(x) // 2]) for x in (noises, gap_noises))
    noise[joined], gap_noise[joined[-len(gap_noises) :]] = noises, gap_noises
    gains = unexplained * counts / (unexplained * counts + gap_noise / 2)
    if gains.any():
        levels += gains * (means + (levels - means)[joined].mean() - levels)
    # A few runs far from today's θ can be extrapolated to well below every output. Their own mean
    # then stands, with the disagreement as its error.
    astray = (means - levels) * (counts > 0) * (levels < min(least, levels[joined[0]]) - 1)
    slope_loadings, shape = kriging @ model.directions, model.shares.shape
    slope_errors = np.einsum("papb->pab", covariance[n_levels:, n_levels:].reshape(2 * shape))
    of_theta = slice(len(terms.degrees))
    return Surface(
        scale=scale,
        counts=counts,
        levels=levels + astray,
        slopes=slope_loadings @ mean[n_levels:].reshape(shape)[of_theta].T,
        terms=terms,
        level_loadings=kriging @ (vectors * np.sqrt(values.clip(0))),
        unexplained=unexplained * (1 - gains) + astray**2,
        slope_loadings=slope_loadings,
        slope_errors=slope_errors[of_theta],
        noise=noise,
        gap_noise=gap_noise,
        joined=joined,
        level_variances=fitted.levels.shared,
        level_precision=model.level_precision,
        own_level=fitted.levels.typical_own,
    )
