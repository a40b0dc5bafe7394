"""The belief of the posterior design."""

from functools import cached_property, lru_cache

import numpy as np

from ...description import Description
from ...families import Empirical
from ...support.numeric import Flags, Floats, Observation
from ..inputs.raw import samples_in
from ..inputs.scales import to_free
from ..inputs.tracking import TrackedPosterior
from ..losses import Losses
from .chances import Chances, Rivalry, chances_of, drawn_terms, rivalry_of, root_of
from .constants import CHOSEN
from .features import terms_of, weights_of
from .runs import RunLog, RunStore
from .surface import Blocks, Surface, surface_of

_FEWEST_FOR_TWINS = 8


class Findings:
    """What one set of runs says under one input posterior. Each part is worked out when asked."""

    def __init__(
        self, description: Description, log: RunLog, scores: Floats, observed: Floats
    ) -> None:
        """`scores` is each block's z, and `observed` each source's count."""
        self._description, self._log = description, log
        self.blocks = Blocks(log.solutions, log.blocks, terms_of(scores), weights_of(scores))
        space = description.space
        self._sizes = 1 / np.maximum(observed, 1.0)[space.owners]
        self._summarised = [isinstance(space.sources[n].family, Empirical) for n in space.owners]

    @cached_property
    def surface(self) -> Surface:
        losses = self._description.sign * self._log.outputs
        surface = surface_of(self.blocks, losses, self._description.factors, self._sizes)
        surface.slopes[:, np.flatnonzero(self._summarised)] *= CHOSEN.bootstrap_widening
        return surface

    @cached_property
    def leader(self) -> int:
        """Of the solutions that have been run, the one with the least expected loss."""
        return int(np.where(self.surface.counts > 0, self.surface.levels, np.inf).argmin())

    @cached_property
    def rivalry(self) -> Rivalry:
        return rivalry_of(self.surface, self.leader)

    @cached_property
    def twins(self) -> Flags:
        """The leader, and any solution that has given its very outputs while those varied."""
        (solutions, blocks, outputs, _), k = self._log, self._description.n_solutions
        leaders, is_leader = np.full(len(self.blocks.weights), np.nan), solutions == self.leader
        leaders[blocks[is_leader]] = outputs[is_leader]
        equal = np.bincount(solutions, outputs == leaders[blocks], k)
        twins = equal >= _FEWEST_FOR_TWINS
        if twins.sum() > 1:
            twins &= equal == np.bincount(solutions, ~np.isnan(leaders[blocks]), k)
            twins &= len(np.unique(outputs[is_leader])) >= _FEWEST_FOR_TWINS
        twins[self.leader] = True
        return np.asarray(twins)

    @cached_property
    def tolerance(self) -> float:
        return self._description.tolerance_at(
            float(self.surface.scale.losses(self.surface.levels[self.leader]))
        )

    @property
    def unseen(self) -> float:
        """The chance that something too rare to have been seen yet overturns it all."""
        return float(1 / (1 + (self.surface.counts.max() / CHOSEN.even_odds_runs) ** 2))

    @cached_property
    def chances(self) -> Chances:
        description, unseen = self._description, self.unseen
        terms, tolerance = (
            drawn_terms(description.space.dimension),
            self.tolerance / self.surface.scale.unit,
        )
        best, good, threats = chances_of(
            self.surface, self.rivalry, description.factors, terms, self.twins, tolerance
        )
        even = unseen / description.n_solutions
        return Chances((1 - unseen) * best + even, (1 - unseen) * good + even, threats)


@lru_cache(maxsize=4)
def _shared(description: Description, runs: int, posterior: bytes) -> list[Findings]:
    """An environment and its agent fit the same runs under the same posterior, so they share."""
    return []


class JointBelief:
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
        self._store = RunStore(description.space.dimension)
        self._found: Findings | None = None

    def update(self, observation: Observation) -> None:
        if not hasattr(self, "observation"):
            self.starting_budget = float(observation["budget_left"][0])
        elif observation is self.observation:
            return
        self._store.update(observation)
        self.inputs.update(
            observation["source_totals"], samples_in(self.description.space, observation)
        )
        self.observation, self._found = observation, None

    skim = update

    def scores(self, thetas: Floats) -> Floats:
        """(n, P) values of θ as z: in posterior standard deviations, with no correlation."""
        inputs = self.inputs
        free = inputs.whitened(to_free(thetas, inputs.domains))
        return np.asarray(((free - inputs.centre) / inputs.spread).clip(-100, 100))

    @property
    def found(self) -> Findings:
        if self._found is None:
            posterior = self.inputs.centre.tobytes() + self.inputs.spread.tobytes()
            if not (shared := _shared(self.description, self._store.stamp, posterior)):
                log = self._store.log
                runs = np.zeros(log.blocks.max(initial=-1) + 1, dtype=np.int64)
                runs[log.blocks] = np.arange(len(log.blocks))
                observed = self.observation["source_totals"][:, 0]
                shared.append(
                    Findings(self.description, log, self.scores(log.points[runs]), observed)
                )
            self._found = shared[0]
        return self._found

    @property
    def central_losses(self) -> Floats:
        """(k,): averaged over the posterior."""
        return self.found.surface.scale.losses(self.found.surface.levels)

    def predict(self, thetas: Floats) -> Losses:
        """At (n, P) values of θ. Far from the posterior this is extrapolation."""
        surface, terms = self.found.surface, terms_of(self.scores(thetas))
        stretch, loadings = surface.scale.stretch(surface.levels)[:, None], surface.slope_loadings
        errors = ((surface.level_loadings**2).sum(axis=1) + surface.unexplained)[:, None]
        errors = (
            errors + (loadings @ surface.slope_errors * loadings).sum(axis=2).T.clip(0) @ terms.T**2
        )
        means = self.central_losses[:, None] + stretch * (surface.slopes @ terms.T)
        return Losses(
            means,
            stretch**2 * errors,
            np.broadcast_to(stretch**2 * surface.noise[:, None], means.shape),
        )

    def draw_errors(self, thetas: Floats, rng: np.random.Generator) -> Floats:
        """(k, n): a joint draw of what `predict`'s means miss, for each value of θ."""
        surface, terms, size = self.found.surface, terms_of(self.scores(thetas)), len(thetas)
        errors = surface.level_loadings @ rng.standard_normal((len(surface.joined), size))
        errors += np.sqrt(surface.unexplained)[:, None] * rng.standard_normal(errors.shape)
        coefficients = np.zeros((surface.slope_loadings.shape[1], size))
        for covariance, term in zip(surface.slope_errors, terms.T, strict=True):
            coefficients += root_of(covariance) @ rng.standard_normal(coefficients.shape) * term
        errors += surface.slope_loadings @ coefficients
        return np.asarray(surface.scale.stretch(surface.levels)[:, None] * errors)

    def gaps(self) -> tuple[Floats, Floats]:
        """(k,) each: how far each solution's loss is above the leader's, and its deviation."""
        found, losses = self.found, self.central_losses
        deviations = found.surface.scale.stretch(found.surface.levels) * found.rivalry.deviations
        deviations[found.leader] = 0.0
        return losses - losses[found.leader], deviations

    def preference(self) -> Floats:
        """(k,): each solution's probability of being the best."""
        return self.found.chances.best

    def good_enough(self) -> Floats:
        """(k,): each solution's probability of being within the tolerance of the best."""
        return self.found.chances.good
