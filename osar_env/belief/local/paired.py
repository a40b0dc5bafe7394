"""The belief of the posterior design."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...description import Description
from ...families import Empirical
from ...support.numeric import Floats, Observation
from ..inputs.raw import samples_in
from ..inputs.scales import to_free
from ..inputs.tracking import TrackedPosterior
from ..losses import Losses
from .blocks import BlockStore
from .chances import GOOD, PREFERENCE, chances, quadrature
from .gaps import COUNT, LEVEL, LOADING, NOISE, SHAPE, Gaps, fit_gaps
from .surface import predict

_RUNS_FOR_EVEN_ODDS = 5.0
"""With this many runs of the leader, it is even odds that they have shown what matters."""
_UNSUMMARISED = 1.15
"""Summaries miss some of what a drawn distribution does, and a bootstrap misses unseen tails, so
their posterior is widened by this."""


@dataclass
class _Findings:
    gaps: Gaps | None = None
    chances: Floats | None = None


@lru_cache(maxsize=4)
def _findings(description: Description, runs: int, centre: bytes, spread: bytes) -> _Findings:
    """An environment and its agent fit the same runs under the same posterior, so they share."""
    return _Findings()


class PairedBelief:
    """Counts input and simulation uncertainty. It must see every observation.

    It fits only when asked, and what it finds does not depend on when that is.
    """

    observation: Observation
    """The latest."""
    starting_budget: float
    """What was left after the initial design."""
    central_column, central_probability = 0, 0.0

    def __init__(self, description: Description) -> None:
        self.description = description
        self.inputs = TrackedPosterior(description.space)
        self._store = BlockStore(description)
        self._rule = quadrature(description.space.dimension)
        self._sites = np.empty_like(self._rule.levels)
        summarised = [isinstance(source.family, Empirical) for source in description.space.sources]
        self._widening = np.where(summarised, _UNSUMMARISED, 1.0)[description.space.owners]
        self._moved_sources: set[int] = set()

    def update(self, observation: Observation) -> None:
        if not hasattr(self, "observation"):
            self.starting_budget = float(observation["budget_left"][0])
        elif observation is self.observation:
            return
        self._store.update(observation, self.inputs.domains)
        samples = samples_in(self.description.space, observation)
        self._moved_sources.update(self.inputs.update(observation["source_totals"], samples))
        self.observation, moments = (
            observation,
            (self.inputs.centre.tobytes(), self.inputs.spread.tobytes()),
        )
        self._found = _findings(self.description, self._store.stamp, *moments)

    @property
    def gaps(self) -> Gaps:
        if self._found.gaps is None:
            k, inputs = self.description.n_solutions, self.inputs
            history = self._store.history
            if inputs.raw:
                history = history._replace(points=inputs.whitened(history.points))
            self._found.gaps = fit_gaps(history, inputs.centre, inputs.spread, k)
        return self._found.gaps

    @property
    def central_losses(self) -> Floats:
        """(k,): averaged over the posterior."""
        leader, levels = self.gaps.leader, self.gaps.coefficients[:, 0]
        losses = levels + levels[leader]
        losses[leader] = levels[leader]
        return np.asarray(losses)

    @property
    def tolerance(self) -> float:
        return self.description.tolerance_at(self.gaps.coefficients.item(self.gaps.leader, 0))

    @property
    def unseen(self) -> float:
        """The chance that something too rare to have been seen yet overturns it all."""
        return 1 / (1 + (self.gaps.facts.item(COUNT, self.gaps.leader) / _RUNS_FOR_EVEN_ODDS) ** 2)

    def free_sites(self) -> Floats:
        """(P, S): values of θ that stand for the posterior, on the free scale."""
        while self._moved_sources:
            source = self._moved_sources.pop()
            columns = self.description.space.columns[source]
            self._sites[columns] = self.inputs.free_quantiles(source, self._rule.levels[columns])
        if not self.inputs.raw:
            return self._sites
        sites, centre = self.inputs.whitened(self._sites.T), self.inputs.centre
        return np.ascontiguousarray((centre + self._widening * (sites - centre)).T)

    @property
    def chances(self) -> Floats:
        """(3, k); see `chances.py`."""
        if self._found.chances is None:
            inputs = self.inputs
            self._found.chances = chances(
                self.gaps,
                self.free_sites(),
                inputs.centre,
                inputs.spread,
                self._rule,
                self.tolerance,
                self.unseen,
            )
        return self._found.chances

    def skim(self, observation: Observation) -> None:
        self.update(observation)

    def predict(self, thetas: Floats) -> Losses:
        """At (n, P) values of θ. Far from the posterior this is extrapolation."""
        gaps, inputs, facts = self.gaps, self.inputs, self.gaps.facts[:, :, None]
        scores = (inputs.whitened(to_free(thetas, inputs.domains)) - inputs.centre) / inputs.spread
        columns, a = np.ascontiguousarray(scores.T), gaps.leader
        surfaces = zip(gaps.coefficients, gaps.directions, strict=True)
        means = np.array([predict(*surface, columns) for surface in surfaces])
        own = facts[LEVEL] + facts[SHAPE] * (scores**2).mean(axis=1)
        shared = np.sqrt(own[a]) * (1 + facts[LOADING])
        own[a] = 0.0
        means += means[a] * (np.arange(len(means)) != a)[:, None]
        return Losses(means, own, shared, np.broadcast_to(facts[NOISE], means.shape))

    def preference(self) -> Floats:
        """(k,): each solution's probability of being the best."""
        return np.asarray(self.chances[PREFERENCE])

    def good_enough(self) -> Floats:
        """(k,): each solution's probability of being within the tolerance of the best."""
        return np.asarray(self.chances[GOOD])
