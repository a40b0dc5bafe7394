"""Each solution's gap to the leader, and its chance of being best, from joint draws."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Flags, Floats, Ints
from .constants import DRAWS, FEWEST_FOR_SHAPES, MOST_DRAWN, TUNED
from .matrices import root_of
from .surface import Surface

_HOPELESS = 12.0
"""A rival this many standard deviations behind is left out of the draws."""
_MOST_SKEW = 1.0
"""The largest σ of the lognormal that a lopsided output follows."""


class Rivalry(NamedTuple):
    """Each solution's gap to the leader, or to a constraint's bound, on the surface's scale."""

    means: Floats
    simulated: Floats
    """(k,): the variance that is due to the runs."""
    by_term: Floats
    """(k, F): that due to each term in θ."""
    unsure: Floats
    """(k, F): the part of that which is doubt about the slopes."""
    deviations: Floats
    """(k,): of both together."""


class Chances(NamedTuple):
    """Each is (k,), but for the last three."""

    best: Floats
    good: Floats
    """Of being within the tolerance of the best."""
    threats: Floats
    """Of being the best, by more than the tolerance over the leader, if nothing is unseen."""
    feasible: Floats
    met: Floats
    """(constraints, k): of meeting each."""
    pivotal: Floats
    """(constraints, k): of being the best if only that constraint is met."""
    none_feasible: float


def rivalry_of(surface: Surface, leader: int) -> Rivalry:
    levels = surface.level_loadings - surface.level_loadings[leader]
    simulated = (levels**2).sum(axis=1) + surface.unexplained + surface.unexplained[leader] + TINY
    slopes = surface.slope_loadings - surface.slope_loadings[leader]
    unsure = surface.slope_variances(slopes)
    by_term = (surface.slopes - surface.slopes[leader]) ** 2 + unsure
    means = surface.levels - surface.levels[leader]
    return Rivalry(means, simulated, by_term, unsure, np.sqrt(simulated + by_term.sum(axis=1)))


@lru_cache(maxsize=16)
def standard_draws(rows: int, key: int) -> Floats:
    """(rows, DRAWS) normal numbers, always the same. Each row is stratified and mirrored."""
    from scipy.special import ndtri

    levels = np.tile(ndtri((np.arange(DRAWS // 2) + 0.5) / (DRAWS // 2)), (rows, 1))
    half = np.random.default_rng(key).permuted(levels, axis=1)
    return np.hstack([half, -half])


@lru_cache(maxsize=16)
def drawn_errors(freedom: float, key: int) -> Floats:
    """(MOST_DRAWN + 1, DRAWS): a multivariate Student's t."""
    from scipy.special import chdtri

    sizes = np.sqrt(freedom / chdtri(freedom, (np.arange(DRAWS // 2) + 0.5) / (DRAWS // 2)))
    return np.asarray(standard_draws(MOST_DRAWN + 1, 1 + key) * np.tile(sizes, 2))


def drawn_gaps(surface: Surface, factors: Floats, leader: int, rivals: Ints) -> Floats:
    """(rivals, DRAWS)."""
    errors = surface.errors(np.append(leader, rivals), factors)
    errors = errors[1:, 1:] - errors[1:, :1] - errors[:1, 1:] + errors[0, 0]
    gaps = root_of(errors) @ drawn_errors(TUNED.freedom, 0)[: len(rivals)]
    gaps += (surface.slopes[rivals] - surface.slopes[leader]) @ surface.terms.drawn
    return np.asarray(gaps + (surface.levels[rivals] - surface.levels[leader])[:, None])


def skews_of(solutions: Ints, values: Floats, k: int) -> Floats:
    """(k,): one over how far each solution's values reach below their mean, less that for above.

    A spare server costs a steady amount and now and then saves a lot. Such values press against a
    limit on one side, and so does their mean as θ varies. `values` is NaN for a run to leave out.
    """
    solutions, values = solutions[~np.isnan(values)], values[~np.isnan(values)]
    counts = np.bincount(solutions, minlength=k)
    offsets = values - (np.bincount(solutions, values, k) / counts.clip(1))[solutions]
    above, below = np.full((2, k), 1e-9)
    np.maximum.at(above, solutions, offsets)
    np.maximum.at(below, solutions, -offsets)
    return np.where(
        (counts >= FEWEST_FOR_SHAPES) & (above + below > 1e-6), 1 / below - 1 / above, 0.0
    )


def skewed(draws: Floats, solutions: Ints, gaps: Rivalry, skews: Floats) -> Floats:
    """Normal (solutions, DRAWS) made lognormal, with the same means and slopes."""
    means, deviations = gaps.means[solutions, None], gaps.deviations[solutions, None]
    sigmas = (skews[solutions, None] * deviations).clip(-_MOST_SKEW, _MOST_SKEW)
    sigmas[abs(sigmas) < 1e-6] = 1e-6
    scores = ((draws - means) / deviations).clip(-20, 20)
    return np.asarray(means + deviations / sigmas * np.expm1(sigmas * scores - sigmas**2 / 2))


def _shares(wins: Floats, alone: Floats, rivals: Ints) -> Floats:
    """(k,) chances, from the rivals' wins and each solution's chance against the leader `alone`.

    One further win is shared out by the latter, so that a slight chance keeps its proportion.
    Solutions beyond the rivals win as often, for that chance, as the weaker half of the rivals.
    """
    weaker = slice(len(rivals) // 2, None)
    is_full = len(rivals) == MOST_DRAWN
    chances = alone * (
        wins[weaker].sum() / DRAWS / (alone[rivals[weaker]].sum() + TINY) if is_full else 0
    )
    chances[rivals] = wins / DRAWS
    return np.asarray(chances + alone / (1 + DRAWS * alone.sum()))


def chances_of(
    surface: Surface,
    leader: int,
    rivalry: Rivalry,
    factors: Floats,
    twins: Flags,
    tolerance: float,
) -> Chances:
    """`twins` are the leader and those that equal it."""
    from scipy.special import stdtr

    scores = np.where(twins, np.inf, rivalry.means / rivalry.deviations)
    rivals = scores.argsort(kind="stable")[: min(MOST_DRAWN, np.count_nonzero(scores < _HOPELESS))]
    gaps = drawn_gaps(surface, factors, leader, rivals)
    least = gaps.min(axis=0, initial=0.0)
    is_best, alone = gaps == least, stdtr(3 * TUNED.freedom, -scores)
    best = _shares(is_best.sum(axis=1), alone, rivals)
    total = best.sum() + np.count_nonzero(least == 0) / DRAWS
    best, threats = best / total, best / total
    good = best.copy()
    if tolerance:
        alone = stdtr(3 * TUNED.freedom, -scores - tolerance / rivalry.deviations)
        threats = _shares((is_best & (gaps < -tolerance)).sum(axis=1), alone, rivals) / total
        good = stdtr(3 * TUNED.freedom, tolerance / rivalry.deviations - scores)  # If not drawn.
        good[rivals] = best[rivals] + ((gaps <= least + tolerance) & ~is_best).mean(axis=1) / total
    best[twins], good[twins] = max(1 - best.sum(), 0) / twins.sum(), max(1 - threats.sum(), 0)
    none = np.empty((0, len(best)))
    return Chances(best, good.clip(0, 1), threats, np.ones(len(best)), none, none, 0.0)
