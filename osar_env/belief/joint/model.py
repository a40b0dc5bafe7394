"""The belief of the posterior design. docs/belief.md has its model.

`summary.py` says what the runs show. `regression.py` fits one output, with the model of `fit.py`.
"""

from functools import lru_cache

import numpy as np

from ...core.description import Description
from ...support.numeric import Floats, Observation
from ..inputs.raw import samples_in
from ..inputs.tracking import TrackedPosterior
from ..losses import Losses
from .matrices import root_of
from .runs import RunStore
from .summary import Summary


@lru_cache(maxsize=4)
def _shared(
    description: Description, runs: int, posterior: bytes, left: tuple[float, ...]
) -> list[Summary]:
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
    central_column = 0
    central_probability = 0.0

    def __init__(self, description: Description) -> None:
        self.description = description
        self.inputs = TrackedPosterior(description.space)
        self._store = RunStore(description.space.dimension, 1 + len(description.limits))
        self._summary: Summary | None = None

    def update(self, observation: Observation) -> None:
        if not hasattr(self, "observation"):
            self.starting_budget = float(observation["budget_left"][0])
        elif observation is self.observation:
            return
        self._store.update(observation)
        self.inputs.update(
            observation["source_totals"], samples_in(self.description.space, observation)
        )
        self.observation = observation
        self._summary = None

    @property
    def summary(self) -> Summary:
        if self._summary is None:
            description, seen = self.description, self.observation
            left: tuple[float, ...] = ()
            if description.assurance:
                left = (*seen["observations_left"], *seen["budget_left"])
            posterior = self.inputs.centre.tobytes() + self.inputs.spread.tobytes()
            shared = _shared(description, self._store.stamp, posterior, left)
            if not shared:
                observed = seen["source_totals"][:, 0]
                shared.append(Summary(description, self._store.log, self.inputs, observed, left))
            self._summary = shared[0]
        return self._summary

    @property
    def central_losses(self) -> Floats:
        """(k,): averaged over the posterior."""
        return self.summary.surface.scale.losses(self.summary.surface.levels)

    def predict(self, thetas: Floats) -> Losses:
        """At (n, P) values of θ. Far from the posterior this is extrapolation."""
        surface = self.summary.surface
        terms = surface.terms.at(self.inputs.scores(thetas))
        stretch = surface.scale.stretch(surface.levels)[:, None]
        means = self.central_losses[:, None] + stretch * (surface.slopes @ terms)
        level_errors = (surface.level_loadings**2).sum(axis=1) + surface.unexplained
        errors = level_errors[:, None] + surface.slope_variances(surface.slope_loadings) @ terms**2
        noise = np.broadcast_to(surface.noise[:, None], means.shape)
        return Losses(means, stretch**2 * errors, stretch**2 * noise)

    def violations(self, thetas: Floats) -> Floats:
        """(k, n): how far the expected means miss the constraints at (n, P) values of θ."""
        z = self.inputs.scores(thetas)
        total = np.zeros((self.description.n_solutions, len(thetas)))
        for limited in self.summary.limited:
            total += limited.limit.violation(limited.means(z))
        return total

    def limited_interval(self, constraint: int, solution: int) -> tuple[float, tuple[float, float]]:
        """The mean of a constraint's output, and its 95% interval."""
        limited = self.summary.limited[constraint]
        draws = limited.drawn_means(np.array([solution]), self.description.factors, 1)
        low, high = np.quantile(draws, [0.025, 0.975]).tolist()
        return float(limited.means()[solution, 0]), (low, high)

    def draw_errors(self, thetas: Floats, rng: np.random.Generator) -> Floats:
        """(k, n): a joint draw of what `predict`'s means miss, for each value of θ."""
        return self.draw_level_errors(len(thetas), rng) + self.draw_slope_errors(thetas, rng)

    def draw_level_errors(self, size: int, rng: np.random.Generator) -> Floats:
        """(k, size): the part that is the same at every θ."""
        surface = self.summary.surface
        errors = surface.level_loadings @ rng.standard_normal((len(surface.joined), size))
        errors += np.sqrt(surface.unexplained)[:, None] * rng.standard_normal(errors.shape)
        return np.asarray(surface.scale.stretch(surface.levels)[:, None] * errors)

    def draw_slope_errors(self, thetas: Floats, rng: np.random.Generator) -> Floats:
        """(k, n): the rest."""
        loadings, terms = self.slope_error_parts(thetas)
        return np.asarray(
            loadings @ np.einsum("nmf,fn->mn", self.draw_coefficients(len(thetas), rng), terms)
        )

    def slope_error_parts(self, thetas: Floats) -> tuple[Floats, Floats]:
        """(k, M) and (F, n). With a draw of the coefficients between, they give its errors."""
        surface = self.summary.surface
        loadings = surface.scale.stretch(surface.levels)[:, None] * surface.slope_loadings
        return loadings, surface.terms.at(self.inputs.scores(thetas))

    def draw_coefficients(self, size: int, rng: np.random.Generator) -> Floats:
        """(size, M, F): of the slopes' errors."""
        covariances = self.summary.surface.slope_errors
        draws = np.zeros((len(covariances), covariances.shape[1], size))
        for draw, covariance in zip(draws, covariances, strict=True):
            draw += root_of(covariance) @ rng.standard_normal(draw.shape)
        return draws.T

    def gaps(self) -> tuple[Floats, Floats]:
        """(k,) each: how far each solution's loss is above the leader's, and its deviation."""
        surface, leader = self.summary.surface, self.summary.leader
        deviations = surface.scale.stretch(surface.levels) * self.summary.rivalry.deviations
        deviations[leader] = 0.0
        losses = self.central_losses
        return losses - losses[leader], deviations

    def preference(self) -> Floats:
        """(k,): each solution's probability of being the best."""
        return self.summary.chances.best

    def good_enough(self) -> Floats:
        """(k,): each solution's probability of being within the tolerance of the best."""
        return self.summary.chances.good

    def none_feasible(self) -> float:
        """The confidence that no solution meets the constraints."""
        return min(self.summary.chances.none_feasible, 1 - self.summary.unseen())
