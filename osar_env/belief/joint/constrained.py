"""Chances under constraints. Each joint draw of θ and all means has one best solution."""

from typing import NamedTuple

import numpy as np

from ...core.outputs import Limit
from ...support.numeric import TINY, Floats, Ints
from .assurance import Reach, final_misses, lasting_shares
from .chances import (
    Chances,
    Rivalry,
    drawn_errors,
    drawn_gaps,
    rivalry_of,
    skewed,
    standard_draws,
)
from .constants import DRAWS, MOST_DRAWN, TUNED
from .matrices import root_of
from .steady import Steady
from .surface import Surface

_CLEAR = 4.0
"""A mean that is this many standard deviations inside a bound clearly meets it."""
_FAR = 40.0
"""In standard deviations. It stands in for infinity."""
_SLIGHT = 0.1
"""A share of the steepest factor's slope."""
_CHECKED_RUNS, _CHECKED_SHARE = 30.0, 0.25
"""A solution is checked by so many runs, or by this share of the most that any has had."""
_WORTH_OF_FEASIBLE = 0.02
"""Beside being best. So if none is likely to be best, one that meets the targets leads."""


def margins_of(surface: Surface, bound: float) -> Rivalry:
    """How far each solution's loss lies beyond a bound."""
    simulated = (surface.level_loadings**2).sum(axis=1) + surface.unexplained + TINY
    unsure = surface.slope_variances(surface.slope_loadings)
    by_term = surface.slopes**2 + unsure
    means = surface.levels - surface.scale.scaled(bound) * surface.counts.any()
    return Rivalry(means, simulated, by_term, unsure, np.sqrt(simulated + by_term.sum(axis=1)))


class Limited(NamedTuple):
    """A constraint, and the surface of its output, signed so that less is better."""

    limit: Limit
    surface: Surface
    margins: Rivalry
    """How far each solution lies beyond the bound."""
    skews: Floats
    steady: Steady
    """It overrules the surface wherever the output has never varied."""
    lasting: Floats
    """(k,): with an assurance, the share of a margin's variance that will outlast the budget."""

    @classmethod
    def of(
        cls, limit: Limit, surface: Surface, skews: Floats, steady: Steady, reach: Reach | None
    ) -> "Limited":
        from scipy.special import ndtri

        bound, is_steady = limit.sign * limit.bound, ~np.isnan(steady.values)
        margins = margins_of(surface, bound)
        # A steady output gets the standard normal margin that has its chance of crossing.
        scores = ndtri(steady.crossing(bound)) * np.where(steady.beyond(bound) > 0, -1, 1)
        margins.means[is_steady] = scores[is_steady].clip(-_FAR, _FAR)
        margins.simulated[is_steady] = margins.deviations[is_steady] = 1.0
        margins.by_term[is_steady] = margins.unsure[is_steady] = 0.0
        lasting = np.zeros(len(skews)) if reach is None else lasting_shares(surface, margins, reach)
        return cls(limit, surface, margins, skews, steady, lasting)

    @property
    def is_clear(self) -> bool:
        """Whether every solution clearly meets it."""
        return bool((self.margins.means <= -_CLEAR * self.margins.deviations).all())

    @property
    def _face_values(self) -> Floats:
        """(k,): the steady losses, with those that miss the bound by rounding put on it."""
        bound = self.limit.sign * self.limit.bound
        return np.where(self.steady.beyond(bound) == 0, bound, self.steady.values)

    @property
    def tells_apart(self) -> bool:
        """Whether it might favour some solutions, which it cannot if all meet it alike."""
        all_met_alike = self.steady.levels == 1 and not self.limit.violation(self.means()[0, 0])
        return not (self.is_clear or all_met_alike)

    def means(self, z: Floats | None = None) -> Floats:
        """(k, n): the expected outputs at (n, P) values of z, or by default (k, 1) on average."""
        surface, values = self.surface, self._face_values[:, None]
        moves = 0.0 if z is None else surface.slopes @ surface.terms.at(z)
        losses = surface.scale.losses(surface.levels[:, None] + moves)
        return np.asarray(self.limit.sign * np.where(np.isnan(values), losses, values))

    def drawn_means(self, solutions: Ints, factors: Floats, key: int) -> Floats:
        """(solutions, DRAWS)."""
        surface, errors = self.surface, drawn_errors(TUNED.freedom, key)[: len(solutions)]
        levels = (
            root_of(surface.errors(solutions, factors)) @ errors
            + surface.slopes[solutions] @ surface.terms.drawn
        )
        margins = self.margins.means[solutions, None]
        levels = skewed(levels + margins, solutions, self.margins, self.skews) - margins
        losses = surface.scale.losses(levels + surface.levels[solutions, None])
        is_steady = ~np.isnan(self.steady.values[solutions])
        losses[is_steady] = self._steady_draws(solutions[is_steady], key)
        return np.asarray(self.limit.sign * losses)

    def _steady_draws(self, solutions: Ints, key: int) -> Floats:
        """The face value, moved towards the bound by events that the runs have not met.

        It crosses the bound just as often as its margin says.
        """
        from scipy.special import log_ndtr

        bound, steady = self.limit.sign * self.limit.bound, self.steady
        values, margins = self._face_values[solutions, None], self.margins.means[solutions, None]
        scores = standard_draws(MOST_DRAWN + 1, 1 + key)[: len(solutions)]
        misses = margins + scores > 0
        one_event = (steady.jump or abs(bound) or 1.0) / (steady.counts[solutions, None] + 2)
        across = bound + np.where(misses, one_event, -one_event)
        draws = np.where(misses == (values > bound), values, across)
        if steady.levels:  # It has varied nowhere, so nothing shows that events exist.
            return np.asarray(draws)
        # The rate of unseen events has an exponential tail.
        side = np.sign(bound - values)
        shares = log_ndtr(-side * scores) / np.minimum(log_ndtr(side * margins), -TINY)
        moves = np.minimum(abs(bound - values) * shares, steady.jump)
        return np.where(side == 0, draws, values + side * moves)

    def with_safer_ones(self, factors: Floats, objective: Floats) -> "Limited":
        """No less sure of a solution that has never had an event than of one that is less safe.

        A fifth clerk is safer than a fourth, however few runs it has had. A solution counts as
        safer if it lies further in every factor that lowers the output, and its `objective` is
        worse. So no solution can become the answer on another's evidence.
        """
        is_steady, means = ~np.isnan(self.steady.values), self.margins.means.copy()
        scores, is_run = means / self.margins.deviations, self.surface.counts > 0
        inside = self.steady.beyond(self.limit.sign * self.limit.bound) <= 0
        takers, givers = np.flatnonzero(is_steady & inside), np.flatnonzero(is_run & (scores < 0))
        if self.steady.levels or not (factors.size and len(takers) and len(givers)):
            return self
        design = np.column_stack([factors[is_run], np.ones(is_run.sum())])
        slopes = np.linalg.lstsq(design, self.surface.levels[is_run])[0][:-1]
        # Labels have no order, and a factor that hardly matters has no direction.
        has_order = (factors.max(axis=0) <= 1) & (abs(slopes) > _SLIGHT * abs(slopes).max())
        steps = factors[takers, None] - factors[givers]
        is_safer = np.where(has_order, steps * slopes <= 0, steps == 0).all(axis=2)
        is_safer &= objective[takers, None] >= objective[givers]
        lent = np.where(is_safer, scores[givers], np.inf).min(axis=1)
        means[takers] = np.minimum(means[takers], lent.clip(-_FAR))
        return self._replace(margins=self.margins._replace(means=means))


