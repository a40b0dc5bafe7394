"""`Belief`: what the observations say, in one form for every design."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.description import Description
from ..core.space import unit_halton
from ..errors import EpisodeError, InputError, require_count, require_fraction
from ..support.numeric import Action, Floats, Ints, Observation
from .inputs.joint import posterior_mode, posterior_quantiles
from .inputs.raw import samples_in
from .joint.model import JointBelief
from .models import Model, leader_of, model_for
from .value import error_slopes
from .value.slopes import fill

_GAP_SITES = 256


class Prediction(NamedTuple):
    """Each is (k, n): k solutions at n values of θ, in the outputs' own units and sign."""

    means: Floats
    deviations: Floats
    """The posterior standard deviation of each mean."""
    noise: Floats
    """The standard deviation of one run."""


class Gaps(NamedTuple):
    """Each is (k,): how much worse each solution is at θ₀ than the recommended one."""

    means: Floats
    deviations: Floats
    """Input and simulation uncertainty both count."""


class Worth(NamedTuple):
    """The value of information: how fast each purchase lowers `error`, per unit of cost.

    See docs/belief.md."""

    observations: Floats
    """(L,)."""
    runs: Floats
    """(k,): of each solution in its most useful column of the cells."""
    columns: Ints
    """(k,): those columns."""
    saturations: Floats
    """(L + k,): after spending x, a value is divided by about (1 + x · saturation)²."""
    error: float
    """About the chance that the recommendation is not good enough."""

    def split(self, amount: float, available: ArrayLike) -> tuple[Floats, Floats]:
        """The best spending of `amount` on the (L,) `available` sources and on (k,) runs."""
        values = np.concatenate([self.observations, self.runs])
        is_open = np.asarray(available, bool)
        spending = fill(values, self.saturations, is_open, float(amount))
        return spending[: len(is_open)], spending[len(is_open) :]

    def split_data(self, amount: float, available: ArrayLike) -> Floats:
        """(L,): the best spending of `amount` on the `available` sources alone."""
        is_open = np.asarray(available, bool)
        if not is_open.any():
            return np.zeros(len(is_open))
        return fill(self.observations, self.saturations[: len(is_open)], is_open, float(amount))


