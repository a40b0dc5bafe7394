"""From one output's runs to its `Surface`, in five steps.

1. Put the losses on a scale (`scaling.py`).
2. Choose the solutions to fit together, and the terms in θ (`terms.py`).
3. Find the regressors: x[b] = t(z[b]), plus d[b] in the linear terms (`belief/draws.py`).
4. Fit the joined solutions (`fit.py`).
5. Extend the fit to all solutions.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Flags, Floats, Ints
from ..draws import without_remainders
from .blocks import Blocks
from .constants import MOST_JOINED, TUNED
from .earlier import earlier_of, offset_terms
from .fit import Fit, Guess, fit
from .kernels import bowl, kernels
from .likelihood import patterns_of
from .runs import ASKED
from .scaling import Scale, moments_of, scale_of
from .surface import Surface, blank_surface
from .terms import NEAR, Terms, chosen_degrees, parameter_shares

_LEAST_SCATTER = 1e-6
"""On the scale. A simulator may have no noise at all."""
_LEAST_DRAWN_VARIANCE = 1e-6
_ROUGH_ROUNDS = 5


class _Scaled(NamedTuple):
    """The runs of k solutions, on their scale."""

    scale: Scale
    losses: Floats
    """(n,)."""
    counts: Floats
    """(k,): by the runs' weights, as are the next two."""
    means: Floats
    variances: Floats


class _Regressors(NamedTuple):
    """Of B blocks, for F terms in θ."""

    values: Floats
    """(F, B): each over its standard deviation."""
    widths: Floats
    """(F,): those deviations. They are 1 but for what the runs drew."""
    odds: Floats
    """(F,): see `SharePrior`."""


def _scaled(
    blocks: Blocks, losses: Floats, k: int, bound: float | None, eligible: Flags | None
) -> _Scaled:
    moments = moments_of(blocks.solutions, losses, blocks.weights[blocks.numbers], k)
    scale = scale_of(moments, bound, eligible)
    # A solution's runs are moved and shrunk alike, so that their mean still stands for its own.
    means = scale.scaled(moments.means)
    stretches = scale.stretch(means)
    offsets = (losses - moments.means[blocks.solutions]) / stretches[blocks.solutions]
    losses = means[blocks.solutions] + offsets
    if np.count_nonzero(moments.counts) > MOST_JOINED:
        means = _rough_levels(blocks, losses, moments.counts, means)
    return _Scaled(scale, losses, moments.counts, means, moments.variances / stretches**2)


def _rough_levels(blocks: Blocks, losses: Floats, counts: Floats, means: Floats) -> Floats:
    """(k,): each solution's mean, once each block's shift is taken away."""
    weights = blocks.weights[blocks.numbers]
    sizes = np.bincount(blocks.numbers)
    for _ in range(_ROUGH_ROUNDS):
        shifts = np.bincount(blocks.numbers, losses - means[blocks.solutions]) / (sizes + 1)
        shifted = losses - shifts[blocks.numbers]
        means = np.bincount(blocks.solutions, weights * shifted, len(counts)) / (counts + TINY)
    return means


def _to_join(counts: Floats, levels: Floats) -> Ints:
    """All that were run, the most run first. Of too many: the most run, the best, and a sample of
    the rest, which shows where not to look.
    """
    run = counts.nonzero()[0]
    if len(run) > MOST_JOINED:
        quarter = MOST_JOINED // 4
        promise = (levels[run] - levels[run].mean()) * counts[run] / (counts[run] + 1)
        most_run = np.lexsort((promise, -counts[run]))[:quarter]
        promise[most_run] = -np.inf
        ranked = run[promise.argsort(kind="stable")]
        sample = np.linspace(3 * quarter, len(run) - 1, quarter).astype(int)
        run = np.append(ranked[: 3 * quarter], ranked[sample])
    return np.asarray(run[np.lexsort((levels[run], -counts[run]))])


def _terms(blocks: Blocks, losses: Floats, joined: Ints) -> Terms:
    """Those that the most-run solution's losses show, or the next two's differences from it."""
    leading = joined[:3]
    series = np.full((len(leading), len(blocks.weights)), np.nan)
    for row, solution in enumerate(leading):
        runs = blocks.solutions == solution
        series[row, blocks.numbers[runs]] = losses[runs]
    series[1:] -= series[0]
    is_near = (blocks.weights > NEAR) & (blocks.origins == ASKED) & ~np.isnan(series[0])
    is_doubtful = np.ptp(blocks.posterior_z, axis=0) > 0
    degrees = chosen_degrees(
        blocks.z[is_near], blocks.deviations[is_near], series[::-1, is_near], is_doubtful
    )
    return Terms.of(degrees, blocks.posterior_z)


def _regressors(blocks: Blocks, terms: Terms, observed: Floats) -> _Regressors:
    """The draws stay out of the curved terms, where their deviation would not have mean 0."""
    is_linear = terms.degrees.sum(axis=1, keepdims=True) == 1
    drawn = np.where(is_linear, terms.degrees, 0) @ blocks.deviations.T
    drawn_variances = drawn**2 @ blocks.weights / blocks.weights.sum()
    widths = np.sqrt(1 + drawn_variances)

    odds = parameter_shares(terms.degrees) @ (1 / observed)
    # Where the draws are told, a run's worth need not be guessed. Their term starts with even odds
    # against the noise, and θ's own spread adds to that.
    is_told = drawn_variances > 0
    theta_over_draws = 1 / drawn_variances[is_told].clip(_LEAST_DRAWN_VARIANCE)
    odds[is_told] = (1 + theta_over_draws) / TUNED.run_worth
    return _Regressors(
        values=(terms.at(blocks.z) + drawn) / widths[:, None],
        widths=widths,
        odds=odds / max(len(odds), 1),
    )