def _contenders(objective: Surface, log_feasible: Floats) -> Ints:
    """The best solution that is surely feasible, and then those that might replace it."""
    from scipy.special import log_ndtr

    is_sure = log_feasible >= min(log_feasible.max(), np.log(0.95))
    anchor = int(np.where(is_sure, objective.levels, np.inf).argmin())
    gaps = rivalry_of(objective, anchor)
    doubt = np.log(max(-np.expm1(log_feasible[anchor]), TINY))
    promise = log_feasible + np.logaddexp(
        log_ndtr(-gaps.means / gaps.deviations), doubt - gaps.means.clip(0)
    )
    promise[anchor] = np.inf
    return np.asarray((-promise).argsort(kind="stable")[:MOST_DRAWN])


def constrained_chances(
    objective: Surface,
    limited: list[Limited],
    factors: Floats,
    exact: Floats,
    assurance: float,
    tolerance: float,
) -> tuple[int, Chances]:
    """The leader, and the chances. Where none is feasible, the best is the one that comes nearest.

    With an `assurance`, the best is taken among those that will be sure enough in the end.
    `exact` is (k,): the objective's level where it is known to have no noise, or else NaN.
    """
    from scipy.special import log_ndtr

    log_met = np.array([log_ndtr(-c.margins.means / c.margins.deviations) for c in limited])
    log_feasible = log_met.sum(axis=0)
    drawn = _contenders(objective, log_feasible)
    losses = np.vstack([np.zeros(DRAWS), drawn_gaps(objective, factors, drawn[0], drawn[1:])])
    losses += np.nan_to_num(exact[drawn[0]], nan=objective.levels[drawn[0]])
    losses = objective.scale.losses(
        np.where(np.isnan(exact[drawn, None]), losses, exact[drawn, None])
    )
    means = [c.drawn_means(drawn, factors, 1 + n) for n, c in enumerate(limited)]
    violations = np.array([c.limit.violation(x) for c, x in zip(limited, means, strict=True)])
    misses = total = violations.sum(axis=0)
    if assurance:
        excesses = [c.limit.sign * (x - c.limit.bound) for c, x in zip(limited, means, strict=True)]
        lasting = np.array([c.lasting[drawn] for c in limited])
        misses = final_misses(np.array(excesses), lasting, assurance)
    eligible = np.where(misses <= misses.min(axis=0), losses, np.inf)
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
    # Of many close rivals, some look best by the luck of a few runs.
    enough = min(_CHECKED_RUNS, _CHECKED_SHARE * objective.counts.max())
    may_lead = (objective.counts > 0) & ((objective.counts >= enough) | (good > 0.5))
    promise = (good + _WORTH_OF_FEASIBLE) * (feasible + 1e-3)
    leader = int(np.where(may_lead, promise, -1).argmax())
    if not assurance:  # To come nearest, where none meets the targets, is not good enough.
        good = for_all((is_good & (total == 0)).mean(axis=1))
    if assurance:  # The best of the assured, or failing those the surest.
        sureness = np.where(objective.counts > 0, np.minimum(feasible, assurance), -1)
        levels = np.where(np.isnan(exact), objective.levels, exact)
        if sureness.max() > 0:
            leader = int(np.lexsort((-feasible, levels, -sureness))[0])
    own = drawn == leader
    outdone = ((misses[own] == 0) & ~is_good[own]).any(axis=0)
    would_win = (losses <= least + slack) | (misses.min(axis=0) > 0)
    met = [
        for_all((part == 0).mean(axis=1), np.exp(logs))
        for part, logs in zip(violations, log_met, strict=True)
    ]
    pivotal = [for_all((would_win & (total <= part)).mean(axis=1)) for part in violations]
    threats, none = for_all((is_best & outdone).mean(axis=1)), float((total.min(axis=0) > 0).mean())
    return leader, Chances(best, good, threats, feasible, np.array(met), np.array(pivotal), none)