class Belief:
    """The posterior of θ and of every solution's mean output. See docs/belief.md.

    There are k solutions, L sources and P input parameters. Show it every observation of one
    episode, in order. Asking it anything changes nothing.
    """

    def __init__(self, description: Description) -> None:
        if not isinstance(description, Description):
            raise InputError(f"A Belief needs env.unwrapped.description, not {description!r:.60}.")
        self.description = description
        self._model = model_for(description)
        self._stamp: bytes | None = None

    def update(self, observation: Observation) -> None:
        """Take in an observation. Showing the same one again does nothing."""
        keys = "budget_left", "source_totals", "observations_left"
        stamp = b"".join(np.asarray(observation[key]).tobytes() for key in keys)
        stamp += observation["counts"].sum().tobytes()
        if stamp != self._stamp:
            if observation["counts"].shape != self.description.cell_shape:
                raise InputError("This observation is not from the environment that was described.")
            # Copied, since a vector environment may write the next one into the same arrays.
            self._model.update({key: values.copy() for key, values in observation.items()})
            self._stamp = stamp

    @property
    def _fitted(self) -> Model:
        if self._stamp is None:
            raise EpisodeError("A Belief knows nothing until update(observation) has been called.")
        return self._model

    def _quantiles(self, uniforms: Floats) -> Floats:
        space, seen = self.description.space, self._fitted.observation
        return posterior_quantiles(space, seen["source_totals"], uniforms, samples_in(space, seen))

    def mode(self) -> Floats:
        """(P,): the MAP of θ."""
        space, seen = self.description.space, self._fitted.observation
        return posterior_mode(space, seen["source_totals"], samples_in(space, seen))

    def draws(self, size: int, rng: np.random.Generator) -> Floats:
        """(size, P): independent draws of θ from the input posterior."""
        shape = require_count("size", size), self.description.space.dimension
        return self._quantiles(rng.random(shape))

    def intervals(self, level: float = 0.95) -> Floats:
        """(P, 2): each parameter's central credible interval."""
        tail = (1 - require_fraction("level", level)) / 2
        draws = self._quantiles(unit_halton(4096, self.description.space.dimension))
        return np.asarray(np.quantile(draws, [tail, 1 - tail], axis=0, method="nearest").T)

    def _checked(self, thetas: ArrayLike) -> Floats:
        space, points = self.description.space, np.array(thetas, dtype=float, ndmin=2)
        if points.ndim != 2 or points.shape[1] != space.dimension or not len(points):
            raise InputError(f"θ needs the shape (n, {space.dimension}), not {points.shape}.")
        domains = space.domains
        for n, p in np.argwhere(~((domains[:, 0] < points) & (points < domains[:, 1]))):
            raise InputError(f"{space.parameter_names[p]} cannot be {points[n, p]:g}.")
        return points

    def predict(self, thetas: ArrayLike) -> Prediction:
        """Every solution's mean output at (n, P) values of θ."""
        means, variances, noise = self._fitted.predict(self._checked(thetas))
        return Prediction(self.description.sign * means, np.sqrt(variances), np.sqrt(noise))

    def draw_means(self, thetas: ArrayLike, rng: np.random.Generator) -> Floats:
        """(k, n): one joint draw of all solutions' mean outputs at each of (n, P) values of θ."""
        model, points = self._fitted, self._checked(thetas)
        losses = model.predict(points).means + model.draw_errors(points, rng)
        return np.asarray(self.description.sign * losses)

    def gaps(self) -> Gaps:
        """How much worse each solution is than the recommended one."""
        if isinstance(self._fitted, JointBelief):
            return Gaps(*self._fitted.gaps())
        sites = self._quantiles(unit_halton(_GAP_SITES, self.description.space.dimension))
        (means, variances, _), leader = self._fitted.predict(sites), self.recommendation()
        gaps, errors = means - means[leader], (variances + variances[leader]).mean(axis=1)
        errors[leader] = 0.0
        return Gaps(gaps.mean(axis=1), np.sqrt(gaps.var(axis=1) + errors))

    def preference(self) -> Floats:
        """(k,): each solution's probability of being the best. It sums to 1."""
        return self._fitted.preference().copy()

    def good_enough(self) -> Floats:
        """(k,): each solution's probability of being within the problem's tolerance of the best."""
        return self._fitted.good_enough().copy()

    def recommendation(self) -> int:
        """The likeliest to be good enough or, on the posterior design, the best on average."""
        return leader_of(self._fitted)

    def confidence(self) -> float:
        """The probability that the recommendation is good enough."""
        return float(self._fitted.good_enough()[self.recommendation()])

    def feasibility(self) -> Floats:
        """(k,): each solution's probability of meeting all constraints. It is 1 with none."""
        if isinstance(self._fitted, JointBelief):
            return self._fitted.summary.chances.feasible.copy()
        return np.ones(self.description.n_solutions)

    def worth(self) -> Worth:
        values, saturations, columns, error = error_slopes(self._fitted)
        n_sources = self.description.n_sources
        return Worth(values[:n_sources], values[n_sources:], columns, saturations, error)

    def cells(self, runs: ArrayLike, columns: ArrayLike | None = None) -> Floats:
        """(k, C): each solution's (k,) `runs` in its column, by default the one at the MAP."""
        k, table = self.description.n_solutions, np.zeros(self.description.cell_shape)
        if np.shape(runs) != (k,):
            raise InputError(f"runs needs one count for each of {k} solutions, not {runs!r:.60}.")
        chosen = self._fitted.central_column if columns is None else np.asarray(columns)
        table[np.arange(k), chosen] = runs
        return table

    def action(self, observations: ArrayLike, runs: ArrayLike) -> Action:
        """The action that buys (L,) observations and (k,) runs, each where it is most useful."""
        nowhere_else = self.description.follows_posterior
        columns = None if nowhere_else or not np.any(runs) else self.worth().columns
        return self.description.action(observations, self.cells(runs, columns))


def model_of(belief: Belief) -> Model:
    """For the project's own reports and agents."""
    return belief._model
