"""Chances under constraints. Each joint draw of θ and all means has one best solution.

That is the feasible one with the least loss or, where none is feasible, the one that comes nearest.
With an assurance, it is taken among those that will be sure enough in the end (`assurance.py`).
Of the k solutions, s contenders are drawn.
"""

from typing import NamedTuple

import numpy as np

from ...support.numeric import TINY, Floats, Ints
from .assurance import final_misses
from .chances import Chances, drawn_gaps, rivalry_of
from .constants import DRAWS, MOST_DRAWN
from .limited import Limited
from .surface import Surface

_CHECKED_RUNS, _CHECKED_SHARE = 30.0, 0.25
"""A solution is checked by so many runs, or by this share of the most that any has had."""
_WORTH_OF_FEASIBLE = 0.02
"""Beside being best. So if none is likely to be best, one that meets the targets leads."""
_SURE = 0.95
"""The chance from which a solution is taken to be feasible."""


class Question(NamedTuple):
    """Which solution has the best objective, of those that meet the constraints?"""

    objective: Surface
    limited: list[Limited]
    factors: Floats
    """(k, D)."""
    exact: Floats
    """(k,): the objective's level where it is known to have no noise, or else NaN."""
    assurance: float
    """Or 0."""


class _Draws(NamedTuple):
    solutions: Ints
    """(s,): the contenders."""
    losses: Floats
    """(s, `DRAWS`)."""
    violations: Floats
    """(constraints, s, `DRAWS`)."""
    misses: Floats
    """(s, `DRAWS`): 0 where a solution counts, by its violations or by the assurance."""


def _contenders(objective: Surface, log_feasible: Floats) -> Ints:
    """The best solution that is surely feasible, and then those that might replace it."""
    from scipy.special import log_ndtr

    is_sure = log_feasible >= min(log_feasible.max(), np.log(_SURE))
    anchor = int(np.where(is_sure, objective.levels, np.inf).argmin())
    gaps = rivalry_of(objective, anchor)
    # A rival replaces it by being better, or by being next in line if it is not feasible.
    log_better = log_ndtr(-gaps.means / gaps.deviations)
    log_next = np.log(max(-np.expm1(log_feasible[anchor]), TINY)) - gaps.means.clip(0)
    promise = log_feasible + np.logaddexp(log_better, log_next)
    promise[anchor] = np.inf
    return np.asarray((-promise).argsort(kind="stable")[:MOST_DRAWN])


def _draws(question: Question, solutions: Ints) -> _Draws:
    objective, factors = question.objective, question.factors
    anchor = solutions[0]
    levels = np.vstack([np.zeros(DRAWS), drawn_gaps(objective, factors, anchor, solutions[1:])])
    levels += np.nan_to_num(question.exact[anchor], nan=objective.levels[anchor])
    exact = question.exact[solutions, None]
    losses = objective.scale.losses(np.where(np.isnan(exact), levels, exact))

    violations = []
    excesses = []
    for key, limited in enumerate(question.limited, 1):
        means = limited.drawn_means(solutions, factors, key)
        violations.append(limited.limit.violation(means))
        excesses.append(limited.limit.sign * (means - limited.limit.bound))
    misses = np.sum(violations, axis=0)
    if question.assurance:
        lasting = np.array([limited.lasting[solutions] for limited in question.limited])
        misses = final_misses(np.array(excesses), lasting, question.assurance)
    return _Draws(solutions, losses, np.array(violations), misses)


def _leader(question: Question, good: Floats, feasible: Floats) -> int:
    """From the (k,) chances of being good enough, and of being feasible."""
    counts = question.objective.counts
    levels = np.where(np.isnan(question.exact), question.objective.levels, question.exact)
    if question.assurance:  # The best of the assured, or failing those the surest.
        sureness = np.where(counts > 0, np.minimum(feasible, question.assurance), -1)
        if sureness.max() > 0:
            return int(np.lexsort((-feasible, levels, -sureness))[0])
    # Of many close rivals, some look best by the luck of a few runs.
    is_checked = counts >= min(_CHECKED_RUNS, _CHECKED_SHARE * counts.max())
    may_lead = (counts > 0) & (is_checked | (good > 0.5))
    promise = np.where(may_lead, (good + _WORTH_OF_FEASIBLE) * (feasible + 1e-3), -1)
    # The checked ones may all have turned out to miss a target. Then the best safe one leads.
    is_safe = (counts > 0) & (feasible >= _SURE)
    if promise.max() < _WORTH_OF_FEASIBLE / 2 and is_safe.any():
        return int(np.where(is_safe, levels, np.inf).argmin())
    return int(promise.argmax())


def constrained_chances(question: Question, tolerance: float) -> tuple[int, Chances]:
    """The leader, and the chances. The `tolerance` is in the objective's own unit."""
    from scipy.special import log_ndtr

    log_met = np.array(
        [log_ndtr(-x.margins.means / x.margins.deviations) for x in question.limited]
    )
    log_feasible = log_met.sum(axis=0)
    draws = _draws(question, _contenders(question.objective, log_feasible))

    def chance(happens: Floats, of_others: Floats | float = 0.0) -> Floats:
        """(k,), from (s, `DRAWS`), and what is taken for the solutions that were not drawn."""
        chances = np.zeros(len(log_feasible)) + of_others
        chances[draws.solutions] = happens.mean(axis=1)
        return chances

    least_miss = draws.misses.min(axis=0)
    eligible_losses = np.where(draws.misses <= least_miss, draws.losses, np.inf)
    least = eligible_losses.min(axis=0)
    slack = 1e-9 * question.objective.scale.unit
    is_best = eligible_losses <= least + slack
    is_good = eligible_losses <= least + tolerance + slack
    violation = draws.violations.sum(axis=0)
    feasible = chance(violation == 0, np.exp(log_feasible))
    leader = _leader(question, chance(is_good), feasible)

    is_leader = draws.solutions == leader
    is_outdone = ((draws.misses[is_leader] == 0) & ~is_good[is_leader]).any(axis=0)
    would_win = (draws.losses <= least + slack) | (least_miss > 0)
    met = [
        chance(own == 0, np.exp(logs)) for own, logs in zip(draws.violations, log_met, strict=True)
    ]
    return leader, Chances(
        best=chance(is_best / is_best.sum(axis=0)),
        # With no assurance, to come nearest where none meets the targets is not good enough.
        good=chance(is_good if question.assurance else is_good & (violation == 0)),
        threats=chance(is_best & is_outdone),
        feasible=feasible,
        met=np.array(met),
        pivotal=np.array([chance(would_win & (violation <= own)) for own in draws.violations]),
        none_feasible=float((violation.min(axis=0) > 0).mean()),
    )
