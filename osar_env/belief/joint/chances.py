"""Each solution's gap to the leader, and its chance of being best.

    P(i is best) = the share of joint draws of θ and the fit's errors in which i has the least loss

That is the posterior preference of Song and Kim (2025), with the error of the runs counted too.
There are k solutions and F terms in θ.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Flags, Floats, Ints
from .constants import DRAWS, FEWEST_FOR_SHAPES, MOST_DRAWN, TUNED
from .matrices import root_of
from .sampling import drawn_errors
from .surface import Surface

_HOPELESS = 12.0
"""A rival this many standard deviations behind is left out of the draws."""
_MOST_SKEW = 1.0
"""The largest σ of the lognormal that a lopsided output follows."""


class Rivalry(NamedTuple):
    """Each solution's gap to the leader, or to a constraint's bound, on the surface's scale."""

    means: Floats
    """(k,)."""
    simulated: Floats
    """(k,): the variance that is due to the runs."""
    by_term: Floats
    """(k, F): that due to each term in θ."""
    unsure: Floats
    """(k, F): the part of that which is doubt about the slopes."""
    deviations: Floats
    """(k,): of both together."""

    @classmethod
    def of(cls, means: Floats, simulated: Floats, slopes: Floats, unsure: Floats) -> "Rivalry":
        by_term = slopes**2 + unsure
        return cls(means, simulated, by_term, unsure, np.sqrt(simulated + by_term.sum(axis=1)))


class Chances(NamedTuple):
    best: Floats
    """(k,)."""
    good: Floats
    """(k,): of being within the tolerance of the best."""
    threats: Floats
    """(k,): of being the best, by more than the tolerance over the leader, if nothing is unseen."""
    feasible: Floats
    """(k,)."""
    met: Floats
    """(constraints, k): of meeting each."""
    pivotal: Floats
    """(constraints, k): of being the best if only that constraint is met."""
    none_feasible: float


def rivalry_of(surface: Surface, leader: int) -> Rivalry:
    level_loadings = surface.level_loadings - surface.level_loadings[leader]
    unexplained = surface.unexplained + surface.unexplained[leader]
    return Rivalry.of(
        means=surface.levels - surface.levels[leader],
        simulated=(level_loadings**2).sum(axis=1) + unexplained + TINY,
        slopes=surface.slopes - surface.slopes[leader],
        unsure=surface.slope_variances(surface.slope_loadings - surface.slope_loadings[leader]),
    )


def drawn_gaps(surface: Surface, factors: Floats, leader: int, rivals: Ints) -> Floats:
    """(rivals, `DRAWS`): joint draws of their losses less the leader's."""
    errors = surface.errors(np.append(leader, rivals), factors)
    gap_errors = errors[1:, 1:] - errors[1:, :1] - errors[:1, 1:] + errors[0, 0]
    by_runs = root_of(gap_errors) @ drawn_errors(TUNED.freedom, 0)[: len(rivals)]
    by_theta = (surface.slopes[rivals] - surface.slopes[leader]) @ surface.terms.drawn
    means = surface.levels[rivals] - surface.levels[leader]
    return np.asarray(by_runs + by_theta + means[:, None])


def skews_of(solutions: Ints, values: Floats, k: int) -> Floats:
    """(k,): one over how far each solution's values reach below their mean, less that for above.

    A spare server costs a steady amount and now and then saves a lot. Such values press against a
    limit on one side, and so does their mean as θ varies. `values` is NaN for a run to leave out.
    """
    is_kept = ~np.isnan(values)
    solutions, values = solutions[is_kept], values[is_kept]
    counts = np.bincount(solutions, minlength=k)
    means = np.bincount(solutions, values, k) / counts.clip(1)
    above, below = np.full((2, k), 1e-9)
    np.maximum.at(above, solutions, values - means[solutions])
    np.maximum.at(below, solutions, means[solutions] - values)
    has_shape = (counts >= FEWEST_FOR_SHAPES) & (above + below > 1e-6)
    return np.where(has_shape, 1 / below - 1 / above, 0.0)


def skewed(draws: Floats, solutions: Ints, gaps: Rivalry, skews: Floats) -> Floats:
    """Normal (solutions, `DRAWS`) made lognormal, with the same means and slopes."""
    means = gaps.means[solutions, None]
    deviations = gaps.deviations[solutions, None]
    sigmas = (skews[solutions, None] * deviations).clip(-_MOST_SKEW, _MOST_SKEW)
    sigmas[abs(sigmas) < 1e-6] = 1e-6
    scores = ((draws - means) / deviations).clip(-20, 20)
    return np.asarray(means + deviations / sigmas * np.expm1(sigmas * scores - sigmas**2 / 2))


def _shares(wins: Floats, alone: Floats, rivals: Ints) -> Floats:
    """(k,) chances, from the rivals' wins and each solution's chance against the leader `alone`."""
    chances = np.zeros(len(alone))
    if len(rivals) == MOST_DRAWN:
        # Solutions beyond the rivals win as often, for that chance, as the weaker half of those.
        weaker = slice(len(rivals) // 2, None)
        chances = alone * (wins[weaker].sum() / DRAWS / (alone[rivals[weaker]].sum() + TINY))
    chances[rivals] = wins / DRAWS
    # One further win is shared out, so that a slight chance keeps its proportion.
    return np.asarray(chances + alone / (1 + DRAWS * alone.sum()))


def _tail(scores: Floats) -> Floats:
    """The chance that a gap with these standard scores is below 0."""
    from scipy.special import stdtr

    return np.asarray(stdtr(TUNED.freedom, -scores))


def chances_of(
    surface: Surface,
    leader: int,
    rivalry: Rivalry,
    factors: Floats,
    twins: Flags,
    tolerance: float,
) -> Chances:
    """With no constraints. The (k,) `twins` are the leader and those that equal it."""
    scores = np.where(twins, np.inf, rivalry.means / rivalry.deviations)
    n_rivals = min(MOST_DRAWN, np.count_nonzero(scores < _HOPELESS))
    rivals = scores.argsort(kind="stable")[:n_rivals]
    gaps = drawn_gaps(surface, factors, leader, rivals)
    least = gaps.min(axis=0, initial=0.0)
    is_best = gaps == least

    best = _shares(is_best.sum(axis=1), _tail(scores), rivals)
    total = best.sum() + np.count_nonzero(least == 0) / DRAWS
    best /= total
    threats = best.copy()
    good = best.copy()
    if tolerance:
        leeway = tolerance / rivalry.deviations
        clear_wins = (is_best & (gaps < -tolerance)).sum(axis=1)
        threats = _shares(clear_wins, _tail(scores + leeway), rivals) / total
        good = _tail(scores - leeway)  # It stands for those that were not drawn.
        near_misses = (gaps <= least + tolerance) & ~is_best
        good[rivals] = best[rivals] + near_misses.mean(axis=1) / total
    best[twins] = max(1 - best.sum(), 0) / twins.sum()
    good[twins] = max(1 - threats.sum(), 0)
    return Chances(
        best=best,
        good=good.clip(0, 1),
        threats=threats,
        feasible=np.ones(len(best)),
        met=np.empty((0, len(best))),
        pivotal=np.empty((0, len(best))),
        none_feasible=0.0,
    )
