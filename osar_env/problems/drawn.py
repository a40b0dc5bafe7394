"""Drawn problems: a new one of a given shape at every reset.

In the unit box, with u = θ − ½, solution i's mean is a level plus a shape:

    smooth   a plane, a bowl and long waves        kinked   a plane and sharp ridges
    rough    a plane and short waves               flat     smooth, but barely moved by θ

All solutions are drawn alike, so each is as likely as any to be the best.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.problem import Problem
from ..core.source import Source
from ..errors import InputError, require_count, require_known, require_positive
from ..families import Bernoulli, Exponential, Normal, Poisson
from ..support.fast.compiling import compiled
from ..support.numeric import Floats, Ints
from .splits import SPLITS, problem_seed

SHAPES = ("smooth", "rough", "kinked", "flat")
KINDS: dict[str, dict[str, Any]] = {
    **{shape: {"means": shape} for shape in SHAPES},
    "continuous": {"continuous": True},
    "unknown-variance": {"known_variance": False},
    "one-source": {"n_sources": 1, "n_solutions": 2},
    "many-sources": {"n_sources": 10, "continuous": True},
    "many-solutions": {"n_solutions": 50},
}
"""The named kinds of test problem."""

_LEVELS = {1: 12, 2: 5, 3: 4, 4: 3}
_TERMS = 4
# The size of the plane, the bowl, the waves and the ridges, and the waves' frequency.
_RECIPES = {
    "smooth": (2.0, 2.0, 0.25, 0.0, 3.0),
    "rough": (1.2, 0.0, 0.4, 0.0, 14.0),
    "kinked": (1.2, 0.0, 0.0, 1.5, 1.0),
    "flat": (0.3, 0.3, 0.03, 0.0, 3.0),
}


@compiled
def _means(
    solutions: Ints, units: Floats, levels: Floats, planes: Floats, terms: Floats, recipe: Floats
) -> Floats:
    """`terms` is (k, 4, P + 2): a direction, a phase and a weight."""
    means = np.empty(len(solutions))
    for run, i in enumerate(solutions):
        total = levels[i]
        for p in range(units.shape[1]):
            total += recipe[0] * planes[i, p] * units[run, p]
        for term in terms[i]:
            along = 0.0
            for p in range(units.shape[1]):
                along += term[p] * units[run, p]
            phase, weight = term[-2], term[-1]
            wave = recipe[2] * math.sin(recipe[4] * along + 4.0 * phase)
            total += weight * (0.5 * recipe[1] * along**2 + wave)
            total += weight * recipe[3] * (abs(along - 0.15 * phase) - 0.25)
        means[run] = total
    return means


@dataclass(frozen=True)
class _Landscape:
    centre: Floats
    width: Floats
    levels: Floats
    planes: Floats
    terms: Floats
    recipe: Floats
    noise_levels: Floats
    noise_slope: Floats
    scale: float
    offset: float

    def mean(self, solutions: Ints, thetas: Floats) -> Floats:
        units = (thetas - self.centre) / self.width
        means = _means(solutions, units, self.levels, self.planes, self.terms, self.recipe)
        return self.offset + self.scale * means

    def variance(self, solutions: Ints, thetas: Floats) -> Floats:
        return np.asarray(
            self.noise_levels[solutions] * np.exp((thetas - self.centre) @ self.noise_slope)
        )

    def simulate(self, solutions: Ints, thetas: Floats, rng: np.random.Generator) -> Floats:
        means, variances = self.mean(solutions, thetas), self.variance(solutions, thetas)
        return means + np.sqrt(variances) * rng.standard_normal(len(solutions))


@dataclass(frozen=True)
class DrawnProblems:
    """Call it with a generator to get a problem.

    Args:
        n_sources: 1 to 10.
        n_solutions: 2 to 50.
        continuous: Whether the support is a box or a grid.
        means: One of `SHAPES`, or "mixed" to draw that too.
        known_variance: Whether agents are told the output variances.
        split: "train" or "test". Their problems come from separate ranges of seeds.
        budget: By default the initial design and 1,000 more, or 300 per source if that is more.
    """

    n_sources: int = 2
    n_solutions: int = 5
    continuous: bool = False
    means: str = "mixed"
    known_variance: bool = True
    split: str = "train"
    budget: float | None = None

    def __post_init__(self) -> None:
        if require_count("n_sources", self.n_sources) > 10:
            raise InputError(f"n_sources must be at most 10, not {self.n_sources}.")
        if require_count("n_solutions", self.n_solutions, least=2) > 50:
            raise InputError(f"n_solutions must be at most 50, not {self.n_solutions}.")
        require_known("kind of means", self.means, ["mixed", *SHAPES])
        require_known("split", self.split, SPLITS)
        if self.budget is not None:
            require_positive("The budget", self.budget)

    def problem_seed(self, rng: np.random.Generator) -> int:
        return problem_seed(self.split, rng)

    def __call__(self, rng: np.random.Generator) -> Problem:
        rng = np.random.default_rng(self.problem_seed(rng))
        sources = [self._source(f"input {n + 1}", rng) for n in range(self.n_sources)]
        landscape = self._landscape(sources, rng)
        design_size = 15 + 5 * self.n_sources
        points = design_size + 1 if self.continuous else self._levels**self.n_sources
        initial = points * self.n_solutions * (1 if self.known_variance else 2)
        initial += math.ceil(sum(5 * source.cost for source in sources))
        return Problem(
            solutions=range(self.n_solutions),
            sources=sources,
            simulate=landscape.simulate,
            mean=landscape.mean,
            variance=landscape.variance if self.known_variance else None,
            batched=True,
            maximize=bool(rng.random() < 0.5),
            budget=self.budget or initial + max(1000, 300 * self.n_sources),
            initial_observations=5,
            design_size=design_size,
            cost_unit=landscape.scale,
        )

    @property
    def _levels(self) -> int:
        return _LEVELS.get(self.n_sources, 2)

    def _source(self, name: str, rng: np.random.Generator) -> Source:
        kind, size, reach, price, position = rng.random(5).tolist()
        # The support spans 0.45 to 1.8 standard deviations of one observation.
        span = 0.45 * 4**reach
        family: Any
        if kind < 0.25:
            family, low = Exponential(), 10 ** (3 * size - 1)
            high = low * math.exp(span)
        elif kind < 0.5:
            family, low = Poisson(), 10**size
            high = (math.sqrt(low) + span / 2) ** 2
        elif kind < 0.75:
            family, low = Bernoulli(), 0.05 + 0.2 * size
            high = math.sin(math.asin(math.sqrt(low)) + span / 2) ** 2
        else:
            deviation = 10 ** (2 * size - 1)
            family, low = Normal(variance=deviation**2), 40 * size - 20
            high = low + span * deviation
        cost = 0.5 * 8**price
        if self.continuous:
            truth = low + position * (high - low)
            return Source(name, family, bounds=(low, high), cost=cost, truth=truth)
        grid = [low + (high - low) * step / (self._levels - 1) for step in range(self._levels)]
        return Source(name, family, grid=grid, cost=cost, truth=grid[int(position * len(grid))])

    def _landscape(self, sources: list[Source], rng: np.random.Generator) -> _Landscape:
        k, dimension = self.n_solutions, self.n_sources
        shape = SHAPES[rng.integers(len(SHAPES))] if self.means == "mixed" else self.means
        matters = rng.random(dimension) < 0.7
        matters[rng.integers(dimension)] = True
        influence = matters * rng.uniform(0.4, 1.0, dimension)
        influence /= math.sqrt(influence @ influence)
        terms = rng.standard_normal((k, _TERMS, dimension + 2))
        terms[:, :, :dimension] *= influence
        lower = np.array([source.model.lower[0] for source in sources])
        upper = np.array([source.model.upper[0] for source in sources])
        scale = 10 ** rng.uniform(-2, 3)
        noise = scale * 0.3 * 5 ** rng.random() * (0.6 if shape == "flat" else 1.0)
        return _Landscape(
            centre=(lower + upper) / 2,
            width=upper - lower,
            levels=(0.2 if shape == "flat" else 0.4) * rng.standard_normal(k),
            planes=rng.standard_normal((k, dimension)) * influence,
            terms=terms,
            recipe=np.array(_RECIPES[shape]),
            noise_levels=noise**2 * np.exp(0.6 * rng.standard_normal(k)),
            noise_slope=rng.standard_normal(dimension) * influence / (upper - lower),
            scale=scale,
            offset=scale * 10 * rng.standard_normal(),
        )
