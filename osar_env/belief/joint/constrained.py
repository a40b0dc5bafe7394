"""Chances under constraints. Each joint draw of θ and all means has one best solution."""

from typing import NamedTuple

import numpy as np

from ...outputs import Limit
from ...support.numeric import Floats, Ints
from .chances import Chances, Rivalry, drawn_errors, drawn_gaps, rivalry_of, root_of, skewed
from .constants import CHOSEN, DRAWS, MOST_DRAWN
from .surface import Surface


class Limited(NamedTuple):
    """A constraint, and the surface of its output, signed so that less is better."""

    limit: Limit
    surface: Surface
    margins: Rivalry
    """How far each solution lies beyond the bound."""
    skews: Floats

    @classmethod
    def of(cls, limit: Limit, surface: Surface, skews: Floats) -> "Limited":
        simulated = (surface.level_loadings**2).sum(axis=1) + surface.unexplained + 1e-200
        unsure = surface.slope_variances(surface.slope_loadings)
        by_term = surface.slopes**2 + unsure
        means = (
            surface.levels - surface.scale.scaled(limit.sign * limit.bound) * surface.counts.any()
        )
        deviations = np.sqrt(simulated + by_term.sum(axis=1))
        return cls(limit, surface, Rivalry(means, simulated, by_term, unsure, deviations), skews)

    def drawn_means(self, solutions: Ints, factors: Floats, terms: Floats, key: int) -> Floats:
        """(solutions, DRAWS)."""
        surface, errors = self.surface, drawn_errors(CHOSEN.freedom, key)[: len(solutions)]
        levels = (
            root_of(surface.errors(solutions, factors)) @ errors + surface.slopes[solutions] @ terms
        )
        margins = self.margins.means[solutions, None]
        levels = skewed(levels + margins, solutions, self.margins, self.skews) - margins
        losses = surface.scale.losses(levels + surface.levels[solutions, None])
        return np.asarray(self.limit.sign * losses)


def _contenders(objective: Surface, log_feasible: Floats) -> Ints:
    """The best solution that is surely feasible, and then those that might replace it."""
    from scipy.special import log_ndtr

    is_sure = log_feasible >= min(log_feasible.max(), np.log(0.95))
    anchor = int(np.where(is_sure, objective.levels, np.inf).argmin())
    gaps = rivalry_of(objective, anchor)
    doubt = np.log(max(-np.expm1(log_feasible[anchor]), 1e-300))
    promise = log_feasible + np.logaddexp(
        log_ndtr(-gaps.means / gaps.deviations), doubt - gaps.means.clip(0)
    )
    promise[anchor] = np.inf
    return np.asarray((-promise).argsort(kind="stable")[:MOST_DRAWN])


def constrained_chances(
    objective: Surface,
    limited: list[Limited],
    factors: Floats,
    terms: Floats,
    tolerance: float,
    exact: Floats,
) -> tuple[int, Chances]:
    """The leader, and the chances. Where none is feasible, the best is the one that comes nearest.

    `exact` is (k,): the objective's level where it is known to have no noise, or else NaN.
    """
    from scipy.special import log_ndtr

    log_met = np.array([log_ndtr(-c.margins.means / c.margins.deviations) for c in limited])
    log_feasible = log_met.sum(axis=0)
    drawn = _contenders(objective, log_feasible)
    losses = np.vstack(
        [np.zeros(DRAWS), drawn_gaps(objective, factors, drawn[0], drawn[1:], terms)]
    )
    losses += np.nan_to_num(exact[drawn[0]], nan=objective.levels[drawn[0]])
    losses = objective.scale.losses(
        np.where(np.isnan(exact[drawn, None]), losses, exact[drawn, None])
    )
    violations = np.array(
        [
            c.limit.violation(c.drawn_means(drawn, factors, terms, 1 + n))
            for n, c in enumerate(limited)
        ]
    )
    total = violations.sum(axis=0)
    eligible = np.where(total <= total.min(axis=0), losses, np.inf)
    least = eligible.min(axis=0)
    slack = 1e-9 * objective.scale.unit
    is_best, is_good = eligible <= least + slack, eligible <= least + tolerance + slack

    def for_all(shares: Floats, rest: Floats | float = 0.0) -> Floats:
        chances = np.zeros(len(log_feasible)) + rest
        chances[drawn] = shares
        return chances

    feasible = for_all((total == 0).mean(axis=1), np.exp(log_feasible))
    best = for_all((is_best / is_best.sum(axis=0)).mean(axis=1))
    good = for_all(is_good.mean(axis=1))
    leader = int(np.where(objective.counts > 0, (good + 1e-6) * (feasible + 1e-3), -1).argmax())
    own = drawn == leader
    outdone = ((total[own] == 0) & ~is_good[own]).any(axis=0)
    would_win = (losses <= least + slack) | (total.min(axis=0) > 0)
    met = [
        for_all((part == 0).mean(axis=1), np.exp(logs))
        for part, logs in zip(violations, log_met, strict=True)
    ]
    pivotal = [for_all((would_win & (total <= part)).mean(axis=1)) for part in violations]
    threats, none = for_all((is_best & outdone).mean(axis=1)), float((total.min(axis=0) > 0).mean())
    return leader, Chances(best, good, threats, feasible, np.array(met), np.array(pivotal), none)