def _rough_variances(scaled: _Scaled, joined: Ints) -> tuple[float, float]:
    """Of the joined solutions' levels, and of the scatter between blocks."""
    spread = max(float(scaled.means[joined].var()), TUNED.least_spread)
    variances = scaled.variances[joined]
    deviations = np.sqrt(variances[~np.isnan(variances)])
    scatter = float(deviations.mean()) ** 2 if len(deviations) else spread
    return spread, max(scatter, _LEAST_SCATTER)


def surface_of(
    blocks: Blocks,
    losses: Floats,
    factors: Floats,
    observed: Floats,
    bound: float | None = None,
    eligible: Flags | None = None,
) -> Surface:
    """Fit the runs' (n,) `losses`.

    Args:
        factors: (k, D).
        observed: (P,): the observations behind each parameter.
        bound: A constraint's. The scale is then about that.
        eligible: (k,). An objective's scale is about the best of these solutions.
    """
    k = len(factors)
    if not len(losses):
        return blank_surface(k, blocks.posterior_z)
    if len(blocks.remainders):
        losses = without_remainders(blocks.solutions, losses, blocks.remainders, k)
    scaled = _scaled(blocks, losses, k, bound, eligible)

    joined = _to_join(scaled.counts, scaled.means)
    terms = _terms(blocks, scaled.losses, joined)
    regressors = _regressors(blocks, terms, observed)
    offsets = offset_terms(blocks.origins)

    places = np.full(k, -1)
    places[joined] = np.arange(len(joined))
    is_joined = places[blocks.solutions] >= 0
    patterns = patterns_of(
        places[blocks.solutions[is_joined]],
        blocks.numbers[is_joined],
        scaled.losses[is_joined],
        np.vstack([regressors.values, offsets.values]),
        blocks.weights,
    )
    spread, scatter = _rough_variances(scaled, joined)
    heights = bowl(factors) * spread**0.5 if bound is None else np.zeros(k)
    guess = Guess(heights[joined], spread, scatter, regressors.odds, offsets.shares)
    correlations = kernels(factors, factors[joined])
    fitted = fit(patterns, np.ascontiguousarray(correlations[:, joined]), guess)

    surface = _extended(fitted, correlations, joined, terms, scaled, heights)
    return surface._replace(
        slopes=surface.slopes / regressors.widths,
        slope_errors=surface.slope_errors / regressors.widths[:, None, None] ** 2,
        earlier=earlier_of(fitted, offsets, blocks),
    )


def _noises(noise: Floats, joined: Ints, k: int) -> tuple[Floats, Floats]:
    """(k,) each: of a run, and of its gap to the first joined. The others get the median."""
    own = noise.diagonal()
    of_gaps = (own - 2 * noise[0] + noise[0, 0])[1:] if len(joined) > 1 else own
    by_solution = np.full(k, np.sort(own)[len(own) // 2])
    by_solution[joined] = own
    by_gap = np.full(k, np.sort(of_gaps)[len(of_gaps) // 2])
    by_gap[joined[-len(of_gaps) :]] = of_gaps
    return by_solution, by_gap


def _extended(
    fitted: Fit, correlations: Floats, joined: Ints, terms: Terms, scaled: _Scaled, heights: Floats
) -> Surface:
    """From the joined solutions to all, through their (C, k, J) `correlations`."""
    model, n_joined = fitted.model, len(joined)
    mean, covariance = fitted.posterior
    with_joined = np.tensordot(fitted.levels.shared, correlations, 1)
    kriging = with_joined @ model.level_precision
    kriging[joined] = np.eye(n_joined)
    levels = heights + kriging @ (mean[:n_joined] - heights[joined])
    unexplained = np.maximum(fitted.levels.shared.sum() - (kriging * with_joined).sum(axis=1), 0)
    unexplained += fitted.levels.typical_own
    unexplained[joined] = 0.0

    # A solution with runs outside the fit is moved towards their mean, by a Kalman gain.
    noise, gap_noise = _noises(model.noise, joined, len(levels))
    gains = unexplained * scaled.counts / (unexplained * scaled.counts + gap_noise / 2)
    shift = (levels - scaled.means)[joined].mean()
    levels += gains * (scaled.means + shift - levels)
    unexplained *= 1 - gains

    # A few runs far from today's θ can be extrapolated to well below every output. Their own mean
    # then stands, with the disagreement as its error.
    is_astray = (scaled.counts > 0) & (levels < min(scaled.losses.min(), levels[joined[0]]) - 1)
    unexplained[is_astray] += (scaled.means - levels)[is_astray] ** 2
    levels[is_astray] = scaled.means[is_astray]

    n_terms = len(terms.degrees)  # Any further ones are of earlier runs.
    coefficients = mean[n_joined:].reshape(model.shares.shape)
    coefficient_covariance = covariance[n_joined:, n_joined:].reshape(2 * model.shares.shape)
    slope_loadings = kriging @ model.directions
    eigenvalues, eigenvectors = np.linalg.eigh(covariance[:n_joined, :n_joined])
    return Surface(
        scale=scaled.scale,
        counts=scaled.counts,
        levels=levels,
        slopes=slope_loadings @ coefficients[:n_terms].T,
        terms=terms,
        level_loadings=kriging @ (eigenvectors * np.sqrt(eigenvalues.clip(0))),
        unexplained=unexplained,
        slope_loadings=slope_loadings,
        slope_errors=np.einsum("fafb->fab", coefficient_covariance)[:n_terms],
        noise=noise,
        joined=joined,
        level_variances=fitted.levels.shared,
        level_precision=model.level_precision,
        own_level=fitted.levels.typical_own,
    )
