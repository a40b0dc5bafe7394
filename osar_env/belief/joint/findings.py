"""What one set of runs says under one input posterior. Each part is worked out when asked."""

from functools import cached_property

import numpy as np

from ...core.description import Description
from ...families import Arrivals, Empirical
from ...support.numeric import Flags, Floats
from ..inputs.tracking import TrackedPosterior
from .chances import Chances, Rivalry, chances_of, drawn_terms, rivalry_of, skews_of
from .constants import CHOSEN, CYCLE_SHARE, FEWEST_FOR_SHAPES
from .constrained import Limited, constrained_chances
from .features import terms_of, weights_of
from .runs import RunLog
from .steady import steady_of
from .surface import Blocks, Surface, surface_of


class Findings:
    def __init__(
        self, description: Description, log: RunLog, inputs: TrackedPosterior, observed: Floats
    ) -> None:
        """`observed` is each source's count."""
        self._description, self._log, space = description, log, description.space
        runs = np.zeros(log.blocks.max(initial=-1) + 1, dtype=np.int64)
        runs[log.blocks] = np.arange(len(log.blocks))
        scores = inputs.scores(log.points[runs])
        self.blocks = Blocks(log.solutions, log.blocks, terms_of(scores), weights_of(scores))
        # A run draws many values from most sources, but only a cycle or two of arrivals.
        shares = [CYCLE_SHARE if isinstance(s.family, Arrivals) else 1.0 for s in space.sources]
        self._sizes = (shares / np.maximum(observed, 1.0))[space.owners]
        self._summarised = [isinstance(space.sources[n].family, Empirical) for n in space.owners]

    def fitted(
        self, blocks: Blocks, losses: Floats, factors: Floats, bound: float = -np.inf
    ) -> Surface:
        surface = surface_of(blocks, losses, factors, self._sizes, bound)
        surface.slopes[:, np.flatnonzero(self._summarised)] *= CHOSEN.bootstrap_widening
        return surface

    @cached_property
    def surface(self) -> Surface:
        """The objective's."""
        description = self._description
        return self.fitted(
            self.blocks, description.sign * self._log.outputs[:, 0], description.factors
        )

    @cached_property
    def limited(self) -> list[Limited]:
        found, description = [], self._description
        for limit, outputs in zip(description.limits, self._log.outputs.T[1:], strict=True):
            losses = limit.sign * outputs
            surface = self.fitted(
                self.blocks, losses, description.factors, limit.sign * limit.bound
            )
            steady = steady_of(self._log.solutions, losses, description.n_solutions)
            found.append(Limited.of(limit, surface, self._skews(surface, losses), steady))
        return found

    @cached_property
    def binding(self) -> list[int]:
        """The constraints that tell solutions apart. The others cannot change the leader."""
        return [n for n, limited in enumerate(self.limited) if limited.tells_apart]

    @cached_property
    def leader(self) -> int:
        """Of the solutions that have been run: the least expected loss, or with constraints the
        best chance of being both best and feasible.
        """
        return self._constrained[0] if self.binding else self._least

    @cached_property
    def _least(self) -> int:
        surface = self.surface
        errors = surface.level_loadings - surface.level_loadings[surface.counts.argmax()]
        levels = surface.levels + CHOSEN.caution * np.sqrt(
            (errors**2).sum(axis=1) + surface.unexplained
        )
        return int(np.where(surface.counts > 0, levels, np.inf).argmin())

    @cached_property
    def rivalry(self) -> Rivalry:
        return rivalry_of(self.surface, self.leader)

    @cached_property
    def _differences(self) -> Floats:
        """(n,): each run's loss less the leader's in its block. NaN where the leader has none."""
        solutions, blocks, outputs, _ = self._log
        leaders, is_leader = np.full(len(self.blocks.weights), np.nan), solutions == self.leader
        leaders[blocks[is_leader]] = outputs[is_leader, 0]
        return np.asarray(self._description.sign * (outputs[:, 0] - leaders[blocks]))

    @cached_property
    def twins(self) -> Flags:
        """The leader, and any solution that has given its very outputs while those varied."""
        (solutions, _, outputs, _), k = self._log, self._description.n_solutions
        twins = np.bincount(solutions, self._differences == 0, k) >= FEWEST_FOR_SHAPES
        if twins.sum() > 1:
            twins &= np.bincount(solutions, abs(self._differences) > 0, k) == 0
            twins &= len(np.unique(outputs[solutions == self.leader, 0])) >= FEWEST_FOR_SHAPES
        twins |= self.exact_levels == self.exact_levels[self.leader]
        twins[self.leader] = True
        return np.asarray(twins)

    def _skews(self, surface: Surface, losses: Floats) -> Floats:
        solutions, is_near = self._log.solutions, self.blocks.weights[self._log.blocks] > 0.5
        scaled = losses / surface.scale.stretch(surface.levels)[solutions]
        return skews_of(solutions, np.where(is_near, scaled, np.nan), len(surface.levels))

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
        return self._tolerance_at(self.leader) / float(
            self.surface.scale.stretch(self.surface.levels[self.leader])
        )

    @property
    def unseen(self) -> float:
        """The chance that something too rare to have been seen yet overturns it all."""
        return float(1 / (1 + (self.surface.counts.max() / CHOSEN.even_odds_runs) ** 2))

    @cached_property
    def _constrained(self) -> tuple[int, Chances]:
        description = self._description
        parts = (
            self.surface,
            [self.limited[n] for n in self.binding],
            description.factors,
            drawn_terms(description.space.dimension),
        )
        found = constrained_chances(*parts, description.tolerance, self.exact_levels)
        if description.relative_tolerance:  # It is a share of the best feasible solution's mean.
            return constrained_chances(*parts, self._tolerance_at(found[0]), self.exact_levels)
        return found

    @cached_property
    def chances(self) -> Chances:
        description, unseen = self._description, self.unseen
        if self.binding:
            found = self._constrained[1]
        else:
            terms = drawn_terms(description.space.dimension)
            found = chances_of(
                self.surface,
                self.leader,
                self.rivalry,
                description.factors,
                terms,
                self.twins,
                self.tolerance,
                self._skews(self.surface, self._differences),
            )
        met, pivotal = np.ones((2, len(self.limited), description.n_solutions))
        met[self.binding], pivotal[self.binding] = found.met, found.pivotal
        holds = 1.0
        for n, limited in enumerate(self.limited):
            if limited.is_clear:
                pivotal[n] = 0.0
            elif n not in self.binding:  # All have met it so far, but an event may yet show.
                met[n] = 1 - limited.steady.crossing(limited.limit.sign * limited.limit.bound)
                pivotal[n], holds = found.best, holds * met[n, 0]
        trusted = (1 - unseen) * holds
        even = (unseen + (1 - unseen) * (1 - holds)) / description.n_solutions
        return found._replace(
            best=trusted * found.best + even,
            good=trusted * found.good + even,
            feasible=holds * found.feasible,
            met=met,
            pivotal=pivotal,
        )
