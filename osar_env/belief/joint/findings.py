"""What one set of runs says under one input posterior. Each part is worked out when asked."""

from functools import cached_property

import numpy as np

from ...core.description import Description
from ...core.outputs import Limit
from ...families import Empirical
from ...support.numeric import TINY, Flags, Floats
from ..draws import block_deviations, without_remainders
from ..inputs.tracking import TrackedPosterior
from .assurance import Reach
from .chances import Chances, Rivalry, chances_of, rivalry_of, skews_of, standard_draws
from .constants import FEWEST_FOR_SHAPES, TUNED
from .constrained import Limited, constrained_chances
from .runs import AT_UNKNOWN_THETA, RunLog
from .steady import Events, events_of, steady_of
from .surface import Blocks, Surface, surface_of
from .terms import NEAR, weights_of


def _least(surface: Surface) -> int:
    return int(np.where(surface.counts > 0, surface.levels, np.inf).argmin())


def _allowing_for(event_sizes: Floats, surface: Surface) -> Surface:
    """With the error of one more event, of these (k,) sizes, than the runs have met."""
    sizes = event_sizes / surface.scale.stretch(surface.levels)
    errors = sizes / (surface.counts + 2)
    return surface._replace(unexplained=surface.unexplained + errors**2)


class Findings:
    def __init__(
        self,
        description: Description,
        log: RunLog,
        inputs: TrackedPosterior,
        observed: Floats,
        left: tuple[float, ...] = (),
    ) -> None:
        """`observed` is each source's count. An assurance needs what is `left`: the most
        observations to be had of each source, and then the budget.
        """
        self._description, self._log, space = description, log, description.space
        runs = np.zeros(log.blocks.max(initial=-1) + 1, dtype=np.int64)
        runs[log.blocks] = np.arange(len(log.blocks))
        origins = log.origins[runs]
        scores = np.where(
            (origins == AT_UNKNOWN_THETA)[:, None], 0.0, inputs.scores(log.points[runs])
        )
        draws = inputs.drawn_scores(standard_draws(space.dimension, 0))
        deviations, self._remainders = np.zeros(scores.T.shape), np.empty((0, len(log.blocks)))
        if log.tells_draws:
            sums, counts = inputs.draw_scores(log.points, log.drawn, log.draws)
            deviations, self._remainders = block_deviations(
                log.solutions, log.blocks, sums, counts, description.n_solutions, len(scores)
            )
        self.blocks = Blocks(
            log.solutions, log.blocks, scores, weights_of(scores), origins, draws, deviations.T
        )
        self._observed = np.maximum(observed, 1.0)[space.owners]
        self._reach = (
            Reach(np.take(left, space.owners) / self._observed, left[-1]) if left else None
        )
        has_no_family = [isinstance(space.sources[n].family, Empirical) for n in space.owners]
        self._summarised = np.flatnonzero(has_no_family)

    def fitted(
        self,
        blocks: Blocks,
        losses: Floats,
        factors: Floats,
        bound: float | None = None,
        eligible: Flags | None = None,
    ) -> Surface:
        if self._remainders.any():
            losses = without_remainders(blocks.solutions, losses, self._remainders, len(factors))
        surface = surface_of(blocks, losses, factors, self._observed, bound, eligible)
        degrees = surface.terms.degrees
        is_summary = (degrees.sum(axis=1) == 1) & degrees[:, self._summarised].any(axis=1)
        surface.slopes[:, is_summary] *= TUNED.bootstrap_widening
        return surface

    @cached_property
    def _plain_surface(self) -> Surface:
        losses = self._description.sign * self._log.outputs[:, 0]
        factors = self._description.factors
        return self.fitted(self.blocks, losses, factors, eligible=self._looking_feasible())

    def _looking_feasible(self) -> Flags | None:
        """(k,): the well-run solutions whose plain means meet the constraints, if there are any."""
        solutions, limits = self._log.solutions, self._description.limits
        counts = np.bincount(solutions, minlength=self._description.n_solutions)
        looks = counts >= max(min(FEWEST_FOR_SHAPES, counts.max()), 1)
        for limit, values in zip(limits, self._log.outputs.T[1:], strict=True):
            means = np.bincount(solutions, values, len(counts)) / counts.clip(1)
            looks &= limit.violation(means) == 0
        return looks if limits and looks.any() else None

    @cached_property
    def _events(self) -> Events:
        """In the differences from the leader."""
        differences = self._near(self._differences(_least(self._plain_surface)))
        return events_of(self._log.solutions, differences, self._description.n_solutions)

    @cached_property
    def surface(self) -> Surface:
        """The objective's. The leader may have been spared the events that a rival shows."""
        surface = self._plain_surface
        sizes, spared = self._events.sizes[surface.levels.argsort()], np.zeros(len(surface.levels))
        spared[_least(surface)] = TUNED.unseen_events * sizes[sizes > 0][:1].sum()
        return _allowing_for(spared, surface)

    def _near(self, values: Floats) -> Floats:
        """(n,): NaN for the runs that are not typical of today's posterior."""
        return np.where(self.blocks.weights[self._log.blocks] > NEAR, values, np.nan)

    def _differences(self, solution: int) -> Floats:
        """(n,): each run's objective less this solution's in its block. NaN where it has none."""
        solutions, blocks, outputs, *_ = self._log
        by_block = np.full(len(self.blocks.weights), np.nan)
        by_block[blocks[solutions == solution]] = outputs[solutions == solution, 0]
        return np.asarray(outputs[:, 0] - by_block[blocks])

    @cached_property
    def limited(self) -> list[Limited]:
        outputs = zip(self._description.limits, self._log.outputs.T[1:], strict=True)
        return [self._limited(limit, limit.sign * values) for limit, values in outputs]

    def _limited(self, limit: Limit, losses: Floats) -> Limited:
        factors, solutions = self._description.factors, self._log.solutions
        near = self._near(losses)
        surface = self.fitted(self.blocks, losses, factors, limit.sign * limit.bound)
        surface = _allowing_for(events_of(solutions, near, len(factors)).sizes, surface)
        skews = skews_of(
            solutions, near / surface.scale.stretch(surface.levels)[solutions], len(factors)
        )
        steady = steady_of(solutions, losses, len(factors))
        limited = Limited.of(limit, surface, skews, steady, self._reach)
        return limited.with_safer_ones(factors, self.surface.levels)

    @cached_property
    def binding(self) -> list[int]:
        """The constraints that tell solutions apart. The others cannot change the leader."""
        return [n for n, limited in enumerate(self.limited) if limited.tells_apart]

    @cached_property
    def leader(self) -> int:
        """Of the solutions that have been run: the least expected loss, or with constraints the
        best chance of being both best and feasible.
        """
        return self._constrained[0] if self.binding else _least(self.surface)

    @cached_property
    def rivalry(self) -> Rivalry:
        return rivalry_of(self.surface, self.leader)

    @cached_property
    def twins(self) -> Flags:
        """The leader, and any solution that has given its very outputs while those varied."""
        (solutions, _, outputs, *_), k = self._log, self._description.n_solutions
        differences, is_leader = self._differences(self.leader), solutions == self.leader
        twins = np.bincount(solutions, differences == 0, k) >= FEWEST_FOR_SHAPES
        if twins.sum() > 1:
            twins &= np.bincount(solutions, abs(differences) > 0, k) == 0
            twins &= len(np.unique(outputs[is_leader, 0])) >= FEWEST_FOR_SHAPES
        twins |= self.exact_levels == self.exact_levels[self.leader]
        twins[self.leader] = True
        return np.asarray(twins)

    @cached_property
    def exact_levels(self) -> Floats:
        """(k,): NaN, unless the objective follows from the solution alone, as a payroll does."""
        description = self._description
        losses = description.sign * self._log.outputs[:, 0]
        steady = steady_of(self._log.solutions, losses, description.n_solutions)
        return self.surface.scale.scaled(steady.values * (1.0 if steady.is_computed else np.nan))

    def _tolerance_at(self, solution: int) -> float:
        return self._description.tolerance_at(
            float(self.surface.scale.losses(self.surface.levels[solution]))
        )

    @cached_property
    def tolerance(self) -> float:
        """On the surface's scale."""
        scale, tolerance = self.surface.scale, self._tolerance_at(self.leader)
        loss = scale.losses(self.surface.levels[self.leader])
        return float(scale.scaled(loss + tolerance) - scale.scaled(loss))

    def unseen(self, further_runs: float = 0.0) -> float:
        """The least doubt: something too rare to have been seen yet may overturn it all."""
        revealing = (
            TUNED.revealing_runs if self._events.largest.any() else TUNED.revealing_steady_runs
        )
        return float((1 + (self.surface.counts.max() + further_runs) / revealing) ** -2)

    @property
    def withheld(self) -> float:
        """The share of the model's chances that is spread evenly, to leave that much doubt."""
        return max(1 - (1 - self.unseen()) / (float(self._modelled.good[self.leader]) + TINY), 0.0)

    @cached_property
    def _constrained(self) -> tuple[int, Chances]:
        description, limited = self._description, [self.limited[n] for n in self.binding]
        given = self.surface, limited, description.factors, self.exact_levels, description.assurance
        leader, chances = constrained_chances(*given, description.tolerance)
        if description.relative_tolerance:  # It is a share of the best feasible solution's mean.
            return constrained_chances(*given, self._tolerance_at(leader))
        return leader, chances

    @cached_property
    def _modelled(self) -> Chances:
        if self.binding:
            return self._constrained[1]
        factors = self._description.factors
        return chances_of(
            self.surface, self.leader, self.rivalry, factors, self.twins, self.tolerance
        )

    @cached_property
    def chances(self) -> Chances:
        modelled, k = self._modelled, self._description.n_solutions
        met, pivotal = np.ones((2, len(self.limited), k))
        met[self.binding], pivotal[self.binding] = modelled.met, modelled.pivotal
        holds = 1.0
        for n, limited in enumerate(self.limited):
            if limited.is_clear:
                pivotal[n] = 0.0
            elif n not in self.binding:  # All have met it so far, but an event may yet show.
                met[n] = 1 - limited.steady.crossing(limited.limit.sign * limited.limit.bound)
                pivotal[n], holds = modelled.best, holds * met[n, 0]
        trusted = (1 - self.withheld) * holds
        return modelled._replace(
            best=trusted * modelled.best + (1 - trusted) / k,
            good=np.minimum(trusted * modelled.good + (1 - trusted) / k, holds * modelled.feasible),
            feasible=holds * modelled.feasible,
            met=met,
            pivotal=pivotal,
        )
