"""What one set of runs says under one input posterior. Each part is worked out when asked."""

from functools import cached_property

import numpy as np

from ...core.description import Description
from ...core.outputs import Limit
from ...families import Empirical
from ...support.numeric import TINY, Flags, Floats
from ..inputs.tracking import TrackedPosterior
from .assurance import Reach
from .blocks import blocks_of
from .chances import Chances, Rivalry, chances_of, rivalry_of, skews_of
from .constants import FEWEST_FOR_SHAPES, TUNED
from .constrained import Question, constrained_chances
from .limited import Limited
from .rare_events import Events, events_of
from .regression import surface_of
from .runs import RunLog
from .surface import Surface
from .terms import NEAR
from .unvaried import unvaried_of


class Summary:
    """Of n runs of k solutions."""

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
        space = description.space
        self._description = description
        self._log = log
        self._k = description.n_solutions
        self._losses = description.sign * log.outputs[:, 0]
        self._observed = np.maximum(observed, 1.0)[space.owners]
        self._reach = None
        if left:
            self._reach = Reach(growth=np.take(left, space.owners) / self._observed, runs=left[-1])
        has_no_family = [isinstance(space.sources[n].family, Empirical) for n in space.owners]
        self._without_family = np.flatnonzero(has_no_family)
        self.blocks = blocks_of(log, inputs, self._k)

    def fitted(
        self,
        losses: Floats,
        factors: Floats,
        bound: float | None = None,
        eligible: Flags | None = None,
    ) -> Surface:
        """The surface of any (n,) values of these runs. See `surface_of`."""
        surface = surface_of(self.blocks, losses, factors, self._observed, bound, eligible)
        degrees = surface.terms.degrees
        is_widened = (degrees.sum(axis=1) == 1) & degrees[:, self._without_family].any(axis=1)
        surface.slopes[:, is_widened] *= TUNED.bootstrap_widening
        return surface

    def _near(self, values: Floats) -> Floats:
        """(n,): NaN for the runs that are not typical of today's posterior."""
        return np.where(self.blocks.weights[self._log.blocks] > NEAR, values, np.nan)

    def _differences(self, solution: int) -> Floats:
        """(n,): each run's objective less this solution's in its block. NaN where it has none."""
        log = self._log
        is_own = log.solutions == solution
        by_block = np.full(len(self.blocks.weights), np.nan)
        by_block[log.blocks[is_own]] = log.outputs[is_own, 0]
        return np.asarray(log.outputs[:, 0] - by_block[log.blocks])

    # The objective.

    def _looking_feasible(self) -> Flags | None:
        """(k,): the well-run solutions whose plain means meet the constraints, if there are any."""
        solutions, limits = self._log.solutions, self._description.limits
        counts = np.bincount(solutions, minlength=self._k)
        looks_feasible = counts >= max(min(FEWEST_FOR_SHAPES, counts.max()), 1)
        for limit, values in zip(limits, self._log.outputs.T[1:], strict=True):
            means = np.bincount(solutions, values, self._k) / counts.clip(1)
            looks_feasible &= limit.violation(means) == 0
        return looks_feasible if limits and looks_feasible.any() else None

    @cached_property
    def _plain_surface(self) -> Surface:
        factors = self._description.factors
        return self.fitted(self._losses, factors, eligible=self._looking_feasible())

    @cached_property
    def _events(self) -> Events:
        """In the differences from the leader."""
        differences = self._near(self._differences(self._plain_surface.least))
        return events_of(self._log.solutions, differences, self._k)

    @cached_property
    def surface(self) -> Surface:
        """The objective's. The leader may have been spared the events that its best rival shows."""
        surface = self._plain_surface
        sizes = self._events.sizes[surface.levels.argsort()]
        sizes = sizes[sizes > 0]
        spared = np.zeros(self._k)
        if len(sizes):
            spared[surface.least] = TUNED.unseen_events * sizes[0]
        return surface.allowing_for(spared)

    @cached_property
    def exact_levels(self) -> Floats:
        """(k,): NaN, unless the objective follows from the solution alone, as a payroll does."""
        unvaried = unvaried_of(self._log.solutions, self._losses, self._k)
        if not unvaried.is_computed:
            return np.full(self._k, np.nan)
        return self.surface.scale.scaled(unvaried.values)

    # The constraints.

    def _limited(self, limit: Limit, losses: Floats) -> Limited:
        factors, solutions = self._description.factors, self._log.solutions
        near = self._near(losses)
        surface = self.fitted(losses, factors, limit.sign * limit.bound)
        surface = surface.allowing_for(events_of(solutions, near, self._k).sizes)
        stretches = surface.scale.stretch(surface.levels)
        skews = skews_of(solutions, near / stretches[solutions], self._k)
        unvaried = unvaried_of(solutions, losses, self._k)
        limited = Limited.of(limit, surface, skews, unvaried, self._reach)
        return limited.with_safer_ones(factors, self.surface.levels)

    @cached_property
    def limited(self) -> list[Limited]:
        outputs = zip(self._description.limits, self._log.outputs.T[1:], strict=True)
        return [self._limited(limit, limit.sign * values) for limit, values in outputs]

    @cached_property
    def binding(self) -> list[int]:
        """The constraints that tell solutions apart. The others cannot change the leader."""
        return [n for n, limited in enumerate(self.limited) if limited.tells_apart]

    @cached_property
    def _constrained(self) -> tuple[int, Chances]:
        description = self._description
        question = Question(
            objective=self.surface,
            limited=[self.limited[n] for n in self.binding],
            factors=description.factors,
            exact=self.exact_levels,
            assurance=description.assurance,
        )
        leader, chances = constrained_chances(question, description.tolerance)
        if description.relative_tolerance:  # It is a share of the best feasible solution's mean.
            return constrained_chances(question, self._tolerance_at(leader))
        return leader, chances

    # The leader and its rivals.

    @cached_property
    def leader(self) -> int:
        """Of the solutions that have been run: the least expected loss, or with constraints the
        best chance of being both best and feasible.
        """
        return self._constrained[0] if self.binding else self.surface.least

    @cached_property
    def rivalry(self) -> Rivalry:
        return rivalry_of(self.surface, self.leader)

    @cached_property
    def twins(self) -> Flags:
        """(k,): the leader, and any solution that has given its very outputs while those varied."""
        solutions = self._log.solutions
        differences = self._differences(self.leader)
        twins = np.bincount(solutions, differences == 0, self._k) >= FEWEST_FOR_SHAPES
        if twins.sum() > 1:
            twins &= np.bincount(solutions, abs(differences) > 0, self._k) == 0
            twins &= len(np.unique(self._losses[solutions == self.leader])) >= FEWEST_FOR_SHAPES
        twins |= self.exact_levels == self.exact_levels[self.leader]
        twins[self.leader] = True
        return np.asarray(twins)

    def _tolerance_at(self, solution: int) -> float:
        loss = self.surface.scale.losses(self.surface.levels[solution])
        return self._description.tolerance_at(float(loss))

    @cached_property
    def tolerance(self) -> float:
        """On the surface's scale."""
        scale = self.surface.scale
        loss = scale.losses(self.surface.levels[self.leader])
        return float(scale.scaled(loss + self._tolerance_at(self.leader)) - scale.scaled(loss))

    # The chances.

    @cached_property
    def _modelled(self) -> Chances:
        """Before any doubt is kept for unseen events."""
        if self.binding:
            return self._constrained[1]
        factors = self._description.factors
        return chances_of(
            self.surface, self.leader, self.rivalry, factors, self.twins, self.tolerance
        )

    def unseen(self, further_runs: float = 0.0) -> float:
        """The least doubt: something too rare to have been seen yet may overturn it all."""
        has_varied = self._events.largest.any()
        revealing = TUNED.revealing_runs if has_varied else TUNED.revealing_unvaried_runs
        return float((1 + (self.surface.counts.max() + further_runs) / revealing) ** -2)

    @property
    def withheld(self) -> float:
        """The share of the model's chances that is spread evenly, to leave that much doubt."""
        confidence = float(self._modelled.good[self.leader])
        return max(1 - (1 - self.unseen()) / (confidence + TINY), 0.0)

    @cached_property
    def chances(self) -> Chances:
        modelled = self._modelled
        met, pivotal = np.ones((2, len(self.limited), self._k))
        met[self.binding] = modelled.met
        pivotal[self.binding] = modelled.pivotal
        others_hold = 1.0
        for n, limited in enumerate(self.limited):
            if limited.is_clear:
                pivotal[n] = 0.0
            elif n not in self.binding:  # All have met it so far, but an event may yet show.
                met[n] = 1 - limited.unvaried.crossing(limited.bound)
                pivotal[n] = modelled.best
                others_hold *= met[n, 0]
        trusted = (1 - self.withheld) * others_hold
        spread_evenly = (1 - trusted) / self._k
        feasible = others_hold * modelled.feasible
        return modelled._replace(
            best=trusted * modelled.best + spread_evenly,
            good=np.minimum(trusted * modelled.good + spread_evenly, feasible),
            feasible=feasible,
            met=met,
            pivotal=pivotal,
        )
